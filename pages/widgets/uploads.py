"""Uploading files. They move into the workspace at once, so a reload keeps them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from ddrj_core.data.inputs import Inputs
from ddrj_core.data.sources import Source
from pages.widgets import show
from pages.widgets.workspace import Workspace

Sources = tuple[Source, ...]

_ROLES = {
    "roi": ("Brain regions (ROIs)", "A row a subject and a column a region."),
    "snp": ("Genotypes (SNPs)", "A row a subject and a column a SNP."),
    "outcome": ("Diagnosis", "Who is a case and who is a control."),
    "covariates": ("Covariates (optional)", "Age, sex, site: always in the model."),
}
_SEVERAL = ("roi", "snp")


def file_slot(
    key: str,
    label: str,
    hint: str,
    held: Sequence[Source],
    change: Callable[[Sources], None],
    several: bool,
) -> None:
    """An uploader above the files that it has taken, each with a button to remove it."""
    round_key = f"uploads {key}"
    widget_key = f"upload-{key}-{st.session_state.setdefault(round_key, 0)}"

    def take() -> None:
        given = st.session_state[widget_key]
        new = [Source(f.name, f.getvalue()) for f in (given if several else [given]) if f]
        kept = [s for s in held if several and s.name not in {source.name for source in new}]
        st.session_state[round_key] += 1  # a new, empty uploader
        change((*kept, *new))

    with st.container(border=True, key=f"slot-{key}", height="stretch", gap="xsmall"):
        st.file_uploader(
            f"**{label}**", accept_multiple_files=several, key=widget_key, on_change=take
        )
        if not held:
            st.caption(hint)
        for index, source in enumerate(held):
            with st.container(horizontal=True, vertical_alignment="center"):
                show.text(f"✓ {source.name}")
                rest = tuple(s for s in held if s is not source)
                st.button(
                    "Remove",
                    f"remove-{key}-{index}",
                    type="tertiary",
                    on_click=change,
                    args=(rest,),
                )


def _held(inputs: Inputs, role: str) -> Sources:
    files = getattr(inputs, role)
    return files if role in _SEVERAL else tuple(filter(None, [files]))


def _change(workspace: Workspace, role: str, files: Sources) -> None:
    inputs = workspace.inputs
    before = _held(inputs, role)
    if workspace.simulated and any(source not in before for source in files):
        # Real files never mix with simulated ones.
        inputs, files = Inputs(), tuple(source for source in files if source not in before)
        workspace.simulated = None
    changes: dict[str, Any] = {role: files if role in _SEVERAL else next(iter(files), None)}
    if role == "outcome":
        changes |= {"outcome_column": None, "case": None, "control": None}
    workspace.load(replace(inputs, **changes))


def study_uploads(workspace: Workspace) -> None:
    """A slot for each role."""
    for column, (role, (label, hint)) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):

        def change(files: Sources, role: str = role) -> None:
            _change(workspace, role, files)

        with column:
            file_slot(role, label, hint, _held(workspace.inputs, role), change, role in _SEVERAL)
