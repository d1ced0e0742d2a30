"""Progress of a long phase that a page itself has to wait for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from ddrj_core.progress import listening
from pages.widgets.job_controls import REFRESH_SECONDS

_QUIET_SECONDS = 2.0


@contextmanager
def phases_shown() -> Iterator[None]:
    """A bar above the page. Streamlit ends a script as it draws, so leaving the page stops it."""
    place, first = st.empty(), time.monotonic() + _QUIET_SECONDS
    due = first

    def listen(phase: str, share: float) -> None:
        nonlocal due
        if (now := time.monotonic()) > due:
            due = now + REFRESH_SECONDS
            place.progress(share, f"{phase} · {share:.0%}. Go to another page to stop.")

    with listening(listen):
        yield
    if due > first:
        place.empty()
