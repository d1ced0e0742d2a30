"""The three samplers for the adaptive model, which learns its variances and a background."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ddrj_core.samplers.driver import Plan, drive, tally_model
from ddrj_core.samplers.exchange import Rivals, exchange
from ddrj_core.samplers.jit import entry, inline, kernel, template
from ddrj_core.samplers.jump import (
    iterate,
    propose_by_data,
    propose_uniformly,
    reverse_by_data,
    reverse_uniformly,
)
from ddrj_core.samplers.learning import draw_background, draw_effects, draw_tau, set_residual
from ddrj_core.samplers.linear import append_column, update_predictor
from ddrj_core.samplers.panel import RareGenotypes
from ddrj_core.samplers.probit import draw_latent
from ddrj_core.samplers.rare import jump_past_carriers, shift_rare_levels
from ddrj_core.samplers.references import by_reference
from ddrj_core.samplers.selection import scan, swap, sweep
from ddrj_core.samplers.spectrum import Rotated, Spectra, Spectrum, empty_rotated
from ddrj_core.samplers.state import COLUMNS, ITERATION, DrawBuffer, State, Target, count_inclusion

_WHOLE_SWAPS = 4  # one iteration in so many has a swap within the whole panel


class Precomputed(NamedTuple):
    """What all chains of a run share beyond the target."""

    spectra: Spectra
    rare: RareGenotypes
    rivals: tuple[Rivals, Rivals]


Tools = tuple[Precomputed, Rotated]
Scan = Callable[[Target, Spectrum, Rotated, State, int, int], None]
Choose = Callable[[Target, Spectrum, Rotated, State, int, int, int, int], None]


@template
def learn(
    look_outside: Scan, choose: Choose, target: Target, tools: Tools, state: State, batch: int
) -> None:
    """For each block in turn: `look_outside`, τ, `choose`, slabs and effects, the background."""
    spectra, work = tools[0].spectra, tools[1]
    for i in range(len(state.offset)):
        state.latent[i] += state.offset[i]
    for space in range(2):
        spectrum = spectra[space]
        if len(spectrum.basis):
            other_rank = len(spectra[1 - space].eigenvalues)
            tau = set_residual(target, spectrum, work, state, space)
            if len(spectrum.outside):
                look_outside(target, spectrum, work, state, space, tau)
            for cycle in range(spectrum.cycles):
                tau = draw_tau(target, spectrum, work, state, space, other_rank)
                choose(target, spectrum, work, state, space, tau, cycle, batch)
                draw_effects(target, spectrum, work, state, space, spectrum.weights[tau])
            draw_background(spectrum, work, state, space)
            update_predictor(state)
    for i in range(len(state.offset)):
        state.offset[i] = state.backgrounds[0, i] + state.backgrounds[1, i]
        state.latent[i] -= state.offset[i]


@kernel
def refactor(target: Target, state: State) -> None:
    """Bring the model's factor up to date with its columns, its variances and y*."""
    model, count = state.model, state.model.sizes[COLUMNS]
    model.sizes[COLUMNS] = 0
    for position in range(count):
        append_column(target, model, state.latent, model.column[position])


@inline
def _choose_by_odds(
    target: Target,
    spectrum: Spectrum,
    work: Rotated,
    state: State,
    space: int,
    tau: int,
    cycle: int,
    batch: int,
) -> None:
    members = spectrum.core if cycle else len(spectrum.panel)
    sweep(target, spectrum, work, state, space, tau, members, batch)
    swap(
        target,
        spectrum,
        work,
        state,
        space,
        tau,
        members if state.clock[ITERATION] % _WHOLE_SWAPS == 0 else spectrum.core,
    )


@inline
def _plus_step(target: Target, tools: Tools, state: State, batch: int) -> None:
    learn(scan, _choose_by_odds, target, tools, state, batch)
    # y* is about to be drawn afresh, so these moves may integrate some of it out.
    spectra, rare, model, q = tools[0].spectra, tools[0].rare, state.model, len(target.fixed)
    if len(rare.copies):
        jump_past_carriers(target, rare, state, True)
        shift_rare_levels(target, rare, state)
    for space in range(2):
        rivals = tools[0].rivals[space]
        if len(rivals.variables) and state.clock[ITERATION] % rivals.period == 0:
            exchange(target, spectra[space], rivals, tools[1], state, space)
    draw_latent(state.rng, target.sign, state.predictor, state.offset, state.latent, state.scratch)
    for position in range(q, model.sizes[COLUMNS] if batch >= 0 else 0):
        variable = model.column[position] - q
        first = variable < len(model.included)  # of its columns
        if first and max(spectra[0].place[variable], spectra[1].place[variable]) < 0:
            count_inclusion(state, batch, variable, 1.0)


@inline
def _look_nowhere(
    target: Target, spectrum: Spectrum, work: Rotated, state: State, space: int, tau: int
) -> None:
    pass


@inline
def _keep_variables(
    target: Target,
    spectrum: Spectrum,
    work: Rotated,
    state: State,
    space: int,
    tau: int,
    cycle: int,
    batch: int,
) -> None:
    pass


@kernel
def learn_when_due(target: Target, tools: Tools, state: State) -> None:
    """Between single jumps, learn so often that it takes about as long as they do."""
    directions = len(tools[0].spectra[0].basis) + len(tools[0].spectra[1].basis)
    if state.clock[ITERATION] % (4 + directions // 32) == 0:
        learn(_look_nowhere, _keep_variables, target, tools, state, -1)
        refactor(target, state)


@inline
def _ddrj_step(target: Target, tools: Tools, state: State, batch: int) -> None:
    learn_when_due(target, tools, state)
    iterate(propose_by_data, reverse_by_data, target, state)
    tally_model(target, state, batch)


@inline
def _uniform_step(target: Target, tools: Tools, state: State, batch: int) -> None:
    learn_when_due(target, tools, state)
    iterate(propose_uniformly, reverse_uniformly, target, state)
    tally_model(target, state, batch)


@entry
def _plus(target: Target, tools: Tools, state: State, buffer: DrawBuffer, plan: Plan) -> None:
    drive(_plus_step, target, tools, state, buffer, plan)
    refactor(*by_reference((target, state)))  # which these moves do without, and a bookmark has


@entry
def _ddrj(target: Target, tools: Tools, state: State, buffer: DrawBuffer, plan: Plan) -> None:
    drive(_ddrj_step, target, tools, state, buffer, plan)


@entry
def _uniform(target: Target, tools: Tools, state: State, buffer: DrawBuffer, plan: Plan) -> None:
    drive(_uniform_step, target, tools, state, buffer, plan)


def with_work_space(run: Callable[..., None]) -> Callable[..., None]:
    """A sampler, from an entry that takes a chain's work space beside what is precomputed."""

    def advance(target: Target, shared: Precomputed, state: State, *rest: Any) -> None:
        run(target, (shared, empty_rotated(shared.spectra, state)), state, *rest)

    return advance


run_plus, run_ddrj, run_uniform = map(with_work_space, (_plus, _ddrj, _uniform))
