"""Reading people to predict, matched to a study by column name and by allele."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ddrj_core.arrays import Array
from ddrj_core.data import roles as role
from ddrj_core.data.alleles import Match, match_alleles
from ddrj_core.data.assemble import Rows, read_rois, subject_count
from ddrj_core.data.calls import SnpRows, read_calls
from ddrj_core.data.covariates import level_key, read_covariate
from ddrj_core.data.files import OpenFile, find_ids, open_files
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.join import join
from ddrj_core.data.names import loosely, match_names
from ddrj_core.data.sites import find_snps
from ddrj_core.data.study import MISSING, Genotypes, Note, Study, Subjects, is_numeric
from ddrj_core.data.variants import own_ids
from ddrj_core.errors import DataError
from ddrj_core.text import counted, listed

_ALLELE_NOTES = {
    Match.OTHER_STRAND: "Given on the other strand, and matched by their complements",
    Match.STRAND_UNKNOWN: "Ambiguous: the letters of A/T and C/G SNPs cannot show the strand, so "
    "the study's was assumed for",
    Match.NOT_IN_FILE: "The file names no counted allele, so it is taken to be the study's for",
    Match.NOT_IN_STUDY: "Treated as unknown, because the study did not name the allele that it "
    "counted (give plain counts in the study's coding)",
    Match.UNOBSERVED: "Treated as unknown, because PLINK saw one allele only and does not name it, "
    "so that 0 could be no copies or two (export again with include-alt, or name the study's "
    "alleles with --recode-allele, which is --export-allele in PLINK 2)",
    Match.COUNTED_UNSAID: "Treated as unknown, because the alleles are listed otherwise than in "
    "the study, and a file does not say which is counted (head that allele's column COUNTED, in "
    "the study's file too)",
    Match.DIFFERENT: "Treated as unknown, because the alleles are not the study's",
}
_UNUSABLE = (Match.DIFFERENT, Match.NOT_IN_STUDY, Match.UNOBSERVED, Match.COUNTED_UNSAID)


def _rois(study: Study, rows: Rows, inputs: Inputs, notes: list[Note]) -> pd.DataFrame:
    # A heading that recurred in the study's files has its file in brackets.
    known = {loosely(n) for name in study.rois for n in (name, re.sub(r" \([^()]*\)$", "", name))}
    roles = {
        file: [
            role.ROI if loosely(heading) in known else role.UNUSED for heading in file.table.header
        ]
        for file in rows
        if "roi" in file.roles
    }
    for file, row in roles.items():
        _require_some(file, role.ROI in row, "ROIs", study.rois.columns)
        file.table.refuse_repeats([column for column, has in enumerate(row) if has == role.ROI])
    given = read_rois(roles, rows, replace(inputs, zero_is_missing=study.zero_is_missing), notes)
    found = match_names(list(study.rois), list(given), notes)
    values = np.full((len(given), study.n_rois), np.nan)
    values[:, list(found)] = given.to_numpy(float)[:, list(found.values())]
    return pd.DataFrame(values, columns=study.rois.columns)


def _require_some(file: OpenFile, any_found: object, noun: str, names: Collection[str]) -> None:
    if not any_found and len(names):
        raise DataError(
            f"{file.table.name} has none of the study's {noun}, such as {listed(names, 3)}. Its "
            f"columns are {file.table.headings()}. Head them as in the study."
        )


def _given_snps(study: Study, file: OpenFile, inputs: Inputs, notes: list[Note]) -> Genotypes:
    if file.table.genotypes:
        return file.table.genotypes
    table, header = file.table, file.table.header
    known = set(map(loosely, {*study.snps.info["name"], *own_ids(study.snps.info)}))
    ids = {}
    if isinstance(table, SnpRows):
        ids = dict(zip(table.variants.index, own_ids(table.variants.reset_index()), strict=True))
    stems = [{h, re.sub(r"_([ACGT]+|[0.])$", "", h), ids.get(h, h)} for h in header]
    used = [not known.isdisjoint(map(loosely, names)) for names in stems]
    columns = [column for column, use in enumerate(used) if use]
    _require_some(file, columns, "SNPs", study.snps.info["name"])
    table.refuse_repeats(columns)
    if file.roles == ["snp"]:
        spared = {"", "FID", "IID", file.key.label if file.key else "", *study.covariates}
        if unused := [
            h for h, use in zip(header, used, strict=True) if not use and h not in spared
        ]:
            notes.append(Note.naming("Not used, since they match none of the study's SNPs", unused))
    return read_calls(file.table, columns, inputs.snp_coding, notes, study.snp_coding)[0]


def _align(
    study: Study, given: Genotypes, vital: Array, file: OpenFile, notes: list[Note]
) -> Array:
    """The new counts in the study's order and for the study's counted alleles."""
    ours, given = find_snps(study.snps.info, given, notes)
    _require_some(file, len(ours), "SNPs", study.snps.info["name"])
    old, new = study.snps.info.iloc[ours], given.info
    pairs = [zip(info["counted"], info["other"], strict=True) for info in (old, new)]
    matches, swaps = map(np.array, zip(*map(match_alleles, *pairs), strict=True))
    names, calls = old["name"].to_numpy(object), given.counts
    called = (calls >= 0).any(axis=1)
    if (bad := np.flatnonzero((matches == Match.DIFFERENT) & vital[ours])).size:
        here, there = (
            "/".join(info[["counted", "other"]].iloc[bad[0]]).strip("/") for info in (new, old)
        )
        raise DataError(
            f"{file.table.name}: {names[bad[0]]} has the alleles {here}, but the study has "
            f"{there}. Correct it, or remove it to treat it as unknown."
        )
    unusable = np.any([matches == match for match in _UNUSABLE], axis=0)
    if (matches == Match.OTHER_STRAND).any() and (doubted := matches == Match.STRAND_UNKNOWN).any():
        what = "Ambiguous, and treated as unknown: A/T and C/G SNPs in a file that flips strands"
        notes.append(Note.naming(what, list(names[doubted]), warning=True))
        matches[doubted], unusable = Match.SAME, unusable | doubted
    for match, what in _ALLELE_NOTES.items():
        if (these := (matches == match) & (called | (match == Match.DIFFERENT))).any():
            notes.append(Note.naming(what, list(names[these]), match != Match.OTHER_STRAND))
    if (swaps := swaps & ~unusable).any():
        notes.append(
            Note.naming(
                "The file counts the other allele, which was corrected for", list(names[swaps])
            )
        )
    calls = np.where(swaps[:, None] & (calls >= 0), 2 - calls, calls)
    counts = np.full((study.n_snps, calls.shape[1]), MISSING, calls.dtype)
    counts[ours[~unusable]] = calls[~unusable]
    _compare_frequencies(study, counts, notes)
    return counts


def _compare_frequencies(study: Study, counts: Array, notes: list[Note]) -> None:
    """A swap that no letter reveals may still show in the allele frequency."""
    tally, usual = replace(study.snps, counts=counts).tally, study.snps.tally.frequency
    alleles = 2 * (counts.shape[1] - tally.missing)
    odd = (alleles >= 20) & (np.abs(tally.frequency - usual) > 0.15 + 2 / np.sqrt(alleles + 1))
    if odd.any():
        what = "The allele frequency is far from the study's, so the other allele may be counted"
        notes.append(Note.naming(what, list(study.snps.info["name"][odd]), warning=True))


def _covariates(study: Study, rows: Rows, inputs: Inputs, notes: list[Note]) -> pd.DataFrame:
    covariates = blank_subjects(study, [""] * subject_count(rows)).covariates
    files = sorted(rows, key=lambda file: "covariates" not in file.roles)
    for name, seen in study.covariates.items():
        places = [(f, c) for f in files if (c := f.table.find(str(name))) is not None]
        if not places:
            continue
        file, column = places[0]
        values = read_covariate(file.table, column, not is_numeric(seen), inputs.decimal, notes)
        values = values.iloc[rows[file]].reset_index(drop=True)
        if not is_numeric(seen):
            levels = {level_key(str(name), level): level for level in seen.dropna().unique()}
            matched = values.map(
                lambda word, n=str(name), known=levels: known.get(level_key(n, word)), "ignore"
            )
            if len(new := values[values.notna() & matched.isna()].unique()):
                what = (
                    f"The study's '{name}' has only {listed(levels.values())}. Treated as unknown"
                )
                notes.append(Note.naming(what, list(new), warning=True))
            values = matched.astype("str")
        covariates[name] = values
    return covariates


def blank_subjects(study: Study, ids: Sequence[str]) -> Subjects:
    """People of whom nothing is known."""
    rows = range(len(ids))
    covariates = study.covariates.iloc[:0].reindex(rows)
    counts = np.full((study.n_snps, len(ids)), MISSING, np.int8)
    return Subjects(
        tuple(ids),
        study.rois.iloc[:0].reindex(rows),
        replace(study.snps, counts=counts),
        covariates,
    )


def with_values(
    person: Subjects, variables: Mapping[int, float | None], covariates: Mapping[str, object]
) -> Subjects:
    """One person with some values changed. None makes a value unknown."""
    rois = person.rois.copy()
    counts = person.snps.counts.astype(np.float32)
    others = person.covariates.copy()
    for variable, value in variables.items():
        if variable < rois.shape[1]:
            rois.iloc[0, variable] = np.nan if value is None else value
        else:
            counts[variable - rois.shape[1]] = MISSING if value is None else value
    for name, given in covariates.items():
        others.loc[0, name] = np.nan if given is None else given
    return Subjects(person.ids, rois, replace(person.snps, counts=counts), others)


def read_new_subjects(study: Study, mppi: Array, inputs: Inputs) -> Subjects:
    """The subjects of these files, in file order, with the study's variables."""
    if not inputs.files:
        raise DataError("Give a file with the subjects to predict (--roi, --snp, --covariates).")
    names = [*study.covariates, *study.variables["name"]]
    files = open_files(inputs, names)
    if len(genotype_files := [file.table.name for file in files if "snp" in file.roles]) > 1:
        raise DataError(
            f"Only one genotype file can be read, not {listed(genotype_files)}. Merge them, for "
            "instance with PLINK."
        )
    notes = [note for file in files for note in file.table.notes]
    find_ids(files, inputs, names)
    joined = join([file.table for file in files], [file.key for file in files], notes, sort=False)
    rows = dict(zip(files, joined.rows, strict=True))
    snps = blank_subjects(study, joined.ids).snps
    for file in files:
        if "snp" in file.roles and study.n_snps:
            given = _given_snps(study, file, inputs, notes).of_subjects(rows[file])
            snps = replace(
                snps, counts=_align(study, given, mppi[study.n_rois :] >= 0.01, file, notes)
            )
    rois, covariates = _rois(study, rows, inputs, notes), _covariates(study, rows, inputs, notes)
    absent = np.r_[covariates.isna().all(), rois.isna().all(), (snps.counts < 0).all(axis=1)] > 0
    if absent.all():
        raise DataError(
            "The files give none of the study's variables. "
            f"{' '.join(n.text for n in notes if n.warning)}"
        )
    if absent.any():
        labels = np.array([*study.covariates, *study.variables["label"]])
        order = np.argsort(-np.r_[np.ones(covariates.shape[1]), mppi], kind="stable")
        what = f"{counted(int(absent.sum()), 'variable')} not given, and so treated as unknown"
        notes.append(Note.naming(what, list(labels[order][absent[order]]), warning=True))
    return Subjects(tuple(joined.ids), rois, snps, covariates, tuple(dict.fromkeys(notes)))
