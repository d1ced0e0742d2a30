"""Telling when a result is no longer of the data and settings that are set."""

from weakref import WeakKeyDictionary

from ddrj_core import Study
from ddrj_core.study.fingerprint import fingerprint
from pages.serving.workspace import Workspace
from pages.widgets import settings, show

_FINGERPRINTS: WeakKeyDictionary[Study, str] = WeakKeyDictionary()


def _fingerprint(study: Study) -> str:
    if study not in _FINGERPRINTS:
        _FINGERPRINTS[study] = fingerprint(study)
    return _FINGERPRINTS[study]


def same_data(one: Study, other: Study | None) -> bool:
    """Whether two studies hold the same values, as a reopened run and its files do."""
    return one is other or (other is not None and _fingerprint(one) == _fingerprint(other))


def say_if_outdated(workspace: Workspace) -> None:
    """Say so if the run on show is not of the data and settings that are set now."""
    run = workspace.run
    if run and not same_data(run.study, workspace.study):
        show.callout(
            "warning", "This run used other data, or other choices, than the Data page has now."
        )
    elif run and not settings.match(workspace, run):
        show.callout("warning", "This run used other settings than the Run page has now.")
