"""Risk: one person's risk, how far to trust it, and what would change it."""

from functools import partial

import numpy as np
import streamlit as st

from ddrj_core import Subjects
from ddrj_core.analysis.prediction import RULES
from ddrj_core.report import risk
from ddrj_core.report.document import sheet_html
from ddrj_core.report.results import verdict_box
from ddrj_core.study.people import blank_subjects
from pages.widgets import attachments, show, what_if
from pages.widgets.new_subjects import uploaded_subjects
from pages.widgets.next_steps import need_result
from pages.widgets.shell import enter, go_button

TYPED, OWN, UPLOADED = "Type in a new person", "Pick from the study", "Upload many"

workspace = enter("Risk")
run, result = need_result(workspace)
if result.verdict.ran_away:
    st.html(verdict_box(result.verdict))
    go_button("Go to Run", "Run", primary=True)
    st.stop()
study, validation = result.study, attachments.validation(workspace, run)

with st.container(horizontal=True, vertical_alignment="bottom"):
    source = workspace.remember(
        st.radio,
        "Whose risk",
        "whose",
        TYPED,
        options=[TYPED, OWN, UPLOADED],
        horizontal=True,
        width="stretch",
    )
    percent = workspace.remember(
        st.number_input,
        "Prevalence (%)",
        "prevalence",
        None,
        value=None,
        min_value=0.001,
        max_value=99.9,
        step=1.0,
        width=230,
        format="%g",
        placeholder=f"{study.outcome.mean():.0%}, as in the study",
        help="How many in 100 are cases among the people whom you see. Studies recruit far more.",
    )
    with st.popover("Advanced"):
        rule = workspace.remember(
            st.radio,
            "Rule",
            "rule",
            "average",
            options=list(RULES),
            format_func=lambda name: RULES[name].capitalize(),
            captions=[
                "Averages the risk over all models.",
                "Averages before converting to a risk.",
            ],
        )
prevalence = None if percent is None else percent / 100


def everyone(subjects: Subjects) -> None:
    """A table of all their risks."""
    key = (result, subjects, prevalence, rule)
    computed_for, risks = workspace.of_run.get("risks", (None, None))
    if computed_for != key:
        risks = result.predict(subjects, prevalence=prevalence, rule=rule)
        workspace.of_run["risks"] = key, risks
    if len(risks) > 1 and (cautions := risk.cautions(result, risks)):
        show.callout("warning", "Read with care", cautions)
    formats = {
        name: st.column_config.NumberColumn(format="%.3f") for name in ("risk", "lower", "upper")
    }
    st.dataframe(
        risks, hide_index=True, column_config=formats, height=min(250, 38 + 35 * len(risks))
    )
    show.download("All risks", risks, "risks")


with st.container():
    people = {TYPED: blank_subjects(study, ["a new person"]), OWN: study}.get(source)
    if source == UPLOADED and (people := uploaded_subjects(workspace, result)):
        everyone(people)
if people:
    controls, answer = st.columns([1, 3], gap="medium")
    with controls:
        subject = people.ids[0]
        if source != TYPED:
            subject = workspace.remember(
                st.selectbox, "Subject", f"subject {source}", subject, options=people.ids
            )
        show.text(
            "Fill in what you know." if source == TYPED else "Change a value to ask “what if?”",
            "quiet",
        )
        scope = (
            f"{run.id} {source} {subject} "
            f"{workspace.of_run.get('uploads') if source == UPLOADED else ''}"
        )
        person, changed = what_if.edited(
            workspace, result, people.take(np.array([people.ids.index(subject)])), scope
        )
    with answer:
        altered = changed and source != TYPED
        show.blocks(
            risk.person(result, person, validation, prevalence, rule, altered),
            f"{scope} {prevalence}",
        )
        with st.container(horizontal=True):
            sheet = partial(sheet_html, result, person, validation, prevalence, rule, altered)
            show.offer("One-page sheet", sheet, "ddrj-risk.html")
            if not validation:
                go_button("Validate the model", "Validate")
