"""Passing over the timed refreshes that would blank the window.

Streamlit 1.68 takes a fragment's timed refresh whenever it comes. A busy browser or server sends
two kinds that leave the browser without the fragment's place, and it then fails with "Bad delta
path":

- One that names the page before, which makes the browser clear the present one.
- One that arrives just as a run ends, which discards what that run had yet to send.

Nothing is lost by passing over them, since the timer fires again. Streamlit has no hook for this.
"""

from functools import cache

from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime.app_session import AppSession


def _is_untimely(session: AppSession, request: ClientState | None) -> bool:
    if request is None or not request.is_auto_rerun:
        return False
    busy = session._scriptrunner is not None
    return busy or request.page_script_hash != session._client_state.page_script_hash


@cache
def guard_timers() -> None:
    """Have every session of this server pass over untimely refreshes."""
    request_rerun = AppSession.request_rerun

    def request_if_timely(self: AppSession, client_state: ClientState | None) -> None:
        if not _is_untimely(self, client_state):
            request_rerun(self, client_state)

    AppSession.request_rerun = request_if_timely  # type: ignore[method-assign]
