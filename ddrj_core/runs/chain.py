"""One chain: its dispersed start, advancing it, and taking it up again."""

import time
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ddrj_core.runs.draws import Draws, DrawStore
from ddrj_core.runs.posterior import Bookmark
from ddrj_core.samplers.driver import start_chain
from ddrj_core.samplers.registry import SAMPLERS
from ddrj_core.samplers.rng import new_stream
from ddrj_core.samplers.state import (
    COLUMNS,
    HALTED,
    ITERATION,
    MAX_COLUMNS,
    State,
    Target,
    empty_record,
    empty_state,
)

_LARGEST_START = 10


def start(target: Target, seed: int, chain: int, step: int = 0) -> State:
    """Chain 0 starts empty and the others at random models, whichever sampler is to run."""
    for_start, for_kernel = np.random.SeedSequence(seed, spawn_key=(chain, step)).spawn(2)
    rng = np.random.default_rng(for_start)
    state = empty_state(target, new_stream(for_kernel))
    candidates = len(state.model.included)
    largest = max(1, min(candidates, _LARGEST_START, len(target.sign) // 10))
    size = rng.integers((largest + 1) // 2, largest + 1) if chain else 0
    variables = rng.choice(candidates, size, replace=False).astype(np.int64)
    state.model.coefficients[:] = rng.normal(size=len(state.model.coefficients))
    start_chain(target, state, variables)
    return state


class Leg(NamedTuple):
    """A chain after a stretch of iterations, its new draws, and the processor time that it took."""

    state: State
    draws: Draws
    seconds: float


def advance(target: Target, state: State, sampler: str, plan: tuple[int, int, int]) -> Leg:
    """Run to the iteration that `plan` (until, burn-in, thin) names."""
    store, record, run = DrawStore(), empty_record(state), SAMPLERS[sampler].run
    began = time.thread_time()
    while True:
        record.used[:] = 0
        run(target, state, record, plan)
        draws, entries = record.used
        counts = record.sizes[:draws]
        ends = np.cumsum(len(target.fixed) + counts[:, 0] + 2 * counts[:, 1], dtype=np.int64)
        column, value = record.column[:entries], record.value[:entries]
        store.append(Draws(record.log_posterior[:draws], counts, ends, column, value))
        if state.clock[ITERATION] >= plan[0] or state.clock[HALTED]:
            return Leg(state, store.view, time.thread_time() - began)


def bookmark(state: State) -> Bookmark:
    """A copy of all that the chain's future depends on, apart from its tallies."""
    model, size = state.model, state.model.sizes[COLUMNS]
    parts = {
        "rng": state.rng,
        "clock": state.clock,
        "column": model.column[:size],
        "factor": np.tril(model.factor[:size, :size]),
        "whitened": model.whitened[:size],
        "coefficients": model.coefficients[:size],
        "latent": state.latent,
        "predictor": state.predictor,
    }
    return {name: np.array(part) for name, part in parts.items()}


def resume(target: Target, mark: Bookmark) -> State:
    """The chain at a bookmark.

    Kernels check no bounds and a bookmark may come from a damaged file, so the model is built
    afresh and the stored numbers are taken only if they agree with it.
    """
    state = empty_state(target, new_stream(np.random.SeedSequence(0)))
    model, q = state.model, len(target.fixed)
    variables = mark["column"][q:].astype(np.int64) - q
    variables = variables[(variables >= 0) & (variables < len(model.included))]
    columns = len(variables) + (variables >= len(target.rois)).sum()
    if len(set(variables)) < len(variables) or columns > MAX_COLUMNS:
        raise ValueError("a chain's model is impossible")
    start_chain(target, state, variables)
    fresh, size = bookmark(state), q + columns
    if any((mark[name].shape, mark[name].dtype) != (a.shape, a.dtype) for name, a in fresh.items()):
        raise ValueError("a chain's state has the wrong shape")
    values = model.values[:size, : len(state.latent)]
    whitened = solve_triangular(fresh["factor"], values @ mark["latent"], lower=True)
    if not (
        np.array_equal(mark["column"], fresh["column"])
        and all(np.abs(mark[name]).max() < 1e9 for name in ("latent", "coefficients"))
        and np.allclose(mark["factor"], fresh["factor"], 1e-4, 1e-5)
        and np.allclose(mark["whitened"], whitened, 1e-4, 1e-3)
        and np.allclose(mark["predictor"], mark["coefficients"] @ values, 1e-4, 1e-4)
    ):
        raise ValueError("a chain's state does not fit the data")
    state.rng[:], state.clock[:] = mark["rng"], mark["clock"]
    model.factor[:size, :size], model.whitened[:size] = mark["factor"], mark["whitened"]
    model.coefficients[:size] = mark["coefficients"]
    state.latent[:], state.predictor[:] = mark["latent"], mark["predictor"]
    return state
