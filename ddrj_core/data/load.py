"""From files to a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ddrj_core.data import assemble, outcome, quality, screening
from ddrj_core.data.files import OpenFile, find_ids, open_files
from ddrj_core.data.ids import id_columns as identifying_columns
from ddrj_core.data.inputs import Inputs, names, sources
from ddrj_core.data.join import join
from ddrj_core.data.limits import check_size
from ddrj_core.data.roles import Roles, assign_roles
from ddrj_core.data.sources import FileLike, Source
from ddrj_core.data.study import Note, Study
from ddrj_core.errors import DataError, DDRJError
from ddrj_core.text import counted


@dataclass
class Reading:
    """How far reading got. The dashboard shows this even when a question is still open."""

    files: list[OpenFile] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    outcome_column: str | None = None
    groups: dict[str, int] = field(default_factory=dict)
    chosen: outcome.Groups | None = None
    roles: Roles = field(default_factory=dict)
    study: Study | None = None
    problem: DDRJError | None = None


def _read(inputs: Inputs, reading: Reading) -> Study:
    notes = reading.notes
    files = reading.files = open_files(inputs)
    if inputs.outcome is None:
        raise DataError("Add or choose the file that says who is a case (--outcome).")
    if not inputs.roi and not inputs.snp:
        raise DataError("Add a ROI file, a SNP file or both (--roi, --snp).")
    for file in files:
        check_size(file.table.name, "subjects", file.table.n_rows)
        notes.extend(file.table.notes)
    find_ids(files, inputs)
    joined = join([file.table for file in files], [file.key for file in files], notes)

    table = files[0].table
    ids = identifying_columns(table, files[0].key)
    column = outcome.find_column(table, inputs.outcome_column, ids, notes)
    reading.outcome_column = table.header[column]
    labels = outcome.read_labels(table, column)[joined.rows[0]]
    reading.groups = outcome.count_groups(labels)
    case, control = reading.chosen = outcome.choose_groups(
        table, column, reading.groups, inputs.case, inputs.control
    )
    subjects, used = np.array(joined.ids, object), (labels == case) | (labels == control)
    for reason, left in (
        ("with no outcome", labels == ""),
        ("of other groups", ~used & (labels != "")),
    ):
        if left.any():
            what = f"Left out {counted(int(left.sum()), 'subject')} {reason}"
            notes.append(Note.naming(what, list(subjects[left]), warning=True))

    roles = reading.roles = assign_roles(files, inputs, column, notes)
    rows = {file: found[used] for file, found in zip(files, joined.rows, strict=True)}
    snps, coding = assemble.read_snps(roles, rows, inputs, notes)
    study = Study(
        ids=tuple(subjects[used]),
        rois=assemble.read_rois(roles, rows, inputs, notes),
        snps=snps,
        covariates=assemble.read_covariates(roles, rows, inputs, notes),
        outcome=labels[used] == case,
        outcome_name=table.header[column],
        case_label=case,
        control_label=control,
        snp_coding=coding,
        zero_is_missing=inputs.zero_is_missing,
        title=", ".join(
            Path(source.name).name for source in dict.fromkeys((*inputs.roi, *inputs.snp[:1]))
        ),
    )
    study = quality.clean(study, inputs, notes)
    notes.extend(screening.suspicions(study))
    balance = Note(
        f"Cases have '{case}' in '{study.outcome_name}' ({counted(study.n_cases, 'subject')}) and "
        f"controls have '{control}' ({study.n_subjects - study.n_cases:,})."
    )
    return replace(study, notes=tuple(dict.fromkeys([balance, *notes])))


def read(inputs: Inputs) -> Reading:
    """Read as far as possible. Either `study` or `problem` is set."""
    reading = Reading()
    try:
        reading.study = _read(inputs, reading)
    except DDRJError as error:
        reading.problem = error
    return reading


def load_study(
    *,
    outcome: FileLike,
    roi: FileLike | Sequence[FileLike] | None = None,
    snp: FileLike | None = None,
    covariates: FileLike | None = None,
    outcome_column: str | None = None,
    case: object = None,
    control: object = None,
    id_columns: str | Sequence[str] = (),
    covariate_columns: str | Sequence[str] | None = None,
    categorical: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    snp_coding: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_missing: float = Inputs.max_missing,
    max_subject_missing: float = Inputs.max_subject_missing,
    min_maf: float = Inputs.min_maf,
    zero_is_missing: bool = False,
) -> Study:
    """Read and join a study's files, or pandas tables. What was done is in `study.notes`.

    One file may serve in several roles. `case` and `control` are outcome values; they are asked
    for, by a DataError, unless their meaning is plain. The covariates are `covariate_columns`, from
    any of the files, or else every column of `covariates`; those in `categorical` are codes
    rather than amounts. `snp_coding` ("counts" or "signed"), `decimal` and `encoding` settle what
    a file leaves open. Variables missing in over `max_missing` of subjects, subjects missing over
    `max_subject_missing` of their ROIs or SNPs, SNPs rarer than `min_maf` and columns in `exclude`
    are left out. With `zero_is_missing`, a ROI value of 0 marks an absent region.
    """
    inputs = Inputs(
        roi=sources(roi, "ROI"),
        snp=sources(snp, "SNP"),
        outcome=Source.of(outcome, "outcome"),
        covariates=None if covariates is None else Source.of(covariates, "covariate"),
        outcome_column=outcome_column,
        case=None if case is None else str(case),
        control=None if control is None else str(control),
        id_columns=names(id_columns),
        covariate_columns=None if covariate_columns is None else names(covariate_columns),
        categorical=names(categorical),
        exclude=names(exclude),
        snp_coding=snp_coding,
        decimal=decimal,
        encoding=encoding,
        max_missing=max_missing,
        max_subject_missing=max_subject_missing,
        min_maf=min_maf,
        zero_is_missing=zero_is_missing,
    )
    return _read(inputs, Reading())
