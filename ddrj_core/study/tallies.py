"""Counts over a genotype matrix, in one pass."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Bools, Calls, Floats, Ints
from ddrj_core.samplers.jit import entry

_STEPS = 4096  # dosages are tallied in whole steps of 1 / _STEPS, so that the sums vectorise


class SnpTally(NamedTuple):
    """Missingness, allele frequency and a fingerprint."""

    missing: Ints  # (SNPs,) calls missing
    frequency: Floats  # (SNPs,) of the counted allele
    varies: Bools  # (SNPs,) whether the calls differ at all
    fingerprint: Ints  # (SNPs,) the same for identical SNPs, whichever allele they count
    missing_by_subject: Ints  # (subjects,) among SNPs that at least half of them have

    @property
    def minor_frequency(self) -> Floats:
        """The frequency of each SNP's rarer allele."""
        return np.minimum(self.frequency, 1 - self.frequency)


def snp_blocks(counts: Calls) -> Iterator[slice]:
    """Slices of SNPs small enough to hold as floats."""
    step = max(1, 2**19 // max(1, counts.shape[1]))
    return (slice(start, start + step) for start in range(0, len(counts), step))


@entry
def _scan(counts: Calls, weights: Ints, tally: SnpTally) -> None:
    n, whole = counts.shape[1], np.int32
    for snp in range(len(counts)):
        calls = counts[snp]
        missing = whole(0)
        total = whole(0)
        mixed = whole(0)
        low = whole(_STEPS)
        high = whole(-_STEPS)
        for i in range(n):
            absent = calls[i] < 0
            centred = whole(0) if absent else whole((calls[i] - 1) * _STEPS)
            missing = whole(missing + absent)
            total = whole(total + centred)
            mixed = whole(mixed + weights[i] * whole(centred // (_STEPS // 4)))
            low = min(low, whole(_STEPS) if absent else centred)
            high = max(high, whole(-_STEPS) if absent else centred)
        tally.missing[snp] = missing
        tally.frequency[snp] = 0.5 + 0.5 * total / (_STEPS * (n - missing)) if missing < n else 0.0
        tally.varies[snp] = low < high
        tally.fingerprint[snp] = abs(mixed)
        if 0 < missing <= n / 2:
            for i in range(n):
                tally.missing_by_subject[i] += calls[i] < 0


def tally_snps(counts: Calls) -> SnpTally:
    """Tally (SNPs, subjects) counts that are negative where missing."""
    m, n = counts.shape
    by_snp = (np.zeros(m, kind) for kind in (np.int64, float, bool, np.int64))
    tally = SnpTally(*by_snp, np.zeros(n, np.int32))  # type: ignore[call-arg]
    weights = np.random.default_rng(0).integers(-(2**31), 2**31, n, np.int32)
    _scan(np.ascontiguousarray(counts), weights, tally)
    return tally
