"""A block in the basis in which its background is independent noise, and a chain's work space.

With K = U D Uᵀ, rotating by Uᵀ turns the background and the probit's noise into independent errors
of variance 1 + τD. Integrating the background out is then a weighting by 1 / (1 + τD). U spans
the block's columns and the fixed ones too, with D = 0 where the background does not reach.

Rotated rows are float32, and padded to a `width` of whole vectors.
"""

from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Calls, Floats, Ints
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.products import row_products
from ddrj_core.samplers.rough import WIDTH
from ddrj_core.samplers.simd import SINGLES, aligned_zeros, load, repeat, store
from ddrj_core.samplers.state import FIRST_TAU, Model, State


class Spectrum(NamedTuple):
    """One block's background. Its candidates are in the *panel*, ready rotated, or *outside*."""

    basis: Floats  # (directions, padded n) float32 Uᵀ, by falling D
    eigenvalues: Floats  # (rank,) the D that are not 0
    taus: Floats  # (grid,) the values that τ can take
    log_prior: Floats  # (grid,) of each, with −½ log |I + τK|
    weights: Floats  # (grid, width) float32 1 / (1 + τD)
    slabs: Floats  # (terms, values) that the variance of each of the block's terms can take
    fixed: Floats  # (q, width) float32, the fixed columns
    to_effects: Floats  # (variables, padded n) float32, from a background; none if p > n
    panel: Ints  # (members,) variables
    core: int  # the panel's first and likeliest, which are weighed several times an iteration
    cycles: int  # how many times
    place: Ints  # (g + m,) each variable's place in the panel, or −1
    columns: Floats  # (members × terms, width) float32, a variable's terms side by side
    squares: Floats  # (grid, members, 3) aa, ad and dd of each one's weighted Gram matrix
    outside: Ints  # (rest,) variables
    rough_squares: Floats  # (rest, 3) the same for one τ
    adjustments: Floats  # (grid, 3) about what each τ multiplies those by
    scanned: int  # of those outside, at each iteration


class Rotated(NamedTuple):
    """One chain's work space. Its contents follow from the state, so none is saved."""

    columns: Floats  # (capacity, width) float32, each row of `model.values`
    column: Ints  # (capacity,) the column that each of those rows was computed for
    residual: Floats  # (width,) float32, y* less everything but this block's background
    beyond: Floats  # (1,) the squares of its part that the basis does not span
    weighted: Floats  # (width,) float32, the same times the weights
    unrotated: Floats  # (padded n,) float32, that rotated back, until variables are chosen
    rounded: Calls  # (padded n + WIDTH,) int8, the same for rough products
    spare: Floats  # (width,) float32
    chosen: Floats  # (capacity, width) float32, the fixed columns and this block's selected ones
    positions: Ints  # (capacity,) theirs in the model
    gram: Floats  # (capacity, capacity) their weighted products
    factor: Floats  # (capacity, capacity)
    pull: Floats  # (capacity,) their weighted products with y*
    solved: Floats  # (capacity,)
    products: Floats  # float32
    odds: Floats


Spectra = tuple[Spectrum, Spectrum]


def empty_rotated(spectra: Spectra, state: State) -> Rotated:
    """Work space for one chain."""
    capacity = len(state.model.column)
    width = max(spectrum.weights.shape[1] for spectrum in spectra)
    most = capacity + max(len(spectrum.columns) + len(spectrum.taus) for spectrum in spectra)
    return Rotated(
        aligned_zeros((capacity, width), np.float32),
        np.full(capacity, -1),
        aligned_zeros((width,), np.float32),
        np.zeros(1),
        aligned_zeros((width,), np.float32),
        aligned_zeros(state.latent.shape, np.float32),
        aligned_zeros((len(state.latent) + WIDTH,), np.int8),
        aligned_zeros((width,), np.float32),
        aligned_zeros((capacity, width), np.float32),
        np.zeros(capacity, np.int64),
        np.zeros((capacity, capacity)),
        np.zeros((capacity, capacity)),
        np.zeros(capacity),
        np.zeros(capacity),
        np.zeros(most, np.float32),
        np.zeros(most),
    )


@inline
def place_of_tau(spectrum: Spectrum, model: Model, space: int) -> int:
    """Where the block's τ stands on its grid."""
    place = len(spectrum.taus) - 1
    while place and spectrum.taus[place] != model.variances[FIRST_TAU + space]:
        place -= 1
    return place


@kernel
def rotate(spectrum: Spectrum, vector: Floats, out: Floats) -> None:
    """out = Uᵀ vector."""
    row_products(spectrum.basis, vector, out)
    for k in range(len(spectrum.basis), spectrum.weights.shape[1]):
        out[k] = 0


@kernel
def clear(vector: Floats) -> None:
    """Set a padded float32 row to 0."""
    for i in range(0, len(vector), SINGLES):
        store(vector, i, repeat(np.float32(0)))


@inline
def combine(rows: Floats, amounts: Floats, out: Floats) -> None:
    """out = Σ amounts[k] × rows[k], in float32. With the basis for rows, this rotates back."""
    clear(out)
    add_rows(rows, amounts, out)


@kernel
def add_rows(rows: Floats, amounts: Floats, out: Floats) -> None:
    """out += Σ amounts[k] × rows[k], in float32."""
    whole = len(rows) // 4 * 4
    for k in range(0, whole, 4):
        a, b, c, d = amounts[k], amounts[k + 1], amounts[k + 2], amounts[k + 3]
        for i in range(0, len(out), SINGLES):
            first = a * load(rows[k], i) + b * load(rows[k + 1], i)
            second = c * load(rows[k + 2], i) + d * load(rows[k + 3], i)
            store(out, i, load(out, i) + (first + second))
    for k in range(whole, len(rows)):
        for i in range(0, len(out), SINGLES):
            store(out, i, load(out, i) + amounts[k] * load(rows[k], i))


@inline
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """out = left × right, as far as `left` goes."""
    for k in range(0, len(left), SINGLES):
        store(out, k, load(left, k) * load(right, k))


@inline
def copy(source: Floats, out: Floats, width: int) -> None:
    """out[:width] = source[:width]."""
    for k in range(0, width, SINGLES):
        store(out, k, load(source, k))


@kernel
def subtract(work: Rotated, weights: Floats, column: Floats, amount: float) -> None:
    """Take so much of a rotated column from the residual."""
    for k in range(0, len(weights), SINGLES):
        residual = load(work.residual, k) - amount * load(column, k)
        store(work.residual, k, residual)
        store(work.weighted, k, residual * load(weights, k))


@kernel
def fetch(
    spectrum: Spectrum, work: Rotated, model: Model, position: int, row: int, vector: Floats
) -> None:
    """Have a position's rotated column in `work.columns`: the panel's `row`, unless negative."""
    own = model.row[position]
    if work.column[own] != model.column[position]:
        work.column[own] = model.column[position]
        if row >= 0:
            copy(spectrum.columns[row], work.columns[own], spectrum.weights.shape[1])
        else:
            for i in range(len(vector)):
                vector[i] = model.values[own, i]
            rotate(spectrum, vector, work.columns[own])
