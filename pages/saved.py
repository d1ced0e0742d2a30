"""Saved: list, reopen, rename, download, delete and import runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from ddrj_core import RunError
from ddrj_core.storage.folder import RunFolder
from ddrj_core.storage.library import Entry, zip_bytes
from pages.widgets import show
from pages.widgets.next_steps import example_button
from pages.widgets.shell import enter, go
from pages.widgets.uploads import Sources, file_slot

PAGE_SIZE = 15

workspace = enter("Saved", "Saved runs")
library = workspace.library


def attempt(action: Callable[[], object]) -> bool:
    """Do something to a run. What goes wrong is shown at the top of the page."""
    try:
        action()
    except (RunError, OSError) as error:
        st.session_state["saved problem"] = str(error)
        return False
    return True


def open_run(folder: RunFolder) -> None:
    """Show a run: its results if it has ended, and else the Run page."""
    if attempt(partial(workspace.open, folder)) and workspace.run:
        go("Results" if workspace.run.share_done == 1 else "Run")
    st.rerun()


def import_run(files: Sources) -> None:
    """Add an uploaded zip to the saved runs."""
    for file in files:
        content = file.content if isinstance(file.content, bytes) else file.content.read_bytes()
        attempt(partial(library.import_zip, file.name, content))


@st.dialog("Rename this run")
def rename(entry: Entry) -> None:
    """Ask for a new name."""
    with st.form("rename", border=False):
        name = st.text_input("Name", entry.name, max_chars=200).strip()
        if st.form_submit_button("Save the name", type="primary") and name:
            attempt(partial(entry.folder.label, name=name))
            st.rerun()


@st.dialog("Delete this run?")
def delete(entry: Entry) -> None:
    """Ask before deleting."""
    show.text(f"{entry.name} and its copy of the data will be gone for good.")
    if st.button("Delete for good", type="primary"):
        if (
            attempt(entry.folder.delete)
            and workspace.run
            and workspace.run.folder.path == entry.folder.path
        ):
            workspace.show(None)
        st.rerun()


def line(entry: Entry) -> None:
    """One run with its buttons."""
    key = entry.folder.path.name
    about, buttons = st.container(border=True).columns([3, 2], vertical_alignment="center")
    with about, st.container(gap=None):
        show.text(entry.name, "strong")
        when = f"{entry.saved:%d %b %Y, %H:%M} · " if entry.saved else ""
        show.text(f"{when}{entry.status} · {entry.detail}", "quiet")
    with buttons, st.container(horizontal=True, horizontal_alignment="right"):
        if st.button("Open", f"open {key}", disabled=not entry.saved):
            open_run(entry.folder)
        if st.button("Rename", f"rename {key}", disabled=not entry.saved):
            rename(entry)
        show.offer("Download", partial(zip_bytes, entry.folder), "ddrj-run.zip", key)
        if st.button("Delete", f"delete {key}"):
            delete(entry)


with st.container():
    if problem := st.session_state.pop("saved problem", None):
        show.callout("bad", problem)
entries = library.entries()
where = "on this server for this browser alone" if workspace.owner else f"in {library.root}"
show.text(f"Every run is saved {where}, with a copy of its subjects' data.", "quiet")
if not entries:
    show.callout("info", "There are no saved runs yet.")
    example_button(workspace, primary=True)
pages = range(1, (len(entries) - 1) // PAGE_SIZE + 2)
first = PAGE_SIZE * (st.selectbox("Page", pages, width=120) - 1) if len(pages) > 1 else 0
for each in entries[first : first + PAGE_SIZE]:
    line(each)

left, right = st.columns(2)
with left:
    file_slot(
        "import",
        "Import a run",
        "A zip that was downloaded from this page.",
        lambda: (),
        import_run,
        several=False,
    )
if workspace.owner:  # a visitor must not reach the server's files
    st.stop()
with right, st.form("by path"):
    path = st.text_input(
        "**Open a folder that `ddrj fit` wrote**", placeholder="Its path on this computer"
    )
    if st.form_submit_button("Open the folder") and path.strip():
        open_run(RunFolder(Path(path.strip().strip('"')).expanduser().absolute()))
