"""2,000 subjects, 116 ROIs and 50,000 SNPs in linkage, with five planted effects."""

import tempfile
from pathlib import Path

import ddrj_core as ddrj
from benchmarks.common import peak_megabytes, report, seconds
from ddrj_core.analysis.result import groups_of
from ddrj_core.report import results
from ddrj_core.report.document import report_html


def main() -> None:
    """Fit with the defaults, save, and build what the Results page shows."""
    sizes = {"n_subjects": 2000, "n_rois": 116, "n_snps": 50_000, "true_rois": 2, "true_snps": 3}
    study = ddrj.simulate("custom", effect=0.35, correlation=0.5, linkage=0.98, **sizes).study
    fitted: list[ddrj.Result] = []
    timings = {"fit": seconds(lambda: fitted.append(ddrj.fit(study)))}
    (result,) = fitted
    with tempfile.TemporaryDirectory() as folder:
        timings["verdict, tables and saving"] = seconds(lambda: ddrj.save_run(result, Path(folder)))
    timings["first tab of Results"] = seconds(
        lambda: results.headline(result, 0.5) + results.variables(result, 0.5)
    )
    timings["whole report"] = seconds(lambda: report_html(result))
    rows: list[dict[str, object]] = []
    for variable in study.true_variables:
        group = [g.probability for g in groups_of(result) if variable in g.variables]
        row = result.variables.iloc[variable]
        rows.append(
            {
                "planted": row["name"],
                "mppi": row["mppi"],
                "its group": max(group, default=row["mppi"]),
            }
        )
    report(rows)
    print(
        f"{(result.variables['mppi'] >= 0.5).sum()} variables reach 0.5.",
        result.verdict.headline,
        *result.verdict.warnings,
    )
    print(
        f"Seconds: sampling {result.sampling_seconds:.1f},",
        ", ".join(f"{k} {v:.2f}" for k, v in timings.items()),
    )
    print(f"Peak memory: {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
