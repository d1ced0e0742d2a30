"""Warnings about data that can be modelled but may not be what the user thinks."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ddrj_core.arrays import Array
from ddrj_core.data.headings import is_whole_brain_heading
from ddrj_core.data.study import Genotypes, Note, Study, is_numeric
from ddrj_core.text import counted, listed

_GIVEAWAY_AUC = 0.99
_SMALL_CLASS = 10
_EXTREME = 20  # robust standard deviations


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


def _separating(values: pd.DataFrame, outcome: Array) -> list[str]:
    """The columns whose values alone put nearly every case above, or below, every control."""
    ranks = values.rank()
    cases, controls = ranks[outcome].count(), ranks[~outcome].count()
    auc = (ranks[outcome].sum() - cases * (cases + 1) / 2) / (cases * controls)
    return list(values.columns[(auc - 0.5).abs() >= _GIVEAWAY_AUC - 0.5])


def _giveaways(study: Study) -> list[str]:
    outcome, counts = study.outcome, study.snps.counts
    # A few dozen subjects rule out nearly every SNP, without a pass over all genotypes.
    means = [
        np.maximum(counts.take(np.flatnonzero(group)[:32], axis=1), 0).mean(axis=1)
        for group in (outcome, ~outcome)
    ]
    suspects = study.snps.of_snps(np.flatnonzero(np.abs(means[0] - means[1]) > 0.6))
    snps = pd.DataFrame(suspects.counts.T, columns=suspects.info["name"])
    names = _separating(study.rois, outcome) + _separating(snps.where(snps >= 0), outcome)
    for name, values in study.covariates.items():
        shares = (
            values if is_numeric(values) else pd.Series(outcome).groupby(values).transform("mean")
        )
        names += _separating(shares.to_frame(name), outcome)
    return names


def _odd_values(rois: pd.DataFrame) -> Iterator[Note]:
    present = rois.where(rois != 0)
    centre = present.median()
    spread = 1.4826 * (present - centre).abs().median()
    absent = (
        (rois == 0).any() & (present.min() > 0) & (centre > 2.5 * spread) & (rois.nunique() > 3)
    )
    if absent.any():
        text = (
            f"{counted(int((rois.loc[:, absent] == 0).sum().sum()), 'zero')} among positive values "
            f"may mark absent regions, in: {listed(rois.columns[absent])}. If so, read zeros as "
            "missing (--zero-is-missing)."
        )
        yield Note(text, warning=True, names=tuple(rois.columns[absent]))
    distance = ((present - centre).abs() / spread.where(spread > 0)).fillna(0)
    if len(rois) >= 20 and (extreme := distance.max() > _EXTREME).any():
        worst = [f"{rois[n][distance[n].idxmax()]:g} in {n}" for n in rois.columns[extreme]]
        yield Note.naming("Far from all other values, and perhaps mistakes", worst, warning=True)


def suspicions(study: Study) -> Iterator[Note]:
    """Identical columns, columns that give the outcome away, odd values and tiny classes."""
    if groups := _identical_rois(study.rois) + _identical_snps(study.snps):
        what = "Identical columns, which will share their inclusion probability"
        yield Note.naming(what, [" = ".join(group) for group in groups], warning=True)
    if names := _giveaways(study):
        text = (
            f"The outcome is given away by {listed(names)}, which alone tells nearly every case "
            "from every control. If it follows from the diagnosis, leave it out (--exclude)."
        )
        yield Note(text, warning=True, names=tuple(names))
    yield from _odd_values(study.rois)
    if names := list(filter(is_whole_brain_heading, study.rois.columns)):
        text = (
            f"Whole-brain summaries are among the candidate ROIs: {listed(names)}. You may want "
            "them as covariates (--covariate), or left out (--exclude)."
        )
        yield Note(text, warning=True, names=tuple(names))
    if (fewest := min(study.n_cases, study.n_subjects - study.n_cases)) < _SMALL_CLASS:
        text = f"One class has only {counted(fewest, 'subject')}, so the prior will weigh heavily."
        yield Note(text, warning=True)
