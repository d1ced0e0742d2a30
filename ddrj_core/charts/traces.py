"""Chains over time. Each trace has a bounded number of points, however long the run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure
from ddrj_core.runs.draws import Draws
from ddrj_core.runs.posterior import Posterior

MOST_POINTS = 1600  # over all chains


def shown_draws(count: int, most: int) -> Array:
    """Every 2ᵏ-th draw, so that points already drawn stay put as the run grows."""
    stride = 1
    while count > most * stride:
        stride *= 2
    return np.arange(0, count, stride)


def burn_in_band(burn_in: int) -> list[dict[str, Any]]:
    """A shaded band over the discarded iterations."""
    band = {"type": "rect", "x0": 0, "x1": burn_in, "yref": "paper", "y0": 0, "y1": 1}
    look = {"fillcolor": style.faded(style.GREY, 0.22), "line": {"width": 0}, "layer": "below"}
    return [{**band, **look, "name": "Burn-in", "showlegend": True}] if burn_in else []


def _trace_figure(
    posterior: Posterior, title: str, values: Callable[[Draws, Array], Array], **y_axis: Any
) -> Figure:
    iterations, burn_in, thin = posterior.schedule
    filled = max(0.25, posterior.done / iterations)  # the share of the axis that has points
    rows = shown_draws(
        posterior.done // thin, int(filled * MOST_POINTS / max(2, len(posterior.draws)))
    )
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"Chain {chain + 1}",
            "showlegend": len(posterior.draws) <= len(style.SERIES),
            "x": ((rows + 1) * thin).tolist(),
            "y": style.numbers(values(draws, rows), 2),
            "line": {
                "width": 1,
                "color": style.faded(style.SERIES[chain % len(style.SERIES)], 0.8),
            },
        }
        for chain, draws in enumerate(posterior.draws)
    ]
    return style.figure(
        data,
        height=240,
        xaxis=style.axis("Iteration", range=[0, iterations]),
        yaxis=style.axis(title, **y_axis),
        shapes=burn_in_band(burn_in),
        showlegend=True,
    )


def log_posterior_trace(posterior: Posterior) -> Figure:
    """Each chain's log posterior."""
    return _trace_figure(posterior, "Log posterior", lambda draws, rows: draws.log_posterior[rows])


def size_trace(posterior: Posterior) -> Figure:
    """Each chain's number of variables."""
    return _trace_figure(
        posterior,
        "Variables",
        lambda draws, rows: draws.counts[rows].sum(axis=1),
        rangemode="tozero",
    )
