"""One chain: its dispersed start, and advancing it."""

import numpy as np

from ddrj_core.runs.draws import Draws, DrawStore
from ddrj_core.samplers.driver import start_chain
from ddrj_core.samplers.registry import SAMPLERS
from ddrj_core.samplers.rng import new_stream
from ddrj_core.samplers.state import (
    HALTED,
    ITERATION,
    State,
    Target,
    empty_record,
    empty_state,
)

_LARGEST_START = 10


def start(target: Target, seed: int, chain: int) -> State:
    """Chain 0 starts empty and the others at random models, whichever sampler is to run."""
    for_start, for_kernel = np.random.SeedSequence(seed, spawn_key=(chain,)).spawn(2)
    rng = np.random.default_rng(for_start)
    state = empty_state(target, new_stream(for_kernel))
    candidates = len(state.model.included)
    largest = max(1, min(candidates, _LARGEST_START, len(target.sign) // 10))
    size = rng.integers((largest + 1) // 2, largest + 1) if chain else 0
    variables = rng.choice(candidates, size, replace=False).astype(np.int64)
    state.model.coefficients[:] = rng.normal(size=len(state.model.coefficients))
    start_chain(target, state, variables)
    return state


def advance(
    target: Target, state: State, sampler: str, plan: tuple[int, int, int]
) -> tuple[State, Draws]:
    """Run to the iteration that `plan` (until, burn-in, thin) names; return the new draws too."""
    store, record = DrawStore(), empty_record(state)
    while True:
        record.used[:] = 0
        SAMPLERS[sampler].run(target, state, record, plan)
        draws, entries = record.used
        counts = record.sizes[:draws]
        ends = np.cumsum(len(target.fixed) + counts[:, 0] + 2 * counts[:, 1], dtype=np.int64)
        column, value = record.column[:entries], record.value[:entries]
        store.append(Draws(record.log_posterior[:draws], counts, ends, column, value))
        if state.clock[ITERATION] >= plan[0] or state.clock[HALTED]:
            return state, store.view
