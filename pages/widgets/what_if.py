"""Controls for one person's values. Only those that matter are asked for; any may be unknown."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ddrj_core import Result, Subjects
from ddrj_core.analysis.cautions import Measure, measures
from ddrj_core.analysis.result import predictor_of
from ddrj_core.report.risk import usual_words
from ddrj_core.study.people import with_values
from ddrj_core.study.ranges import far_outside, likely_factor, times
from ddrj_core.study.study import is_numeric
from pages.serving.workspace import Workspace
from pages.widgets import show


def _remark(seen: pd.Series, value: float | None) -> tuple[str, str]:
    """What stands under a number's field, and its kind: the usual range, after any slip."""
    usual = f"Usually {usual_words(seen)}"
    if value is None or seen.min() <= value <= seen.max():
        return usual, "quiet"
    if not far_outside(pd.DataFrame({0: seen}), pd.DataFrame({0: [value]})).any():
        return f"Beyond anyone in the study. {usual}", "slip"
    factor = likely_factor(seen.to_numpy(), np.array([value]))
    return f"{f'Perhaps {times(factor)}' if factor else 'Far outside the study'}. {usual}", "slip"


def _control(workspace: Workspace, key: str, measure: Measure, now: Any) -> Any:
    _, label, _, seen, names = measure
    common: dict[str, Any] = {"placeholder": "unknown"}
    if names:
        choices = sorted({0.0, 1.0, 2.0} | ({now} if now is not None else set()))
        common["format_func"] = lambda count: (
            names[int(count)] if count.is_integer() else f"dosage {count:.3g}"
        )
    elif is_numeric(seen):
        step = float(f"{seen.std() / 4:.1g}")
        limits = {"min_value": -1e15, "max_value": 1e15} if abs(now or 0) < 1e15 else {}
        value = workspace.remember(
            st.number_input,
            show.literal(label),
            key,
            now,
            value=None,
            step=step,
            format="%g",
            **common,
            **limits,
        )
        show.text(*_remark(seen, value))
        return value
    else:
        choices = sorted(seen.dropna().unique())
    return workspace.remember(
        st.selectbox, show.literal(label), key, now, options=choices, index=None, **common
    )


def edited(
    workspace: Workspace, result: Result, person: Subjects, scope: str
) -> tuple[Subjects, bool]:
    """The person as the controls have them, and whether that differs. `scope` names the person."""
    changes, starts = {}, {}
    with st.container(key="what-if"):
        for measure in measures(result.study, person, predictor_of(result).important):
            key, (now,) = f"what if {scope} {measure.owner!r}", measure.values.tolist()
            starts[key] = now = None if pd.isna(now) else now
            with st.container(gap=None):
                value = _control(workspace, key, measure, now)
            if value != now:
                changes[measure.owner] = value
        st.button("Reset", disabled=not changes, on_click=workspace.set_values, args=(starts,))
    variables = {owner: value for owner, value in changes.items() if isinstance(owner, int)}
    covariates = {owner: value for owner, value in changes.items() if isinstance(owner, str)}
    return with_values(person, variables, covariates), bool(changes)
