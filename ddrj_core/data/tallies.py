"""Counts over a genotype matrix, taken in blocks that stay in the processor's cache."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Array


class SnpTally(NamedTuple):
    """Missingness and allele frequency."""

    missing: Array  # (SNPs,) calls missing
    frequency: Array  # (SNPs,) of the counted allele
    varies: Array  # (SNPs,) whether the calls differ at all
    missing_by_subject: Array  # (subjects,) among SNPs that at least half of them have

    @property
    def minor_frequency(self) -> Array:
        """The frequency of each SNP's rarer allele."""
        return np.asarray(np.minimum(self.frequency, 1 - self.frequency))


def snp_blocks(counts: Array) -> Iterator[slice]:
    """Slices of SNPs small enough to hold as floats."""
    step = max(1, 2**19 // max(1, counts.shape[1]))
    return (slice(start, start + step) for start in range(0, len(counts), step))


def tally_snps(counts: Array) -> SnpTally:
    """Tally (SNPs, subjects) counts that are negative where missing."""
    m, n = counts.shape
    tally = SnpTally(np.zeros(m, np.int64), np.zeros(m), np.zeros(m, bool), np.zeros(n, np.int64))
    for block in snp_blocks(counts):
        calls = counts[block]
        absent = calls < 0
        tally.missing[block] = missing = absent.sum(axis=1)
        total = calls.sum(axis=1, dtype=float) + missing
        tally.frequency[block] = total / np.maximum(2 * (n - missing), 1)
        tally.varies[block] = np.where(absent, 2, calls).min(axis=1) < calls.max(axis=1)
        tally.missing_by_subject[:] += absent[missing <= n / 2].sum(axis=0)
    return tally
