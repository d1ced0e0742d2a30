"""Progress and controls for any background job."""

from collections.abc import Callable

import streamlit as st

from ddrj_core.runs.job import Job, Status
from ddrj_core.text import duration
from pages.widgets import show
from pages.widgets.registry import mark_seen

REFRESH_SECONDS = 0.6
_QUEUED_SECONDS = 1.5
_STARTING = (
    "Starting. The first time on a computer, the sampler is compiled to machine code, which takes "
    "a minute or two and is kept for next time."
)


def _halt(job: Job, status: Status) -> None:
    job.halt(status)
    job.wait(0.5)


def progress(job: Job, detail: str = "") -> None:
    """A progress bar that says what the job is doing. `detail` must not hold users' text."""
    text = f"{job.status.capitalize()} · {detail or f'{job.share_done:.0%}'}"
    if place := job.place:
        text = f"Waiting for its turn: number {place} in the queue. It starts by itself."
    elif job.status == Status.STARTING:
        text = _STARTING
    elif job.seconds_left is not None:
        text += f" · about {duration(job.seconds_left)} left"
    st.progress(min(job.share_done, 1.0), text)


def buttons(job: Job, *, pausable: bool = True) -> None:
    """Pause, resume and stop, as far as they apply."""
    if job.active and pausable:
        st.button("Pause", on_click=_halt, args=(job, Status.PAUSED))
    if job.status in (Status.PAUSED, Status.STOPPED, Status.INTERRUPTED, Status.FAILED):
        st.button("Resume", on_click=job.start)
    if job.active or job.status == Status.PAUSED:
        st.button("Stop", on_click=_halt, args=(job, Status.STOPPED))


def live(job: Job, panel: Callable[[], None]) -> None:
    """Show `panel`, refreshing it for as long as the job is at work."""
    was_active, was_queued = job.active, job.place > 0

    @st.fragment(
        run_every=(_QUEUED_SECONDS if was_queued else REFRESH_SECONDS) if was_active else None
    )
    def refresh() -> None:
        mark_seen()
        if (job.active, job.place > 0) != (was_active, was_queued):
            st.rerun()  # the whole page, which starts or stops the timer
        with st.container(key="live"):
            if job.error:
                show.callout("bad", job.error)
            panel()

    refresh()


def rerun_when_idle(job: Job) -> None:
    """Show only the job's progress, and the whole page again once it comes to rest."""
    live(job, lambda: progress(job))
    if not job.active:
        st.rerun()
