"""What the kernels read and write.

There are n subjects, q fixed columns (the intercept and covariates), g ROIs and m SNPs.

Rows over subjects are padded with zeros to whole vectors, where their shape says so.

A *variable* is a number below g + m: the ROIs, then the SNPs.
A *column* is a number below q + g + 2m: fixed, ROIs, additive SNP columns, dominance columns.
A *term* is the columns that share a prior variance: intercept, covariates, β, α and δ.
A *position* is a place in the current model. A SNP takes two in a row, additive first.
"""

from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Bools, Calls, Floats, Ints, Stream
from ddrj_core.samplers.jit import inline
from ddrj_core.samplers.simd import aligned_zeros

ROI, SNP = 0, 1  # the two spaces
MOVES = ("ROI birth", "ROI death", "SNP birth", "SNP death", "Swap", "Rare genotype")
SWAP, RARE = 4, 5

# A chain whose model outgrows this many columns is halted and reported as having run away.
MAX_COLUMNS = 600
# That is tested between iterations, so no sampler may add more columns than this in one.
_OVERSHOOT = 16
# Inclusion is tallied in between half this many and this many equal batches of iterations.
BATCHES = 64

COLUMNS = 2  # index into Model.sizes, after ROI and SNP
ITERATION, BATCH_LENGTH, HALTED = 0, 1, 2  # indices into State.clock


class Target(NamedTuple):
    """The posterior to sample. Shared by all chains and never written to."""

    sign: Floats  # (n,) +1 for a case, −1 for a control
    fixed: Floats  # (q, n)
    rois: Floats  # (g, padded n) float32, standardised
    roi_scale: Floats  # (g,) float32, 1 / the norm of each row
    counts: Calls  # (m, padded n) int8 calls or float32 dosages; negative where missing
    snp_fill: Floats  # (m, 2) float32, the additive and dominance values of a missing call
    snp_gram: Floats  # (m, 3) aa, ad, dd of the Gram matrix of its two centred columns
    snp_metric: Floats  # (3, m) float32, the same of its pseudo-inverse
    term: Ints  # (q + g + 2m,) which of a chain's `variances` is each coefficient's prior
    first_variances: Floats  # (terms,) with which a chain starts
    log_model_prior: Floats  # (2, max(g, m) + 1) of one model, by space and size
    roi_probability: float  # of working on ROIs rather than SNPs


class Model(NamedTuple):
    """The selected variables, with design X and precision XᵀX + diag(1 / variance) = L Lᵀ."""

    sizes: Ints  # (3,) ROIs, SNPs and columns in the model
    variances: Floats  # (terms,) the prior's, which are the chain's own
    included: Bools  # (g + m,) bool
    column: Ints  # (capacity,) the column at each position
    row: Ints  # (capacity,) the row of `values` that holds each position
    values: Floats  # (capacity, padded n)
    factor: Floats  # (capacity, capacity) L
    whitened: Floats  # (capacity,) L⁻¹ Xᵀ y*
    coefficients: Floats  # (capacity,)


class Scratch(NamedTuple):
    """Work space. Nothing in it outlives an iteration."""

    noise: Floats  # (max(n, capacity),)
    bound: Floats  # (n,)
    pending: Ints  # (n,) uint32
    bucket: Ints  # (2n + 1,) uint32
    order: Ints  # (n,) uint32
    vector: Floats  # (padded n,) float32; the padding stays zero
    products: Floats  # (g + 2m,) float32
    weights: Floats  # (g + m,) float32


class State(NamedTuple):
    """One chain."""

    rng: Stream  # (4,) uint64
    clock: Ints  # (3,) iterations done, batch length, whether halted
    model: Model
    latent: Floats  # (padded n,) y*
    predictor: Floats  # (padded n,) Xθ
    moves: Ints  # (moves, 2) proposed and accepted; counted afresh when burn-in ends
    tally: Floats  # (BATCHES, g + m) summed inclusion after burn-in, by batch
    scratch: Scratch


class DrawBuffer(NamedTuple):
    """Room for the draws of one call to a sampler."""

    used: Ints  # (2,) draws and entries written
    log_posterior: Floats  # (draws,)
    sizes: Ints  # (draws, 2) ROIs and SNPs
    column: Ints  # (entries,) each draw's columns, one draw after another
    value: Floats  # (entries,) their coefficients


def empty_state(target: Target, rng: Stream) -> State:
    """A chain with nothing in its model yet, not even the intercept."""
    (q, n), g, m = target.fixed.shape, len(target.rois), len(target.counts)
    width = target.rois.shape[1]
    capacity = q + min(g + 2 * m, MAX_COLUMNS) + _OVERSHOOT
    model = Model(
        sizes=np.zeros(3, np.int64),
        variances=target.first_variances.copy(),
        included=np.zeros(g + m, np.bool_),
        column=np.zeros(capacity, np.int64),
        row=np.arange(capacity, dtype=np.int64),
        values=aligned_zeros((capacity, width)),
        factor=np.zeros((capacity, capacity)),
        whitened=np.zeros(capacity),
        coefficients=np.zeros(capacity),
    )
    scratch = Scratch(
        noise=np.zeros(max(n, capacity)),
        bound=np.zeros(n),
        pending=np.zeros(n, np.uint32),
        bucket=np.zeros(2 * n + 1, np.uint32),
        order=np.zeros(n, np.uint32),
        vector=aligned_zeros((width,), np.float32),
        products=np.zeros(g + 2 * m, np.float32),
        weights=np.zeros(g + m, np.float32),
    )
    return State(
        rng=rng,
        clock=np.array([0, 1, 0], np.int64),
        model=model,
        latent=aligned_zeros((width,)),
        predictor=aligned_zeros((width,)),
        moves=np.zeros((len(MOVES), 2), np.int64),
        tally=np.zeros((BATCHES, g + m)),
        scratch=scratch,
    )


def empty_buffer(state: State, draws: int = 8192) -> DrawBuffer:
    """A buffer with room for at least one draw of the largest model."""
    entries = 8 * draws + len(state.model.column)
    return DrawBuffer(
        used=np.zeros(2, np.int64),
        log_posterior=np.empty(draws),
        sizes=np.empty((draws, 2), np.int32),
        column=np.empty(entries, np.int32),
        value=np.empty(entries),
    )


@inline
def space_range(target: Target, space: int) -> tuple[int, int]:
    """The first variable of a space and the one past its last."""
    g = len(target.rois)
    return (0, g) if space == ROI else (g, g + len(target.counts))


@inline
def space_of(target: Target, variable: int) -> int:
    """ROI or SNP. A variable has one column more than this number."""
    return ROI if variable < len(target.rois) else SNP


@inline
def variance_of(target: Target, model: Model, column: int) -> float:
    """The prior variance of a column's coefficient."""
    return model.variances[target.term[column]]


@inline
def count_move(state: State, move: int, accepted: bool) -> None:
    """Count one of MOVES. The birth in a space is move 2 × space, and the death the next."""
    state.moves[move, 0] += 1
    state.moves[move, 1] += accepted
