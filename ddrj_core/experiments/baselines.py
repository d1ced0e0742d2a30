"""LASSO, ridge and random forest. Each sees, and is tuned on, the training fold alone."""

import threading
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from ddrj_core.arrays import Bools, Floats, Ints
from ddrj_core.model.encoding import Encoding
from ddrj_core.study.study import Study

BASELINES = ("lasso", "ridge", "random_forest")
MOST_COLUMNS = 2000  # of more, those most correlated with the outcome are kept
_INNER_FOLDS = 5
_TREES = 500
# liblinear has one random stream for the whole process, and so has the limit on BLAS threads.
_LINEAR_FITS = threading.Lock()


def _columns(training: Study, encoding: Encoding) -> Ints:
    columns = np.arange(1, encoding.n_columns)
    if len(columns) <= MOST_COLUMNS:
        return columns
    outcome, scores = training.outcome - training.outcome.mean(), []
    for start in range(0, len(columns), MOST_COLUMNS):
        design = encoding.design(training, columns[start : start + MOST_COLUMNS])
        scores.append(np.abs(np.einsum("i,ij->j", outcome, design)) / (design.std(axis=0) + 1e-9))
    score = np.concatenate(scores)
    score[: encoding.n_fixed - 1] = np.inf
    return np.sort(columns[np.argsort(-score, kind="stable")[:MOST_COLUMNS]])


def baseline_risks(study: Study, held_out: Bools, method: str, seed: int) -> Floats:
    """The risks that a method gives the held-out subjects, from the columns of the probit model."""
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegressionCV
    from sklearn.model_selection import StratifiedKFold

    training = study.take(np.flatnonzero(~held_out))
    encoding = Encoding.learn(training)
    design = encoding.design(study, _columns(training, encoding))
    x, y, seed = design[~held_out], training.outcome, seed % 2**32
    design = (design - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    if method == "random_forest":
        forest = RandomForestClassifier(_TREES, random_state=seed)
        return forest.fit(design[~held_out], y).predict_proba(design[held_out])[:, 1]
    inner = StratifiedKFold(min(_INNER_FOLDS, *np.bincount(y)), shuffle=True, random_state=seed)
    lasso = method == "lasso"
    model = LogisticRegressionCV(
        Cs=np.logspace(-2.5, 0.5, 13) if lasso else np.logspace(-4.5, 1, 12),
        l1_ratios=(float(lasso),),
        solver="liblinear" if lasso else "lbfgs",
        intercept_scaling=100,  # liblinear would otherwise shrink the intercept too
        cv=inner,
        scoring="neg_log_loss",
        max_iter=300,
        random_state=seed,
        use_legacy_attributes=False,
    )
    with _LINEAR_FITS, threadpool_limits(1), warnings.catch_warnings():
        # Only the weakest penalties fail to converge, and tuning passes those over.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(design[~held_out], y).predict_proba(design[held_out])[:, 1]
