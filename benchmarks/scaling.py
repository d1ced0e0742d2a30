"""Throughput with two chains against one, and time per iteration as a study grows tenfold."""

from functools import partial

import numpy as np

import ddrj_core as ddrj
from benchmarks.common import report, seconds
from ddrj_core.runs.chains import Chains
from ddrj_core.samplers.registry import SAMPLERS

SIZES = {"base": (210, 1), "10 × subjects": (2100, 1), "10 × candidates": (210, 10)}
REPEATS = 7


def _study(subjects: int, times: int) -> ddrj.Study:
    return ddrj.simulate("custom", n_subjects=subjects, n_rois=116 * times, n_snps=81 * times).study


def main() -> None:
    """Take turns, and report median ratios."""
    rows: list[dict[str, object]] = []
    for name, sampler in SAMPLERS.items():
        count = sampler.iterations // 10
        base = _study(*SIZES["base"])
        pairs = [
            [
                ddrj.fit(
                    base, sampling=ddrj.Sampling(sampler=name, iterations=3 * count // 2, chains=c)
                ).sampling_seconds
                for c in (1, 2)
            ]
            for _ in range(REPEATS)
        ]
        sampling = ddrj.Sampling(sampler=name, chains=1, burn_in=0)
        runs = [Chains(_study(*size), ddrj.Prior(), sampling) for size in SIZES.values()]
        times = np.array(
            [[seconds(partial(run.advance, count // 10)) for run in runs] for _ in range(REPEATS)]
        )
        growth = dict(
            zip(list(SIZES)[1:], np.median(times[:, 1:] / times[:, :1], axis=0), strict=True)
        )
        rows.append(
            {
                "sampler": name,
                "two chains ÷ one": np.median([2 * one / two for one, two in pairs]),
                **growth,
            }
        )
    report(rows)


if __name__ == "__main__":
    main()
