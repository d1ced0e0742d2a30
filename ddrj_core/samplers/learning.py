"""Learning one block's variances, effects and background, given y* and the other block.

From `draw_tau` to `draw_background` the block's background is integrated out. Throughout,
`state.latent` is y* itself.
"""

import math

from ddrj_core.arrays import Floats
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.linear import short_dot
from ddrj_core.samplers.products import row_products
from ddrj_core.samplers.rng import below, fill_normal, gamma, log_uniform
from ddrj_core.samplers.spectrum import (
    Rotated,
    Spectrum,
    add_rows,
    clear,
    combine,
    copy,
    fetch,
    multiply,
    place_of_tau,
    subtract,
)
from ddrj_core.samplers.state import (
    COLUMNS,
    FIRST_SLAB,
    FIRST_TAU,
    Model,
    State,
    Target,
    space_of,
    variance_of,
)
from ddrj_core.samplers.weights import pick


@kernel
def set_residual(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int
) -> int:
    """Rotate what the effects and the other background leave of y*, and return τ's place."""
    vector, width = state.scratch.vector, spectrum.weights.shape[1]
    for i in range(len(vector)):
        vector[i] = state.latent[i] - state.predictor[i] - state.backgrounds[1 - space, i]
    tau = place_of_tau(spectrum, state.model, space)
    weights = spectrum.weights[tau]
    clear(work.residual)
    clear(work.unrotated)
    # Reading the basis is what takes the time, so each few rows serve twice while they are at hand.
    for first in range(0, len(spectrum.basis), 4):
        rows = spectrum.basis[first : first + 4]
        row_products(rows, vector, work.residual[first:])
        if len(spectrum.outside):
            for k in range(first, first + len(rows)):
                work.weighted[k] = weights[k] * work.residual[k]
            add_rows(rows, work.weighted[first:], work.unrotated)
    multiply(weights, work.residual, work.weighted)
    work.beyond[0] = 0.0
    if len(spectrum.basis) < len(target.sign):
        within = short_dot(work.residual, work.residual, width)
        work.beyond[0] = max(short_dot(vector, vector, len(vector)) - within, 0.0)
    return tau


@kernel
def draw_tau(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int, other_rank: int
) -> int:
    """Draw τ's place on its grid, together with the scale of y*.

    Given the size of y*, τ could hardly move. So everything Gaussian is multiplied by one factor,
    which is integrated out for τ and then drawn (Liu and Wu, 1999).
    """
    model, other, width = state.model, 1 - space, spectrum.weights.shape[1]
    multiply(work.residual[:width], work.residual, work.spare)
    row_products(spectrum.weights, work.spare[:width], work.products)
    squares, dimensions = work.beyond[0], len(target.sign) + model.sizes[COLUMNS]
    for position in range(model.sizes[COLUMNS]):
        variance = variance_of(target, model, model.column[position])
        squares += model.coefficients[position] ** 2 / variance
    if model.variances[FIRST_TAU + other] > 0:
        squares, dimensions = squares + state.energies[other], dimensions + other_rank

    odds, largest, total = work.odds[: len(spectrum.taus)], -math.inf, 0.0
    for j in range(len(odds)):
        odds[j] = spectrum.log_prior[j] - 0.5 * dimensions * math.log(squares + work.products[j])
        largest = max(largest, odds[j])
    for j in range(len(odds)):
        odds[j] = math.exp(odds[j] - largest)
        total += odds[j]
    place = pick(state.rng, odds, total)
    model.variances[FIRST_TAU + space] = spectrum.taus[place]

    scale = math.sqrt(2.0 * gamma(state.rng, 0.5 * dimensions) / (squares + work.products[place]))
    for i in range(len(state.latent)):
        state.latent[i] *= scale
        state.backgrounds[other, i] *= scale
    for position in range(model.sizes[COLUMNS]):
        model.coefficients[position] *= scale
    state.energies[other] *= scale * scale
    work.beyond[0] *= scale * scale
    subtract(work, spectrum.weights[place], work.residual, 1.0 - scale)
    return place


@inline
def _gather(target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int) -> int:
    """List the fixed columns and this block's selected ones, and return how many they are."""
    model, q, width = state.model, len(target.fixed), spectrum.weights.shape[1]
    for position in range(q):
        work.positions[position] = position
        copy(spectrum.fixed[position], work.chosen[position], width)
    count = position = q
    while position < model.sizes[COLUMNS]:
        variable = model.column[position] - q
        terms = 1 + space_of(target, variable)
        for term in range(terms if terms == 1 + space else 0):
            row = spectrum.place[variable] * terms + term
            fetch(spectrum, work, model, position + term, row, state.scratch.vector)
            copy(work.columns[model.row[position + term]], work.chosen[count], width)
            work.positions[count] = position + term
            count += 1
        position += terms
    return count


@kernel
def _factorise(target: Target, work: Rotated, model: Model, count: int) -> float:
    """Set L and L⁻¹ pull for the present variances, and return the log marginal likelihood."""
    factor, evidence = work.factor, 0.0
    for i in range(count):
        for j in range(i):
            factor[i, j] = (work.gram[i, j] - short_dot(factor[i], factor[j], j)) / factor[j, j]
        variance = variance_of(target, model, model.column[work.positions[i]])
        unexplained = max(work.gram[i, i] - short_dot(factor[i], factor[i], i), 0.0)
        factor[i, i] = math.sqrt(unexplained + 1.0 / variance)
        work.solved[i] = (work.pull[i] - short_dot(factor[i], work.solved, i)) / factor[i, i]
        evidence += 0.5 * (work.solved[i] ** 2 - math.log1p(variance * unexplained))
    return evidence


@kernel
def draw_effects(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int, weights: Floats
) -> None:
    """Move the block's slab variances with its effects integrated out, then draw the effects.

    The fixed coefficients are drawn with them, since a background can mimic a covariate.
    """
    model, count = state.model, _gather(target, spectrum, work, state, space)
    theta, width = model.coefficients, len(weights)
    row_products(work.chosen[:count], work.weighted[:width], work.products)
    for i in range(count):
        work.pull[i] = work.products[i]
    for i in range(count):
        multiply(weights, work.chosen[i], work.spare)
        row_products(work.chosen[: i + 1], work.spare[:width], work.products)
        for j in range(i + 1):
            work.gram[i, j] = work.products[j]
            work.pull[i] += work.gram[i, j] * theta[work.positions[j]]
            if j < i:
                work.pull[j] += work.gram[i, j] * theta[work.positions[i]]

    evidence, current = _factorise(target, work, model, count), True
    for term in range(1 + space):
        own = FIRST_SLAB + space + term
        old, threshold = model.variances[own], log_uniform(state.rng)
        model.variances[own] = spectrum.slabs[term, below(state.rng, spectrum.slabs.shape[1])]
        if model.variances[own] != old and model.sizes[space]:
            proposed = _factorise(target, work, model, count)
            current = threshold < proposed - evidence
            if current:
                evidence = proposed
            else:
                model.variances[own] = old
    if not current:
        _factorise(target, work, model, count)

    noise = state.scratch.noise
    fill_normal(state.rng, noise, count)
    for i in range(count):
        noise[i] += work.solved[i]
    for i in range(count - 1, -1, -1):
        value = noise[i] / work.factor[i, i]
        for j in range(i):
            noise[j] -= work.factor[i, j] * value
        subtract(work, weights, work.chosen[i], value - theta[work.positions[i]])
        theta[work.positions[i]] = value


@kernel
def draw_background(spectrum: Spectrum, work: Rotated, state: State, space: int) -> None:
    """Draw the block's background given all else, and rotate it back."""
    tau, noise, vector = (
        state.model.variances[FIRST_TAU + space],
        state.scratch.noise,
        state.scratch.vector,
    )
    rank, energy = len(spectrum.eigenvalues) if tau > 0 else 0, 0.0
    fill_normal(state.rng, noise, rank)
    for k in range(rank):
        spread = math.sqrt(tau * spectrum.eigenvalues[k])
        shrink = 1.0 / math.sqrt(1.0 + spread * spread)
        standard = (spread * shrink * work.residual[k] + noise[k]) * shrink
        work.spare[k] = spread * standard
        energy += standard * standard
    combine(spectrum.basis[:rank], work.spare, vector)
    for i in range(len(vector)):
        state.backgrounds[space, i] = vector[i]
    state.energies[space] = energy
