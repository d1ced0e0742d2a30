"""ROIs in the brain: filled regions for FreeSurfer's atlas, and dots for any other."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ddrj_core.arrays import Floats, Ints
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure, Trace
from ddrj_core.study import atlas
from ddrj_core.study.atlas import freesurfer
from ddrj_core.study.blocks import ROIS

# The outline, its title, and what lies to the left and right of the picture.
_VIEWS = (
    ("sagittal_yz", "From the side", "back", "front"),
    ("coronal_xz", "From behind", "left", "right"),
    ("axial_xy", "From above", "left", "right"),
)
_PANELS = (("lh", "lateral"), ("lh", "medial"), ("rh", "medial"), ("rh", "lateral"))
_WIDTH, _CORTEX_HEIGHT, _SUBCORTEX_HEIGHT = 185, 135, 100  # of a panel
_ZOOM = {"cortex": 1.0, "subcortex": 1.35}
NOT_MEASURED = style.faded(style.GREY, 0.3)


class Colouring(NamedTuple):
    """A value for each ROI. `signed` ones run from −`top` to `top`, and others from 0."""

    title: str
    values: Floats
    top: float
    signed: bool

    def colour(self, value: float) -> str:
        """Translucent, so that it suits light and dark alike."""
        hue = (style.CASE if value > 0 else ROIS.colour) if self.signed else ROIS.colour
        return style.faded(hue, round(min(1, abs(value) / self.top), 3))

    def key(self) -> Trace:
        """A trace that draws the colour bar alone."""
        low = -self.top * self.signed
        stops = [
            [share, self.colour(low + share * (self.top - low))]
            for share in np.linspace(0, 1, 21).tolist()
        ]
        bar = {
            "orientation": "h",
            "len": 0.5,
            "thickness": 12,
            "y": 0,
            "yanchor": "top",
            "ypad": 4,
            "outlinecolor": style.GREY,
        }
        bar["title"] = {"text": self.title, "side": "bottom"}
        marker = {"color": [0], "cmin": low, "cmax": self.top, "colorscale": stops, "colorbar": bar}
        return style.dots([np.nan], [np.nan], "", marker, hoverinfo="skip")


def patches(parts: list[str]) -> list[tuple[int, Floats]]:
    """Each patch's region and (points, 2) outline, with the left hemisphere on the left."""
    found, floor = [], 0.0
    for part in parts:
        floor -= _CORTEX_HEIGHT if part == "cortex" else _SUBCORTEX_HEIGHT
        for place, (side, view) in enumerate(_PANELS):
            own = [
                (n, _ZOOM[part] * np.reshape(xy, (-1, 2)))
                for n, xy in freesurfer.outlines()[f"{part} {side} {view}"]
            ]
            width = max(points[:, 0].max() for _, points in own)
            found += [
                (n, points + np.array([(place + 0.5) * _WIDTH - width / 2, floor]))
                for n, points in own
            ]
    return found


def filled_map(places: pd.DataFrame, labels: list[str], colouring: Colouring) -> Figure:
    """Both hemispheres from outside and inside, for the cortex and for the structures below it."""
    parts = [part for part in _ZOOM if part in set(places["part"])]
    rois, names = (
        dict(zip(places["number"], places.index, strict=True)),
        freesurfer.regions()["name"],
    )
    data = []
    for number, points in patches(parts):
        fill, words = (
            NOT_MEASURED,
            f"{names[number - 1]}: not in the study" if number else "No cortex",
        )
        if (roi := rois.get(number)) is not None:
            value = float(colouring.values[roi])
            fill, words = (
                colouring.colour(value),
                f"{labels[roi]}: {value:{'+.3f' if colouring.signed else '.2f'}}",
            )
        x, y = points.round(1).T
        look: dict[str, Any] = {
            "fill": "toself",
            "fillcolor": fill,
            "hoveron": "fills",
            "hoverinfo": "text",
        }
        look["hoverlabel"] = {"bgcolor": "#333", "font": {"color": "white"}}
        data.append(style.line(x, y, "", style.GREY, 0.7, text=style.text(words), **look))
    titles = [
        {
            "text": f"{'Left' if side == 'lh' else 'Right'}, {view}",
            "x": (place + 0.5) * _WIDTH,
            "y": 0,
            "yanchor": "bottom",
            "showarrow": False,
        }
        for place, (side, view) in enumerate(_PANELS)
    ]
    depth = sum(_CORTEX_HEIGHT if part == "cortex" else _SUBCORTEX_HEIGHT for part in parts)
    return style.figure(
        [*data, colouring.key()],
        round(1.45 * depth) + 100,
        xaxis=style.axis(visible=False, range=[0, len(_PANELS) * _WIDTH], constrain="domain"),
        yaxis=style.axis(
            visible=False, range=[-depth - 6, 16], scaleanchor="x", constrain="domain"
        ),
        annotations=titles,
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 6, "b": 70},
    )


def dot_map(
    places: pd.DataFrame, labels: list[str], colouring: Colouring, numbered: Ints
) -> Figure:
    """ROIs at their centroids, larger as their values are. Those `numbered` carry 1, 2, 3, …"""
    places = places.assign(value=colouring.values[places.index]).sort_values("value", key=np.abs)
    numbers, shares = (
        {roi: str(rank) for rank, roi in enumerate(numbered, 1)},
        places["value"].abs() / colouring.top,
    )
    marker = {
        "size": style.numbers(5 + 22 * (shares if colouring.signed else np.sqrt(shares)), 1),
        "color": list(map(colouring.colour, places["value"])),
        "line": {"width": 0.6, "color": style.GREY},
    }
    words = [f"{labels[row.Index]} ({row.name}): {row.value:.3f}" for row in places.itertuples()]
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
            **style.hover(words, "%{customdata}"),
            **on,
        )
        data.append(
            spots | {"mode": "markers+text", "text": [numbers.get(roi, "") for roi in places.index]}
        )
        hidden: dict[str, Any] = {"showticklabels": False, "showgrid": False, "ticks": ""}
        domain = [index / 3 + 0.01, (index + 1) / 3 - 0.01]
        caption = f"<b>{title}</b><br>← {left} · {right} →"
        layout[f"xaxis{suffix}"] = style.axis(
            caption, domain=domain, anchor=on["yaxis"], side="top", **hidden
        )
        layout[f"yaxis{suffix}"] = style.axis(scaleanchor=on["xaxis"], anchor=on["xaxis"], **hidden)
    margin = {"l": 0, "r": 0, "t": 50, "b": 70}
    return style.figure([*data, colouring.key()], 420, showlegend=False, margin=margin, **layout)
