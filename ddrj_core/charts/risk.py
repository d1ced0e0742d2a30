"""One person's risk in context."""

import numpy as np
import pandas as pd

from ddrj_core.arrays import Bools, Floats
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure


def among_study(risks: Floats, outcome: Bools, risk: float) -> Figure:
    """The risks of the study's cases and controls, with this person's marked."""
    top = min(1.0, 1.02 * max(risk, risks.max()))
    edges, data = np.linspace(0, top, 21), []
    for name, group, colour in (
        ("Controls", ~outcome, style.CONTROL),
        ("Cases", outcome, style.CASE),
    ):
        people = np.histogram(risks[group], edges)[0]
        bars = {"x": style.numbers((edges[1:] + edges[:-1]) / 2, 8), "y": people.tolist()}
        look = {
            "marker": {"color": colour},
            "hovertemplate": f"%{{y}} {name.lower()}<extra></extra>",
        }
        data.append({"type": "bar", "name": name, **bars, **look})
    mark = style.rule("x", risk) | {"name": "This person", "showlegend": True}
    mark["line"] = {"color": style.VIOLET, "width": 3}
    x_axis = style.axis("Risk", tickformat=".2~%", range=[0, top])
    return style.figure(
        data, 240, xaxis=x_axis, yaxis=style.axis("People"), shapes=[mark], bargap=0.15
    )


def drivers(changes: pd.DataFrame, most: int = 8) -> Figure:
    """What pushes the risk up or down."""
    shown = changes.head(most)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": style.numbers(100 * shown["change"]),
        "y": list(range(len(shown))),
        "marker": {"color": np.where(shown["change"] > 0, style.CASE, style.CONTROL).tolist()},
        **style.hover(shown["label"], "%{customdata}: %{x:+.1f} in 100"),
    }
    x_axis = style.axis("← lowers    Change in risk, in 100    raises →")
    return style.figure(
        [bars],
        240,
        xaxis=x_axis,
        yaxis=style.named_rows(shown["label"]),
        shapes=[style.rule("x", 0)],
    )
