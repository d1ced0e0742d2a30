"""Uploading people to predict."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ddrj_core import DDRJError, Result, Subjects
from ddrj_core.analysis.backgrounds import effect_probabilities
from ddrj_core.analysis.result import usable
from ddrj_core.assembly.new_subjects import read_new_subjects
from ddrj_core.errors import Question
from ddrj_core.readers.inputs import Inputs
from ddrj_core.simulation.example import TITLE
from pages.serving.workspace import Workspace
from pages.widgets import show
from pages.widgets.examples import example_subjects
from pages.widgets.uploads import Sources, file_slot, held_files, role_files


def _load(workspace: Workspace, result: Result, inputs: Inputs) -> None:
    found: Subjects | DDRJError | None = None
    try:
        if inputs.files:
            found = read_new_subjects(result.study, effect_probabilities(usable(result)), inputs)
    except DDRJError as error:
        found = error
    version = workspace.of_run.get("uploads", 0) + 1
    workspace.of_run |= {"new inputs": inputs, "new subjects": found, "uploads": version}


def uploaded_subjects(workspace: Workspace, result: Result) -> Subjects | None:
    """File slots for the kinds of data that the study has, and what they hold."""
    study, inputs = result.study, workspace.of_run.get("new inputs", Inputs())
    slots = {
        "roi": ("Brain regions", study.n_rois),
        "snp": ("Genotypes", study.n_snps),
        "covariates": ("Covariates", study.covariates.shape[1]),
    }
    slots = {role: slot for role, slot in slots.items() if slot[1]}

    def change(role: str, files: Sources) -> None:
        _load(workspace, result, replace(inputs, **role_files(role, files)))

    for column, (role, (label, _)) in zip(st.columns(len(slots)), slots.items(), strict=True):
        with column:
            hint = "Columns are matched by name, in any order."
            file_slot(
                f"new-{role}",
                label,
                hint,
                held_files(inputs, role),
                partial(change, role),
                role != "covariates",
                inputs.files,
            )
    if study.title == TITLE and not inputs.files:
        st.button(
            "Use the example's new subjects",
            on_click=lambda: _load(workspace, result, example_subjects()),
        )
    found = workspace.of_run.get("new subjects")
    if isinstance(found, DDRJError):
        show.callout("info" if isinstance(found, Question) else "bad", str(found))
        if isinstance(found, Question):
            show.answers(
                found, lambda changes: _load(workspace, result, replace(inputs, **changes))
            )
        return None
    if found:
        show.notes(found.notes)
    return found
