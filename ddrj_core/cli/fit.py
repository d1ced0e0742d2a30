"""`ddrj fit`."""

import ddrj_core
from ddrj_core import Prior, Result, Sampling, Study
from ddrj_core.analysis.finding import finding
from ddrj_core.cli.console import printable, progress_bar, say, show_notes
from ddrj_core.cli.options import data_options, prior_options, sampling_options, with_options
from ddrj_core.cli.outputs import OutFolder, Overwrite, claim_folder
from ddrj_core.result import posterior_of
from ddrj_core.runs.folder import write_run


def _conclude(result: Result) -> None:
    say(("" if result.verdict.converged else "Warning: ") + result.verdict.headline)
    for warning in result.verdict.warnings:
        say(f"  {warning}")
    if posterior_of(result).n_kept and not result.verdict.ran_away:
        print(printable(finding(result)))


@with_options(prior=prior_options, sampling=sampling_options, study=data_options)
def fit(
    study: Study, prior: Prior, sampling: Sampling, out: OutFolder, overwrite: Overwrite = False
) -> None:
    """Find which ROIs and SNPs bear on the outcome, and save the run."""
    claim_folder(out, overwrite)
    say(f"Read {study}.")
    show_notes(study.notes)
    with progress_bar("Sampling") as progress:
        result = ddrj_core.fit(study, prior, sampling, progress=progress)
    write_run(result, out)
    _conclude(result)
    say(f"Saved in {out}.")
