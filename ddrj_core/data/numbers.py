"""Reading cells as numbers, and the spellings of missing."""

import re
from collections.abc import Sequence

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.data.study import Note
from ddrj_core.data.table import Table
from ddrj_core.errors import DataError, Question
from ddrj_core.text import counted, listed

_MISSING = frozenset(
    ["", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "<na>", "missing", "unknown"]
) | {"#n/a", "#na", "#null!", "#div/0!", "#value!", "#num!", "#ref!", "#nv"}
# These are missing among numbers, but could be a label elsewhere.
_NO_NUMBER = frozenset(["x", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "none", "nd", "n.d."])
_CODE = re.compile(r"-9999?([.,]0*)?")


def _number(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups} '\u00a0\u202f\u2019]\d{{3}})+)"
    return re.compile(
        rf"[-+\u2212]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII
    )


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_TIDY = {
    mark: str.maketrans(
        {mark: ".", "\u2212": "-"} | dict.fromkeys(f"{other} '\xa0\u202f\u2019", "")
    )
    for mark, other in (".,", ",.")
}


def is_missing(word: str) -> bool:
    """Whether a word means missing in a column of any kind."""
    return word.casefold() in _MISSING or _CODE.fullmatch(word) is not None


def is_missing_number(word: str) -> bool:
    """Whether a word means missing in a column of numbers."""
    return is_missing(word) or word.casefold() in _NO_NUMBER


def is_number(word: str) -> bool:
    """Whether a word is a number with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(word) or _NUMBER[","].fullmatch(word))


def used_words(table: Table, cells: Array) -> Array:
    """The indices of the words that occur in `cells`."""
    used = np.zeros(len(table.words), bool)
    for row in cells:
        used[row] = True
    return np.flatnonzero(used)


def first_place(table: Table, columns: Sequence[int], words: Sequence[int] | Array) -> str:
    """The first cell of these columns that holds one of these words."""
    wanted = np.zeros(len(table.words), bool)
    wanted[words] = True
    row, column = divmod(int(wanted[table.cells][:, columns].argmax()), len(columns))
    return table.place(row, columns[column])


def numeric_share(table: Table) -> Array:
    """For each column, the share of numbers among the cells that are not missing; 1 if none is."""
    present = ~table.where(is_missing_number)
    text = (present & ~table.where(is_number))[table.cells].sum(axis=0)
    return np.asarray(1 - text / np.maximum(present[table.cells].sum(axis=0), 1))


def _decimal_mark(table: Table, columns: Sequence[int], words: Array, notes: list[Note]) -> str:
    """Tell from the words themselves whether 1,234 is about one or about a thousand."""
    marked = [w for w in words if "," in table.words[w] or "." in table.words[w]]
    commas = [w for w in marked if "," in table.words[w]]
    if not commas and table.delimiter != ";":
        return "."
    only = {
        mark: [w for w in marked if not _NUMBER[other].fullmatch(table.words[w])]
        for mark, other in (".,", ",.")
    }
    if only["."] and only[","]:
        rare, usual = sorted(only.values(), key=len)
        raise DataError(
            f"{first_place(table, columns, rare)}, but other numbers are written like "
            f"'{table.words[usual[0]]}'. Use one decimal mark throughout the file."
        )
    if only[","]:
        notes.append(Note(f"{table.name} has decimal commas."))
        return ","
    if marked and not only["."]:
        raise Question(
            f"{first_place(table, columns, marked)}, which could have decimals or thousands. "
            "Say which decimal mark the file uses (--decimal).",
            "decimal",
            [".", ","],
        )
    return "."


def word_values(
    table: Table, columns: Sequence[int], decimal: str | None, notes: list[Note], remedy: str
) -> Array:
    """The number for each word of these columns, NaN where missing. Index it with `cells`."""
    used = used_words(table, table.cells[:, columns])
    absent = np.array([is_missing_number(table.words[w]) for w in used], bool)
    words = used[~absent]
    if bad := [w for w in words if not is_number(table.words[w])]:
        raise DataError(f"{first_place(table, columns, bad)}, which is not a number. {remedy}")
    try:
        mark = _decimal_mark(table, columns, words, notes)
    except Question:
        if decimal is None:
            raise
        mark = decimal
    values = np.full(len(table.words), np.nan)
    values[words] = [float(table.words[w].translate(_TIDY[mark])) for w in words]
    if (huge := np.flatnonzero(np.abs(values) > 1e100)).size:
        raise DataError(f"{first_place(table, columns, huge)}, which is too large. {remedy}")
    if codes := [w for w in used[absent] if _CODE.fullmatch(table.words[w])]:
        cells = counted(int(np.isin(table.cells[:, columns], codes).sum()), "cell")
        spelled = listed(table.words[w] for w in codes)
        notes.append(Note(f"{table.name}: {spelled} was read as missing, in {cells}."))
    return values


def read_numbers(
    table: Table, columns: Sequence[int], decimal: str | None, notes: list[Note]
) -> Array:
    """(rows, columns) floats, NaN where missing."""
    remedy = (
        "Correct the cell, empty it if the value is missing, or leave the column out (--exclude)."
    )
    return np.asarray(word_values(table, columns, decimal, notes, remedy)[table.cells[:, columns]])
