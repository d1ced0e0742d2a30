"""Uploading files. They move into the workspace at once, so a reload keeps them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.sources import Source
from pages.serving.workspace import Workspace
from pages.widgets import show

Sources = tuple[Source, ...]

_ROLES = {
    "roi": ("Brain regions (ROIs)", "CSV, Excel or FreeSurfer tables; one or several."),
    "snp": ("Genotypes (SNPs)", "A table, VCF, or PLINK (.bed with .bim and .fam)."),
    "outcome": ("Diagnosis", "Who is a case and who is a control."),
    "covariates": ("Covariates (optional)", "Age, sex, site: always in the model."),
}
_SEVERAL = ("roi", "snp")


def _select(
    key: str,
    label: str,
    choices: dict[str, Sources],
    change: Callable[[Sources], None],
    now: str | None = None,
) -> None:
    st.session_state[key] = now
    st.selectbox(
        label,
        list(choices),
        None,
        key=key,
        on_change=lambda: change(choices[st.session_state[key]]) if st.session_state[key] else None,
        placeholder="…or use a loaded file",
        label_visibility="collapsed",
    )


def _sheet_choice(
    key: str, source: Source, held: Sequence[Source], change: Callable[[Sources], None]
) -> None:
    sheets: tuple[str, ...] = next((table.sheets for table in source.parsed.values()), ())
    if len(sheets) > 1:
        choices = {
            f"Sheet: {sheet}": tuple(replace(s, sheet=sheet) if s is source else s for s in held)
            for sheet in sorted(sheets)
        }
        _select(key, "Sheet", choices, change, f"Sheet: {sheets[0]}")


def file_slot(
    key: str,
    label: str,
    hint: str,
    held: Sequence[Source],
    change: Callable[[Sources], None],
    several: bool,
    loaded: Sequence[Source] = (),
) -> None:
    """An uploader above the files that it has taken. An empty one also offers those `loaded`."""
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
        if loaded and not held:
            _select(
                f"reuse-{key}",
                f"{label}: a file already loaded",
                {s.name: (s,) for s in loaded},
                change,
            )
        for index, source in enumerate(held):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                show.text(f"✓ {source.name}")
                rest = tuple(s for s in held if s is not source)
                st.button(
                    "Remove",
                    f"remove-{key}-{index}",
                    type="tertiary",
                    on_click=change,
                    args=(rest,),
                )
            _sheet_choice(f"sheet-{key}-{index}", source, held, change)


def role_files(role: str, files: Sources) -> dict[str, Any]:
    """The change to `Inputs` that gives a role these files."""
    return {role: files if role in _SEVERAL else next(iter(files), None)}


def held_files(inputs: Inputs, role: str) -> Sources:
    """The files that have a role."""
    files = getattr(inputs, role)
    return files if role in _SEVERAL else tuple(filter(None, [files]))


def _change(workspace: Workspace, role: str, files: Sources) -> None:
    inputs = workspace.inputs
    before = held_files(inputs, role)
    if workspace.simulated and any(source not in inputs.files for source in files):
        # Real files never mix with simulated ones.
        inputs, files = Inputs(), tuple(source for source in files if source not in before)
        workspace.simulated = None
    changes = role_files(role, files)
    if role == "outcome":
        changes |= {"outcome_column": None, "case": None, "control": None}
    if role == "covariates":
        changes["covariate_columns"] = None
    changed = replace(inputs, **changes)
    workspace.load(changed if changed.files else Inputs())


def study_uploads(workspace: Workspace) -> None:
    """A slot for each role."""
    inputs = workspace.inputs
    reusable = [source for source in inputs.files if source.suffix not in (".bim", ".map", ".bed")]
    for column, (role, (label, hint)) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):
        with column:
            change = partial(_change, workspace, role)
            file_slot(
                role, label, hint, held_files(inputs, role), change, role in _SEVERAL, reusable
            )


def atlas_upload(workspace: Workspace) -> None:
    """A slot for the places of ROIs that no built-in atlas names."""
    file_slot(
        "atlas",
        "Atlas (optional)",
        "A table of name, x, y and z in MNI millimetres. FreeSurfer's and AAL's names need none.",
        held_files(workspace.inputs, "atlas"),
        lambda files: workspace.load(replace(workspace.inputs, **role_files("atlas", files))),
        several=False,
    )
