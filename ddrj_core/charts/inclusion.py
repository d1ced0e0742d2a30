"""Which variables are in the model."""

from typing import Any

import numpy as np
import pandas as pd

from ddrj_core.arrays import Array
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure
from ddrj_core.data.study import Study

TRUE_MARK = "★ "


def marked_labels(study: Study, variables: Array) -> list[str]:
    """The labels of these variables, starred if a simulation gave them an effect."""
    labels, true = study.variables["label"].array, set(study.true_variables)
    return [TRUE_MARK * (variable in true) + labels[variable] for variable in variables]


def leading(mppi: Array, count: int) -> Array:
    """The `count` likeliest variables, best first."""
    return np.argsort(-mppi, kind="stable")[:count]


def mppi_bars(
    study: Study,
    mppi: Array,
    threshold: float,
    count: int = 12,
    mcse: Array | None = None,
    prior: float | None = None,
) -> Figure:
    """The likeliest variables against the threshold, with ± 2 Monte Carlo errors if given."""
    shown = leading(mppi, count)
    labels, kinds = marked_labels(study, shown), study.variables["kind"].to_numpy()[shown]
    data: list[dict[str, Any]] = []
    for kind, colour in style.KIND_COLOURS.items():
        rows = np.flatnonzero(kinds == kind)
        bars = {
            "type": "bar",
            "orientation": "h",
            "name": style.KIND_NAMES[kind],
            "x": style.numbers(mppi[shown[rows]]),
            "y": rows.tolist(),
            "width": 0.7,
            "marker": {"color": colour},
            "customdata": style.texts(labels[row] for row in rows),
            "hovertemplate": "%{customdata}: %{x:.3f}<extra></extra>",
        }
        if mcse is not None:
            errors = style.numbers(2 * mcse[shown[rows]])
            bars["error_x"] = {"array": errors, "color": style.GREY, "thickness": 1.5, "width": 3}
        data.append(bars)
    if prior is not None:
        marker = {
            "symbol": "diamond",
            "size": 7,
            "color": style.GREY,
            "line": {"width": 1, "color": "white"},
        }
        points = {"x": [prior] * len(shown), "y": list(range(len(shown))), "marker": marker}
        hover = "Before the data: %{x:.3f}<extra></extra>"
        data.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": "Prior",
                "hovertemplate": hover,
                **points,
            }
        )
    return style.figure(
        data,
        height=80 + 20 * max(len(shown), 5),
        xaxis=style.axis("Probability of inclusion (mppi)", range=[0, 1.02]),
        yaxis=style.named_rows(labels),
        shapes=[style.rule("x", threshold)],
        barmode="overlay",
        showlegend=True,
    )


def size_bars(sizes: pd.DataFrame) -> Figure:
    """The posterior of the number of variables."""
    bars = {
        "type": "bar",
        "x": sizes["size"].tolist(),
        "y": style.numbers(sizes["probability"]),
        "marker": {"color": style.GREY},
        "hovertemplate": "%{x} variables: %{y:.3f}<extra></extra>",
    }
    x_axis = style.axis("Variables in the model", **({"dtick": 1} if len(sizes) < 20 else {}))
    return style.figure([bars], 240, xaxis=x_axis, yaxis=style.axis("Probability"))
