"""Warnings about data that can be modelled but may not be what the user thinks."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ddrj_core.assembly.odd_values import odd_values
from ddrj_core.readers.headings import is_whole_brain_heading, without_file
from ddrj_core.study.study import Genotypes, Note, Study
from ddrj_core.text import counted, listed

_SMALL_CLASS = 10


def _identical_rois(rois: pd.DataFrame) -> list[list[str]]:
    groups = defaultdict(list)
    for name, values in zip(rois.columns, rois.to_numpy().T, strict=True):
        groups[np.nan_to_num(values + 0.0, nan=np.inf).tobytes()].append(name)
    return [names for names in groups.values() if len(names) > 1]


def _identical_snps(snps: Genotypes) -> list[list[str]]:
    prints, groups = snps.tally.fingerprint, defaultdict(list)
    suspects = np.flatnonzero(pd.Series(prints).duplicated(keep=False))
    for snp, name in zip(suspects, snps.info["name"].array[suspects], strict=True):
        calls = snps.counts[snp]
        swapped = np.where(calls < 0, calls, 2 - calls)
        groups[hash(min(calls.tobytes(), swapped.tobytes()))].append(name)
    return [names for names in groups.values() if len(names) > 1]


def suspicions(study: Study) -> Iterator[Note]:
    """Identical columns, odd values, whole-brain summaries and tiny classes."""
    if groups := _identical_rois(study.rois) + _identical_snps(study.snps):
        what = "Identical columns, which will share their inclusion probability"
        yield Note.naming(what, [" = ".join(group) for group in groups], warning=True)
    yield from odd_values(study)
    headings = dict.fromkeys(map(without_file, study.rois.columns))
    if names := list(filter(is_whole_brain_heading, headings)):
        text = (
            f"Whole-brain summaries are among the candidate ROIs: {listed(names)}. You may want "
            "them as covariates (--covariate), or left out (--exclude)."
        )
        yield Note(text, warning=True, names=tuple(names))
    if (fewest := min(study.n_cases, study.n_subjects - study.n_cases)) < _SMALL_CLASS:
        text = f"One class has only {counted(fewest, 'subject')}, so the prior will weigh heavily."
        yield Note(text, warning=True)
