"""Births and deaths of the variables outside the panel, a block of them at each iteration.

A birth is proposed with the odds that the variable would have beside an intercept alone, which
cost one pass over its column. The exact odds then decide.
"""

import math

from ddrj_core.arrays import Floats
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.linear import (
    add_variable,
    drop_last,
    log_bayes_factor,
    move_to_end,
    restore_last,
    short_dot,
    solve_coefficients,
    update_predictor,
)
from ddrj_core.samplers.panel import OutsidePanel, Panel, entry_log_odds, has_room
from ddrj_core.samplers.products import snp_product
from ddrj_core.samplers.rng import log_uniform
from ddrj_core.samplers.state import (
    COLUMNS,
    ITERATION,
    ROI,
    Model,
    State,
    Target,
    count_move,
    own_log_odds,
    space_of,
)

# The rough odds ignore correlation with the model, which makes them too low on the whole.
_LOG_ALLOWANCE = math.log(2)


@inline
def _log_proposal(alone: Floats, first: float, second: float, log_prior_odds: float) -> float:
    """The log probability of proposing a birth, given its columns' products with the residual."""
    fit = alone[0] * first**2 + 2 * alone[1] * first * second + alone[2] * second**2
    return float(min(0.0, 0.5 * fit + alone[3] + log_prior_odds + _LOG_ALLOWANCE))


@kernel
def _set_residual(state: State) -> float:
    """Write what the posterior mean leaves of y* to `scratch.vector`, and return its sum."""
    model = state.model
    for position in range(model.sizes[COLUMNS]):
        model.coefficients[position] = model.whitened[position]
    solve_coefficients(model)
    update_predictor(state)
    residual, residual_sum = state.scratch.vector, 0.0
    for i in range(len(residual)):
        residual[i] = state.latent[i] - state.predictor[i]
        residual_sum += residual[i]
    return residual_sum


@inline
def _products_of_last(model: Model, space: int) -> tuple[float, float]:
    """The last variable's products with the residual of the model without it."""
    a, factor, whitened = model.sizes[COLUMNS] - 1 - space, model.factor, model.whitened
    first, b = factor[a, a] * whitened[a], a + 1
    if space == ROI:
        return first, 0.0
    return first, factor[b, a] * whitened[a] + factor[b, b] * whitened[b]


@kernel
def scan(target: Target, panel: Panel, outside: OutsidePanel, state: State) -> None:
    """Visit the next block. Which one that is depends on the iteration's number alone."""
    model, count, residual = state.model, len(outside.variable), state.scratch.vector
    residual_sum = _set_residual(state)
    first = state.clock[ITERATION] % -(-count // outside.block) * outside.block
    for index in range(first, min(first + outside.block, count)):
        variable, alone = outside.variable[index], outside.alone[index]
        space, present = space_of(target, variable), model.included[variable]
        accepted = False
        if present:
            move_to_end(target, model, variable)
            log_odds = log_bayes_factor(target, model, variable)
            one, two = _products_of_last(model, space)
            drop_last(target, model, variable)
            prior = entry_log_odds(target, model, space) + own_log_odds(target, model, variable)
            accepted = (
                log_uniform(state.rng) < _log_proposal(alone, one, two, prior) - log_odds - prior
            )
            if not accepted:
                restore_last(target, model, variable)
        elif has_room(target, panel, model, space):
            if space == ROI:
                one, two = short_dot(target.rois[variable], residual, len(residual)), 0.0
            else:
                snp = variable - len(target.rois)
                one, two = snp_product(
                    target.counts[snp], target.snp_fill[snp], residual, residual_sum
                )
            prior = entry_log_odds(target, model, space) + own_log_odds(target, model, variable)
            proposal = _log_proposal(alone, one, two, prior)
            if log_uniform(state.rng) < proposal:
                add_variable(target, model, state.latent, variable)
                accepted = (
                    log_uniform(state.rng)
                    < log_bayes_factor(target, model, variable) + prior - proposal
                )
                if not accepted:
                    drop_last(target, model, variable)
        count_move(state, 2 * space + int(present), accepted)
        if accepted:
            residual_sum = _set_residual(state)
