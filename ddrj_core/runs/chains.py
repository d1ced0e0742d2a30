"""A set of chains that advance side by side, in short rounds."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddrj_core.data.study import Study
from ddrj_core.model.encoding import Encoding
from ddrj_core.model.prior import Prior
from ddrj_core.model.target import build_target
from ddrj_core.runs import chain
from ddrj_core.runs.draws import Draws, DrawStore
from ddrj_core.runs.executor import run_all
from ddrj_core.runs.posterior import Posterior
from ddrj_core.runs.sampling import Sampling, explicit, schedule
from ddrj_core.samplers.state import BATCH_LENGTH, HALTED, ITERATION

ROUND_SECONDS = 0.2


class Chains:
    """All chains of a run. Between rounds they are equally long and nothing is in flight.

    A chain's draws depend on the seed and its number alone, never on where the rounds fall.
    """

    def __init__(self, study: Study, prior: Prior, sampling: Sampling) -> None:
        """Start the chains, compiling the sampler if this machine has not done so yet."""
        self.study, self.prior, self.sampling = study, prior, explicit(sampling)
        self.encoding = Encoding.learn(study)
        self.target = build_target(study, self.encoding, prior, sampling.roi_probability)
        self.states = [chain.start(self.target, sampling.seed, c) for c in range(sampling.chains)]
        self.stores = [DrawStore() for _ in self.states]
        self.seconds = 0.0
        chain.advance(self.target, self.states[0], sampling.sampler, (0, 0, 1))

    @property
    def done(self) -> int:
        """Iterations that every chain has made."""
        return int(min(state.clock[ITERATION] for state in self.states))

    @property
    def share_done(self) -> float:
        """The share of the planned iterations that has been made."""
        return self.done / schedule(self.sampling).iterations

    @property
    def halted(self) -> bool:
        """Whether a model outgrew the sampler's limit."""
        return any(state.clock[HALTED] for state in self.states)

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to sample."""
        return self.halted or self.done >= schedule(self.sampling).iterations

    def extend(self, iterations: int) -> None:
        """Plan for this many iterations in all, with the same burn-in and thinning."""
        self.sampling = replace(self.sampling, iterations=iterations)

    def advance(self, count: int) -> None:
        """Make up to `count` more iterations in every chain."""
        iterations, burn_in, thin = schedule(self.sampling)
        plan = (min(self.done + count, iterations), burn_in, thin)
        tasks = [(self.target, state, self.sampling.sampler, plan) for state in self.states]
        began = time.perf_counter()
        for index, (state, draws) in enumerate(run_all(chain.advance, tasks)):
            self.states[index] = state
            self.stores[index].append(draws)
        self.seconds += time.perf_counter() - began

    def rounds(self, most: int | None = None) -> Iterator[None]:
        """Sample to the end, yielding after each round of at most `most` iterations."""
        count = 8
        while not self.finished:
            before = self.seconds
            self.advance(min(count, most or count))
            growth = min(8.0, ROUND_SECONDS / max(self.seconds - before, 1e-6))
            count = max(1, int(min(count, most or count) * growth))
            yield

    def posterior(self) -> Posterior:
        """Everything sampled so far."""
        _, burn_in, thin = schedule(self.sampling)
        # The chains of a halted run stop at different points, so nothing is tallied from them.
        tallied = 0 if self.halted else max(0, self.done - burn_in)
        length = int(self.states[0].clock[BATCH_LENGTH])
        sizes = np.diff([*range(0, tallied, length), tallied])
        return Posterior(
            study=self.study,
            encoding=self.encoding,
            prior=self.prior,
            sampling=self.sampling,
            done=self.done,
            seconds=self.seconds,
            halted=self.halted,
            draws=tuple(_first(store.view, self.done // thin) for store in self.stores),
            tally=np.array([state.tally[: len(sizes)] for state in self.states]),
            batch_sizes=sizes,
            moves=np.array([state.moves for state in self.states]),
        )


def _first(draws: Draws, count: int) -> Draws:
    entries = draws.ends[count - 1] if count else 0
    by_draw = (draws.log_posterior[:count], draws.counts[:count], draws.ends[:count])
    return Draws(*by_draw, draws.column[:entries], draws.value[:entries])
