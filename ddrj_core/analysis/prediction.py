"""A person's risk.

An unknown value is not replaced by one guess. It is predicted from the person's known values, and
each posterior draw adds the residual of another training subject, which widens the interval.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ddrj_core import checks
from ddrj_core.analysis import cautions, inclusion
from ddrj_core.analysis.effects import INTERVAL
from ddrj_core.arrays import Array
from ddrj_core.data.study import Subjects
from ddrj_core.errors import DataError
from ddrj_core.runs.posterior import Posterior

RULES = {"average": "posterior predictive risk", "point": "the paper's point rule"}
MATTERS = 0.1  # the mppi from which a variable is asked for and checked
_MOST_THAT_MATTER = 20
_MOST_DRAWS = 10_000
_BLOCK = 200  # subjects at a time


def with_prevalence(risk: Array, study_share: float, prevalence: float | None) -> Array:
    """Rescale the odds from the study's share of cases to a population's."""
    if prevalence is None:
        return risk
    checks.number("The prevalence, a share such as 0.01,", prevalence, 1e-6, 1 - 1e-6)
    factor = prevalence / (1 - prevalence) * (1 - study_share) / study_share
    return factor * risk / (1 - risk + factor * risk)


def _risk(predictors: Array, rule: str) -> Array:
    """One risk for each row of (subjects, draws) linear predictors."""
    checks.one_of("The rule", rule, RULES)
    return ndtr(predictors).mean(axis=1) if rule == "average" else ndtr(predictors.mean(axis=1))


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
        self._training_risks: dict[str, Array] = {}
        self._donors = np.random.default_rng(0).permutation(draws.shape[0]) % self.study.n_subjects

    def _spread(self, unknown: Array) -> tuple[Array, Array, Array]:
        """For one pattern: the columns to predict from, their weights, and each draw's residual."""
        known = self._is_main & ~unknown
        basis, wanted = self._training[:, known], self._training[:, unknown]
        ridge = np.diag(np.r_[0.0, np.ones(known.sum() - 1)])  # the intercept comes first
        weights = np.linalg.solve(basis.T @ basis + ridge, basis.T @ wanted)
        used = self._draws[:, unknown].tocoo()
        residuals = (wanted - basis @ weights)[self._donors[used.row], used.col]
        return known, weights, np.bincount(used.row, used.data * residuals, used.shape[0])

    def _predictors(self, subjects: Subjects) -> Array:
        """(subjects, draws) linear predictors."""
        design = self._encoding.design(subjects, self._columns)
        unknown = self._encoding.unknown(subjects, self._columns)
        noise, patterns = np.zeros((subjects.n_subjects, self._draws.shape[0])), defaultdict(list)
        for row in np.flatnonzero(unknown.any(axis=1)):
            patterns[unknown[row].tobytes()].append(row)
        for rows in patterns.values():
            known, weights, noise[rows] = self._spread(unknown[rows[0]])
            design[np.ix_(rows, unknown[rows[0]])] = design[np.ix_(rows, known)] @ weights
        return noise + (self._draws @ design.T).T

    def risks(
        self, subjects: Subjects, prevalence: float | None = None, rule: str = "average"
    ) -> Array:
        """(subjects, 3) the risk and the ends of its interval."""
        layouts = [
            (list(s.rois), list(s.snps.info["name"]), list(s.covariates))
            for s in (subjects, self.study)
        ]
        if layouts[0] != layouts[1] or not subjects.snps.info["counted"].equals(
            self.study.snps.info["counted"]
        ):
            raise DataError(
                "These subjects have other variables than the study. Read them with load_subjects."
            )
        blocks = []
        for start in range(0, subjects.n_subjects, _BLOCK):
            predictors = self._predictors(
                subjects.take(np.arange(subjects.n_subjects)[start : start + _BLOCK])
            )
            ends = ndtr(np.quantile(predictors, INTERVAL, axis=1))
            blocks.append(np.column_stack([_risk(predictors, rule), *ends]))
        return with_prevalence(np.vstack(blocks), self.study.outcome.mean(), prevalence)

    def table(self, subjects: Subjects, prevalence: float | None, rule: str) -> pd.DataFrame:
        """See `Result.predict`."""
        table = pd.DataFrame(
            self.risks(subjects, prevalence, rule), columns=["risk", "lower", "upper"]
        )
        table.insert(0, "subject", subjects.ids)
        return table.join(cautions.caution_table(self.study, subjects, self.important))

    def training_risks(self, rule: str) -> Array:
        """The risks of the study's own subjects, which flatter the model."""
        if rule not in self._training_risks:
            self._training_risks[rule] = self.risks(self.study, None, rule)[:, 0]
        return self._training_risks[rule]

    def drivers(self, person: Subjects, prevalence: float | None, rule: str) -> pd.DataFrame:
        """How far each known value that matters moves one person's risk from the study average."""
        encoding, columns = self._encoding, self._columns
        parts = {
            name: 1 + np.flatnonzero([term.covariate == name for term in encoding.terms])
            for name in self.study.covariates
        }
        owners = [("covariate", name, own) for name, own in parts.items()] + [
            (row.kind, row.label, encoding.columns_of(np.array([row.Index])))
            for row in self.study.variables.iloc[self.important].itertuples()
        ]
        predictors, unknown = self._predictors(person), encoding.unknown(person, columns)[0]
        distance = encoding.design(person, columns)[0] - self._training.mean(axis=0)
        rows = []
        for kind, label, own in owners:
            at = np.searchsorted(columns, own)
            if len(at) and not unknown[at].any():
                both = np.vstack([predictors, predictors - self._draws[:, at] @ distance[at]])
                now, typical = with_prevalence(
                    _risk(both, rule), self.study.outcome.mean(), prevalence
                )
                rows.append((kind, label, now - typical))
        table = pd.DataFrame(rows, columns=["kind", "label", "change"])
        return table.sort_values("change", key=np.abs, ascending=False, ignore_index=True)
