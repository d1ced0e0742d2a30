"""Exact inclusion odds for every variable of the panel, given y*, and the moves that use them.

For a column x outside the model, let W = L⁻¹ Xᵀx. What the model leaves of x is
s = xᵀx − WᵀW + 1 / variance, what it leaves of xᵀy* is t = xᵀy* − Wᵀ whitened, and the Bayes
factor for adding x is exp(t² / 2s) / √(variance × s). A SNP's second column is taken given its
first. All of this is in float64, since s is a small difference when columns are nearly collinear.
"""

import math
from typing import Any

import numpy as np

from ddrj_core.arrays import Calls, Floats, Ints
from ddrj_core.samplers.jit import inline, kernel
from ddrj_core.samplers.linear import (
    add_variable,
    drop_last,
    log_bayes_factor,
    move_to_end,
    restore_last,
)
from ddrj_core.samplers.panel import Panel, SweepScratch, entry_log_odds, has_room, update_cross
from ddrj_core.samplers.products import row_products, snp_product
from ddrj_core.samplers.rng import below, uniform
from ddrj_core.samplers.simd import (
    DOUBLES,
    ROUNDER,
    SINGLES,
    if_below,
    load,
    power_of_two,
    repeat,
    root,
    store,
    total,
    widened,
)
from ddrj_core.samplers.state import (
    COLUMNS,
    ROI,
    SNP,
    SWAP,
    Model,
    State,
    Target,
    count_move,
    own_log_odds,
    space_of,
)
from ddrj_core.samplers.weights import pick

_LARGEST_EXPONENT = 600.0
# Flipping with probability min(1, odds) would alternate for ever at odds of 1. This damps that.
_DAMPING = 0.1
_LOG_2 = math.log(2)


@inline
def exponential(x: Any) -> Any:
    """exp of lanes held within ±600, to about 1e-11: 2ᵏ times the Taylor series of the rest."""
    x = if_below(x, _LARGEST_EXPONENT, x, _LARGEST_EXPONENT)
    x = if_below(x, -_LARGEST_EXPONENT, -_LARGEST_EXPONENT, x)
    shifted = x * (1 / _LOG_2) + ROUNDER
    r = x - (shifted - ROUNDER) * _LOG_2
    r2 = r * r
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880)
    return (low + r2 * r2 * (middle + r2 * r2 * high)) * power_of_two(shifted)


@kernel
def _single_products(
    counts: Calls, fill: Floats, snps: Ints, residual: Floats, additive: Floats, dominance: Floats
) -> None:
    """SNPs are read from their counts, which take an eighth of the memory of their columns."""
    lanes = repeat(np.float32(0))
    for i in range(0, len(residual), SINGLES):
        lanes += load(residual, i)
    for j, snp in enumerate(snps):
        additive[j], dominance[j] = snp_product(counts[snp], fill[snp], residual, total(lanes))


@inline
def update_products(
    target: Target, panel: Panel, work: SweepScratch, state: State, members: Ints
) -> None:
    """Set `work.products` for the first `members` of each space.

    Only the residual goes through float32. The Gram matrix supplies the rest.
    """
    model, residual, single, starts = state.model, state.scratch.vector, work.single, panel.starts
    update_cross(panel, work, model)
    for i in range(len(residual)):
        residual[i] = state.latent[i] - state.predictor[i]
    row_products(panel.values[: members[ROI]], residual, single)
    snps = panel.snp[: members[SNP]]
    _single_products(
        target.counts, target.snp_fill, snps, residual, single[starts[1] :], single[starts[2] :]
    )
    for run in range(3):
        for j in range(starts[run], starts[run] + members[min(run, SNP)], DOUBLES):
            product = widened(single, j)
            for position in range(model.sizes[COLUMNS]):
                product += model.coefficients[position] * load(work.cross[model.row[position]], j)
            store(work.products, j, product)


@inline
def _at_least(value: Any, least: Any) -> Any:
    return if_below(value, least, least, value)


@inline
def block_size(space: int) -> int:
    """How many variables `weigh` takes at once: two vectors of columns either way."""
    return 2 * DOUBLES if space == ROI else DOUBLES


@inline
def weigh(panel: Panel, work: SweepScratch, model: Model, space: int, a: int) -> None:
    """Set `fit` and `shrink` for the block that starts at column `a`, as if all were out."""
    b = a + DOUBLES if space == ROI else a + panel.starts[2] - panel.starts[1]
    s_a, s_b, s_ab = load(panel.own[0], a), load(panel.own[0], b), load(panel.own[2], a)
    t_a, t_b = load(work.products, a), load(work.products, b)
    for position in range(model.sizes[COLUMNS]):
        cross, factor = work.cross[model.row[position]], model.factor[position]
        w_a, w_b = load(cross, a), load(cross, b)
        for earlier in range(position):
            w_a -= factor[earlier] * load(work.solved, 2 * DOUBLES * earlier)
            w_b -= factor[earlier] * load(work.solved, 2 * DOUBLES * earlier + DOUBLES)
        scale, whitened = 1.0 / factor[position], model.whitened[position]
        w_a, w_b = w_a * scale, w_b * scale
        store(work.solved, 2 * DOUBLES * position, w_a)
        store(work.solved, 2 * DOUBLES * position + DOUBLES, w_b)
        s_a, s_b, s_ab = s_a - w_a * w_a, s_b - w_b * w_b, s_ab - w_a * w_b
        t_a, t_b = t_a - whitened * w_a, t_b - whitened * w_b
    precision_a, precision_b = load(panel.own[1], a), load(panel.own[1], b)
    inverse_a = 1.0 / (_at_least(s_a, 0.0) + precision_a)
    if space == SNP:
        s_b, t_b = s_b - s_ab * s_ab * inverse_a, t_b - s_ab * t_a * inverse_a
    inverse_b = 1.0 / (_at_least(s_b, 0.0) + precision_b)
    fit_a, fit_b = 0.5 * t_a * t_a * inverse_a, 0.5 * t_b * t_b * inverse_b
    if space == SNP:
        store(work.fit, a, fit_a + fit_b)
        store(work.shrink, a, root(precision_a * inverse_a * precision_b * inverse_b))
    else:
        store(work.fit, a, fit_a)
        store(work.fit, b, fit_b)
        store(work.shrink, a, root(precision_a * inverse_a))
        store(work.shrink, b, root(precision_b * inverse_b))


@kernel
def _inform(
    target: Target, panel: Panel, work: SweepScratch, model: Model, start: int, end: int
) -> None:
    """Multiply these columns' Bayes factors by their variables' own prior odds."""
    for j in range(start, end):
        work.shrink[j] *= math.exp(own_log_odds(target, model, panel.variable[j]))


@inline
def _set_chances(work: SweepScratch, start: int, count: int, prior_odds: float) -> None:
    for j in range(start, start + count, DOUBLES):
        odds = prior_odds * load(work.shrink, j) * exponential(load(work.fit, j))
        store(work.chance, j, odds / (1.0 + odds))
        store(work.flip, j, odds / if_below(odds, 1.0, 1.0 + _DAMPING * odds, odds + _DAMPING))


@inline
def _prior_odds(target: Target, panel: Panel, model: Model, space: int) -> float:
    room = has_room(target, panel, model, space)
    return math.exp(entry_log_odds(target, model, space)) if room else 0.0


@inline
def _offer_death(target: Target, state: State, variable: int, space: int) -> float:
    """Give a variable of the model its chance to leave; return its probability of inclusion."""
    model = state.model
    move_to_end(target, model, variable)
    log_odds = log_bayes_factor(target, model, variable)
    drop_last(target, model, variable)
    log_odds += own_log_odds(target, model, variable)
    odds = math.exp(min(log_odds + entry_log_odds(target, model, space), _LARGEST_EXPONENT))
    leaves = uniform(state.rng) * (max(odds, 1.0) + _DAMPING * min(odds, 1.0)) < 1.0
    if not leaves:
        restore_last(target, model, variable)
    count_move(state, 2 * space + 1, leaves)
    return odds / (1.0 + odds)


@kernel
def _pass_over(
    flip: Floats, chance: Floats, seen: Floats, column: int, stop: int, limit: float
) -> tuple[Any, float]:
    """Go past variables that stay out. Return the first that enters, or `stop`, and the new limit.

    One uniform number, `limit`, serves until the chance that none has entered falls below it.
    """
    survival = 1.0
    for j in range(np.uint64(column), np.uint64(stop)):
        seen[j] = chance[j]
        survival *= 1.0 - flip[j]
        if survival < limit:
            return np.int64(j), limit
    return stop, limit / survival


@inline
def _next_present(panel: Panel, model: Model, column: int, end: int) -> int:
    """The first column from `column` on that is in the model, or `end`."""
    for position in range(model.sizes[COLUMNS]):
        place = panel.place[model.column[position]]
        end = min(end, place if place >= column else end)
    return end


@inline
def sweep(
    target: Target, panel: Panel, work: SweepScratch, state: State, space: int, members: int
) -> None:
    """Offer a flip to each of a space's first `members`, leaving its chance in `work.seen`."""
    model, size, end = state.model, block_size(space), panel.starts[space] + members
    column = weighed = panel.starts[space]  # the odds hold up to column `weighed`
    limit, reach = uniform(state.rng), size
    while column < end:
        if weighed <= column:
            # Blocks weighed together overlap in the processor, but a flip wastes those ahead.
            start, prior_odds = column & -size, _prior_odds(target, panel, model, space)
            weighed, reach = min(start + reach, end), min(2 * reach, 4 * size)
            for block in range(start, weighed, size):
                weigh(panel, work, model, space, block)
            if target.informed:
                _inform(target, panel, work, model, start, weighed)
            _set_chances(work, start, weighed - start, prior_odds)
        stop = _next_present(panel, model, column, weighed)
        reached, limit = _pass_over(work.flip, work.chance, work.seen, column, stop, limit)
        state.moves[2 * space, 0] += reached - column
        column = reached
        if column == weighed:
            continue
        variable = panel.variable[column]
        if column < stop:
            add_variable(target, model, state.latent, variable)
            update_cross(panel, work, model)
            count_move(state, 2 * space, True)
            limit = uniform(state.rng)
        else:
            work.seen[column] = _offer_death(target, state, variable, space)
        if column < stop or not model.included[variable]:
            weighed, reach = column, size
        column += 1


@inline
def _among(target: Target, panel: Panel, model: Model, position: int, members: Ints) -> bool:
    """Whether a variable starts at this position and is among the first `members` of its space."""
    place = panel.place[model.column[position]]
    return bool(0 <= place < members[ROI] or 0 <= place - panel.starts[SNP] < members[SNP])


@inline
def swap(target: Target, panel: Panel, work: SweepScratch, state: State, members: Ints) -> None:
    """Take out one of the model's variables among `members`, and redraw who fills its place.

    This is a Gibbs step among those of its space. It carries a signal between correlated
    variables without passing through a model that has both or neither.
    """
    model, present = state.model, 0
    for position in range(len(target.fixed), model.sizes[COLUMNS]):
        present += _among(target, panel, model, position, members)
    if not present:
        return
    position, skip = len(target.fixed) - 1, below(state.rng, present)
    while skip >= 0:
        position += 1
        skip -= _among(target, panel, model, position, members)
    old = model.column[position] - len(target.fixed)
    space = space_of(target, old)
    move_to_end(target, model, old)
    drop_last(target, model, old)

    first, end = panel.starts[space], panel.starts[space] + members[space]
    for start in range(first, end, block_size(space)):
        weigh(panel, work, model, space, start)
    if target.informed:
        _inform(target, panel, work, model, first, end)
    for position in range(len(target.fixed), model.sizes[COLUMNS]):
        if _among(target, panel, model, position, members):
            work.shrink[panel.place[model.column[position]]] = 0.0
    # Relative to the variable that left, whose own weight then neither overflows nor vanishes.
    reference, weight_sum = work.fit[panel.place[len(target.fixed) + old]], 0.0
    for j in range(first, end, DOUBLES):
        store(work.chance, j, load(work.shrink, j) * exponential(load(work.fit, j) - reference))
    for j in range(first, end):
        weight_sum += work.chance[j]
    new = panel.variable[first + pick(state.rng, work.chance[first:end], weight_sum)]
    if new == old:
        restore_last(target, model, old)
    else:
        add_variable(target, model, state.latent, new)
        update_cross(panel, work, model)
    count_move(state, SWAP, new != old)
