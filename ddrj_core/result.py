"""The result of a run, as tables."""

from functools import cached_property

import pandas as pd

from ddrj_core.analysis import effects, inclusion, models
from ddrj_core.analysis.verdict import Verdict, judge
from ddrj_core.data.study import Study
from ddrj_core.errors import RunError
from ddrj_core.model.prior import Prior
from ddrj_core.runs.posterior import Posterior
from ddrj_core.runs.sampling import Sampling

MOST_MODELS = 1000


class Result:
    """What `fit` returns. Each table is a pandas DataFrame, computed when first asked for."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @property
    def study(self) -> Study:
        """The data that were fitted."""
        return self._posterior.study

    @property
    def prior(self) -> Prior:
        """The prior."""
        return self._posterior.prior

    @property
    def sampling(self) -> Sampling:
        """The sampling settings, with defaults filled in."""
        return self._posterior.sampling

    @property
    def sampling_seconds(self) -> float:
        """Wall time of sampling, without reading and compiling."""
        return self._posterior.seconds

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the run converged and, if not, what failed and what to do."""
        return judge(self._posterior)

    @cached_property
    def variables(self) -> pd.DataFrame:
        """kind, name, mppi, its Monte Carlo error mcse, and the prior inclusion probability."""
        return inclusion.variable_table(usable(self))

    @cached_property
    def models(self) -> pd.DataFrame:
        """rois, snps and probability of up to 1,000 models, best first. ";" separates names."""
        return models.model_table(self.study, models.top_models(usable(self), MOST_MODELS))

    @cached_property
    def model_size(self) -> pd.DataFrame:
        """size and probability: the posterior of the number of variables."""
        return models.size_table(usable(self))

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Effects with 95% intervals, averaged over models and given inclusion."""
        return effects.coefficient_table(usable(self))

    @cached_property
    def acceptance(self) -> pd.DataFrame:
        """move, proposed, accepted and rate, after burn-in."""
        return models.move_table(self._posterior)

    def __repr__(self) -> str:
        return f"<Result for {self.study}>"


def posterior_of(result: Result) -> Posterior:
    """The draws behind a result. For use within the project; their layout is not public."""
    return result._posterior


def usable(result: Result) -> Posterior:
    """The draws behind a result, or an error if none was kept."""
    posterior = posterior_of(result)
    if not posterior.n_kept:
        raise RunError(f"This run has no draws to summarise. {result.verdict.warnings[0]}")
    return posterior
