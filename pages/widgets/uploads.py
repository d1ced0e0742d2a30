"""Files, uploaded or by path. They move into the workspace at once, so a reload keeps them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ddrj_core.errors import DataError
from ddrj_core.readers.filesets import COMPANIONS, MAIN_FILE, SUBJECT_FILES, natural_order
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.sources import Source
from ddrj_core.text import counted
from pages.serving import hosting
from pages.serving.workspace import Workspace
from pages.widgets import show

Sources = tuple[Source, ...]

_ROLES = {
    "roi": ("Brain regions (ROIs)", "CSV, Excel or FreeSurfer; one or several."),
    "snp": ("Genotypes (SNPs)", "PLINK, BGEN, VCF or tables; one file or many."),
    "outcome": ("Diagnosis", "Who is a case: CSV, Excel, SPSS or Stata."),
    "covariates": ("Covariates (optional)", "Age, sex, site: always in the model."),
}
_SEVERAL = ("roi", "snp")
_MOST_LISTED = 4  # more files are folded away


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


def _taken(files: Sequence[UploadedFile]) -> list[Source]:
    """The uploads as sources. Streamlit would keep its copy for as long as the tab is open."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        for file in files:
            remove(context.session_id, file.file_id)
    taken = [Source.uploaded(file.name, file.getvalue()) for file in files]
    return sorted(taken, key=lambda source: natural_order(source.name))


def _short_name(source: Source, among: Sequence[Source]) -> str:
    """Without its folder, unless only that tells it from another."""
    name = Path(source.name).name
    return name if len({s.name for s in among if Path(s.name).name == name}) == 1 else source.name


def _path_box(key: str, label: str, add: Callable[[Sequence[Source]], None], role: str) -> None:
    widget_key, problem_key = f"path-{key}", f"path problem {key}"

    def take() -> None:
        if not (path := st.session_state[widget_key].strip()):
            return
        try:
            found = hosting.local_files(path, genotypes=role == "snp")
            if len(found) > 1 and role not in _SEVERAL:
                raise DataError(f"{path} matches {len(found):,} files. Name one.")
        except DataError as error:
            st.session_state[problem_key] = str(error)
        else:
            st.session_state[widget_key] = ""
            add(found)

    st.text_input(
        f"{label}: a path on this computer",
        key=widget_key,
        on_change=take,
        placeholder="…or type a path" + ", folder or pattern" * (role == "snp"),
        label_visibility="collapsed",
    )
    if problem := st.session_state.pop(problem_key, None):
        show.callout("bad", problem)


def _held_list(key: str, held: Sequence[Source], change: Callable[[Sources], None]) -> None:
    def line(words: str, button: str, button_key: str, rest: Sources) -> None:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            show.text(f"✓ {words}")
            st.button(button, button_key, type="tertiary", on_click=change, args=(rest,))

    def each() -> None:
        for index, source in enumerate(held):
            rest = tuple(s for s in held if s is not source)
            line(_short_name(source, held), "Remove", f"remove-{key}-{index}", rest)
            _sheet_choice(f"sheet-{key}-{index}", source, held, change)

    if len(held) <= _MOST_LISTED:
        each()
        return
    line(counted(len(held), "file"), "Remove all", f"remove-{key}-all", ())
    with (listing := st.expander("Each file", key=f"files-{key}", on_change="rerun")):
        if listing.open:
            with st.container(height=240, border=False, gap="xxsmall"):
                each()


def file_slot(
    key: str,
    label: str,
    hint: str,
    holding: Callable[[], Sources],
    change: Callable[[Sources], None],
    several: bool,
    loaded: Sequence[Source] = (),
    role: str = "",
) -> None:
    """An uploader above the files that it has taken. An empty one also offers those `loaded`.

    With a `role` in a study, it also takes a path, unless the server is shared. `holding` is asked
    anew for each upload, since several may come before the page is drawn again.
    """
    held, round_key = holding(), f"uploads {key}"
    this_round = st.session_state.setdefault(round_key, 0)
    widget_key = f"upload-{key}-{this_round}"

    def add(new: Sequence[Source]) -> None:
        names = {source.name for source in new}
        change((*(s for s in holding() if several and s.name not in names), *new))

    def take() -> None:
        # Until the page is redrawn, each further message from the browser calls this again, on
        # another thread, with the files that are already taken marked as deleted.
        with st.session_state.setdefault("taking uploads", threading.Lock()):
            given = st.session_state[widget_key]
            given = given if isinstance(given, list) else [given]
            if files := [file for file in given if isinstance(file, UploadedFile)]:
                st.session_state[round_key] = this_round + 1  # a new, empty uploader
                add(_taken(files))

    with st.container(border=True, key=f"slot-{key}", height="stretch", gap="xsmall"):
        if st.file_uploader(
            f"**{label}**", accept_multiple_files=several, key=widget_key, on_change=take
        ):
            take()  # a newer message cut the callback off
            st.rerun()
        if not held:
            st.caption(hint)
        if role and (several or not held) and not hosting.is_shared():
            _path_box(key, label, add, role)
        if not held and (offered := _reusable(loaded)):
            _select(
                f"reuse-{key}",
                f"{label}: a file already loaded",
                {_short_name(source, offered): (source,) for source in offered},
                change,
            )
        _held_list(key, held, change)


def _reusable(files: Sequence[Source]) -> list[Source]:
    """Those that say something of subjects. A fileset on disk stands for its companions too."""
    silent = {*COMPANIONS, *MAIN_FILE} - {*SUBJECT_FILES, ".ped"}
    return [
        source
        for source in files
        if source.suffix not in silent
        or (source.suffix in COMPANIONS and isinstance(source.content, Path))
    ]


def role_files(role: str, files: Sources) -> dict[str, Any]:
    """The change to `Inputs` that gives a role these files."""
    return {role: files if role in _SEVERAL else next(iter(files), None)}


def held_files(inputs: Inputs, role: str) -> Sources:
    """The files that have a role."""
    files = getattr(inputs, role)
    return files if role in _SEVERAL else tuple(filter(None, [files]))


def _holding(workspace: Workspace, role: str) -> Sources:
    return held_files(workspace.inputs, role)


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
    for column, (role, (label, hint)) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):
        with column:
            holding, change = partial(_holding, workspace, role), partial(_change, workspace, role)
            file_slot(role, label, hint, holding, change, role in _SEVERAL, inputs.files, role)


def atlas_upload(workspace: Workspace) -> None:
    """A slot for the places of ROIs that no built-in atlas names."""
    file_slot(
        "atlas",
        "Atlas (optional)",
        "A table of name, x, y and z in MNI millimetres. FreeSurfer's and AAL's names need none.",
        partial(_holding, workspace, "atlas"),
        lambda files: workspace.load(replace(workspace.inputs, **role_files("atlas", files))),
        several=False,
    )
