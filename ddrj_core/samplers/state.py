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
TALLY_MARGIN = 4096  # no iteration tallies more variables than this for the first time

COLUMNS = 2  # index into Model.sizes, after ROI and SNP
# Into Model.variances: a slab for each of β, α and δ, then each space's τ, if chains learn them.
FIRST_SLAB, FIRST_TAU = 2, 5
ITERATION, BATCH_LENGTH, HALTED = 0, 1, 2  # indices into State.clock


class Target(NamedTuple):
    """The posterior to sample. Shared by all chains and never written to."""

    sign: Floats  # (n,) +1 for a case, −1 for a control
    fixed: Floats  # (q, n)
    rois: Floats  # (g, padded n) float32, standardised
    roi_scale: Floats  # (g,) float32, 1 / the norm of each row
    counts: Calls  # (m, n), padded unless large; int8 calls or float32 dosages, < 0 if missing
    snp_fill: Floats  # (m, 2) float32, the additive and dominance values of a missing call
    snp_gram: Floats  # (m, 3) aa, ad, dd of the Gram matrix of its two centred columns
    carriers: Ints  # (m, 3) with exactly 0, 1 and 2 copies
    snp_metric: Floats  # (3, m) float32, the same of its pseudo-inverse
    term: Ints  # (q + g + 2m,) which of a chain's `variances` is each coefficient's prior
    unit: Floats  # (q + g + 2m,) what that variance is multiplied by, for the column's own scale
    centred: bool  # whether SNP columns have their means, `snp_fill`, taken off
    first_variances: Floats  # with which a chain starts
    log_model_prior: Floats  # (2, max(g, m) + 1) of one model, by space and size
    informed: bool  # whether variables differ in their prior odds, by the next four
    log_weight: Floats  # (g + m,)
    neighbour_ends: Ints  # (g + m + 1,) each variable's stretch of the next
    neighbours: Ints
    coupling: float  # the log odds that each neighbour in the model adds
    background_stride: int  # at most so many kept draws pass for each that keeps its backgrounds
    roi_probability: float  # of working on ROIs rather than SNPs


class Model(NamedTuple):
    """The selected variables, with design X and precision XᵀX + diag(1 / variance) = L Lᵀ."""

    sizes: Ints  # (3,) ROIs, SNPs and columns in the model
    variances: Floats  # of the prior, by term; a chain may learn them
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
    spare: Floats  # the same
    products: Floats  # (g + 2m,) float32
    weights: Floats  # (g + m,) float32


class Tally(NamedTuple):
    """Summed inclusion after burn-in. Most of a genome never gets any, and so takes no room."""

    sums: Floats  # (BATCHES, slots)
    slot: Ints  # (g + m,) int32, each variable's, or −1
    used: Ints  # (1,) slots


class State(NamedTuple):
    """One chain."""

    rng: Stream  # (4,) uint64
    clock: Ints  # (3,) iterations done, batch length, whether halted
    model: Model
    latent: Floats  # (padded n,) y*, less the offset
    predictor: Floats  # (padded n,) Xθ
    offset: Floats  # (padded n,) the sum of the backgrounds
    backgrounds: Floats  # (2, padded n) by space, or none under the fixed model
    energies: Floats  # (2,) the quadratic form of each one's prior, or none
    moves: Ints  # (moves, 2) proposed and accepted; counted afresh when burn-in ends
    tally: Tally
    scratch: Scratch


class DrawBuffer(NamedTuple):
    """Room for the draws of one call to a sampler."""

    used: Ints  # (3,) draws, entries and backgrounds written
    log_posterior: Floats  # (draws,)
    sizes: Ints  # (draws, 2) ROIs and SNPs
    column: Ints  # (entries,) each draw's columns, one draw after another
    value: Floats  # (entries,) their coefficients, for columns that are not centred
    variances: Floats  # (draws, learned) from FIRST_SLAB on, or none under the fixed model
    background_draw: Ints  # (backgrounds,) the draws that keep theirs, counted from the very first
    backgrounds: Floats  # (backgrounds, 2, padded n) float32


def empty_tally(target: Target, slots: int) -> Tally:
    """Room for so many variables, or for all if they are fewer."""
    count = len(target.rois) + len(target.counts)
    sums = np.zeros((BATCHES, min(slots, count)))
    return Tally(sums, np.full(count, -1, np.int32), np.zeros(1, np.int64))


def empty_state(target: Target, rng: Stream, slots: int = 2 * TALLY_MARGIN) -> State:
    """A chain with nothing in its model yet, not even the intercept."""
    (q, n), g, m = target.fixed.shape, len(target.rois), len(target.counts)
    width, learned = target.rois.shape[1], len(target.first_variances) - FIRST_TAU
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
        spare=aligned_zeros((width,), np.float32),
        products=np.zeros(g + 2 * m, np.float32),
        weights=np.zeros(g + m, np.float32),
    )
    return State(
        rng=rng,
        clock=np.array([0, 1, 0], np.int64),
        model=model,
        latent=aligned_zeros((width,)),
        predictor=aligned_zeros((width,)),
        offset=aligned_zeros((width,)),
        backgrounds=aligned_zeros((learned, width)),
        energies=np.zeros(learned),
        moves=np.zeros((len(MOVES), 2), np.int64),
        tally=empty_tally(target, slots),
        scratch=scratch,
    )


def empty_buffer(state: State, draws: int = 8192) -> DrawBuffer:
    """A buffer with room for at least one draw of the largest model."""
    entries = 8 * draws + len(state.model.column)
    learned = len(state.model.variances) - FIRST_SLAB if len(state.backgrounds) else 0
    rows = 1 + 2**19 // len(state.offset) if learned else 1
    return DrawBuffer(
        used=np.zeros(3, np.int64),
        log_posterior=np.empty(draws),
        sizes=np.empty((draws, 2), np.int32),
        column=np.empty(entries, np.int32),
        value=np.empty(entries),
        variances=np.empty((draws, learned)),
        background_draw=np.empty(rows, np.int64),
        backgrounds=np.empty((rows, *state.backgrounds.shape), np.float32),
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
    return model.variances[target.term[column]] * target.unit[column]


@inline
def own_log_odds(target: Target, model: Model, variable: int) -> float:
    """What a variable's weight and its neighbours add to the log prior odds of a model with it."""
    if not target.informed:
        return 0.0
    odds = target.log_weight[variable]
    for place in range(target.neighbour_ends[variable], target.neighbour_ends[variable + 1]):
        odds += target.coupling * model.included[target.neighbours[place]]
    return float(odds)


@inline
def count_inclusion(state: State, batch: int, variable: int, amount: float) -> None:
    """Add to a variable's tally."""
    tally = state.tally
    if tally.slot[variable] < 0:
        tally.slot[variable] = tally.used[0]
        tally.used[0] += 1
    tally.sums[batch, tally.slot[variable]] += amount


@inline
def count_move(state: State, move: int, accepted: bool) -> None:
    """Count one of MOVES. The birth in a space is move 2 × space, and the death the next."""
    state.moves[move, 0] += 1
    state.moves[move, 1] += accepted
