"""A set of chains that advance side by side, in short rounds."""

import math
import time
from collections.abc import Sequence
from typing import Self

import numpy as np

from ddrj_core.analysis import inclusion
from ddrj_core.analysis.carrying import after_step
from ddrj_core.analysis.verdict import runaway, step_checks
from ddrj_core.data.study import Study
from ddrj_core.errors import RunError
from ddrj_core.model.encoding import Encoding
from ddrj_core.model.prior import Prior, intercept_variance
from ddrj_core.model.procedures import Earlier, check_procedure, scope_of, step_count
from ddrj_core.model.target import build_target
from ddrj_core.runs import chain
from ddrj_core.runs.draws import DrawStore
from ddrj_core.runs.executor import THREADS, Executor, Task
from ddrj_core.runs.memory import check_memory, needed_bytes
from ddrj_core.runs.posterior import Posterior, batch_sizes
from ddrj_core.runs.sampling import Sampling, explicit, lengthened, schedule
from ddrj_core.samplers.registry import SAMPLERS
from ddrj_core.samplers.state import HALTED, ITERATION


def check_run(study: Study, prior: Prior, sampling: Sampling) -> None:
    """Raise SettingsError if these settings do not suit this study or this machine."""
    check_procedure(study, prior)
    check_memory(needed_bytes(study, prior, sampling))


class Chains:
    """All chains of a run. Between rounds they are equally long and nothing is in flight.

    A chain's draws depend on the seed and its number alone, never on where the rounds fall.
    """

    def __init__(
        self,
        study: Study,
        prior: Prior,
        sampling: Sampling,
        earlier: Earlier | None = None,
        intercept: float | None = None,
    ) -> None:
        """Start the chains, compiling the sampler if this machine has not done so yet."""
        check_run(study, prior, sampling)
        self.study, self.prior, self.sampling = study, prior, explicit(sampling)
        self.intercept_variance = intercept or intercept_variance(prior)
        self.encoding = Encoding.learn(study)
        self.seconds = 0.0  # of wall time
        self.chain_seconds = np.zeros(sampling.chains)  # of each chain's processor time
        self._begin_step(earlier or Earlier.nothing(study))
        chain.advance(self.problem, self.members[0], (0, 0, 1))

    def _begin_step(self, earlier: Earlier) -> None:
        study, sampling = self.study, self.sampling
        self.earlier, self._scope = earlier, scope_of(study, self.prior, earlier)
        self._columns = self._scope.columns(self.encoding).astype(np.int32)
        self.target = build_target(
            study,
            self.encoding,
            self.prior,
            self._scope,
            sampling.roi_probability,
            self.intercept_variance,
        )
        aids = SAMPLERS[sampling.sampler].prepare(self.target)
        self.problem = chain.Problem(self.target, sampling.sampler, aids)
        self.members = [
            chain.start(self.target, sampling.seed, c, earlier.steps)
            for c in range(sampling.chains)
        ]
        self.stores = [DrawStore() for _ in self.members]
        self.round_length = 8

    def _aim_for_precision(self) -> None:
        """Lengthen a run that falls short. Judging only at planned ends keeps it repeatable."""
        posterior, (iterations, burn_in, _) = self.posterior(), schedule(self.sampling)
        if runaway(posterior) or all(check.passed for check in step_checks(posterior)):
            return
        shortfall = np.nan_to_num(inclusion.mcse(posterior)).max() / (self.sampling.precision or 1)
        wanted = burn_in + math.ceil((iterations - burn_in) * np.clip(1.2 * shortfall**2, 1.5, 4))
        self.extend(min(wanted, self.sampling.max_iterations or wanted))

    @classmethod
    def resume(cls, posterior: Posterior) -> Self:
        """Chains that go on exactly as those of `posterior` would have."""
        chains = cls(
            posterior.study,
            posterior.prior,
            posterior.sampling,
            posterior.earlier,
            posterior.intercept_variance,
        )
        chains.seconds = posterior.seconds
        chains.stores = [DrawStore(draws) for draws in posterior.draws]
        for index, (_, tally, moves) in enumerate(chains.members):
            tally[: posterior.tally.shape[1]] = posterior.tally[index][:, chains._scope.candidates]
            moves[:] = posterior.moves[index]
            chains.members[index] = chain.Chain(posterior.bookmarks[index], tally, moves)
            try:
                if not posterior.halted:
                    chain.verify(chains.target, chains.members[index])
            except (ValueError, KeyError) as error:
                raise RunError(f"This run cannot go on: {error}. Start a new one.") from error
        return chains

    @property
    def done(self) -> int:
        """Iterations that every chain has made."""
        return int(min(member.mark["clock"][ITERATION] for member in self.members))

    @property
    def share_done(self) -> float:
        """The share of the planned iterations that has been made."""
        return (self.earlier.steps + self.done / schedule(self.sampling).iterations) / step_count(
            self.prior
        )

    @property
    def halted(self) -> bool:
        """Whether a model outgrew the sampler's limit."""
        return any(member.mark["clock"][HALTED] for member in self.members)

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to sample."""
        return self.halted or self.done >= schedule(self.sampling).iterations

    def extend(self, iterations: int) -> None:
        """Plan for this many iterations in all, with the same burn-in and thinning."""
        self.sampling = lengthened(self.sampling, iterations)

    def advance(self, count: int, executor: Executor = THREADS) -> None:
        """Make `count` more iterations in every chain, or as many as are left."""
        self.round_length = count
        run_round([self], executor)

    def tasks(self) -> list[Task]:
        """The arguments of `chain.advance` for the next round."""
        iterations, burn_in, thin = schedule(self.sampling)
        plan = (min(self.done + self.round_length, iterations), burn_in, thin)
        return [(self.problem, member, plan) for member in self.members]

    def absorb(self, legs: Sequence[chain.Leg], seconds: float) -> None:
        """Take in what a round brought."""
        self.members = [leg.chain for leg in legs]
        held_rois = (self._scope.held < self.study.n_rois).sum()
        held = np.array([held_rois, len(self._scope.held) - held_rois], np.int32)
        for store, (_, draws, _) in zip(self.stores, legs, strict=True):
            store.append(
                draws._replace(column=self._columns[draws.column], counts=draws.counts + held)
            )
        self.chain_seconds += [leg.seconds for leg in legs]
        self.seconds += seconds
        if self.finished and self.done < (self.sampling.max_iterations or 0):
            self._aim_for_precision()
        if self.finished and not self.halted and self.earlier.steps + 1 < step_count(self.prior):
            self._begin_step(after_step(self.posterior()))

    def posterior(self) -> Posterior:
        """Everything sampled so far."""
        _, burn_in, thin = schedule(self.sampling)
        # The chains of a halted run stop at different points, so nothing is tallied from them.
        batches = 0 if self.halted else len(batch_sizes(self.done - burn_in))
        tally = np.array([member.tally[:batches] for member in self.members])
        if len(self._scope.candidates) < len(self.study.variables):
            tally, within = np.zeros((*tally.shape[:2], len(self.study.variables))), tally
            tally[:, :, self._scope.candidates] = within
        return Posterior(
            study=self.study,
            encoding=self.encoding,
            prior=self.prior,
            intercept_variance=self.intercept_variance,
            sampling=self.sampling,
            done=self.done,
            seconds=self.seconds,
            halted=self.halted,
            draws=tuple(store.view.first(self.done // thin) for store in self.stores),
            tally=tally,
            earlier=self.earlier,
            moves=np.array([member.moves for member in self.members]),
            bookmarks=tuple(member.mark for member in self.members),
        )


def run_round(runs: Sequence[Chains], executor: Executor, most: int | None = None) -> None:
    """Advance several runs at once, each by at most `most` iterations, and size the next round."""
    for run in runs:
        run.round_length = min(run.round_length, most or run.round_length)
    tasks = [run.tasks() for run in runs]
    began = time.perf_counter()
    legs = iter(executor.run(chain.advance, [task for own in tasks for task in own]))
    seconds = time.perf_counter() - began
    # Each task should take its share of a round.
    wanted = executor.round_seconds * np.clip(executor.width / sum(map(len, tasks)), 0.15, 1)
    for run, own in zip(runs, tasks, strict=True):
        mine = [next(legs) for _ in own]
        growth = min(8.0, wanted / max(1e-6, *(leg.seconds for leg in mine)))
        run.round_length = max(1, int(run.round_length * growth))
        run.absorb(mine, seconds)
