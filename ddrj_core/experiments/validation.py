"""Stratified cross-validation of the Bayesian model and its baselines, on the same folds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ddrj_core import checks
from ddrj_core.analysis import performance
from ddrj_core.analysis.result import Result, posterior_of, predictor_of
from ddrj_core.arrays import Bools, Floats
from ddrj_core.assembly.giveaways import giveaway_warnings
from ddrj_core.errors import RunError, SettingsError
from ddrj_core.experiments.baselines import BASELINES, MOST_COLUMNS, baseline_risks
from ddrj_core.experiments.batch import RunBatch
from ddrj_core.experiments.fit import Fit
from ddrj_core.model.prior import Prior
from ddrj_core.runs.chains import Chains
from ddrj_core.runs.executor import Executor
from ddrj_core.runs.memory import check_background, needed_bytes
from ddrj_core.runs.sampling import Sampling
from ddrj_core.study.fingerprint import fingerprint
from ddrj_core.study.study import Study

METHODS = {
    "bayesian": "Bayesian model",
    "lasso": "LASSO",
    "ridge": "Ridge",
    "random_forest": "Random forest",
}
_SAMPLING_SHARE = 0.6  # of the progress bar


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation:
    """What `validate` returns.

    `predictions` has a row for each repeat and subject: repeat, fold, subject, case, and each
    method's risk from a fit that had not seen that subject.
    """

    predictions: pd.DataFrame
    prior: Prior
    sampling: Sampling
    warnings: list[str]
    study_fingerprint: str

    @cached_property
    def folds(self) -> pd.DataFrame:
        """auc, mce (at a risk of 0.5) and brier of each method in each fold."""
        rows = [
            {"repeat": repeat, "fold": fold, "method": method}
            | performance.scores(part["case"].to_numpy(bool), part[method].to_numpy())
            for (repeat, fold), part in self.predictions.groupby(["repeat", "fold"])
            for method in METHODS
        ]
        return pd.DataFrame(rows)

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Each method's mean auc, mce and brier, and in the columns ending `_sd` their spread."""
        table = self.folds.groupby("method", sort=False)[["auc", "mce", "brier"]].agg(
            ["mean", "std"]
        )
        table.columns = [name + ("_sd" if kind == "std" else "") for name, kind in table.columns]
        return table.reset_index()


class CrossValidation:
    """The work of a validation. Whatever is learned is learned from the training fold alone."""

    def __init__(
        self, study: Study, prior: Prior, sampling: Sampling, folds: int, repeats: int
    ) -> None:
        from sklearn.model_selection import RepeatedStratifiedKFold

        self._folds = checks.whole_number("The number of folds", folds, 2, 100)
        checks.whole_number("The number of repeats", repeats, 1, 100)
        fewest = min(study.n_cases, study.n_subjects - study.n_cases)
        if fewest < max(folds, 4):
            raise SettingsError(
                f"{folds}-fold validation needs at least {max(folds, 4)} cases and as many "
                f"controls, and one class has {fewest}. Use fewer folds or more subjects."
            )
        self._study, self._prior, self._sampling = study, prior, sampling
        check_background(study, prior)
        self.needed_bytes = needed_bytes(study, prior, sampling)
        splitter = RepeatedStratifiedKFold(
            n_splits=folds, n_repeats=repeats, random_state=sampling.seed % 2**32
        )
        everyone = np.arange(study.n_subjects)
        self._held_out = [
            np.isin(everyone, test) for _, test in splitter.split(everyone, study.outcome)
        ]
        self._fits = RunBatch(
            [partial(self._start, held) for held in self._held_out], self._predict
        )
        self._baselines: list[Floats] = []

    def _start(self, held_out: Bools) -> Fit:
        return Fit(self._study.take(np.flatnonzero(~held_out)), self._prior, self._sampling)

    def _predict(self, index: int, chains: Chains) -> tuple[Floats, bool, bool]:
        result = Result(chains.posterior())
        if posterior_of(result).halted:
            raise RunError(f"Validation stopped in fold {index + 1}. {result.verdict.warnings[0]}")
        subjects = self._study.take(np.flatnonzero(self._held_out[index]))
        return (
            predictor_of(result).risks(subjects)[:, 0],
            result.verdict.converged,
            result.verdict.ran_away,
        )

    def steps(self, executor: Executor) -> Iterator[float]:
        """Fit the Bayesian model to every fold, then the baselines."""
        for share in self._fits.steps(executor):
            yield _SAMPLING_SHARE * share
        tasks = [
            (self._study, held, m, self._sampling.seed)
            for held in self._held_out
            for m in BASELINES
        ]
        while (done := len(self._baselines)) < len(tasks):
            yield _SAMPLING_SHARE + (1 - _SAMPLING_SHARE) * done / len(tasks)
            self._baselines += executor.run(baseline_risks, tasks[done : done + executor.width])

    def outcome(self) -> Validation:
        """The held-out predictions."""
        study, baselines, parts = self._study, iter(self._baselines), []
        risks, converged, ran_away = zip(*self._fits.results, strict=True)
        for index, held in enumerate(self._held_out):
            repeat, fold = divmod(index, self._folds)
            who = {"subject": np.array(study.ids)[held], "case": study.outcome[held].astype(int)}
            found = {"bayesian": risks[index]} | {method: next(baselines) for method in BASELINES}
            parts.append(pd.DataFrame({"repeat": repeat + 1, "fold": fold + 1} | who | found))
        warnings = giveaway_warnings(study.notes)
        if any(ran_away):
            warnings.append(
                f"The model ran away in {sum(ran_away)} of {len(risks)} folds. Use the sparse "
                "prior."
            )
        elif not all(converged):
            failed = converged.count(False)
            warnings.append(
                f"The chains had not converged in {failed} of {len(risks)} folds. Run longer."
            )
        if study.n_candidate_columns > MOST_COLUMNS:
            warnings.append(
                f"The baselines used only the {MOST_COLUMNS:,} columns most correlated with the "
                "outcome in each training fold."
            )
        return Validation(
            predictions=pd.concat(parts, ignore_index=True),
            prior=self._prior,
            sampling=self._sampling,
            warnings=warnings,
            study_fingerprint=fingerprint(study),
        )
