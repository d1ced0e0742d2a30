"""Codes such as 999 that the user has declared to mean missing, among ROIs and covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddrj_core.readers.numbers import is_amount
from ddrj_core.readers.table import Table
from ddrj_core.readers.units import split_unit
from ddrj_core.study.study import Note
from ddrj_core.text import counted, listed


def _value(word: str) -> str | float:
    """999, 999.0 and "999 ml" are one code; so are Refused and refused."""
    number, unit = split_unit(word)
    word = number if unit and (is_amount(word) or f" {unit}" in word) else word
    try:
        return float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return word.strip().casefold()


def without_codes(table: Table, codes: Sequence[str]) -> Table:
    """The table with these codes emptied."""
    if not codes:
        return table
    wanted = set(map(_value, codes))
    coded = table.where(lambda word: _value(word) in wanted)
    return replace(table, cells=np.where(coded[table.cells], 0, table.cells))


def blank_codes(
    table: Table, columns: Sequence[int], codes: Sequence[str], notes: list[Note]
) -> Table:
    """The same, with a note of what that does to these columns."""
    blanked = without_codes(table, codes)
    if codes and (changed := (blanked.cells != table.cells)[:, columns]).any():
        found = listed(table.words[word] for word in np.unique(table.cells[:, columns][changed]))
        cells = counted(int(changed.sum()), "cell")
        what = f"{table.name}: {found} was read as missing, in {cells} of"
        notes.append(
            Note.naming(what, [table.header[c] for c in np.array(columns)[changed.any(axis=0)]])
        )
    return blanked
