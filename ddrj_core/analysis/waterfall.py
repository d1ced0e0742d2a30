"""From the typical person's risk to one person's, in steps that add up.

Each part of the predictor gets its share of the change along the straight way between the two, so
the order of the steps does not matter.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ddrj_core.analysis.prediction import Predictor, risk_of
from ddrj_core.arrays import Floats
from ddrj_core.study.study import Subjects

_LEADING = 6
UNKNOWN = "Unknown values"


class Waterfall(NamedTuple):
    """`typical` and every `change` in `steps` (kind, label, change) add up to the person's risk."""

    typical: float
    steps: pd.DataFrame


def _slope(start: Floats, end: Floats) -> Floats:
    """Of Φ between two scores."""
    apart = np.abs(end - start) > 1e-6
    density = np.exp(-0.5 * start**2) / np.sqrt(2 * np.pi)
    return np.where(apart, (ndtr(end) - ndtr(start)) / np.where(apart, end - start, 1), density)


def waterfall(
    predictor: Predictor, person: Subjects, prevalence: float | None, rule: str
) -> Waterfall:
    """The typical person has the study's average values or, with a prevalence, the population's."""
    start, end, parts, shares = predictor.parts(person, prevalence)
    if rule == "point":
        start, end = (np.average(each, weights=shares, keepdims=True) for each in (start, end))
        parts = {
            key: np.average(part, weights=shares, keepdims=True) for key, part in parts.items()
        }
        shares = None
    slope = _slope(start, end)
    rows = [(*key, np.average(slope * part, weights=shares)) for key, part in parts.items()]
    table = pd.DataFrame(rows, columns=["kind", "label", "change"])
    steps = [table[table["kind"] == "covariate"]]
    named = table[(table["kind"] != "covariate") & (table["label"] != "")]
    steps.append(named.sort_values("change", key=np.abs, ascending=False).head(_LEADING))
    rest = table.drop(pd.concat(steps).index).groupby("kind")["change"].sum()
    labels = {block.name: f"Other {block.noun}s" for block in predictor.study.sizes} | {
        "unknown": UNKNOWN
    }
    others = [(kind, label, rest[kind]) for kind, label in labels.items() if kind in rest]
    steps.append(pd.DataFrame(others, columns=table.columns))
    typical = float(risk_of(start[None], "average", shares)[0])
    return Waterfall(typical, pd.concat(steps, ignore_index=True).astype({"change": float}))
