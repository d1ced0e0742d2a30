"""Validate: how well the model predicts people whom it has not seen."""

from functools import partial

import streamlit as st

from ddrj_core.experiments.validation import METHODS, CrossValidation
from ddrj_core.report import validation as sections
from ddrj_core.report.views import run_description
from ddrj_core.storage.folder import VALIDATION
from pages.widgets import attachments, show
from pages.widgets.next_steps import need_result
from pages.widgets.shell import enter

workspace = enter("Validate")
run, result = need_result(workspace)
validation = attachments.validation(workspace, run)

with st.container():
    if validation:
        show.blocks(sections.summary(validation), run.id)
        show.heading("Who would be flagged")
        controls, matrix = st.columns([1, 2])
        with controls:
            method = workspace.remember(
                st.selectbox,
                "Method",
                "method",
                "bayesian",
                options=list(METHODS),
                format_func=METHODS.get,
            )
            cut = workspace.remember(
                st.slider, "Flag risks over", "flag over", 0.5, min_value=0.01, max_value=0.99
            )
        with matrix:
            show.blocks(sections.confusion(validation, method, cut))
    else:
        show.text("How well does the model predict people whom it has not seen?", "lead")
        show.text(
            "The subjects are split into folds. Each fold in turn is predicted by a model fitted "
            "to the rest, and so are three standard methods: LASSO, ridge and random forest."
        )

show.text(run_description(result.study, result.prior, result.sampling), "quiet")
with st.expander("Settings"), st.container(horizontal=True):
    folds = workspace.remember(st.number_input, "Folds", "folds", 5, min_value=2, max_value=100)
    text = "New folds are drawn each time, which steadies the scores."
    repeats = workspace.remember(
        st.number_input, "Repeats", "repeats", 1, min_value=1, max_value=100, help=text
    )
make = partial(CrossValidation, result.study, result.prior, result.sampling, folds, repeats)
attachments.launcher(
    workspace, run, VALIDATION, "Validate again" if validation else "Validate", make
)
