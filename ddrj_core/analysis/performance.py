"""How good risks are, given who turned out to be a case."""

import numpy as np
import pandas as pd

from ddrj_core.arrays import Bools, Floats, Ints


def scores(case: Bools, risk: Floats) -> dict[str, float]:
    """AUC, the misclassification error at a risk of 0.5, and the Brier score."""
    from sklearn.metrics import brier_score_loss, roc_auc_score

    wrong = float(((risk > 0.5) != case).mean())
    return {"auc": roc_auc_score(case, risk), "mce": wrong, "brier": brier_score_loss(case, risk)}


def roc(case: Bools, risk: Floats) -> pd.DataFrame:
    """The ROC curve, at no more than about 200 points."""
    from sklearn.metrics import roc_curve

    false, true, _ = roc_curve(case, risk)
    shown = np.unique(np.linspace(0, len(true) - 1, 200).round().astype(int))
    return pd.DataFrame({"false_positive_rate": false[shown], "true_positive_rate": true[shown]})


def calibration(case: Bools, risk: Floats, repeats: int = 1) -> pd.DataFrame:
    """Mean risk and share of cases in equal groups by risk, with Wilson 95% intervals.

    Repeats predict the same people again, so they do not narrow the intervals.
    """
    bins = int(np.clip(len(case) / repeats // 30, 2, 10))
    parts = np.array_split(np.argsort(risk, kind="stable"), bins)
    predicted, observed = (
        np.array([values[part].mean() for part in parts]) for values in (risk, case)
    )
    n, z = np.array([len(part) for part in parts]) / repeats, 1.96
    centre = (observed + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * np.sqrt(observed * (1 - observed) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return pd.DataFrame(
        {
            "predicted": predicted,
            "observed": observed,
            "lower": centre - half,
            "upper": centre + half,
        }
    )


def net_benefit(case: Bools, risk: Floats) -> pd.DataFrame:
    """The decision curve: true positives, less false ones weighted by the threshold's odds."""
    thresholds = np.arange(0.02, 0.91, 0.02)
    flagged = risk > thresholds[:, None]
    benefit = (flagged & case).mean(axis=1) - (flagged & ~case).mean(axis=1) * thresholds / (
        1 - thresholds
    )
    return pd.DataFrame({"threshold": thresholds, "net_benefit": benefit})


def confusion(case: Bools, risk: Floats, threshold: float) -> Ints:
    """Counts: rows are cases and controls, columns flagged (risk above the threshold) and not."""
    flagged = risk > threshold
    return np.array(
        [[(group & flagged).sum(), (group & ~flagged).sum()] for group in (case, ~case)]
    )
