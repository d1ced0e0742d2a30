"""Exchanging a block's likeliest variables for their rivals, with y* integrated out.

Given y*, a strong effect cannot pass to a variable that is only partly linked to it: y* was drawn
to fit the one that has it, and so was the background. This move does without y*, and shifts the
background u to suit. With X the rivals' columns and θ their effects, u + AXθ is held, for
A = wτK(I + wτK)⁻¹ and w the likelihood's usual curvature. The predictor moves by Fθ, F = X − AX.

The log likelihood is replaced by a parabola about a point that depends on what is held alone. Many
cheap, reversible steps choose among the rivals under it, with their effects integrated out. The
parabola's error then decides on them all at once (Liu, 2001: surrogate transitions).
"""

import math
from typing import NamedTuple

from ddrj_core.arrays import Floats, Ints
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.linear import (
    append_unfactored,
    position_of,
    remove_unfactored,
    update_predictor,
)
from ddrj_core.samplers.probit import log_likelihood, log_normal_slope
from ddrj_core.samplers.products import row_products
from ddrj_core.samplers.rng import below, fill_normal, log_uniform
from ddrj_core.samplers.spectrum import Rotated, Spectrum, add_rows, clear, place_of_tau
from ddrj_core.samplers.state import (
    COLUMNS,
    MAX_COLUMNS,
    SWAP,
    Model,
    State,
    Target,
    count_move,
    own_log_odds,
    variance_of,
)
from ddrj_core.samplers.weights import pick

_MOST_COLUMNS = 48  # of rivals in the model; a step's cost grows with their square
_STEPS, _SWAPS = 3, 6  # steps for each rival, and how many of them all are swaps, on average
_LARGEST_EXPONENT = 600.0


class Rivals(NamedTuple):
    """The first members of a block's panel. Rows are their columns, a variable's side by side."""

    variables: Ints
    curvature: Floats  # (grid,) w, for each τ
    smoothed: Floats  # (grid, rows, padded n) float32 Fᵀ
    gram: Floats  # (grid, rows, rows) float32 wFᵀX
    usual: Floats  # (grid, padded n) Fθ for the θ at which the parabola is fitted
    period: int  # the move is made once in so many iterations


@kernel
def _weigh(
    target: Target, rivals: Rivals, work: Rotated, model: Model, space: int, tau: int, place: int
) -> float:
    """The log odds of the rival at this place of `work.positions`, given those before it.

    The odds of the model's size are left out. This sets its rows of the Cholesky factor.
    """
    terms, factor, variable = 1 + space, work.factor, rivals.variables[work.positions[place]]
    fit, determinant = 0.0, 1.0
    for term in range(terms):
        i, row = place * terms + term, work.positions[place] * terms + term
        gram = rivals.gram[tau, row]
        unexplained, pull = 1.0 * gram[row], 1.0 * work.products[row]
        for j in range(i):
            value = 1.0 * gram[(work.positions[j >> space] << space) + (j & space)]
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            factor[i, j] = value = value / factor[j, j]
            unexplained -= value * value
            pull -= value * work.solved[j]
        column = len(target.fixed) + variable + term * len(target.counts)
        variance = variance_of(target, model, column)
        growth = 1.0 + variance * max(unexplained, 0.0)
        factor[i, i] = math.sqrt(growth / variance)
        work.solved[i] = pull / factor[i, i]
        fit, determinant = fit + work.solved[i] ** 2, determinant * growth
    return 0.5 * (fit - math.log(determinant)) + own_log_odds(target, model, variable)


@kernel
def _wander(
    target: Target, rivals: Rivals, work: Rotated, state: State, space: int, tau: int, count: int
) -> int:
    """Flip and swap at random among the rivals, and return how many are then in.

    Those that are in are the first `count` of `work.positions`, and are marked in `included`.
    """
    model, chosen, members = state.model, work.positions, len(rivals.variables)
    others, steps = model.sizes[space] - count, _STEPS * members + _SWAPS
    for place in range(count):
        _weigh(target, rivals, work, model, space, tau, place)
    for _ in range(steps):
        swapping, rival = below(state.rng, steps) < _SWAPS, below(state.rng, members)
        if swapping and not count:
            continue
        rival = chosen[below(state.rng, count)] if swapping else rival
        present = model.included[rivals.variables[rival]]
        if present:
            count, place = count - 1, 0
            while chosen[place] != rival:
                place += 1
            chosen[place], model.included[rivals.variables[rival]] = chosen[count], False
            for later in range(place, count):
                _weigh(target, rivals, work, model, space, tau, later)
        elif (count + 1) * (1 + space) > _MOST_COLUMNS:
            continue
        chosen[count] = rival
        log_odds = _weigh(target, rivals, work, model, space, tau, count)
        if swapping:
            total = 0.0
            for j in range(members):
                work.odds[j], chosen[count] = 0.0, j
                if not model.included[rivals.variables[j]]:
                    gain = _weigh(target, rivals, work, model, space, tau, count) - log_odds
                    work.odds[j] = math.exp(min(gain, _LARGEST_EXPONENT))
                total += work.odds[j]
            chosen[count] = pick(state.rng, work.odds[:members], total)
            _weigh(target, rivals, work, model, space, tau, count)
        else:
            by_size, size = target.log_model_prior[space], others + count
            log_odds += by_size[size + 1] - by_size[size]
            if (log_uniform(state.rng) < (-log_odds if present else log_odds)) == present:
                continue
        model.included[rivals.variables[chosen[count]]] = True
        count += 1
    return count


@inline
def _add_effect(rows: Floats, row: int, effect: float, work: Rotated, out: Floats) -> None:
    work.spare[0] = effect
    add_rows(rows[row : row + 1], work.spare, out)


@kernel
def exchange(
    target: Target, spectrum: Spectrum, rivals: Rivals, work: Rotated, state: State, space: int
) -> None:
    """Propose new rivals and effects. This spoils y*, which must be drawn afresh."""
    model, scratch, n, terms = state.model, state.scratch, len(target.sign), 1 + space
    tau, background = place_of_tau(spectrum, model, space), state.backgrounds[space]
    smoothed, usual, w = rivals.smoothed[tau], rivals.usual[tau], rivals.curvature[tau]
    old, new, slope, trial = scratch.spare, scratch.vector, scratch.bound, state.latent
    clear(old)  # becomes Fθ
    for i in range(n):
        trial[i] = background[i]  # becomes u + Xθ
    count = 0
    for rival in range(len(rivals.variables)):
        if model.included[rivals.variables[rival]]:
            first = position_of(target, model, rivals.variables[rival])
            for term in range(terms):
                effect = model.coefficients[first + term]
                _add_effect(smoothed, rival * terms + term, effect, work, old)
                values = model.values[model.row[first + term]]
                for i in range(n):
                    trial[i] += effect * values[i]
            work.positions[count] = rival
            count += 1
    others = model.sizes[COLUMNS] - len(target.fixed) - count * terms
    if count * terms > _MOST_COLUMNS or others + _MOST_COLUMNS > MAX_COLUMNS:
        return
    for i in range(n):
        away, sign = old[i] - usual[i], target.sign[i]
        slope[i] = sign * log_normal_slope(sign * (state.predictor[i] + state.offset[i] - away))
        new[i] = slope[i] + w * (trial[i] - away)
    row_products(smoothed, new, work.products)

    count, theta = _wander(target, rivals, work, state, space, tau, count), scratch.noise
    fill_normal(state.rng, theta, count * terms)
    clear(new)
    for i in range(count * terms - 1, -1, -1):
        theta[i] += work.solved[i]
        for j in range(i + 1, count * terms):
            theta[i] -= work.factor[j, i] * theta[j]
        theta[i] /= work.factor[i, i]
        _add_effect(smoothed, work.positions[i // terms] * terms + i % terms, theta[i], work, new)
    ratio = -log_likelihood(target.sign, state.predictor, state.offset)
    for i in range(n):
        change = new[i] - old[i]
        trial[i] = state.predictor[i] + change
        ratio -= change * (slope[i] - w * (0.5 * (new[i] + old[i]) - usual[i]))
    ratio += log_likelihood(target.sign, trial, state.offset)
    accepted, changed = log_uniform(state.rng) < ratio, False

    for place in range(count):
        model.included[rivals.variables[work.positions[place]]] = False
    size, position = model.sizes[space], len(target.fixed)
    while position < model.sizes[COLUMNS]:
        variable = model.column[position] - len(target.fixed)
        if variable < len(spectrum.place) and 0 <= spectrum.place[variable] < len(rivals.variables):
            model.included[variable], stays = True, False
            for place in range(count):
                stays |= work.positions[place] == spectrum.place[variable]
            changed |= not stays
            if accepted:
                remove_unfactored(target, model, variable)
                continue
        position += 1
    if accepted:
        for place in range(count):
            append_unfactored(target, model, rivals.variables[work.positions[place]])
            for term in range(terms):
                position = model.sizes[COLUMNS] - terms + term
                model.coefficients[position] = theta[place * terms + term]
        update_predictor(state)
        for i in range(n if tau else 0):
            shift = trial[i] - state.predictor[i]
            state.energies[space] -= w * (new[i] - old[i]) * (2 * background[i] + shift)
            background[i] += shift
            state.offset[i] = state.backgrounds[0, i] + state.backgrounds[1, i]
        state.energies[space] = max(state.energies[space], 0.0)
    count_move(state, SWAP, accepted and (changed or model.sizes[space] != size))
