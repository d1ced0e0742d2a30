"""A person's risk.

An unknown value is not replaced by one guess. It is predicted from the person's known values, and
each posterior draw adds the residual of another training subject, which widens the interval. With a
prevalence, the training subjects are weighted to stand for that population.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from ddrj_core import checks
from ddrj_core.analysis import cautions, inclusion
from ddrj_core.analysis.effects import INTERVAL
from ddrj_core.analysis.prevalence import Population, PredictorHistogram
from ddrj_core.arrays import Array, Bools, Floats, Ints
from ddrj_core.errors import DataError
from ddrj_core.runs.posterior import Posterior
from ddrj_core.study.study import Subjects

RULES = {"average": "posterior predictive risk", "point": "the paper's point rule"}
MATTERS = 0.1  # the mppi from which a variable is asked for and checked
_MOST_THAT_MATTER = 20
_MOST_DRAWS = 10_000
_CHUNK = 200  # subjects at a time
_MOST_KEPT = 8  # prevalences whose fits are kept


def _risk(scores: Floats, rule: str, shares: Floats | None = None) -> Floats:
    """One risk for each row of (subjects, draws) probit scores. `shares` weight the draws."""
    checks.one_of("The rule", rule, RULES)
    if rule == "average":
        return np.average(ndtr(scores), axis=1, weights=shares)
    return ndtr(np.average(scores, axis=1, weights=shares))


def _ends(values: Floats, shares: Floats | None) -> Floats:
    """(2, subjects) the ends of the interval of each row of (subjects, draws)."""
    if shares is not None:
        places = (np.arange(len(shares)) + 0.5) / len(shares)
        values = values[:, np.searchsorted(shares.cumsum(), places)]
    return np.asarray(np.quantile(values, INTERVAL, axis=1))


class Predictor:
    """The draws of a posterior, cut down to the columns that any of them uses."""

    def __init__(self, posterior: Posterior) -> None:
        self.study, self._encoding = posterior.study, posterior.encoding
        mppi, draws = inclusion.mppi(posterior), posterior.spaced(_MOST_DRAWS)
        self.important = inclusion.leading(mppi, _MOST_THAT_MATTER, min(MATTERS, mppi.max()))
        main = np.r_[np.arange(self._encoding.n_fixed), self._encoding.columns_of(self.important)]
        self._columns = np.union1d(draws.indices, main)
        self._is_main = np.isin(self._columns, main)
        self._draws = draws[:, self._columns].tocsc()
        self._training = self._encoding.design(self.study, self._columns)
        self._training_risks: dict[tuple[float | None, str], Floats] = {}
        self._populations: dict[float, Population] = {}
        self._donors = np.random.default_rng(0).permutation(draws.shape[0]) % self.study.n_subjects

    @cached_property
    def _fitted(self) -> PredictorHistogram:
        return PredictorHistogram.of(self._draws, self._training)

    def _population(self, prevalence: float | None) -> Population | None:
        if prevalence is None:
            return None
        share = checks.number("The prevalence, a share such as 0.01,", prevalence, 1e-6, 1 - 1e-6)
        if not (population := self._populations.get(share)):
            if len(self._populations) >= _MOST_KEPT:
                self._populations, self._training_risks = {}, {}
            population = Population(
                self._fitted, self._draws, self._training, self.study.outcome, share
            )
            self._populations[share] = population
        return population

    def _spread(self, unknown: Bools, population: Population | None) -> tuple[Bools, Floats, Array]:
        """For one pattern: the columns to predict from, their weights, and each draw's residual."""
        known = self._is_main & ~unknown
        basis, wanted = self._training[:, known], self._training[:, unknown]
        ridge = np.diag(np.r_[0.0, np.ones(known.sum() - 1)])  # the intercept comes first
        weighted = basis.T * population.weights if population else basis.T
        weights = np.linalg.solve(weighted @ basis + ridge, weighted @ wanted)
        donors = population.donors if population else self._donors
        used = self._draws[:, unknown].tocoo()
        residuals = (wanted - basis @ weights)[donors[used.row], used.col]
        return known, weights, np.bincount(used.row, used.data * residuals, used.shape[0])

    def _predictors(
        self, subjects: Subjects, population: Population | None
    ) -> tuple[Floats, Bools]:
        """(subjects, draws) linear predictors on the study's scale, and whose rest on donors."""
        design = self._encoding.design(subjects, self._columns)
        unknown = self._encoding.unknown(subjects, self._columns)
        noise, patterns = np.zeros((subjects.n_subjects, self._draws.shape[0])), defaultdict(list)
        for row in np.flatnonzero(unknown.any(axis=1)):
            patterns[unknown[row].tobytes()].append(row)
        for rows in patterns.values():
            known, weights, noise[rows] = self._spread(unknown[rows[0]], population)
            design[np.ix_(rows, unknown[rows[0]])] = design[np.ix_(rows, known)] @ weights
        return noise + (self._draws @ design.T).T, np.asarray(unknown.any(axis=1))

    def _parts(
        self, subjects: Subjects, population: Population | None
    ) -> Iterator[tuple[Ints, Floats, Floats | None]]:
        """A few subjects at a time: their rows, linear predictors, and the draws' weights."""
        for start in range(0, subjects.n_subjects, _CHUNK):
            rows = np.arange(start, min(start + _CHUNK, subjects.n_subjects))
            predictors, lacking = self._predictors(subjects.take(rows), population)
            if not population:
                yield rows, predictors, None
                continue
            for part, shares in ((lacking, population.shares), (~lacking, None)):
                if part.any():
                    yield rows[part], predictors[part], shares

    def risks(
        self, subjects: Subjects, prevalence: float | None = None, rule: str = "average"
    ) -> Floats:
        """(subjects, 3) the risk and the ends of its interval."""
        ours, theirs = (
            (s.names, list(s.covariates), list(s.snps.info["counted"]))
            for s in (self.study, subjects)
        )
        if ours != theirs:
            raise DataError(
                "These subjects have other variables than the study. Read them with load_subjects."
            )
        population, risks = self._population(prevalence), np.empty((subjects.n_subjects, 3))
        for rows, predictors, shares in self._parts(subjects, population):
            scores = population.probit(predictors) if population else predictors
            risk, ends = _risk(scores, rule, shares), ndtr(_ends(scores, shares))
            if population:
                both = np.vstack(
                    [risk, ends, expit(_ends(population.logistic(predictors), shares))]
                )
                ends = np.array([both.min(axis=0), both.max(axis=0)])
            risks[rows] = np.column_stack([risk, *ends])
        return risks

    def table(self, subjects: Subjects, prevalence: float | None, rule: str) -> pd.DataFrame:
        """See `Result.predict`."""
        table = pd.DataFrame(
            self.risks(subjects, prevalence, rule), columns=["risk", "lower", "upper"]
        )
        table.insert(0, "subject", subjects.ids)
        return table.join(cautions.caution_table(self.study, subjects, self.important))

    def training_risks(self, prevalence: float | None, rule: str) -> Floats:
        """The risks of the study's own subjects, which flatter the model."""
        population = self._population(prevalence)
        if (risks := self._training_risks.get((prevalence, rule))) is None:
            risks = np.empty(self.study.n_subjects)
            for rows, predictors, shares in self._parts(self.study, population):
                scores = population.probit(predictors) if population else predictors
                risks[rows] = _risk(scores, rule, shares)
            self._training_risks[prevalence, rule] = risks
        return risks

    def drivers(self, person: Subjects, prevalence: float | None, rule: str) -> pd.DataFrame:
        """How far each known value that matters moves one person's risk from the average value.

        That is the study's average or, with a prevalence, the population's.
        """
        encoding, columns = self._encoding, self._columns
        parts = {
            name: 1 + np.flatnonzero([term.covariate == name for term in encoding.covariates])
            for name in self.study.covariates
        }
        owners = [("covariate", name, own) for name, own in parts.items()] + [
            (row.kind, row.label, encoding.columns_of(np.array([row.Index])))
            for row in self.study.variables.iloc[self.important].itertuples()
        ]
        population, unknown = self._population(prevalence), encoding.unknown(person, columns)[0]
        predictors, _ = self._predictors(person, population)
        shares = population.shares if population and unknown.any() else None
        average = np.average(self._training, 0, population.weights if population else None)
        distance = encoding.design(person, columns)[0] - average
        rows = []
        for kind, label, own in owners:
            at = np.searchsorted(columns, own)
            if len(at) and not unknown[at].any():
                both = np.vstack([predictors, predictors - self._draws[:, at] @ distance[at]])
                now, typical = _risk(population.probit(both) if population else both, rule, shares)
                rows.append((kind, label, now - typical))
        table = pd.DataFrame(rows, columns=["kind", "label", "change"])
        return table.sort_values("change", key=np.abs, ascending=False, ignore_index=True)
