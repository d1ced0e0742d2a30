"""When a person's risk deserves extra care."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ddrj_core.analysis.genotypes import genotype_names
from ddrj_core.analysis.models import NAME_SEPARATOR
from ddrj_core.arrays import Bools, Calls, Floats, Ints
from ddrj_core.study.blocks import ROIS, SNPS
from ddrj_core.study.study import Study, Subjects, is_numeric

# So many equal values are taken to mean the same person, under whatever ID.
_TELLING_ROIS, _TELLING_SNPS = 3, 60
_FAR = 3  # standard deviations beyond the study's range


class Measure(NamedTuple):
    """A covariate or a variable, with its values. SNPs are allele counts."""

    owner: str | int  # a covariate's name, or a variable's number
    label: str
    values: pd.Series
    seen: pd.Series  # in the study
    genotypes: list[str] | None  # for a SNP, how 0, 1 and 2 copies are written


def _values(subjects: Subjects, variable: int) -> pd.Series:
    block, place = subjects.locate(variable)
    if block == ROIS:
        return subjects.rois.iloc[:, place]
    counts = pd.Series(subjects.snps.counts[place], dtype=float)
    return counts.where(counts >= 0)


def measures(study: Study, subjects: Subjects, variables: Ints) -> Iterator[Measure]:
    """The covariates, then these variables."""
    for name, seen in study.covariates.items():
        yield Measure(name, name, subjects.covariates[name], seen, None)
    for variable in map(int, variables):
        (block, place), label = study.locate(variable), study.variables["label"][variable]
        names = genotype_names(study, place) if block == SNPS else None
        yield Measure(variable, label, _values(subjects, variable), _values(study, variable), names)


def _same_values(ours: Floats | Calls, theirs: Floats | Calls, known: Bools, fewest: int) -> Bools:
    """For each row of `ours`, whether a row of `theirs` has all its known values."""
    same = np.zeros(len(ours), bool)
    for row in np.flatnonzero(known.sum(axis=1) >= fewest):
        rivals = np.arange(len(theirs))
        for column in np.flatnonzero(known[row])[: 10 * fewest]:
            rivals = rivals[theirs[rivals, column] == ours[row, column]]
            if not len(rivals):
                break
        same[row] = len(rivals) > 0
    return same


def in_training(study: Study, subjects: Subjects) -> Bools:
    """Whether each subject has the ID, or the very values, of one whom the model has seen."""
    numbered = any(
        who.ids == tuple(str(i + 1) for i in range(who.n_subjects)) for who in (study, subjects)
    )
    seen = np.isin(subjects.ids, study.ids) & (not numbered)
    rois, calls = subjects.rois.to_numpy(float), subjects.snps.counts.T
    if study.n_rois:
        return seen | _same_values(
            rois, study.rois.to_numpy(), ~np.isnan(rois), min(_TELLING_ROIS, study.n_rois)
        )
    return seen | _same_values(calls, study.snps.counts.T, calls >= 0, _TELLING_SNPS)


def caution_table(
    study: Study, subjects: Subjects, variables: Ints, all_count: bool
) -> pd.DataFrame:
    """in_training, and which values that matter are unknown or outside the training range.

    If `all_count`, as with a background, any other ROI is named too where it is far outside. Among
    many, some are always a little outside.
    """
    labels, unknown, outside = [], [], []
    for _, label, values, seen, _ in measures(study, subjects, variables):
        usual = values.between(seen.min(), seen.max()) if is_numeric(seen) else values.isin(seen)
        labels.append(label)
        unknown.append(values.isna())
        outside.append(values.notna() & ~usual)

    if all_count:
        seen, margin = study.rois, _FAR * study.rois.std()
        far = subjects.rois.lt(seen.min() - margin) | subjects.rois.gt(seen.max() + margin)
        for variable in np.setdiff1d(np.flatnonzero(far.any()), variables):
            labels.append(study.variables["label"][variable])
            outside.append(far.iloc[:, variable])
            unknown.append(outside[-1] & False)

    def named(flags: list[pd.Series]) -> list[str]:
        return [NAME_SEPARATOR.join(np.array(labels)[row]) for row in np.array(flags).T]

    seen_before = in_training(study, subjects)
    return pd.DataFrame(
        {"in_training": seen_before, "unknown": named(unknown), "out_of_range": named(outside)}
    )
