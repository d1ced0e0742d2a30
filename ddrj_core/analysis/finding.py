"""What a run found, in a sentence."""

from ddrj_core.result import Result
from ddrj_core.text import counted, listed, percent

THRESHOLD = 0.5


def finding(result: Result, threshold: float = THRESHOLD) -> str:
    """The variables whose mppi reaches the threshold, or the best of those that do not."""
    table = result.variables.assign(label=result.study.variables["label"])
    table = table.sort_values("mppi", ascending=False, kind="stable")
    chosen = table[table["mppi"] >= threshold]
    if chosen.empty:
        best = table.iloc[0]
        return (
            f"No region or SNP reaches a {threshold:.0%} probability of bearing on the diagnosis. "
            f"The likeliest is {best['label']} ({percent(best['mppi'])})."
        )
    kinds = [
        counted(count, noun)
        for kind, noun in (("roi", "region"), ("snp", "SNP"))
        if (count := int((chosen["kind"] == kind).sum()))
    ]
    named = listed(f"{row.label} ({percent(row.mppi)})" for row in chosen.itertuples())
    verb = "bears" if len(chosen) == 1 else "bear"
    return (
        f"{listed(kinds)} {verb} on the diagnosis with probability {threshold:.0%} or more: "
        f"{named}."
    )
