"""One birth or death: the paper's DDRJ, and reversible jump with uniform picks."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ddrj_core.samplers.driver import Plan, drive, refresh, tally_model
from ddrj_core.samplers.jit import entry, inline, kernel, template
from ddrj_core.samplers.linear import (
    add_variable,
    draw_coefficients,
    drop_last,
    log_bayes_factor,
    move_to_end,
    restore_last,
    update_predictor,
)
from ddrj_core.samplers.rng import below, log_uniform, uniform
from ddrj_core.samplers.state import (
    COLUMNS,
    ROI,
    SNP,
    DrawBuffer,
    State,
    Target,
    count_move,
    own_log_odds,
    space_range,
)
from ddrj_core.samplers.weights import birth_weights, death_weights, pick


class Jump(NamedTuple):
    """A proposed birth or death, with the terms of its acceptance ratio that are known so far."""

    space: int
    birth: bool
    variable: int
    log_likelihood_ratio: float  # of marginal likelihoods given y*
    log_prior_ratio: float
    log_forward: float  # probability of proposing this jump within its space


@inline
def move_probability(target: Target, state: State, space: int, birth: bool) -> float:
    """The probability of proposing a birth, or a death, at the model's present size."""
    first, end = space_range(target, space)
    size = state.model.sizes[space]
    of_birth = 1.0 if size == 0 else 0.0 if size == end - first else 0.5
    return of_birth if birth else 1.0 - of_birth


@inline
def choose_move(target: Target, state: State) -> tuple[int, bool]:
    """Choose a space, then birth or death."""
    space = ROI if uniform(state.rng) < target.roi_probability else SNP
    return space, uniform(state.rng) < move_probability(target, state, space, True)


@inline
def _choices(target: Target, state: State, space: int, birth: bool) -> int:
    first, end = space_range(target, space)
    return int(end - first - state.model.sizes[space] if birth else state.model.sizes[space])


@inline
def _weigh(target: Target, state: State, space: int, birth: bool) -> float:
    return birth_weights(target, state, space) if birth else death_weights(target, state, space)


@kernel
def _pick_uniformly(target: Target, state: State, space: int, birth: bool) -> int:
    first, end = space_range(target, space)
    model, q = state.model, len(target.fixed)
    while True:
        if birth:
            variable = first + below(state.rng, end - first)
            if not model.included[variable]:
                return variable
        else:
            variable = model.column[q + below(state.rng, model.sizes[COLUMNS] - q)] - q
            if first <= variable < end:
                return variable


@kernel
def propose_by_data(target: Target, state: State) -> Jump:
    """Pick a jump by the paper's weights."""
    space, birth = choose_move(target, state)
    first, end = space_range(target, space)
    total = _weigh(target, state, space, birth)
    variable = first + pick(state.rng, state.scratch.weights[first:end], total)
    return _arrange(target, state, space, birth, variable, state.scratch.weights[variable] / total)


@kernel
def propose_uniformly(target: Target, state: State) -> Jump:
    """Pick a jump with every candidate equally likely."""
    space, birth = choose_move(target, state)
    variable = _pick_uniformly(target, state, space, birth)
    return _arrange(
        target, state, space, birth, variable, 1 / _choices(target, state, space, birth)
    )


@inline
def _arrange(
    target: Target, state: State, space: int, birth: bool, variable: int, chance: float
) -> Jump:
    """Put the model in its proposed form; `settle` keeps or undoes that."""
    model, forward = state.model, chance * move_probability(target, state, space, birth)
    log_prior = -target.log_model_prior[space, model.sizes[space]]
    if birth:
        add_variable(target, model, state.latent, variable)
        log_likelihood = log_bayes_factor(target, model, variable)
    else:
        move_to_end(target, model, variable)
        log_likelihood = -log_bayes_factor(target, model, variable)
        drop_last(target, model, variable)
    log_prior += target.log_model_prior[space, model.sizes[space]]
    log_prior += own_log_odds(target, model, variable) * (1 if birth else -1)
    return Jump(space, birth, variable, log_likelihood, log_prior, math.log(forward))


@inline
def reverse_uniformly(target: Target, state: State, jump: Jump) -> float:
    """The log probability of proposing the way back."""
    reverse = move_probability(target, state, jump.space, not jump.birth)
    return math.log(reverse / _choices(target, state, jump.space, not jump.birth))


@kernel
def reverse_by_data(target: Target, state: State, jump: Jump) -> float:
    """The log probability of proposing the way back, from the proposed model and coefficients."""
    back = not jump.birth
    reverse = move_probability(target, state, jump.space, back)
    draw_coefficients(state.model, state.rng)
    if back:
        update_predictor(state)
    total = _weigh(target, state, jump.space, back)
    return math.log(reverse * state.scratch.weights[jump.variable] / total)


@inline
def log_acceptance_ratio(jump: Jump, reverse: float) -> float:
    """Likelihood ratio × prior ratio × proposal ratio, in logs."""
    return jump.log_likelihood_ratio + jump.log_prior_ratio + reverse - jump.log_forward


@inline
def settle(target: Target, state: State, jump: Jump, accepted: bool) -> None:
    """Keep the proposed model or go back, and count the outcome."""
    count_move(state, 2 * jump.space + int(not jump.birth), accepted)
    if not accepted and jump.birth:
        drop_last(target, state.model, jump.variable)
    elif not accepted:
        restore_last(target, state.model, jump.variable)


@template
def iterate(
    propose: Callable[[Target, State], Jump],
    reverse: Callable[[Target, State, Jump], float],
    target: Target,
    state: State,
) -> None:
    """One jump, then fresh coefficients and a fresh y* whether or not it was accepted."""
    jump = propose(target, state)
    threshold = log_uniform(state.rng)
    # The way back has probability at most 1, so most rejections are certain before it is scored.
    accepted = threshold < log_acceptance_ratio(jump, 0.0)
    if accepted:
        accepted = threshold < log_acceptance_ratio(jump, reverse(target, state, jump))
    settle(target, state, jump, accepted)
    refresh(target, state)


@inline
def _ddrj_step(target: Target, precomputed: None, state: State, batch: int) -> None:
    iterate(propose_by_data, reverse_by_data, target, state)
    tally_model(target, state, batch)


@inline
def _uniform_step(target: Target, precomputed: None, state: State, batch: int) -> None:
    iterate(propose_uniformly, reverse_uniformly, target, state)
    tally_model(target, state, batch)


@entry
def run_ddrj(
    target: Target, precomputed: None, state: State, buffer: DrawBuffer, plan: Plan
) -> None:
    """Advance a chain with the paper's sampler."""
    drive(_ddrj_step, target, precomputed, state, buffer, plan)


@entry
def run_uniform(
    target: Target, precomputed: None, state: State, buffer: DrawBuffer, plan: Plan
) -> None:
    """Advance a chain with every candidate equally likely to be picked."""
    drive(_uniform_step, target, precomputed, state, buffer, plan)
