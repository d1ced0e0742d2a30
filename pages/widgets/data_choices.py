"""The user's choices about how the files are read. Each control shows what is in force."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from ddrj_core.assembly.roles import COVARIATE, columns_with
from ddrj_core.readers.decoding import CODE_PAGES
from ddrj_core.readers.inputs import VISITS
from ddrj_core.text import counted
from pages.serving.workspace import Workspace

_MOST_CHOICES = 3000
_UNSET = {
    "id_columns": "Found automatically",
    "categorical": "Sex, site and any text",
    "missing": "Choose or type one, such as 999",
}
_USUAL_CODES = ("999", "9999", "99", "-99", "-9", "-1")
_LIMITS = (
    (
        "max_missing",
        "Most missing, for a variable",
        1.0,
        "A variable missing in a larger share of subjects is left out. Smaller gaps are filled.",
    ),
    (
        "max_subject_missing",
        "Most missing, for a subject",
        1.0,
        "A subject who lacks a larger share of ROIs, or of SNPs, is left out.",
    ),
    ("min_maf", "Lowest minor allele frequency", 0.5, "Rarer SNPs are left out."),
)
_FORMATS = (
    (
        "snp_coding",
        "SNP coding",
        {"counts": "0/1/2 (for VCF, calls and not dosages)", "signed": "-1/0/1"},
    ),
    ("decimal", "Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    ("encoding", "Code page", {name: name for name in CODE_PAGES}),
)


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
    unset: str = "Choose",
    **resets: Any,
) -> None:
    bound = _bound(workspace, option, now if now in choices else None, **resets)
    st.selectbox(label, choices, None, format_func=describe, placeholder=unset, **bound)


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


def _several(
    workspace: Workspace,
    label: str,
    option: str,
    choices: Sequence[str],
    now: Sequence[str],
    text: str,
    typed: bool = False,
) -> None:
    # What is in force stays on offer even if its file is gone, so that it can be taken off.
    offered = list(dict.fromkeys([*now, *filter(None, choices)]))[:_MOST_CHOICES]
    bound = _bound(workspace, option, list(now))
    unset = _UNSET.get(option, "None")
    st.multiselect(label, offered, help=text, placeholder=unset, accept_new_options=typed, **bound)


def column_choices(workspace: Workspace) -> None:
    """Covariates, codes for missing, columns to leave out, and how subjects are told apart."""
    reading, inputs = workspace.reading, workspace.inputs
    headings = [heading for file in reading.files for heading in file.table.header]
    free = [heading for heading in headings if heading != reading.outcome_column]
    covariates = inputs.covariate_columns
    if covariates is None:
        found = columns_with(reading.roles, COVARIATE)
        covariates = tuple(file.table.header[c] for file, columns in found for c in columns)
    snps = list(reading.study.snps.info["name"][:_MOST_CHOICES]) if reading.study else []
    left, right = st.columns(2)
    with left:
        text = "Always in the model, so that findings hold over and above them."
        _several(workspace, "Covariates", "covariate_columns", free, covariates, text)
        text = "For covariates whose numbers stand for groups, such as site 1, 2 and 3."
        _several(
            workspace,
            "Covariates that are codes",
            "categorical",
            covariates,
            inputs.categorical,
            text,
        )
        text = "For covariates and regions. Empty cells, NA, -999 and -9999 are always missing."
        _several(
            workspace, "Codes for missing", "missing", _USUAL_CODES, inputs.missing, text, True
        )
    with right:
        many = len(free) + (reading.study.n_snps if reading.study else 0) > _MOST_CHOICES
        text = "These are never candidates." + " Type the name of one that is not listed." * many
        _several(
            workspace, "Columns to leave out", "exclude", free + snps, inputs.exclude, text, many
        )
        text = "Found by themselves unless you choose. Choose one for each heading in use."
        _several(workspace, "ID columns", "id_columns", free, inputs.id_columns, text)
        label = "Several rows of one person"
        _pick(workspace, label, "visits", list(VISITS), inputs.visits, VISITS.__getitem__, "Ask")


def limit_choices(workspace: Workspace) -> None:
    """Limits on missingness and allele frequency."""
    columns = st.columns(4, vertical_alignment="bottom")
    for column, (option, label, most, text) in zip(columns, _LIMITS, strict=False):
        bound = _bound(workspace, option, getattr(workspace.inputs, option))
        column.number_input(label, 0.0, most, step=0.01, format="%g", help=text, **bound)
    bound = _bound(workspace, "zero_is_missing", workspace.inputs.zero_is_missing)
    columns[3].checkbox(
        "A ROI value of 0 is missing", help="FreeSurfer writes absent regions so.", **bound
    )


def format_choices(workspace: Workspace) -> None:
    """What a file can leave open."""
    for column, (option, label, names) in zip(st.columns(4), _FORMATS, strict=False):
        with column:
            now = getattr(workspace.inputs, option)
            _pick(
                workspace, label, option, list(names), now, names.__getitem__, "As the file shows"
            )
