"""Inner products of one vector with many candidates' columns: the cost of being data-driven."""

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.samplers.jit import reduction
from ddrj_core.samplers.state import Target


@reduction
def roi_products(target: Target, vector: Array, out: Array) -> None:
    """out[j] = ROI j · vector."""
    for j in range(len(target.rois)):
        roi, total = target.rois[j], np.float32(0)
        for i in range(len(vector)):
            total += roi[i] * vector[i]
        out[j] = total


@reduction
def snp_products(target: Target, vector: Array, out: Array) -> None:
    """out[g + j] and out[g + m + j] = SNP j's additive and dominance columns · vector."""
    g, m, one = len(target.rois), len(target.counts), np.float32(1)
    for j in range(m):
        counts, (fill_additive, fill_dominance) = target.counts[j], target.snp_fill[j]
        additive = dominance = np.float32(0)
        for i in range(len(vector)):
            count = np.float32(counts[i])
            z = one - count
            additive += (fill_additive if count < 0 else z) * vector[i]
            dominance += (fill_dominance if count < 0 else one - abs(z)) * vector[i]
        out[g + j], out[g + m + j] = additive, dominance
