"""Where the findings lie, in the brain and along the genome."""

from typing import Any

import numpy as np
import pandas as pd

from ddrj_core.analysis.inclusion import leading
from ddrj_core.arrays import Floats, Ints
from ddrj_core.assembly.join import natural_order
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure
from ddrj_core.study import atlas
from ddrj_core.study.blocks import ROIS, SNPS
from ddrj_core.study.study import Study

# The outline, its title, and what lies to the left and right of the picture.
_VIEWS = (
    ("sagittal_yz", "From the side", "back", "front"),
    ("coronal_xz", "From behind", "left", "right"),
    ("axial_xy", "From above", "left", "right"),
)
_MOST_SNPS = 2500


def brain_map(places: pd.DataFrame, mppi: Floats, sizes: Floats, numbered: Ints) -> Figure:
    """ROIs at their atlas centroids, with sizes up to 1. Those in `numbered` carry 1, 2, 3, …"""
    places = places.assign(mppi=mppi[places.index], area=sizes[places.index]).sort_values("area")
    numbers = {roi: str(rank) for rank, roi in enumerate(numbered, 1)}
    marker = {
        "size": style.numbers(4 + 26 * np.sqrt(places["area"]), 1),
        "color": [style.faded(ROIS.colour, round(0.25 + 0.7 * v, 2)) for v in places["area"]],
        "line": {"width": 0},
    }
    labels = [f"{row.name}: mppi {row.mppi:.2f}" for row in places.itertuples()]
    data, layout = [], dict[str, Any]()
    for index, (view, title, left, right) in enumerate(_VIEWS):
        suffix = str(index + 1) if index else ""
        on: dict[str, Any] = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        edge = np.array(atlas.outlines()[view] + atlas.outlines()[view][:1])
        fill: dict[str, Any] = {
            "fill": "toself",
            "fillcolor": style.faded(style.GREY, 0.1),
            "hoverinfo": "skip",
        }
        data.append(style.line(edge[:, 0], edge[:, 1], title, style.GREY, 1, **fill, **on))
        spots = style.dots(
            places[view[-2]],
            places[view[-1]],
            title,
            marker,
            **style.hover(labels, "%{customdata}"),
            **on,
        )
        data.append(
            spots | {"mode": "markers+text", "text": [numbers.get(roi, "") for roi in places.index]}
        )
        hidden: dict[str, Any] = {"showticklabels": False, "showgrid": False, "ticks": ""}
        domain = [index / 3 + 0.01, (index + 1) / 3 - 0.01]
        caption = f"<b>{title}</b><br>← {left} · {right} →"
        layout[f"xaxis{suffix}"] = style.axis(caption, domain=domain, anchor=on["yaxis"], **hidden)
        layout[f"yaxis{suffix}"] = style.axis(scaleanchor=on["xaxis"], anchor=on["xaxis"], **hidden)
    return style.figure(data, 360, showlegend=False, **layout)


def genome_plot(study: Study, mppi: Floats, threshold: float) -> Figure:
    """Each placed SNP's mppi by chromosome and position. Of very many, the likeliest are drawn."""
    snps = study.snps.info.assign(mppi=mppi[study.span(SNPS)])
    snps = snps[(snps["position"] > 0) & (snps["chromosome"] != "")]
    extent = snps.groupby("chromosome")["position"].agg(["min", "max"])
    extent = extent.loc[sorted(extent.index, key=natural_order)]
    length = (extent["max"] - extent["min"]).astype(float)
    gap = max(1.0, 0.25 * length.mean())
    start = (length + gap).cumsum() - length - gap
    shown = snps.iloc[leading(snps["mppi"].to_numpy(), _MOST_SNPS)]
    x = (shown["position"] + shown["chromosome"].map(start - extent["min"])) / 1e6
    x_axis = style.axis(
        "Chromosome",
        tickvals=style.numbers((start + length / 2) / 1e6, 6),
        ticktext=style.texts(extent.index, 8),
        showgrid=False,
    )
    if len(extent) == 1:
        x = shown["position"] / 1e6
        x_axis = style.axis(f"Chromosome {style.text(extent.index[0])}, position in Mb")
    odd = shown["chromosome"].isin(extent.index[1::2])
    true = shown.index.isin(study.true_variables - study.span(SNPS).start)
    marker = {
        "color": np.where(odd, "#A86F00", SNPS.colour).tolist(),
        "symbol": np.where(true, "star", "circle").tolist(),
        "size": np.where(true, 14, 7).tolist(),
        "line": {"width": 0},
    }
    labels = [
        f"{row.name} (chromosome {row.chromosome}, {row.position:,})" for row in shown.itertuples()
    ]
    points = style.dots(
        x, shown["mppi"], "SNP", marker, **style.hover(labels, "%{customdata}: %{y:.3f}")
    )
    y_axis = style.axis("Probability of inclusion", range=[-0.04, 1.04])
    return style.figure(
        [points | {"x": style.numbers(x, 6)}],
        xaxis=x_axis,
        yaxis=y_axis,
        shapes=[style.rule("y", threshold)],
    )
