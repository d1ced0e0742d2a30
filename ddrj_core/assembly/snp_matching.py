"""Finding a study's SNPs in a new file, where a site may have more alleles or several lines."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ddrj_core.arrays import Calls, Floats, Ints
from ddrj_core.assembly.name_matching import match_names
from ddrj_core.readers.alleles import Alleles, other_strand
from ddrj_core.readers.variants import own_ids
from ddrj_core.study.study import MISSING, Genotypes, Note


def _alleles(info: pd.DataFrame) -> list[Alleles]:
    return list(zip(info["counted"], info["other"], strict=True))


def _find_by_id(study: pd.DataFrame, given: pd.DataFrame, found: dict[int, int]) -> None:
    """Add the SNPs that only one of the two files had to name by place and alleles."""
    rows = defaultdict(list)
    for row, ids in enumerate(own_ids(given)):
        for name in ids.split(";"):
            rows[name].append(row)
    names, ours, theirs = list(study["name"]), _alleles(study), _alleles(given)
    old, new = study["position"].to_numpy(), given["position"].to_numpy()
    for snp, ids in enumerate(own_ids(study)):
        if snp in found or not (places := [r for i in ids.split(";") for r in rows.get(i, ())]):
            continue
        places = list(dict.fromkeys(places))
        if ids != names[snp] or len(set(new[places])) > 1:
            places = [row for row in places if new[row] == old[snp] or not new[row] * old[snp]]
        seen = {allele for row in places for allele in theirs[row]} - {""}
        # A line with another ALT is another variant, and two with the same cannot be told apart.
        fits = ids == names[snp] or seen <= set(ours[snp]) or set(ours[snp]) - {""} <= seen
        distinct = len({frozenset(theirs[row]) for row in places}) == len(places)
        if places and fits and distinct and len(set(new[places])) == 1:
            found[snp] = max(places, key=lambda row: len({*theirs[row]} & {*ours[snp]}))


def _copies(lines: list[tuple[Alleles, Calls]]) -> tuple[str, dict[str, Floats]] | None:
    """The allele that these lines share, and everyone's copies of each, with NaN for unknown."""
    common = set.intersection(*(set(alleles) for alleles, _ in lines))
    if len(common) != 1:
        return None
    shared, copies = common.pop(), {}
    for (counted, other), counts in lines:
        values = np.where(counts < 0, np.nan, counts)
        copies[other if counted == shared else counted] = (
            2 - values if counted == shared else values
        )
    return shared, copies | {shared: np.maximum(2 - np.sum(list(copies.values()), axis=0), 0)}


def _among_several(
    study: Alleles, shared: str, copies: dict[str, Floats], split: bool
) -> tuple[Alleles, Floats | Ints, bool]:
    """The study's alleles as the file spells them, the counts, and whether any were given up.

    Whoever has a third allele is missing, as in a study, unless that was `split` over lines too.
    """
    if not shared and len(absent := set(study) - set(copies)) == 1:
        copies = {name or min(absent): values for name, values in copies.items()}
    turned = other_strand(study)
    for counted, other in (study, turned) if shared in turned else (study,):
        if counted in copies and (other in copies or not other or "," in other):
            third = np.zeros(len(copies[counted]), bool)
            if other in copies and other and (counted == shared or not split):
                rest = [v for allele, v in copies.items() if allele not in (counted, other)]
                third = np.nansum(rest, axis=0) >= 0.5
            counts = np.where(third | np.isnan(copies[counted]), MISSING, copies[counted])
            return (counted, other), counts, bool(third.any())
    alts = ",".join(allele for allele in copies if allele != shared)
    return (alts, shared), np.full(len(next(iter(copies.values()))), MISSING), False


def _listed_together(study: Alleles, new: Alleles, counts: Calls) -> tuple[Alleles, Calls, bool]:
    """Likewise for PLINK 2's rs1_A(/G,T), which counts A and does not tell G from T."""
    counted, others = new[0], new[1].split(",")
    if study[0] == counted:
        return (counted, study[1] if study[1] in others else new[1]), counts, False
    if study[0] in others and study[1] in (counted, ""):
        vague = (counts >= 0) & (counts < 2)
        return (counted, study[0]), np.where(vague, MISSING, counts), bool(vague.any())
    return new, counts, False


def find_snps(study: pd.DataFrame, given: Genotypes, notes: list[Note]) -> tuple[Ints, Genotypes]:
    """Which of the study's SNPs are given, and their genotypes, with two alleles each."""
    info = given.info
    found = match_names(list(study["name"]), list(info["name"]), notes)
    if len(found) < len(study):
        _find_by_id(study, info, found)
    ours, theirs = np.array(list(found), int), np.array(list(found.values()), int)
    counts, old, new = given.counts[theirs], _alleles(study), _alleles(info)
    ids = own_ids(info)
    placed = zip(info["chromosome"], info["position"], ids, strict=True)
    sites = [(chromosome, position) if position else name for chromosome, position, name in placed]
    rows_at = defaultdict(list)
    for row in np.flatnonzero(pd.Series(sites, dtype=object).duplicated(keep=False)).tolist():
        rows_at[sites[row]].append(row)
    study_ids = own_ids(study)
    split = (study["name"] != study_ids).to_numpy() & pd.Index(study_ids).duplicated(False)
    alleles, blanked, used = [new[row] for row in theirs], [], set(found.values())
    for index, (snp, row) in enumerate(found.items()):
        lost = False
        # Lines under other IDs matter only where the study counts the allele that they share.
        rows = [
            r
            for r in rows_at.get(sites[row], ())
            if len(shared := {*new[r]} & {*new[row]}) == 1
            and (ids[r] == ids[row] or old[snp][0] in shared)
        ]
        if rows and (site := _copies([(new[r], given.counts[r]) for r in {row, *rows}])):
            alleles[index], counts[index], lost = _among_several(old[snp], *site, split[snp])
            used.update(rows)
        elif "," in new[row][1]:
            alleles[index], counts[index], lost = _listed_together(
                old[snp], new[row], counts[index]
            )
        if lost:
            blanked.append(study["name"][snp])
    if blanked:
        what = "Treated as unknown for whoever may carry an allele that the study did not have"
        notes.append(Note.naming(what, blanked, warning=True))
    if len(used) < len(info):
        what = "Not used, since they match none of the study's SNPs"
        notes.append(Note.naming(what, list(info["name"].drop(list(used)))))
    chosen = info.iloc[theirs].reset_index(drop=True)
    chosen = chosen.assign(counted=[a for a, _ in alleles], other=[b for _, b in alleles])
    return ours, Genotypes(counts, chosen)
