"""Data: load files or an example, and see what was read before any run."""

import streamlit as st

from ddrj_core.errors import Question
from pages.widgets import show
from pages.widgets.data_choices import outcome_choices
from pages.widgets.examples import load_example
from pages.widgets.shell import enter, go_button
from pages.widgets.uploads import study_uploads

workspace = enter("Data")
study_uploads(workspace)
st.button("Load the simulated example", on_click=load_example, args=(workspace,))
outcome_choices(workspace)
if problem := workspace.reading.problem:
    show.callout("info" if isinstance(problem, Question) else "bad", str(problem))
if study := workspace.study:
    show.text(f"Ready: {study}.", "lead")
    go_button("Continue to Run", "Run", primary=True)
    show.notes(study.notes)
