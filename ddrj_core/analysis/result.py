"""The result of a run, as tables."""

from functools import cached_property

import pandas as pd

from ddrj_core.analysis import effects, genotypes, groups, inclusion, models
from ddrj_core.analysis.prediction import Predictor
from ddrj_core.analysis.verdict import Verdict, judge
from ddrj_core.errors import RunError
from ddrj_core.model.prior import Prior
from ddrj_core.model.procedures import Group
from ddrj_core.runs.posterior import Posterior
from ddrj_core.runs.sampling import Sampling
from ddrj_core.study.study import Study, Subjects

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
    def groups(self) -> pd.DataFrame:
        """Correlated variables that share a signal, and the probability that one or more is in."""
        return groups.group_table(self.study, groups_of(self))

    @cached_property
    def genotypes(self) -> pd.DataFrame:
        """For the likeliest SNPs, each genotype's carriers and its risk if the SNP matters."""
        return genotypes.genotype_table(usable(self))

    @cached_property
    def acceptance(self) -> pd.DataFrame:
        """move, proposed, accepted and rate, after burn-in."""
        return models.move_table(self._posterior)

    def predict(
        self, subjects: Subjects, *, prevalence: float | None = None, rule: str = "average"
    ) -> pd.DataFrame:
        """subject, risk, and the ends lower and upper of its 95% credible interval.

        `subjects` come from `load_subjects`, or are a study's own. The "average" rule gives the
        posterior predictive risk and "point" the paper's Φ of the averaged predictor. A risk
        applies to people like the study's, unless a `prevalence` names another share of cases.
        The risk is then the probit's, and lower and upper span the probit's and the logistic
        link's intervals, since the study cannot tell which link the population follows.
        The columns in_training, unknown and out_of_range say when to be careful.
        """
        return predictor_of(self).table(subjects, prevalence, rule)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(usable(self))

    @cached_property
    def _groups(self) -> list[Group]:
        return groups.find_groups(usable(self))

    def __repr__(self) -> str:
        return f"<Result for {self.study}>"


def posterior_of(result: Result) -> Posterior:
    """The draws behind a result. For use within the project; their layout is not public."""
    return result._posterior


def groups_of(result: Result) -> list[Group]:
    """A result's groups of correlated variables. For use within the project."""
    return result._groups


def predictor_of(result: Result) -> Predictor:
    """What predicts for a result. For use within the project."""
    return result._predictor


def usable(result: Result) -> Posterior:
    """The draws behind a result, or an error if none was kept."""
    posterior = posterior_of(result)
    if not posterior.reportable:
        raise RunError(f"This run has no draws to summarise. {result.verdict.warnings[0]}")
    return posterior
