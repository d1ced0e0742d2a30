"""Held-out performance of each method."""

from collections.abc import Iterator

from ddrj_core.analysis import performance
from ddrj_core.arrays import Bools, Floats
from ddrj_core.charts import style
from ddrj_core.charts.style import Figure
from ddrj_core.experiments.validation import METHODS, Validation

_LOOKS = (
    (style.VIOLET, 3, "solid"),
    (style.GREEN, 1.5, "dash"),
    (style.PINK, 1.5, "dot"),
    (style.SKY, 1.5, "dashdot"),
)
_HEIGHT = 340


def _methods(validation: Validation) -> Iterator[tuple[Bools, Floats, tuple[str, str, float, str]]]:
    case = validation.predictions["case"].to_numpy(bool)
    for (method, name), look in zip(METHODS.items(), _LOOKS, strict=True):
        yield case, validation.predictions[method].to_numpy(), (name, *look)


def _diagonal() -> style.Trace:
    return style.line([0, 1], [0, 1], "", style.GREY, 1, showlegend=False, hoverinfo="skip")


def _square(x_title: str, y_title: str, data: list[style.Trace]) -> Figure:
    x_axis, y_axis = (
        style.axis(t, range=[-0.01, 1.01], tickformat=".0%") for t in (x_title, y_title)
    )
    return style.figure([_diagonal(), *data], _HEIGHT, xaxis=x_axis, yaxis=y_axis)


def roc_curves(validation: Validation) -> Figure:
    """Cases caught against controls flagged, over all thresholds."""
    curves = ((performance.roc(case, risk), look) for case, risk, look in _methods(validation))
    data = [
        style.line(c["false_positive_rate"], c["true_positive_rate"], *look) for c, look in curves
    ]
    return _square("Controls flagged", "Cases caught", data)


def calibration_curves(validation: Validation) -> Figure:
    """Observed against predicted risk, with intervals for the Bayesian model."""
    data: list[style.Trace] = []
    for case, risk, look in _methods(validation):
        bins = performance.calibration(case, risk, validation.predictions["repeat"].max())
        trace = style.line(bins["predicted"], bins["observed"], *look)
        if not data:
            bars = style.whiskers(
                bins["observed"], bins["lower"], bins["upper"], style.faded(look[1], 0.5)
            )
            trace |= {"mode": "lines+markers", "error_y": bars}
        data.append(trace)
    return _square("Predicted risk", "Share who were cases", data)


def decision_curves(validation: Validation) -> Figure:
    """Net benefit of acting on each method, against acting for everyone or for nobody."""
    data = []
    for case, risk, look in _methods(validation):
        curve = performance.net_benefit(case, risk)
        data.append(style.line(curve["threshold"], curve["net_benefit"], *look))
    everyone = performance.net_benefit(case, risk * 0 + 1)
    data.append(
        style.line(everyone["threshold"], everyone["net_benefit"], "Act for all", style.GREY, 1)
    )
    return style.figure(
        data,
        _HEIGHT,
        xaxis=style.axis("Risk at which you would act", tickformat=".0%"),
        yaxis=style.axis("Net benefit", range=[-0.15 * case.mean(), 1.05 * case.mean()]),
        shapes=[style.rule("y", 0)],
    )
