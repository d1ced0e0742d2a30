"""Choosing a block's variables with its background integrated out, by their exact odds.

Each variable is weighed given the other effects and with its own integrated out. With t its
columns' weighted products with the residual, S their weighted Gram matrix and V their prior
variances, the effect is N(Ct, C) for C = (S + V⁻¹)⁻¹, and the Bayes factor exp(½ tᵀCt) / √|I + VS|.
A ROI is a variable whose second column has variance 0.
"""

import math
from typing import NamedTuple

from ddrj_core.arrays import Floats
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.linear import (
    append_unfactored,
    drop_last,
    position_of,
    remove_unfactored,
    short_dot,
)
from ddrj_core.samplers.panel import entry_log_odds
from ddrj_core.samplers.products import row_products, snp_product
from ddrj_core.samplers.rng import below, fill_normal, log_uniform, uniform
from ddrj_core.samplers.rough import can_round, rough_product, round_to_bytes
from ddrj_core.samplers.spectrum import Rotated, Spectrum, combine, fetch, multiply, subtract
from ddrj_core.samplers.state import (
    COLUMNS,
    ITERATION,
    MAX_COLUMNS,
    ROI,
    SNP,
    SWAP,
    Model,
    State,
    Target,
    count_inclusion,
    count_move,
    own_log_odds,
    space_of,
    variance_of,
)
from ddrj_core.samplers.weights import pick

_LARGEST_EXPONENT = 600.0
_DAMPING = 0.1  # flipping with probability min(1, odds) would alternate for ever at odds of 1
_AHEAD = 16  # variables whose products are taken at once
_LOG_ALLOWANCE = math.log(2)  # on the rough odds with which a birth outside is proposed


class Effect(NamedTuple):
    """The posterior of one variable's effect, were it in the model."""

    first: float  # the means
    second: float
    aa: float  # the covariance
    ad: float
    dd: float
    fit: float  # the Bayes factor is exp(fit) / √determinant
    determinant: float


@inline
def _effect(
    target: Target,
    model: Model,
    variable: int,
    space: int,
    products: tuple[float, float],
    squares: tuple[float, float, float],
) -> Effect:
    (one, two), (aa, ad, dd), column = products, squares, len(target.fixed) + variable
    v1 = variance_of(target, model, column)
    v2 = variance_of(target, model, column + len(target.counts)) if space == SNP else 0.0
    determinant = 1.0 + v1 * aa + v2 * dd + v1 * v2 * max(aa * dd - ad * ad, 0.0)
    inverse = 1.0 / determinant
    c11, c12, c22 = (
        v1 * (1 + v2 * dd) * inverse,
        -v1 * v2 * ad * inverse,
        v2 * (1 + v1 * aa) * inverse,
    )
    first, second = c11 * one + c12 * two, c12 * one + c22 * two
    return Effect(first, second, c11, c12, c22, 0.5 * (first * one + second * two), determinant)


@inline
def _without_own(
    target: Target,
    model: Model,
    variable: int,
    space: int,
    products: tuple[float, float],
    squares: tuple[float, float, float],
) -> tuple[float, float]:
    """A selected variable's products with the residual, were its own effect put back."""
    position, (aa, ad, dd) = position_of(target, model, variable), squares
    alpha, delta = model.coefficients[position], model.coefficients[position + space] * space
    return products[0] + aa * alpha + ad * delta, products[1] + ad * alpha + dd * delta


@inline
def _log_prior_odds(target: Target, model: Model, space: int, present: bool) -> float:
    size = model.sizes[space]
    if present:
        return target.log_model_prior[space, size] - target.log_model_prior[space, size - 1]
    if model.sizes[COLUMNS] - len(target.fixed) > MAX_COLUMNS:  # the chain is about to be halted
        return -math.inf
    return entry_log_odds(target, model, space)


@kernel
def _fetch_variable(
    spectrum: Spectrum, work: Rotated, state: State, variable: int, space: int, position: int
) -> None:
    for term in range(1 + space):
        row = spectrum.place[variable] * (1 + space) + term
        fetch(spectrum, work, state.model, position + term, row, state.scratch.spare)


@kernel
def _give_back(
    target: Target,
    spectrum: Spectrum,
    work: Rotated,
    state: State,
    variable: int,
    weights: Floats,
    share: float,
) -> None:
    """Add this share of a selected variable's effect to the residual."""
    model, space = state.model, space_of(target, variable)
    first = position_of(target, model, variable)
    _fetch_variable(spectrum, work, state, variable, space, first)
    for position in range(first, first + 1 + space):
        column = work.columns[model.row[position]]
        subtract(work, weights, column, -share * model.coefficients[position])


@inline
def _append(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, variable: int, space: int
) -> None:
    """Put a variable at the end of the model, with no effect yet."""
    first = state.model.sizes[COLUMNS]
    append_unfactored(target, state.model, variable)
    _fetch_variable(spectrum, work, state, variable, space, first)


@kernel
def _draw_last(work: Rotated, state: State, space: int, weights: Floats, effect: Effect) -> None:
    """Give the variable at the end of the model an effect."""
    model, noise = state.model, state.scratch.noise
    fill_normal(state.rng, noise, 2)
    spread = math.sqrt(effect.aa)
    slope = effect.ad / spread
    rest = math.sqrt(max(effect.dd - slope * slope, 0.0))
    values = effect.first + spread * noise[0], effect.second + slope * noise[0] + rest * noise[1]
    for term in range(1 + space):
        position = model.sizes[COLUMNS] - 1 - space + term
        model.coefficients[position] = values[term]
        subtract(work, weights, work.columns[model.row[position]], values[term])


@inline
def _remove(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, variable: int, weights: Floats
) -> None:
    """Take a variable out of the model, and give its effect back to the residual."""
    _give_back(target, spectrum, work, state, variable, weights, 1.0)
    remove_unfactored(target, state.model, variable)


@inline
def _panel_products(spectrum: Spectrum, work: Rotated, space: int, first: int, end: int) -> None:
    rows, terms = spectrum.columns, 1 + space
    weighted = work.weighted[: rows.shape[1]]
    row_products(rows[first * terms : end * terms], weighted, work.products[first * terms :])


@inline
def _panel_effect(
    target: Target, spectrum: Spectrum, work: Rotated, model: Model, space: int, tau: int, j: int
) -> Effect:
    variable, own, at = spectrum.panel[j], spectrum.squares[tau, j], j * (1 + space)
    products = 1.0 * work.products[at], 1.0 * space * work.products[at + space]
    squares = own[0], own[1], own[2]
    if model.included[variable]:
        products = _without_own(target, model, variable, space, products, squares)
    effect = _effect(target, model, variable, space, products, squares)
    # The variable's own prior odds go with its fit.
    fit = effect.fit + own_log_odds(target, model, variable)
    return Effect(
        effect.first, effect.second, effect.aa, effect.ad, effect.dd, fit, effect.determinant
    )


@kernel
def sweep(
    target: Target,
    spectrum: Spectrum,
    work: Rotated,
    state: State,
    space: int,
    tau: int,
    members: int,
    batch: int,
) -> None:
    """Offer a flip to the panel's first `members`, and tally their conditional probabilities."""
    model, weights, ready = state.model, spectrum.weights[tau], 0
    birth_odds = math.exp(_log_prior_odds(target, model, space, False))
    for j, variable in enumerate(spectrum.panel[:members]):
        if j >= ready:
            ready = min(j + _AHEAD, members)
            _panel_products(spectrum, work, space, j, ready)
        present = model.included[variable]
        effect = _panel_effect(target, spectrum, work, model, space, tau, j)
        odds = math.exp(_log_prior_odds(target, model, space, True)) if present else birth_odds
        odds *= math.exp(min(effect.fit, _LARGEST_EXPONENT)) / math.sqrt(effect.determinant)
        if batch >= 0:
            visits = spectrum.cycles if j < spectrum.core else 1
            count_inclusion(state, batch, variable, odds / (1.0 + odds) / visits)
        bar = uniform(state.rng) * (max(odds, 1.0) + _DAMPING * min(odds, 1.0))
        flips = bar < (1.0 if present else odds)
        count_move(state, 2 * space + int(present), flips)
        if flips:
            if present:
                _remove(target, spectrum, work, state, variable, weights)
            else:
                _append(target, spectrum, work, state, variable, space)
                _draw_last(work, state, space, weights, effect)
            ready, birth_odds = j, math.exp(_log_prior_odds(target, model, space, False))


@kernel
def swap(
    target: Target,
    spectrum: Spectrum,
    work: Rotated,
    state: State,
    space: int,
    tau: int,
    members: int,
) -> None:
    """Take out a selected one of the panel's first `members`, and redraw who fills its place.

    This Gibbs step carries a signal between correlated variables.
    """
    model, q, present = state.model, len(target.fixed), 0
    for position in range(q, model.sizes[COLUMNS]):
        variable = model.column[position] - q
        if variable < len(spectrum.place) and 0 <= spectrum.place[variable] < members:
            work.positions[present] = variable
            present += 1
    if not present:
        return
    old, weights = work.positions[below(state.rng, present)], spectrum.weights[tau]
    _remove(target, spectrum, work, state, old, weights)
    _panel_products(spectrum, work, space, 0, members)
    # Relative to the variable that left, whose own weight then neither overflows nor vanishes.
    reference = _panel_effect(target, spectrum, work, model, space, tau, spectrum.place[old]).fit
    total = 0.0
    for j in range(members):
        work.odds[j] = 0.0
        if not model.included[spectrum.panel[j]]:
            effect = _panel_effect(target, spectrum, work, model, space, tau, j)
            gain = min(effect.fit - reference, _LARGEST_EXPONENT)
            work.odds[j] = math.exp(gain) / math.sqrt(effect.determinant)
        total += work.odds[j]
    j = pick(state.rng, work.odds[:members], total)
    effect = _panel_effect(target, spectrum, work, model, space, tau, j)
    _append(target, spectrum, work, state, spectrum.panel[j], space)
    _draw_last(work, state, space, weights, effect)
    count_move(state, SWAP, spectrum.panel[j] != old)


@kernel
def _exact_sums(
    work: Rotated, model: Model, position: int, space: int, weights: Floats
) -> tuple[tuple[float, float], tuple[float, float, float]]:
    """The products and the squares of a variable outside the panel, at this position."""
    width = len(weights)
    a, d = work.columns[model.row[position]], work.columns[model.row[position + space]]
    multiply(weights, a, work.spare)
    aa, ad = short_dot(a, work.spare, width), short_dot(d, work.spare, width)
    multiply(weights, d, work.spare)
    products = short_dot(a, work.weighted, width), space * short_dot(d, work.weighted, width)
    return products, (aa, space * ad, space * short_dot(d, work.spare, width))


@inline
def _log_factor(effect: Effect) -> float:
    return effect.fit - 0.5 * math.log(effect.determinant)


@kernel
def scan(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int, tau: int
) -> None:
    """Visit the next few outside the panel. Which ones depends on the iteration's number alone.

    With the weighted residual rotated back, t costs one pass over a column as it is stored. A birth
    is proposed by the odds that a rough t and S would give, and the exact ones decide. The
    residual is taken as if none of these variables were in, so no flip changes a proposal.
    """
    model, weights, vector = state.model, spectrum.weights[tau], work.unrotated
    count, usual = len(spectrum.outside), spectrum.adjustments[tau]
    first = state.clock[ITERATION] % -(-count // spectrum.scanned) * spectrum.scanned
    end, held = min(first + spectrum.scanned, count), 0
    for index in range(first, end):
        if model.included[spectrum.outside[index]]:
            work.positions[held] = spectrum.outside[index]
            _give_back(target, spectrum, work, state, work.positions[held], weights, 1.0)
            held += 1
    if held:
        combine(spectrum.basis, work.weighted, vector)
    for j in range(held):
        _give_back(target, spectrum, work, state, work.positions[j], weights, -1.0)
    vector_sum = 0.0
    for i in range(len(vector)):
        vector_sum += vector[i]
    step, steps = round_to_bytes(vector, target.counts.shape[1], work.rounded)

    for index in range(first, end):
        variable, own = spectrum.outside[index], spectrum.rough_squares[index]
        snp = variable - len(target.rois)
        if space == ROI:
            products = short_dot(target.rois[variable], vector, len(vector)), 0.0
        elif can_round(target.counts):
            calls, fill = target.counts[snp], target.snp_fill[snp]
            products = rough_product(calls, fill, work.rounded, step, steps)
        else:
            fill = target.snp_fill[snp]
            one, two = snp_product(target.counts[snp], fill, vector, vector_sum)
            products = one - fill[0] * vector_sum, two - fill[1] * vector_sum
        rough = usual[0] * own[0], usual[1] * own[1], usual[2] * own[2]
        present = model.included[variable]
        prior = _log_prior_odds(target, model, space, present)
        prior += own_log_odds(target, model, variable)
        guess = _effect(target, model, variable, space, products, rough)
        proposal, flips = min(0.0, _log_factor(guess) + prior + _LOG_ALLOWANCE), False
        if present or log_uniform(state.rng) < proposal:
            if not present:
                _append(target, spectrum, work, state, variable, space)
            position = position_of(target, model, variable)
            products, squares = _exact_sums(work, model, position, space, weights)
            products = _without_own(target, model, variable, space, products, squares)
            effect = _effect(target, model, variable, space, products, squares)
            ratio = _log_factor(effect) + prior - proposal
            flips = log_uniform(state.rng) < (-ratio if present else ratio)
            if flips and present:
                _remove(target, spectrum, work, state, variable, weights)
            elif flips:
                _draw_last(work, state, space, weights, effect)
            elif not present:
                drop_last(target, model, variable)
        count_move(state, 2 * space + int(present), flips)
