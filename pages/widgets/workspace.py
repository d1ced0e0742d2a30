"""One visitor's data, settings and run. It outlives reloads: its unguessable ID is in the URL."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import streamlit as st

from ddrj_core import Study
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.load import Reading, read
from ddrj_core.data.simulation import SIMULATED
from ddrj_core.runs.fit_job import FitJob

_PARAMETER = "w"


@dataclass
class Workspace:
    """Everything that a page switch or a reload must not lose."""

    id: str = field(default_factory=lambda: secrets.token_hex(16))
    inputs: Inputs = field(default_factory=Inputs)
    reading: Reading = field(default_factory=Reading)
    simulated: tuple[str, pd.DataFrame] | None = None  # title and truth
    values: dict[str, Any] = field(default_factory=dict)  # of widgets
    run: FitJob | None = None

    @property
    def study(self) -> Study | None:
        """The loaded study, if the files and choices make one."""
        return self.reading.study

    def load(self, inputs: Inputs) -> None:
        """Read these files with these choices."""
        reading = read(inputs) if inputs != Inputs() else Reading()
        if reading.study and self.simulated:
            title, truth = self.simulated
            notes = (SIMULATED, *reading.study.notes)
            reading.study = replace(reading.study, title=title, truth=truth, notes=notes)
        self.inputs, self.reading = inputs, reading

    def start(self, run: FitJob) -> None:
        """Start a run in place of the present one."""
        if self.run:
            self.run.halt()
        self.run = run
        run.start()

    def remember(
        self, widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any
    ) -> Any:
        """Show a widget whose value is kept here, where Streamlit would forget it."""
        if key not in st.session_state:
            st.session_state[key] = self.values.get(key, default)
        if "options" in options and st.session_state[key] not in options["options"]:
            st.session_state[key] = default
        self.values[key] = value = widget(label, key=key, **options)
        return value

    def set_values(self, values: dict[str, Any]) -> None:
        """Set remembered widgets. Call it from a callback, or before they are shown."""
        self.values.update(values)
        st.session_state.update(values)


_WORKSPACES: dict[str, Workspace] = {}


def current_workspace() -> Workspace:
    """The workspace of this browser tab, or the one that its URL names, or a new one."""
    wanted = st.session_state.get("workspace") or st.query_params.get(_PARAMETER, "")
    workspace = _WORKSPACES.get(wanted) or Workspace()
    _WORKSPACES[workspace.id] = workspace
    st.session_state["workspace"] = workspace.id
    if st.query_params.get(_PARAMETER) != workspace.id:
        st.query_params[_PARAMETER] = workspace.id
    return workspace
