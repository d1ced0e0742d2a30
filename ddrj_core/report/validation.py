"""The sections on cross-validation."""

import pandas as pd

from ddrj_core.analysis import performance
from ddrj_core.charts import validation as charts
from ddrj_core.experiments.validation import METHODS, Validation
from ddrj_core.report import markup
from ddrj_core.report.elements import Chart, Download, Element, Row
from ddrj_core.text import counted

_GRADES = ((0.6, "little or no better than chance"), (0.7, "modest"), (0.8, "fair"), (0.9, "good"))


def performance_sentence(validation: Validation | None) -> str:
    """How well the model did on people whom it had not seen, or that nobody has checked."""
    if validation is None:
        return "This model has not been validated yet, so how well it predicts is unknown."
    ours = validation.metrics.iloc[0]
    grade = next((word for limit, word in _GRADES if ours["auc"] < limit), "very good")
    return (
        f"On people whom it had not seen, the model's discrimination was {grade}: it gave a case a "
        f"higher risk than a control in {ours['auc']:.0%} of pairs (AUC {ours['auc']:.2f} ± "
        f"{ours['auc_sd']:.2f}), and misclassified {ours['mce']:.0%}."
    )


def summary(validation: Validation) -> list[Element]:
    """The sentence, the scores and the curves."""
    metrics, predictions = validation.metrics, validation.predictions
    table = pd.DataFrame({"Method": metrics["method"].map(METHODS)})
    for name, title in (
        ("auc", "AUC"),
        ("mce", "Misclassification error"),
        ("brier", "Brier score"),
    ):
        table[title] = [f"{m:.3f} ± {sd:.3f}" for m, sd in metrics[[name, f"{name}_sd"]].to_numpy()]
    share = predictions["case"].mean()
    table.loc[len(table)] = [
        "Guessing from the share of cases",
        "0.500",
        f"{min(share, 1 - share):.3f}",
        f"{share * (1 - share):.3f}",
    ]
    design = (
        f"{predictions['fold'].max()} folds, {counted(predictions['repeat'].max(), 'repeat')}, "
        f"seed {validation.sampling.seed}"
    )
    return [
        markup.paragraph(performance_sentence(validation), "lead"),
        *(markup.callout("warning", warning) for warning in validation.warnings),
        markup.table(table),
        markup.paragraph(
            f"Mean ± standard deviation over folds ({design}); differences smaller than that mean "
            "little. A higher AUC is better. So are a lower error and a lower Brier score, which "
            "is the mean squared gap between risk and outcome. Another site may give worse "
            "results.",
            "quiet",
        ),
        Row(
            [
                [
                    markup.heading("Discrimination (ROC)", "Nearer the top left corner is better."),
                    Chart("roc", charts.roc_curves(validation)),
                ],
                [
                    markup.heading("Calibration", "Honest risks follow the diagonal."),
                    Chart("calibration", charts.calibration_curves(validation)),
                ],
                [
                    markup.heading("Decision curve", "Useful where above zero and the grey line."),
                    Chart("decision", charts.decision_curves(validation)),
                ],
            ]
        ),
        Download("Scores", "metrics", metrics),
        Download("Scores by fold", "folds", validation.folds),
        Download("Held-out risks", "predictions", predictions),
    ]


def confusion(validation: Validation, method: str, threshold: float) -> list[Element]:
    """Who is flagged at a threshold."""
    table, repeats = validation.predictions, validation.predictions["repeat"].max()
    counts = (
        performance.confusion(table["case"].to_numpy(bool), table[method].to_numpy(), threshold)
        / repeats
    )
    columns = [f"Flagged (risk over {threshold:.0%})", "Not flagged"]
    matrix = pd.DataFrame(counts, columns=columns)
    matrix.insert(0, METHODS[method], ["Cases", "Controls"])
    text = (
        f"It catches {counts[0, 0] / counts[0].sum():.0%} of cases (sensitivity) and clears "
        f"{counts[1, 1] / counts[1].sum():.0%} of controls (specificity)."
    )
    text += " Counts are averages over the repeats." if repeats > 1 else ""
    shown = markup.table(matrix, dict.fromkeys(columns, ",.0f" if repeats == 1 else ",.1f"))
    return [shown, markup.paragraph(text), Download("Confusion matrix", "confusion", matrix)]
