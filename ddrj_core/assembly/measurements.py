"""Reading the measurements of the joined subjects out of their files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ddrj_core.arrays import Floats, Ints
from ddrj_core.assembly import roles as role
from ddrj_core.assembly.covariates import read_covariate
from ddrj_core.assembly.missing_codes import blank_codes
from ddrj_core.assembly.open_files import OpenFile
from ddrj_core.assembly.roles import Roles, columns_with
from ddrj_core.errors import DataError
from ddrj_core.readers.calls import read_calls
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.limits import check_size
from ddrj_core.readers.numbers import read_numbers
from ddrj_core.study.study import Genotypes, Note
from ddrj_core.text import counted

_EXCLUDE = "leave the column out (--exclude)"
_TAKE_OFF = "take it off the covariates (--covariate)"
Rows = dict[OpenFile, Ints]  # each subject's row in each file


def subject_count(rows: Rows) -> int:
    """How many subjects were joined."""
    return len(next(iter(rows.values())))


def read_rois(roles: Roles, rows: Rows, inputs: Inputs, notes: list[Note]) -> pd.DataFrame:
    """The ROIs of all files. A heading that recurs is kept once if its values agree."""
    found: dict[str, list[tuple[str, Floats]]] = {}
    for file, columns in columns_with(roles, role.ROI):
        check_size(file.table.name, "ROIs", len(found) + len(columns))
        table = blank_codes(file.table, [columns], inputs, notes)
        values = read_numbers(table, columns, inputs.decimal, notes)[rows[file]]
        if inputs.zero_is_missing:
            values[values == 0] = np.nan
        for column, value in zip(columns, values.T, strict=True):
            found.setdefault(file.table.header[column], []).append((file.table.name, value))
    rois, repeated, renamed = {}, [], []
    for name, versions in found.items():
        if all(np.array_equal(value, versions[0][1], equal_nan=True) for _, value in versions):
            rois[name] = versions[0][1]
            repeated += [name] * (len(versions) > 1)
            continue
        stems = [Path(file).name.removesuffix(".gz").rsplit(".", 1)[0] for file, _ in versions]
        for number, (stem, (_, value)) in enumerate(zip(stems, versions, strict=True), 1):
            renamed.append(f"{name} ({stem if stems.count(stem) == 1 else number})")
            rois[renamed[-1]] = value
    if repeated:
        notes.append(Note.naming("The same in several ROI files, and kept once", repeated))
    if renamed:
        what = "Headed alike in several ROI files but with other values, so named by file"
        notes.append(Note.naming(what, renamed, warning=True))
    role.refuse_unknown_rois(roles, inputs, renamed)
    if dropped := [name for name in renamed if name.casefold() in inputs.excluded]:
        notes.append(Note.naming("Left out as you asked (--exclude)", dropped))
        rois = {name: values for name, values in rois.items() if name not in dropped}
    return pd.DataFrame(rois, index=range(subject_count(rows)), dtype=float)


def genotype_file(files: Iterable[OpenFile]) -> OpenFile | None:
    """The one file of genotypes, if there is any."""
    found = [file for file in files if "snp" in file.roles]
    if len(found) > 1:
        raise DataError(
            f"Only one genotype file can be read, not {' and '.join(f.table.name for f in found)}. "
            "Merge them, for instance with PLINK."
        )
    return next(iter(found), None)


def read_snps(roles: Roles, rows: Rows, inputs: Inputs, notes: list[Note]) -> tuple[Genotypes, str]:
    """The genotypes, and how a table coded them."""
    if not (file := genotype_file(roles)):
        return Genotypes.none(subject_count(rows)), "counts"
    table, coding = file.table, "counts"
    genotypes = table.genotypes
    if genotypes is None:
        ((_, columns),) = columns_with(roles, role.SNP)
        check_size(table.name, "SNPs", len(columns))
        genotypes, coding = read_calls(table, columns, inputs.snp_coding, notes)
        if not (names := genotypes.info["name"]).is_unique or (names == "").any():
            table.refuse_repeats(columns)
    if inputs.exclude:
        unwanted = role.snp_spellings(genotypes).isin(inputs.excluded).any(axis=1)
        if unwanted.any():
            what = f"Left out {counted(int(unwanted.sum()), 'SNP')} as you asked (--exclude)"
            notes.append(Note.naming(what, list(genotypes.info["name"][unwanted])))
        genotypes = genotypes.of_snps(np.flatnonzero(~unwanted))
    return genotypes.of_subjects(rows[file]), coding


def read_covariates(roles: Roles, rows: Rows, inputs: Inputs, notes: list[Note]) -> pd.DataFrame:
    """The covariates, from whichever files hold them."""
    categorical = {name.casefold() for name in inputs.categorical}
    covariates = {}
    for file, columns in columns_with(roles, role.COVARIATE):
        table = blank_codes(file.table, [[column] for column in columns], inputs, notes)
        for column in columns:
            name = file.table.header[column]
            as_levels = True if name.casefold() in categorical else None
            try:
                values = read_covariate(table, column, as_levels, inputs.decimal, notes)
            except DataError as error:
                if inputs.covariate_columns:  # a named covariate cannot be excluded
                    error.args = (str(error).replace(_EXCLUDE, _TAKE_OFF),)
                raise
            covariates[name] = values.iloc[rows[file]].reset_index(drop=True)
    if idle := [n for n in inputs.categorical if n.casefold() not in map(str.casefold, covariates)]:
        notes.append(
            Note.naming(
                "Not a covariate, so not read as categories (--categorical)", idle, warning=True
            )
        )
    return pd.DataFrame(covariates, index=range(subject_count(rows)))
