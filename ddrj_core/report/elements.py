"""The pieces of a section. A page and a report each know how to show them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from ddrj_core.charts.style import Figure


class Chart(NamedTuple):
    """A figure, under a name that is unique on its page."""

    name: str
    figure: Figure


class Download(NamedTuple):
    """A whole table, offered as CSV."""

    label: str
    name: str
    table: pd.DataFrame


class Row(NamedTuple):
    """Columns side by side."""

    columns: Sequence[Sequence["Element"]]


Element = Markup | Chart | Download | Row
