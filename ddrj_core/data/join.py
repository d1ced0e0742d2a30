"""Lining up the rows of several tables, subject by subject."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.data.ids import ROW_NUMBERS, WHOLE_NUMBERS, Key
from ddrj_core.data.study import Note
from ddrj_core.data.table import Table
from ddrj_core.errors import DataError
from ddrj_core.text import counted, listed


class Joined(NamedTuple):
    """The subjects found in every table, and their row in each."""

    ids: list[str]
    rows: list[Array]


def natural_order(text: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts s2 before s10."""
    parts = re.split(r"([0-9]+)", text)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], text


def _loosely(subject: str) -> str:
    """An ID without what spreadsheets and pipelines tend to change."""
    if re.fullmatch(r"[0-9]{1,15}(\.[0-9]+)?([eE]\+?[0-9]{1,2})?", subject):
        subject = f"{float(subject):.0f}" if float(subject).is_integer() else subject
    subject = re.sub(r"^sub-|\.long\..*|^x(?=[0-9])", "", subject.casefold())
    return re.sub(r"[\W_]", "", re.sub(r"(?<![0-9])0+(?=[0-9])", "", subject))


def _near_matches(keyed: Sequence[tuple[Table, Key]], common: set[str]) -> str:
    spellings: dict[str, dict[str, str]] = defaultdict(dict)
    for table, key in keyed:
        for subject in sorted(key.present - common):
            spellings[_loosely(subject)].setdefault(subject, table.name)
    near = [found for found in spellings.values() if len(set(found.values())) > 1]
    if not near:
        return ""
    examples = [" / ".join(f"'{s}' in {file}" for s, file in found.items()) for found in near[:3]]
    return (
        f"{counted(len(near), 'ID')} nearly matched and differ only in leading zeros, case, a "
        f"prefix or punctuation: {'; '.join(examples)}. If these are the same people, spell their "
        "IDs alike."
    )


def _refuse_duplicates(table: Table, key: Key) -> None:
    rows = defaultdict(list)
    for row, subject in enumerate(key.ids):
        rows[subject].append(row)
    repeated = []
    for subject, found in rows.items():
        if subject and len(found) > 1:
            by_line = not table.transposed and len(set(table.lines[found])) > 1
            where = f" (lines {listed(table.lines[found], 4)})" if by_line else ""
            repeated.append(f"'{subject}'{where}")
    if repeated:
        raise DataError(
            f"{table.name} repeats {counted(len(repeated), 'ID')} in '{key.label}': "
            f"{listed(repeated)}. Keep one row a subject, or name another ID column (--id-column)."
        )


def _refuse_unequal(tables: Sequence[Table]) -> None:
    if len({table.n_rows for table in tables}) > 1:
        counts = listed(f"{table.name[-60:]} has {table.n_rows:,}" for table in tables)
        raise DataError(
            f"The files have unequal numbers of rows: {counts}. Without subject IDs they are "
            "matched row by row, so give them the same subjects in the same order, or add an ID "
            "column to each."
        )


def _report(keyed: Sequence[tuple[Table, Key]], common: set[str], notes: list[Note]) -> None:
    if len(keyed) > 1:
        by = listed(f"'{key.label}' in {table.name[-50:]}" for table, key in keyed)
        doubtful = any(key.sureness in (ROW_NUMBERS, WHOLE_NUMBERS) for _, key in keyed)
        check = " Check that these numbers are IDs." if doubtful else ""
        notes.append(Note(f"Subjects were matched by ID: {by}.{check}", warning=doubtful))
    for table, key in keyed:
        if blank := key.ids.count(""):
            text = f"{table.name}: left out {counted(blank, 'row')} with no ID in '{key.label}'."
            notes.append(Note(text, warning=True))
        if absent := sorted(key.present - common, key=natural_order):
            what = f"{table.name}: left out {counted(len(absent), 'subject')} not in every file"
            notes.append(Note.naming(what, absent, warning=True))
    if near := _near_matches(keyed, common):
        notes.append(Note(near, warning=True))


def join(
    tables: Sequence[Table], keys: Sequence[Key | None], notes: list[Note], *, sort: bool = True
) -> Joined:
    """Match by ID, or by row order where there is none.

    Subjects are sorted by ID, so that no file's row order can change a result.
    """
    keyed = [(table, key) for table, key in zip(tables, keys, strict=True) if key]
    bare = [table for table, key in zip(tables, keys, strict=True) if not key]
    if not keyed:
        _refuse_unequal(tables)
        if len(tables) > 1:
            text = "The files have no subject IDs, so their rows were matched in order."
            notes.append(Note(f"{text} Make sure that this order is the same in each.", True))
        rows = np.arange(tables[0].n_rows)
        return Joined([str(row + 1) for row in rows], [rows] * len(tables))

    for table, key in keyed:
        _refuse_duplicates(table, key)
    first, first_key = keyed[0]
    if bare:
        names = listed(table.name for table in bare)
        if any(key.ids != first_key.ids for _, key in keyed):
            raise DataError(
                f"{names} has no subject IDs, and the other files do not list the same subjects "
                "in the same order, so its rows cannot be matched. Add an ID column to it, or "
                "name the one that it has (--id-column)."
            )
        _refuse_unequal(tables)
        text = f"{names} has no subject IDs, so its rows were matched in order with {first.name}."
        notes.append(Note(f"{text} Make sure that this order is the same in each.", True))
    common = set.intersection(*(key.present for _, key in keyed))
    if not common:
        seen = "; ".join(f"{t.name} has {listed(k.ids, 2)} in '{k.label}'" for t, k in keyed)
        remedy = _near_matches(keyed, common) or "Name the ID column of each file (--id-column)."
        raise DataError(f"No subject is in every file: {seen}. {remedy}")
    _report(keyed, common, notes)
    ids = [subject for subject in first_key.ids if subject in common]
    if sort:
        ids.sort(key=natural_order)
    positions = [{s: row for row, s in enumerate((key or first_key).ids)} for key in keys]
    return Joined(ids, [np.array([position[s] for s in ids]) for position in positions])
