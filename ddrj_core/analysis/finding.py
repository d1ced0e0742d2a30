"""What a run found, in a sentence."""

from ddrj_core.model.prior import PROCEDURES
from ddrj_core.result import Result, groups_of, posterior_of
from ddrj_core.text import counted, listed, percent

THRESHOLD = 0.5


def _shared_signals(result: Result, threshold: float) -> list[str]:
    """Groups that reach the threshold although none of their members does."""
    mppi, labels = result.variables["mppi"].to_numpy(), result.study.variables["label"].array
    return [
        f"at least one of {listed(labels[group.variables], 3)} ({percent(group.probability)})"
        for group in groups_of(result)
        if group.probability >= threshold > mppi[group.variables].max()
    ]


def finding(result: Result, threshold: float = THRESHOLD) -> str:
    """The variables whose mppi reaches the threshold, or the best of those that do not."""
    table = result.variables.assign(label=result.study.variables["label"])
    table = table.sort_values("mppi", ascending=False, kind="stable")
    chosen = table[table["mppi"] >= threshold]
    if chosen.empty:
        best = table.iloc[0]
        sentence = (
            f"No single region or SNP reaches a {threshold:.0%} probability of bearing on the "
            f"diagnosis; the likeliest is {best['label']} ({percent(best['mppi'])})."
        )
    else:
        kinds = [
            counted(count, noun)
            for kind, noun in (("roi", "region"), ("snp", "SNP"))
            if (count := int((chosen["kind"] == kind).sum()))
        ]
        named = listed(f"{row.label} ({percent(row.mppi)})" for row in chosen.itertuples())
        sentence = (
            f"{listed(kinds)} {'bears' if len(chosen) == 1 else 'bear'} on the diagnosis with "
            f"probability {threshold:.0%} or more: {named}."
        )
    if shared := _shared_signals(result, threshold)[:3]:
        sentence += f" Among variables too alike to tell apart, {', and '.join(shared)} matters."
    if result.prior.procedure != "joint":
        sentence += " This is conditional on the first step."
    return sentence


def first_step(result: Result) -> str | None:
    """What a procedure's first step did, and what that means for the result."""
    posterior, procedure = posterior_of(result), result.prior.procedure
    if procedure == "joint":
        return None
    scope, labels = posterior.scope, result.study.variables["label"].array
    if procedure == "two-step":
        outcome = f"{len(scope.candidates):,} of {len(labels):,} went on, and the rest have mppi 0."
    else:
        outcome = (
            f"Held in: {listed(labels[scope.held]) or 'none'}. Their mppi are the first step's."
        )
    return (
        f"{PROCEDURES[procedure]} {outcome} The results are conditional on that first step, and "
        "leave out its uncertainty."
    )
