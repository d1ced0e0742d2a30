"""What each column of each file is used for."""

from collections import defaultdict
from collections.abc import Sequence

from ddrj_core.data.calls import genotype_columns
from ddrj_core.data.files import OpenFile
from ddrj_core.data.headings import is_covariate_heading, is_outcome_heading, is_snp_heading
from ddrj_core.data.ids import id_columns
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.numbers import numeric_share
from ddrj_core.data.study import Note
from ddrj_core.data.table import Table
from ddrj_core.errors import DataError, Question
from ddrj_core.text import listed

ID, OUTCOME, COVARIATE, ROI, SNP, UNUSED = "ID", "outcome", "covariate", "ROI", "SNP", "not used"
Roles = dict[OpenFile, list[str]]  # a role for each column


def columns_with(roles: Roles, role: str) -> list[tuple[OpenFile, list[int]]]:
    """The files that have columns in this role, and those columns."""
    found = [(f, [c for c, has in enumerate(row) if has == role]) for f, row in roles.items()]
    return [(file, columns) for file, columns in found if columns]


def _mark_covariates(roles: Roles, inputs: Inputs) -> None:
    order = sorted(roles, key=lambda file: "covariates" not in file.roles)
    for name in inputs.covariate_columns or ():
        places = [(f, c) for f in order if (c := f.table.find(name)) is not None]
        if not places:
            raise DataError(
                f"No file has the covariate '{name}'. {order[0].table.name} has "
                f"{order[0].table.headings()}. Name one that is there (--covariate)."
            )
        file, column = places[0]
        if roles[file][column] in (ID, OUTCOME):
            raise DataError(
                f"{file.table.name}, column '{name}' is the {roles[file][column]}, so it cannot "
                "be a covariate too. Take it off the covariates (--covariate)."
            )
        roles[file][column] = COVARIATE
    file = order[0]
    if inputs.covariate_columns is None and "covariates" in file.roles:
        free = [column for column, role in enumerate(roles[file]) if not role]
        headings = [file.table.header[column] for column in free]
        if {"roi", "snp"} & set(file.roles):
            free = [column for column in free if is_covariate_heading(file.table.header[column])]
            if not free:
                message = (
                    f"{file.table.name} holds candidates too. Name its covariates (--covariate)."
                )
                raise Question(message, "covariate_columns", headings)
        for column in free:
            roles[file][column] = COVARIATE


def _mark_named(roles: Roles, names: Sequence[str]) -> list[tuple[OpenFile, int]]:
    """Mark as unused the free columns with these headings, and return them."""
    folded = {name.strip().casefold() for name in names}
    marked = []
    for file, row in roles.items():
        for column, heading in enumerate(file.table.header):
            if not row[column] and heading.casefold() in folded:
                row[column] = UNUSED
                marked.append((file, column))
    return marked


def _is_diagnosis(heading: str) -> bool:
    return is_outcome_heading(heading) and len(heading) > 1  # a lone y may well be a region


def _mark_rois(table: Table, row: list[str], notes: list[Note]) -> None:
    share, left_out = numeric_share(table), defaultdict(list)
    for column, heading in enumerate(table.header):
        if row[column]:
            continue
        if is_covariate_heading(heading):
            left_out["To adjust for them, name them as covariates (--covariate)"].append(heading)
        elif _is_diagnosis(heading):
            left_out["They look like a diagnosis"].append(heading)
        elif is_snp_heading(heading):
            left_out["They look like SNPs: give this file for genotypes too (--snp)"].append(
                heading
            )
        elif share[column] < 0.5:
            left_out["They hold text"].append(heading)
        else:
            row[column] = ROI
    for reason, names in left_out.items():
        text = f"{table.name}: not read as ROIs: {listed(names)}. {reason}."
        notes.append(Note(text, warning=True, names=tuple(names)))


def _mark_candidates(file: OpenFile, row: list[str], notes: list[Note]) -> None:
    table, free = file.table, [column for column, role in enumerate(row) if not role]
    if "snp" in file.roles and table.genotypes is None:
        is_snp = genotype_columns(table, shared=len(file.roles) > 1)
        for column in free:
            heading = table.header[column]
            if is_snp[column] and not (is_covariate_heading(heading) or _is_diagnosis(heading)):
                row[column] = SNP
        if skipped := [table.header[c] for c in free if not row[c] and "roi" not in file.roles]:
            notes.append(
                Note.naming(f"{table.name}: not read as SNPs", skipped, len(file.roles) == 1)
            )
    if "roi" in file.roles:
        if table.genotypes is not None:
            raise DataError(f"{table.name} is a genotype file. Give it as the SNP file (--snp).")
        _mark_rois(table, row, notes)
    for role, wanted in (("roi", ROI), ("snp", SNP)):
        if role in file.roles and wanted not in row and table.genotypes is None:
            raise DataError(
                f"{table.name} has no {wanted} columns, only {table.headings()}. Check that it is "
                "the right file, and how its values are separated."
            )


def assign_roles(
    files: list[OpenFile], inputs: Inputs, outcome_column: int, notes: list[Note]
) -> Roles:
    """IDs, the outcome and covariates first, so that none of them becomes a candidate."""
    roles: Roles = {}
    for file in files:
        ids = id_columns(file.table, file.key)
        roles[file] = [ID if column in ids else "" for column in range(len(file.table.header))]
    roles[files[0]][outcome_column] = OUTCOME
    outcome_name = files[0].table.header[outcome_column]
    copies = [] if files[0].table.numbered else _mark_named(roles, [outcome_name])
    _mark_named(
        roles, [name for name in inputs.exclude if name not in (inputs.covariate_columns or ())]
    )
    _mark_covariates(roles, inputs)
    covariates = [
        f.table.header[c]
        for f, columns in columns_with(roles, COVARIATE)
        for c in columns
        if not f.table.numbered
    ]
    for file, column in copies + _mark_named(roles, covariates):
        if {"roi", "snp"} & set(file.roles) and file.table.genotypes is None:
            text = f"{file.table.name}: '{file.table.header[column]}' is no candidate"
            notes.append(Note(f"{text}, since it is the outcome or a covariate."))
    for file, row in roles.items():
        _mark_candidates(file, row, notes)
        file.table.refuse_repeats(
            [c for c, role in enumerate(row) if role in (ROI, SNP, COVARIATE)]
        )
        row[:] = [role or UNUSED for role in row]
    _refuse_unknown(roles, inputs)
    return roles


def _refuse_unknown(roles: Roles, inputs: Inputs) -> None:
    known = {heading.casefold() for file in roles for heading in file.table.header}
    for file in roles:
        if file.table.genotypes is not None and inputs.exclude:
            known.update(file.table.genotypes.info["name"].str.casefold())
    for option, names in (("exclude", inputs.exclude), ("categorical", inputs.categorical)):
        if unknown := [name for name in names if name.strip().casefold() not in known]:
            raise DataError(f"No file has a column {listed(unknown)}. Check the name (--{option}).")
