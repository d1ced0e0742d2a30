"""Finding the header and the data among a file's rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.data.headings import is_id_heading
from ddrj_core.data.limits import check_size
from ddrj_core.data.numbers import is_missing_number, is_number
from ddrj_core.data.study import Note
from ddrj_core.data.table import Table
from ddrj_core.errors import DataError
from ddrj_core.text import counted, shortened

_MOST_TITLE_ROWS = 30
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 60
_STRAY = " \t\r\n\xa0\ufeff\u200b\u3000"
_EXCEL_TEXT = re.compile(r'="(.*)"')  # how exports keep leading zeros from Excel


class _Vocabulary(dict[str, int]):
    """From a cell as written to the index of its trimmed text."""

    def __init__(self) -> None:
        super().__init__({"": 0})
        self.words = [""]

    def __missing__(self, cell: str) -> int:
        word = unicodedata.normalize("NFC", cell.strip(_STRAY))
        if word.startswith("=") and (quoted := _EXCEL_TEXT.fullmatch(word)):
            word = quoted[1]
        if word == cell:
            self.words.append(word)
        self[cell] = index = len(self.words) - 1 if word == cell else self[word]
        return index


def _looks_like_data(first: Array, below: Sequence[Array], words: list[str]) -> bool:
    """Whether a row resembles the rows below it in every column, and so is no header."""
    cells = [words[cell] for cell in first[:_SAMPLE_COLUMNS]]
    counting = [[str(i) for i in range(start, start + len(cells))] for start in (0, 1)]
    if any(map(is_id_heading, cells)) or (len(cells) > 3 and cells in counting):
        return False
    alike = unlike = 0
    for column, cell in enumerate(cells):
        others = [words[row[column]] for row in below[:_SAMPLE_ROWS] if column < len(row)]
        present = [word for word in others if not is_missing_number(word)]
        if is_missing_number(cell) and cell.casefold() != "x":
            unlike += column == 0 and not cell and len(set(present)) == len(others) > 0
        elif cell in present or (is_number(cell) and any(map(is_number, present))):
            alike += 1
        elif len(set(present)) < len(present) or all(map(is_number, present)):
            unlike += 1
    return alike > 0 and not unlike


def _header_row(rows: list[Array], words: list[str]) -> int:
    """The first row that is not a title: a row with little in it, above a fuller header."""
    filled = [np.count_nonzero(row) for row in rows[: _MOST_TITLE_ROWS + _SAMPLE_ROWS]]
    usual = float(np.median(filled[len(filled) // 2 :]))
    for index in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
        first = words[rows[index][0]]
        comment = first.startswith("#") and not is_id_heading(first) and filled[index] != usual
        if comment or filled[index] < usual - 1:
            continue
        fuller_header_follows = (
            index + 2 < len(rows)
            and (filled[index] < filled[index + 1] or len(rows[index]) != len(rows[index + 2]))
            and len(rows[index + 1]) >= len(rows[index + 2]) - 1
            and not _looks_like_data(rows[index + 1], rows[index + 2 :], words)
            and not any(is_number(words[cell]) for cell in rows[index + 1][:_SAMPLE_COLUMNS])
        )
        if not fuller_header_follows:
            return index
    return 0


def _rectangle(name: str, rows: list[Array], lines: list[int], width: int) -> Array:
    cells = np.empty((len(rows), width), np.int32)
    for index, row in enumerate(rows):
        if len(row) < width or row[width:].any():
            raise DataError(
                f"{name}, line {lines[index]} has {counted(len(row), 'value')} where the header "
                f"calls for {width:,}. The file may be cut short, or a value may hold a separator "
                "and need quotes. Correct or remove that line."
            )
        cells[index] = row[:width]
    return cells


def _collect(
    name: str, numbered_rows: Iterable[tuple[int, Sequence[str]]]
) -> tuple[list[Array], list[int], list[str]]:
    vocabulary, rows, lines, cells = _Vocabulary(), [], [], 0
    for line, texts in numbered_rows:
        cells += len(texts)
        check_size(name, "lines", line)
        check_size(name, "columns", len(texts))
        check_size(name, "cells", cells)
        row = np.fromiter(map(vocabulary.__getitem__, texts), np.int32, len(texts))
        check_size(name, "different values", len(vocabulary))
        if row.any():
            rows.append(row)
            lines.append(line)
    if len(rows) < 2:
        what = "has a single row" if rows else "is empty"
        raise DataError(f"{name} {what}. It needs a row of headings and a row for each subject.")
    return rows, lines, vocabulary.words


def _with_gaps(cells: Array, lines: list[int], first_line: int) -> tuple[Array, list[int]]:
    """In a file of one column an empty line is a missing value, unless all are double-spaced."""
    offsets = np.array(lines) - first_line
    if (np.diff(offsets) > 1).all():
        return cells, lines
    spread = np.zeros((offsets[-1] + 1, 1), np.int32)
    spread[offsets] = cells
    return spread, list(range(first_line, lines[-1] + 1))


def build_table(
    name: str, numbered_rows: Iterable[tuple[int, Sequence[str]]], delimiter: str = ""
) -> Table:
    """The table among these rows, each given with its line number."""
    rows, lines, words = _collect(name, numbered_rows)
    notes = []
    if start := _header_row(rows, words):
        title = shortened(" ".join(words[cell] for cell in rows[0] if cell), 40)
        notes.append(Note(f"{name}: {counted(start, 'title row')} skipped ('{title}')."))
    rows, lines = rows[start:], lines[start:]
    width = Counter(len(row) for row in rows[1:]).most_common(1)[0][0]
    first_line = lines[0]
    if len(rows[0]) == width and _looks_like_data(rows[0], rows[1:], words):
        header = [f"V{column + 1}" for column in range(width)]
        text = f"{name} has no headings, so its first row is data and its columns are V1, V2, …"
        notes.append(Note(text, warning=True))
    else:
        header = [words[cell] for cell in rows[0]]
        rows, lines, first_line = rows[1:], lines[1:], first_line + 1
        short = len(header) == width - 1 and any(row[-1] for row in rows)
        if short and len({row[0] for row in rows}) > len(rows) // 2:
            header.insert(0, "")  # R's write.table gives its row names no heading
        while len(header) > width and not header[-1]:
            header.pop()
    cells = _rectangle(name, rows, lines, len(header))
    keep = [c for c, heading in enumerate(header) if heading or cells[:, c].any()]
    if len(keep) < len(header):
        header, cells = [header[c] for c in keep], cells[:, keep]
    if len(header) == 1:
        cells, lines = _with_gaps(cells, lines, first_line)
    return Table(name, header, cells, words, np.array(lines), tuple(notes), delimiter)
