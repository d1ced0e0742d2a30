"""Self-contained HTML: a run's report, and one person's sheet."""

from dataclasses import asdict
from datetime import date
from importlib.resources import files

import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from ddrj_core.analysis.finding import THRESHOLD
from ddrj_core.analysis.prediction import RULES
from ddrj_core.analysis.result import Result
from ddrj_core.experiments.validation import Validation
from ddrj_core.model.prior import VARIANCE_FIELDS, is_adaptive
from ddrj_core.report import markup, results, risk, sensitivity, views
from ddrj_core.report import validation as validation_sections
from ddrj_core.report.elements import Chart, Element, Row
from ddrj_core.report.methods import methods_paragraph
from ddrj_core.storage.folder import versions
from ddrj_core.study.study import Subjects
from ddrj_core.text import shortened


def _asset(package: str, name: str) -> Markup:
    return Markup(files(package).joinpath(name).read_text("utf-8"))


def _render(title: str, subtitle: str, sections: dict[str, list[Element]]) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.tests["row"] = lambda block: isinstance(block, Row)
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    page = environment.from_string(str(_asset("ddrj_core.report", "document.html"))).render(
        title=title,
        subtitle=f"{subtitle} · {date.today():%d %B %Y}",
        sections=sections,
        style=_asset("ddrj_core.report", "markup.css"),
        plotly=_asset("plotly", "package_data/plotly.min.js"),
        draw=_asset("ddrj_core.charts", "draw.js"),
    )
    return page.encode()


def report_html(
    result: Result,
    *,
    title: str | None = None,
    validation: Validation | None = None,
    grid: pd.DataFrame | None = None,
    threshold: float = THRESHOLD,
    atlas_order: bool = False,
    made_by: dict[str, str] | None = None,
) -> bytes:
    """Everything about a run. `made_by` has the versions that sampled it."""
    study, made_by = result.study, made_by or versions()
    settings = asdict(result.prior) | asdict(result.sampling) | made_by
    if is_adaptive(result.prior):
        settings |= dict.fromkeys(VARIANCE_FIELDS, "learned")
    rows = [(name, "default" if value is None else str(value)) for name, value in settings.items()]
    halves = (rows[: len(rows) // 2 + 1], rows[len(rows) // 2 + 1 :])
    predicts: list[Element] = [markup.paragraph(validation_sections.performance_sentence(None))]
    if validation:
        predicts = validation_sections.summary(validation)
        predicts += validation_sections.confusion(validation, "bayesian", 0.5)
    sections: dict[str, list[Element]] = {
        "": results.headline(result, threshold),
        "Variables": results.variables(result, threshold),
        "Effects": results.effects(result),
        "Maps": results.brain(result, atlas_order) + results.genome(result, threshold),
        "Models": results.models(result),
        "Prior sensitivity": [] if grid is None else sensitivity.section(study, grid, threshold),
        "Prediction": predicts,
        "Convergence": results.convergence(result),
        "Data": [markup.paragraph(f"{study}."), markup.bullets(map(str, study.notes))],
        "Methods": [
            markup.paragraph(methods_paragraph(result, made_by.get("ddrj", ""))),
            Row(
                [
                    [markup.table(pd.DataFrame(h, columns=["Setting or version", "Value"]))]
                    for h in halves
                ]
            ),
            markup.paragraph(risk.DISCLAIMER, "quiet"),
        ],
    }
    return _render(title or study.title, "DDRJ report", sections)


def sheet_html(
    result: Result,
    who: Subjects,
    validation: Validation | None,
    prevalence: float | None,
    rule: str,
    altered: bool = False,
) -> bytes:
    """One person's risk, on one page."""
    values = risk.values_table(result, who).head(16)
    half = (len(values) + 1) // 2
    blocks = [
        *risk.person(result, who, validation, prevalence, rule, altered),
        markup.heading("The values that matter most"),
        Row([[markup.table(part)] for part in (values[:half], values[half:]) if len(part)]),
        markup.paragraph(
            views.run_description(result.study, result.prior, result.sampling), "quiet"
        ),
    ]
    return _render(f"Risk for {shortened(who.ids[0], 60)}", f"DDRJ · {RULES[rule]}", {"": blocks})
