"""A study and a prior, laid out as the arrays that the kernels sample from."""

import numpy as np
from numpy.typing import DTypeLike

from ddrj_core.arrays import Array
from ddrj_core.data.study import Study
from ddrj_core.data.tallies import snp_blocks
from ddrj_core.model.encoding import Encoding, snp_columns
from ddrj_core.model.prior import Prior, log_model_prior
from ddrj_core.samplers.state import LANES, Target


def _padded(rows: Array, dtype: DTypeLike) -> Array:
    count, n = rows.shape
    out = np.zeros((count, -(-n // LANES) * LANES), dtype)
    out[:, :n] = rows
    return out


def _snp_metric(counts: Array, fill: Array) -> Array:
    """aa, ad and dd of the pseudo-inverse of each SNP's centred 2 × 2 Gram matrix."""
    metric = np.zeros((len(counts), 3), np.float32)
    for block in snp_blocks(counts):
        centred = np.stack(snp_columns(counts[block], fill[block]), axis=1, dtype=float)
        centred -= centred.mean(axis=2, keepdims=True)
        gram = np.einsum("sin,sjn->sij", centred, centred)
        # With only two genotypes present the columns are collinear: one degree of freedom.
        inverse = np.linalg.pinv(gram, rtol=1e-6, hermitian=True)
        metric[block] = inverse.reshape(-1, 4)[:, [0, 1, 3]]
    return metric


def build_target(
    study: Study, encoding: Encoding, prior: Prior, roi_probability: float | None = None
) -> Target:
    """The posterior for `study`. By default each space is worked on in proportion to its size."""
    g, m = study.n_rois, study.n_snps
    rois = _padded(encoding.rois(study), np.float32)
    norms = np.linalg.norm(rois, axis=1)
    model_prior = np.zeros((2, max(g, m) + 1))
    for space, candidates in enumerate((g, m)):
        model_prior[space, : candidates + 1] = log_model_prior(prior, candidates, g + m)
    variances = [prior.var_beta, prior.var_alpha, prior.var_delta]
    return Target(
        sign=np.where(study.outcome, 1.0, -1.0),
        fixed=encoding.fixed(study),
        rois=rois,
        roi_scale=np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0),
        counts=_padded(study.snps.counts, study.snps.counts.dtype),
        snp_fill=encoding.snp_fill,
        snp_metric=_snp_metric(study.snps.counts, encoding.snp_fill),
        variance=np.repeat(variances, [encoding.n_fixed + g, m, m]),
        log_model_prior=model_prior,
        roi_probability=roi_probability if roi_probability and g and m else g / (g + m),
    )
