"""How often the defaults recover the seven true variables of the paper's joint scenarios."""

import sys

import numpy as np

import ddrj_core as ddrj
from benchmarks.common import report
from ddrj_core.simulation.scenarios import PAPER_SCENARIOS

DATA_SETS = 10


def main() -> None:
    """Success is all seven at mppi 0.5, with at most one false. Arguments choose scenarios."""
    rows: list[dict[str, object]] = []
    for name in sys.argv[1:] or (name for name in PAPER_SCENARIOS if name.startswith("joint")):
        outcomes, lost = [], list[str]()
        for seed in range(1, DATA_SETS + 1):
            result = ddrj.fit(ddrj.simulate(name, seed=seed).study)
            chosen = np.flatnonzero(result.variables["mppi"] >= 0.5)
            true = np.isin(chosen, result.study.true_variables).sum()
            lost += list(
                result.variables["name"][np.setdiff1d(result.study.true_variables, chosen)]
            )
            outcomes.append((7 - true, len(chosen) - true, result.verdict.converged))
        missed, false, converged = np.array(outcomes).T
        successes = int(((missed == 0) & (false <= 1)).sum())
        rows.append(
            {
                "scenario": name,
                "recovered": successes,
                "missed": " ".join(lost),
                "false": false,
                "converged": converged.sum(),
            }
        )
    report(rows)


if __name__ == "__main__":
    main()
