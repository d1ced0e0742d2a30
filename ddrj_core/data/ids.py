"""Finding the column of subject IDs in each table."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from ddrj_core.data.headings import is_id_heading, is_row_number_heading, plain
from ddrj_core.data.numbers import is_missing, is_number
from ddrj_core.data.table import Table
from ddrj_core.errors import DataError
from ddrj_core.text import listed

# How sure it is that a column holds IDs. The first two count only if another file bears them out.
ROW_NUMBERS, WHOLE_NUMBERS, DISTINCT_TEXT, HEADED, CHOSEN = range(5)
_COLUMNS_SEARCHED = 100
_PEDIGREE = frozenset(["pat", "mat", "fid"])
_GENOTYPE = re.compile(r"[ACGTBDIN0-]([/|: ]?[ACGTBDIN0-])?|[0-2.][/|][0-2.]", re.IGNORECASE)


class Key(NamedTuple):
    """One way to identify a table's rows. A row without an ID has ""."""

    label: str
    column: int | None
    ids: list[str]
    sureness: int

    @property
    def present(self) -> set[str]:
        """The distinct IDs."""
        return set(self.ids) - {""}


def _counts_rows(values: list[str]) -> bool:
    return any(values == [str(i + start) for i in range(len(values))] for start in (0, 1))


def _sureness(table: Table, column: int, values: list[str]) -> int | None:
    heading, present = table.header[column], [value for value in values if value]
    if not present:
        return None
    # asegstats2table --inputs numbers its rows under the usual ID heading.
    if _counts_rows(values) and (
        is_row_number_heading(heading) or plain(heading).startswith("measure")
    ):
        return ROW_NUMBERS
    if is_id_heading(heading) or (column == 0 and not heading):
        return HEADED
    if len(set(present)) < 0.8 * len(present) or all(map(_GENOTYPE.fullmatch, present)):
        return None
    if sum(map(is_number, present)) < len(present) / 2:
        return DISTINCT_TEXT if column == 0 or len(present) > 5 else None
    distinct = len(set(present)) == len(values) and len(table.header) > 1
    return WHOLE_NUMBERS if distinct and all(map(str.isdecimal, present)) else None


def _ids(table: Table, column: int) -> list[str]:
    return ["" if is_missing(value) else value for value in table.text(column)]


def possible_keys(table: Table, chosen: Sequence[str]) -> list[Key]:
    """The ways to identify rows: the user's, or every one that is plausible."""
    named = [column for name in chosen if (column := table.find(name)) is not None]
    if named:
        return [Key(table.header[c], c, _ids(table, c), CHOSEN) for c in named]
    keys = []
    for column, heading in enumerate(table.header):
        if column < _COLUMNS_SEARCHED or is_id_heading(heading):
            values = _ids(table, column)
            sureness = _sureness(table, column, values)
            if sureness is not None and plain(heading) not in _PEDIGREE:
                keys.append(Key(heading or "row names", column, values, sureness))
    headings = [plain(heading) for heading in table.header[:_COLUMNS_SEARCHED]]
    if "fid" in headings and "iid" in headings:
        pairs = zip(*(table.text(headings.index(h)) for h in ("fid", "iid")), strict=True)
        keys.append(Key("FID and IID", None, [f"{f}_{i}" for f, i in pairs], HEADED))
    return keys + [Key(label, None, ids, HEADED) for label, ids in table.aliases.items()]


def id_columns(table: Table, key: Key | None) -> set[int]:
    """The columns that identify or number rows, whether or not the join used them."""
    columns = {
        column
        for column, heading in enumerate(table.header)
        if is_id_heading(heading)
        or plain(heading) in _PEDIGREE
        or (column == 0 and not heading)
        or (is_row_number_heading(heading) and _counts_rows(table.text(column)))
    }
    return columns | ({key.column} if key and key.column is not None else set())


def _shared(one: Key, other: Key) -> int:
    """How many IDs two keys share, or 0 where that could be chance."""
    ours, theirs = one.present, other.present
    common, (weaker, stronger) = len(ours & theirs), sorted((one, other), key=lambda k: k.sureness)
    if weaker.sureness == ROW_NUMBERS:
        return common if stronger.sureness >= HEADED and stronger.present <= weaker.present else 0
    if weaker.sureness == WHOLE_NUMBERS:
        return common if common >= 0.8 * min(len(ours), len(theirs)) else 0
    return common


def _rank(key: Key, shared: int) -> tuple[int, int, bool]:
    return shared, key.sureness, len(key.present) == sum(map(bool, key.ids))


def _best(keys: list[Key], anchor: Key) -> tuple[Key | None, int]:
    scored = [(key, _shared(key, anchor)) for key in keys]
    usable = [(key, shared) for key, shared in scored if shared or key.sureness >= DISTINCT_TEXT]
    return max(usable, key=lambda pair: _rank(*pair)) if usable else (None, 0)


def choose_keys(
    tables: Sequence[Table], chosen: Sequence[str], variables: Container[str] = ()
) -> list[Key | None]:
    """For each table, the key that matches the others best, or None if it has no IDs.

    Columns known to be `variables` are never taken for IDs.
    """
    if unknown := [name for name in chosen if all(t.find(name) is None for t in tables)]:
        raise DataError(
            f"No file has the ID column {listed(unknown)}. {tables[0].name} has "
            f"{tables[0].headings()}. Name one that is there (--id-column)."
        )
    options = [[k for k in possible_keys(t, chosen) if k.label not in variables] for t in tables]
    best: list[Key | None] = [None] * len(tables)
    top = None
    for index, anchors in enumerate(options):
        for anchor in anchors:
            matches = [
                (anchor, 0) if i == index else _best(k, anchor) for i, k in enumerate(options)
            ]
            rank = _rank(anchor, sum(shared for _, shared in matches))
            if (rank[0] or anchor.sureness >= DISTINCT_TEXT) and (top is None or rank > top):
                best, top = [key for key, _ in matches], rank
    return best


def facing_subjects(tables: Sequence[Table], column_names: Sequence[str]) -> list[Table]:
    """The tables, with any that has its subjects in columns turned round.

    That shows in headings that are another file's IDs, or a wanted column among the rows.
    """

    def can_turn(table: Table) -> bool:
        return table.genotypes is None and len(table.header) > 1

    def turn_by_content(table: Table) -> Table:
        first = set(table.text(0)) if can_turn(table) else set()
        wanted = any(name in first and name not in table.header for name in column_names[:200])
        return table.flipped() if wanted else table

    def turn_by_ids(table: Table, others: list[Table]) -> Table:
        if table.transposed or not can_turn(table) or not others:
            return table
        keys = [key for t in others for key in possible_keys(t, ()) if key.sureness > ROW_NUMBERS]
        ids = set().union(*(key.present for key in keys))
        across = len(ids.intersection(table.header[1:]))
        down = max((len(ids & key.present) for key in possible_keys(table, ())), default=0)
        names = not all(map(is_number, table.text(0)))
        return table.flipped() if across > max(down, 1) and names else table

    result = [turn_by_content(table) for table in tables]
    for index, table in enumerate(result):
        result[index] = turn_by_ids(table, result[:index] + result[index + 1 :])
    return result
