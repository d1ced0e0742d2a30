"""Text and tables that may hold users' words. Streamlit would read those as Markdown."""

import re
from collections.abc import Callable, Iterable, Mapping

import pandas as pd
import streamlit as st

from ddrj_core import Verdict, markup
from ddrj_core.data.study import Note
from ddrj_core.export import csv_bytes


def _without_flags(message: str) -> str:
    """Messages name the command line's flag in brackets; here a control stands for it."""
    return re.sub(r" \((--[a-z-]+(, --[a-z-]+)*|FILE::SHEET)\)", "", message)


def text(message: str, kind: str = "") -> None:
    """A paragraph: plain, lead or quiet."""
    st.html(markup.paragraph(message, kind))


def callout(kind: str, headline: str, details: Iterable[str] = ()) -> None:
    """A box: good, info, warning or bad."""
    st.html(markup.callout(kind, _without_flags(headline), map(_without_flags, details)))


def table(frame: pd.DataFrame, formats: markup.Formats | None = None) -> None:
    """A short table."""
    st.html(markup.table(frame, formats))


def notes(found: Iterable[Note]) -> None:
    """Warnings in a box, then the other notes."""
    found = list(dict.fromkeys(found))
    if warnings := [note.text for note in found if note.warning]:
        callout("warning", "Worth a look", warnings)
    if others := [_without_flags(note.text) for note in found if not note.warning]:
        st.html(markup.bullets(others))


def verdict(judged: Verdict) -> None:
    """Whether a run converged, with what failed."""
    kind = "good" if judged.converged else "bad" if judged.ran_away else "warning"
    callout(kind, judged.headline, judged.warnings)


def download(label: str, frame: pd.DataFrame, name: str) -> None:
    """A button for a table as CSV, which is only written if it is pressed."""
    st.download_button(
        label,
        lambda: csv_bytes(frame),
        f"{name}.csv",
        "text/csv",
        key=f"download {name}",
        on_click="ignore",
        icon=":material/download:",
    )


def tabs(key: str, views: Mapping[str, Callable[[], None]]) -> None:
    """Tabs of which only the open one is computed."""
    for tab, view in zip(
        st.tabs(list(views), key=key, on_change="rerun"), views.values(), strict=True
    ):
        if tab.open:
            with tab:
                view()


def heading(title: str, explanation: str | None = None) -> None:
    """A section's heading, with its terms explained on hover. Not for users' text."""
    st.subheader(title, anchor=False, help=explanation)
