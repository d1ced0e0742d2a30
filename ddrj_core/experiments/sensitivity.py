"""How far the findings move with the prior."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ddrj_core.analysis import inclusion
from ddrj_core.analysis.result import Result, posterior_of
from ddrj_core.analysis.verdict import runaway
from ddrj_core.arrays import Floats
from ddrj_core.experiments.batch import RunBatch
from ddrj_core.experiments.fit import Fit
from ddrj_core.model.prior import MODEL_PRIORS, Prior, with_variance
from ddrj_core.model.samplers import SAMPLERS
from ddrj_core.runs.chains import Chains
from ddrj_core.runs.executor import Executor
from ddrj_core.runs.memory import needed_bytes
from ddrj_core.runs.sampling import Sampling
from ddrj_core.study.study import Study

VARIANCES = (0.25, 1.0, 5.0, 25.0, 625.0)
CONVERGED, ROUGH, RAN_AWAY = "converged", "not converged", "ran away"
COLUMNS = ["model_prior", "variance", "state", "variable", "kind", "name", "mppi", "mcse"]
_KEPT = 10  # the likeliest variables under each prior are kept for all


def _summarise(_: int, chains: Chains) -> tuple[str, Floats, Floats]:
    result = Result(chains.posterior())
    if result.verdict.ran_away or not posterior_of(result).reportable:
        nothing = np.full(len(chains.study.variables), np.nan)
        return RAN_AWAY, nothing, nothing
    mppi, mcse = result.variables[["mppi", "mcse"]].to_numpy().T
    return CONVERGED if result.verdict.converged else ROUGH, mppi, mcse


class Sensitivity:
    """The work of fitting every model prior with each of VARIANCES for all coefficients."""

    def __init__(self, study: Study, prior: Prior, sampling: Sampling) -> None:
        self._study, self._grid = study, list(product(MODEL_PRIORS, VARIANCES))
        planned = sampling.iterations or SAMPLERS[sampling.sampler].iterations
        shorter = Sampling(
            sampler=sampling.sampler, iterations=max(planned // 2, 10), chains=2, seed=sampling.seed
        )
        priors = [with_variance(replace(prior, model_prior=m), v) for m, v in self._grid]
        self.needed_bytes = max(needed_bytes(study, each, shorter) for each in priors)
        starts = [partial(Fit, study, each, shorter) for each in priors]
        self._fits = RunBatch(starts, _summarise, lambda chains: bool(runaway(chains.posterior())))

    def steps(self, executor: Executor) -> Iterator[float]:
        """Fit the grid. A run is given up as soon as its model runs away."""
        return self._fits.steps(executor)

    def outcome(self) -> pd.DataFrame:
        """A row for each prior and each variable that is among the likeliest under any."""
        cells = self._fits.results
        kept = np.unique(np.concatenate([inclusion.leading(mppi, _KEPT) for _, mppi, _ in cells]))
        names = self._study.variables.iloc[kept].assign(variable=kept)
        parts = [
            names.assign(
                model_prior=model, variance=variance, state=state, mppi=mppi[kept], mcse=mcse[kept]
            )
            for (model, variance), (state, mppi, mcse) in zip(self._grid, cells, strict=True)
        ]
        return pd.concat(parts, ignore_index=True)[COLUMNS]
