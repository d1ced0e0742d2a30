"""Samplers side by side: the same data, prior, starting models and number of iterations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ddrj_core.analysis.scoreboard import Scoreboard, score
from ddrj_core.arrays import Ints
from ddrj_core.errors import RunError, SettingsError
from ddrj_core.model.prior import Prior
from ddrj_core.runs import chain
from ddrj_core.runs.chains import Chains, run_round
from ddrj_core.runs.executor import Executor
from ddrj_core.runs.memory import check_background, check_memory, needed_bytes
from ddrj_core.runs.posterior import Posterior
from ddrj_core.runs.sampling import Sampling, explicit, schedule
from ddrj_core.study.study import Study

ITERATIONS, REPLICATES = 50_000, 16
_FEWEST_REPLICATES = 3
_SAMPLING_SHARE = 0.95  # of the progress bar


def first_visit(
    setup: chain.SharedSetup, sampling: Sampling, number: int, columns: Ints, exactly: bool
) -> float:
    """When chain `number` first holds these columns and, if `exactly`, no others.

    A chain is fixed by its seed, so it is run again without thinning. Infinity means never.
    """
    iterations, burn_in, _ = schedule(sampling)
    member, done = chain.start(setup.target, sampling.seed, number), 0
    while done < iterations:
        until = min(iterations, done + min(20_000, max(100, done)))
        member, draws, _ = chain.advance(setup, member, (until, burn_in, 1))
        if not len(draws.ends):
            break
        starts = np.r_[0, draws.ends[:-1]]
        hit = np.add.reduceat(np.isin(draws.column, columns), starts) == len(columns)
        if exactly:
            hit &= draws.ends - starts == len(columns)
        if hit.any():
            return float(done + 1 + hit.argmax())
        done = until
    return np.inf


class Race:
    """The work of a comparison. `posteriors` may be read at any time, to watch it."""

    def __init__(
        self,
        study: Study,
        prior: Prior,
        sampling: Sampling,
        samplers: Sequence[str],
        frames: int = 1,
    ) -> None:
        """`sampling.chains` replicates of each sampler, advanced in at least `frames` rounds."""
        if len(set(samplers)) < max(2, len(samplers)):
            raise SettingsError("A comparison needs at least two samplers, all different.")
        if prior.procedure != "joint":
            raise SettingsError("Samplers are compared on the joint procedure. Choose that.")
        self.study, self.prior = study, prior
        self.sampling = explicit(
            replace(
                sampling,
                iterations=sampling.iterations or ITERATIONS,
                precision=None,
                max_iterations=None,
            )
        )
        iterations, burn_in, thin = schedule(self.sampling)
        if sampling.chains < _FEWEST_REPLICATES or (iterations - burn_in) // thin < 10:
            raise SettingsError(
                f"A comparison needs at least {_FEWEST_REPLICATES} chains of 10 kept draws each."
            )
        self.needed_bytes = len(samplers) * needed_bytes(study, prior, self.sampling)
        check_background(study, prior)
        check_memory(self.needed_bytes)
        self.settings = {name: replace(self.sampling, sampler=name) for name in samplers}
        self.posteriors: dict[str, Posterior] = {}
        self._most = -(-iterations // frames)
        self._runs: list[Chains] = []
        self._visits: list[float] = []

    def steps(self, executor: Executor) -> Iterator[float]:
        """All samplers share every round, so that a busy machine slows them alike."""
        self._runs = self._runs or [
            Chains(self.study, self.prior, s) for s in self.settings.values()
        ]
        runs = self._runs
        while True:
            if any(run.halted for run in runs):
                raise RunError(
                    "The model ran away, so there is nothing to compare. Use the sparse prior."
                )
            self.posteriors = {run.sampling.sampler: run.posterior() for run in runs}
            yield _SAMPLING_SHARE * runs[0].share_done
            if runs[0].finished:
                break
            run_round(runs, executor, min(self._most, *(run.round_length for run in runs)))
        if self.study.truth is not None:
            encoding = runs[0].encoding
            columns = np.r_[
                np.arange(encoding.n_fixed), encoding.columns_of(self.study.true_variables)
            ]
            tasks = [
                (run.setup, run.sampling, c, columns, True)
                for run in runs
                for c in range(len(run.members))
            ]
            while (done := len(self._visits)) < len(tasks):
                yield _SAMPLING_SHARE + (1 - _SAMPLING_SHARE) * done / len(tasks)
                self._visits += executor.run(first_visit, tasks[done : done + executor.width])

    def outcome(self) -> Scoreboard:
        """The scores of every replicate, and the verdicts."""
        visits = np.reshape(self._visits, (len(self._runs), -1)) if self._visits else None
        board = score(self.posteriors, [run.chain_seconds for run in self._runs], visits)
        self._runs = []
        return board
