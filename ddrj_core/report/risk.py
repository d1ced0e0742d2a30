"""The sections on one person's risk."""

import numpy as np
import pandas as pd

from ddrj_core.analysis.cautions import measures
from ddrj_core.analysis.finding import DROPPED, signal_dropped
from ddrj_core.analysis.result import Result, predictor_of
from ddrj_core.assembly.giveaways import giveaway_warnings
from ddrj_core.charts import risk as charts
from ddrj_core.experiments.validation import Validation
from ddrj_core.model.prior import is_adaptive
from ddrj_core.report import markup
from ddrj_core.report.elements import Chart, Element, Row
from ddrj_core.report.validation import performance_sentence
from ddrj_core.study.blocks import BLOCKS
from ddrj_core.study.study import Study, Subjects, is_numeric
from ddrj_core.text import counted

DISCLAIMER = "This is a research tool. It is no diagnosis, and should not decide anyone's care."


def in_words(risk: float) -> str:
    """'about 12 in 100', or in 1,000 where that would round to nobody."""
    if risk >= 0.995:
        return "over 99 in 100"
    if risk >= 0.0095:
        return f"about {100 * risk:.0f} in 100"
    return f"about {1000 * risk:.0f} in 1,000" if risk >= 0.00095 else "under 1 in 1,000"


def population(study: Study, prevalence: float | None) -> str:
    """To whom a risk applies."""
    if prevalence is None:
        return (
            f"Risks apply to people like the study's, of whom {study.outcome.mean():.0%} are cases "
            f"('{study.case_label}' in '{study.outcome_name}'). Where cases are rarer, they are "
            "lower."
        )
    return (
        f"Risks apply to a population in which {100 * prevalence:g}% are cases "
        f"('{study.case_label}' in '{study.outcome_name}'), if its cases and controls resemble "
        "the study's. A study cannot show how steeply risk rises there, so the range spans the 95% "
        "intervals of a probit and a logistic curve. The risk is the probit's."
    )


def cautions(result: Result, risks: pd.DataFrame) -> list[str]:
    """What should temper these risks, for one person or for many."""
    found = [] if result.verdict.converged else [result.verdict.headline]
    found += giveaway_warnings(result.study.notes)
    if result.prior.procedure != "joint":
        found.append("The model is conditional on its first step, so intervals are too narrow.")
    if signal_dropped(result):
        found.append(DROPPED)
    single = len(risks) == 1
    for column, one, many in (
        (
            "in_training",
            "This person was in the training data, so the risk looks more certain than it is.",
            "were in the training data, so their risks look more certain than they are",
        ),
        (
            "out_of_range",
            "Outside the training range, so check the units: {}.",
            "have values outside the training range: check the units",
        ),
        (
            "unknown",
            "Unknown, which widens the interval: {}.",
            "lack values that matter, which widens their intervals",
        ),
    ):
        if count := int(risks[column].astype(bool).sum()):
            names = str(risks[column].iloc[0]).replace(";", ", ")
            found.append(
                one.format(names)
                if single
                else f"{count:,} of {counted(len(risks), 'subject')} {many}."
            )
    return found


def _unknown_rest(result: Result, who: Subjects) -> list[str]:
    """Under the adaptive model every variable counts, not only those that are asked for."""
    unknown = np.hstack([who.unknown(block)[0] for block in BLOCKS])
    unknown[predictor_of(result).important] = False
    if not is_adaptive(result.prior) or not unknown.any():
        return []
    rest = counted(
        int(unknown.sum()), "variable of smaller effect is", "variables of smaller effect are"
    )
    return [f"{rest} unknown, which widens the interval. A person's files can give them all."]


def person(
    result: Result,
    who: Subjects,
    validation: Validation | None,
    prevalence: float | None,
    rule: str,
    altered: bool = False,
) -> list[Element]:
    """One person's risk as words, icons and a range. `altered` values are a what-if."""
    study, predictor = result.study, predictor_of(result)
    table = result.predict(who, prevalence=prevalence, rule=rule)
    risk, lower, upper = table[["risk", "lower", "upper"]].iloc[0]
    others = predictor.training_risks(prevalence, rule)
    above = [(others[group] < risk).mean() for group in (~study.outcome, study.outcome)]
    ends = [in_words(end).removeprefix("about ") for end in (lower, upper)]
    span, whose = "95% credible interval, underlined", "study"
    if prevalence is not None:
        span, whose = "the range underlined", "population"
    words: list[Element] = [
        markup.paragraph(in_words(risk).capitalize(), "big"),
        markup.paragraph(
            f"people like this are cases. The true figure probably lies between {ends[0]} and "
            f"{ends[1]} ({span} in the picture)."
        ),
    ]
    warnings, changes = cautions(result, table), predictor.drivers(who, prevalence, rule)
    warnings += _unknown_rest(result, who)
    if altered:
        warnings.insert(0, f"What if: these are not the recorded values of {who.ids[0]}.")
    place = (
        f"Higher than {above[0]:.0%} of its controls and {above[1]:.0%} of its cases, as fitted."
    )
    pushes = (
        Chart("drivers", charts.drivers(changes))
        if len(changes)
        else markup.paragraph("Nothing is known yet.")
    )
    return [
        Row([words, [markup.icon_array(risk, lower, upper)]]),
        markup.callout(
            "warning" if warnings else "info",
            "How far to trust it",
            [
                *warnings,
                performance_sentence(validation),
                population(study, prevalence),
                DISCLAIMER,
            ],
        ),
        Row(
            [
                [
                    markup.heading("Among the study", place),
                    Chart("among", charts.among_study(others, study.outcome, risk)),
                ],
                [
                    markup.heading(
                        "What moves the risk", f"Each value against the {whose}'s average."
                    ),
                    pushes,
                ],
            ]
        ),
    ]


def values_table(result: Result, who: Subjects) -> pd.DataFrame:
    """The person's values that matter, beside the study's range."""
    important, rows = predictor_of(result).important, []
    for _, label, values, seen, genotypes in measures(result.study, who, important):
        value, span = values.iloc[0], ""
        if pd.isna(value):
            value = "unknown"
        elif genotypes and value in (0, 1, 2):
            value = genotypes[int(value)]
        elif is_numeric(seen):
            value, span = f"{value:.6g}", f"{seen.min():.4g} to {seen.max():.4g}"
        rows.append((label, value, span))
    return pd.DataFrame(rows, columns=["Variable", "Value", "Study's range"])
