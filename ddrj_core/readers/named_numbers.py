"""Small tables with a name and numbers in each row: an atlas, or prior weights."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ddrj_core.errors import DataError
from ddrj_core.readers.formats import read_table
from ddrj_core.readers.headings import plain
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.numbers import read_numbers
from ddrj_core.readers.sources import Source
from ddrj_core.readers.table import Table
from ddrj_core.text import listed

_NAME_HEADINGS = ("name", "variable", "region", "roi", "snp", "label")
_LARGEST_COORDINATE = 150  # millimetres, beyond any head


def _columns(table: Table, numbers: Sequence[str], option: str) -> list[int]:
    """By their headings or, in a table with no more columns than are wanted, by their order."""
    headings = [plain(heading) for heading in table.header]
    named = [headings.index(name) for name in _NAME_HEADINGS if name in headings]
    if set(numbers) <= set(headings):
        own = [headings.index(name) for name in numbers]
        others = [column for column in range(len(headings)) if column not in own]
        if named or len(others) == 1:
            return [(named or others)[0], *own]
    elif (
        len(headings) == 1 + len(numbers)
        and named in ([], [0])
        and set(numbers).isdisjoint(headings)
    ):
        return list(range(len(headings)))
    raise DataError(
        f"{table.name} needs the columns {listed(['name', *numbers])}, and has {table.headings()}. "
        f"Head them so ({option})."
    )


def _read(
    source: Source, numbers: Sequence[str], option: str, inputs: Inputs
) -> tuple[Table, list[int], pd.DataFrame]:
    table = read_table(source, inputs)
    columns = _columns(table, numbers, option)
    frame = pd.DataFrame(read_numbers(table, columns[1:], inputs.decimal, []), columns=numbers)
    frame.insert(0, "name", table.text(columns[0]))
    if (bad := np.flatnonzero(frame["name"].duplicated() | (frame["name"] == ""))).size:
        raise DataError(f"{table.place(bad[0], columns[0])}. Give each row a name of its own.")
    return table, columns[1:], frame


def read_atlas(source: Source, inputs: Inputs) -> pd.DataFrame:
    """name, x, y and z, in MNI millimetres."""
    table, columns, frame = _read(
        source, ("x", "y", "z"), "--atlas", Inputs(encoding=inputs.encoding, decimal=inputs.decimal)
    )
    for row, column in np.argwhere(
        ~(frame[["x", "y", "z"]].abs().to_numpy() <= _LARGEST_COORDINATE)
    ):
        raise DataError(
            f"{table.place(row, columns[column])}, which is no place in a head. Give MNI "
            "coordinates in millimetres."
        )
    if len(frame) > 10 and frame["x"].min() >= 0 and frame["y"].min() >= 0:
        raise DataError(
            f"{table.name} has no negative x or y, so its coordinates seem to be voxels. Give MNI "
            "coordinates in millimetres."
        )
    return frame


def read_weights(source: Source) -> dict[str, float]:
    """Each named variable's weight."""
    table, columns, frame = _read(source, ("weight",), "--prior-weights", Inputs())
    for row in np.flatnonzero(~frame["weight"].between(0, np.inf, "neither")).tolist():
        raise DataError(
            f"{table.place(row, columns[0])}, and a weight must be a positive number. Correct it, "
            "or remove the row to give it 1."
        )
    return dict(zip(frame["name"], frame["weight"], strict=True))
