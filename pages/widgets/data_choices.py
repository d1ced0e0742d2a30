"""The user's choices about how the files are read. Each control shows what is in force."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from ddrj_core.text import counted
from pages.widgets.workspace import Workspace


def _bound(workspace: Workspace, option: str, now: Any, **resets: Any) -> dict[str, Any]:
    """The key and callback of a widget that shows `now` and sets an option of the inputs."""
    key = f"choice-{option}"
    st.session_state[key] = now

    def change() -> None:
        value = st.session_state[key]
        changes = resets.copy()
        changes[option] = tuple(value) if isinstance(value, list) else value
        workspace.load(replace(workspace.inputs, **changes))

    return {"key": key, "on_change": change}


def _pick(
    workspace: Workspace,
    label: str,
    option: str,
    choices: Sequence[str],
    now: str | None,
    describe: Callable[[str], str] = str,
    **resets: Any,
) -> None:
    bound = _bound(workspace, option, now if now in choices else None, **resets)
    st.selectbox(label, choices, None, format_func=describe, placeholder="Choose", **bound)


def outcome_choices(workspace: Workspace) -> None:
    """The outcome column, and which of its values are cases and controls."""
    reading, inputs = workspace.reading, workspace.inputs
    if not reading.files or inputs.outcome is None:
        return
    groups = reading.groups
    case, control = reading.chosen or (inputs.case, inputs.control)

    def with_count(value: str) -> str:
        return f"{value}  ({counted(groups[value], 'subject')})"

    columns = st.columns(4)
    with columns[0]:
        headings = list(filter(None, reading.files[0].table.header))
        _pick(
            workspace,
            "Diagnosis column",
            "outcome_column",
            headings,
            reading.outcome_column,
            case=None,
            control=None,
        )
    if len(groups) >= 2:
        with columns[1]:
            _pick(
                workspace,
                "Cases have the value",
                "case",
                list(groups),
                case,
                with_count,
                control=None,
            )
        with columns[2]:
            others = [value for value in groups if value != case]
            _pick(workspace, "Controls have the value", "control", others, control, with_count)
