"""A run in the background, publishing what it has sampled so far."""

import threading
import time
from collections.abc import Generator
from dataclasses import replace
from functools import cache

from ddrj_core.data.scenarios import simulate
from ddrj_core.data.study import Study
from ddrj_core.model.prior import Prior
from ddrj_core.result import Result
from ddrj_core.runs.chains import Chains
from ddrj_core.runs.job import Job
from ddrj_core.runs.sampling import Sampling, explicit, schedule

WATCHABLE_SECONDS = 15.0
_FRAME_SECONDS = 0.25


class FitJob(Job):
    """`result` is replaced, never changed, so a page may read it at any time."""

    def __init__(
        self, study: Study, prior: Prior, sampling: Sampling, least_seconds: float = 0
    ) -> None:
        """A run that would take less than `least_seconds` rests between rounds, to be watched."""
        super().__init__()
        self.study, self.prior, self.sampling = study, prior, explicit(sampling)
        self.least_seconds = least_seconds
        self.result: Result | None = None
        self._chains: Chains | None = None

    def extend(self, more: int) -> None:
        """Run `more` iterations past those planned, as if that had been the plan all along."""
        if not self.active:
            total = schedule(self.sampling).iterations + more
            self.sampling, self.least_seconds = replace(self.sampling, iterations=total), 0
            self.start()

    def steps(self) -> Generator[float, None, None]:
        """Sample in rounds."""
        chains = self._chains = self._chains or Chains(self.study, self.prior, self.sampling)
        iterations = schedule(self.sampling).iterations
        chains.extend(iterations)
        self.result = Result(chains.posterior())
        yield chains.share_done
        began, first = time.monotonic(), chains.share_done
        frame = iterations * _FRAME_SECONDS / self.least_seconds if self.least_seconds else None
        for _ in chains.rounds(max(1, round(frame)) if frame else None):
            self.result = Result(chains.posterior())
            self.rest(began + (chains.share_done - first) * self.least_seconds - time.monotonic())
            yield chains.share_done


@cache
def compile_early() -> None:
    """Have the default sampler compiled, or loaded from the cache, before anyone presses Run."""

    def work() -> None:
        study = simulate().study
        _ = study.snps.tally  # first, since reading any file waits for this small kernel
        Chains(study, Prior(), Sampling(chains=1))

    threading.Thread(target=work, name="ddrj-compile", daemon=True).start()
