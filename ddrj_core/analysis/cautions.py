"""When a person's risk deserves extra care."""

import numpy as np
import pandas as pd

from ddrj_core.analysis.models import NAME_SEPARATOR
from ddrj_core.arrays import Array
from ddrj_core.data.study import Study, Subjects, is_numeric

# So many equal values are taken to mean the same person, under whatever ID.
_TELLING_ROIS, _TELLING_SNPS = 3, 60


def values_that_matter(
    study: Study, subjects: Subjects, variables: Array
) -> list[tuple[str, pd.Series]]:
    """The covariates and these variables, each with its label. SNPs are allele counts."""
    found = [(str(name), values) for name, values in subjects.covariates.items()]
    for variable in variables:
        if variable < study.n_rois:
            values = subjects.rois.iloc[:, variable]
        else:
            values = pd.Series(subjects.snps.counts[variable - study.n_rois], dtype=float)
            values = values.where(values >= 0)
        found.append((study.variables["label"][variable], values))
    return found


def _same_values(ours: Array, theirs: Array, known: Array, fewest: int) -> Array:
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


def in_training(study: Study, subjects: Subjects) -> Array:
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


def caution_table(study: Study, subjects: Subjects, variables: Array) -> pd.DataFrame:
    """in_training, and which values that matter are unknown or outside the training range."""
    labels, unknown, outside = [], [], []
    for (label, values), (_, seen) in zip(
        values_that_matter(study, subjects, variables),
        values_that_matter(study, study, variables),
        strict=True,
    ):
        usual = values.between(seen.min(), seen.max()) if is_numeric(seen) else values.isin(seen)
        labels.append(label)
        unknown.append(values.isna())
        outside.append(values.notna() & ~usual)

    def named(flags: list[pd.Series]) -> list[str]:
        return [NAME_SEPARATOR.join(np.array(labels)[row]) for row in np.array(flags).T]

    seen_before = in_training(study, subjects)
    return pd.DataFrame(
        {"in_training": seen_before, "unknown": named(unknown), "out_of_range": named(outside)}
    )
