"""`ddrj validate`."""

from typing import Annotated

import typer

import ddrj_core
from ddrj_core import Prior, Sampling, Study
from ddrj_core.cli.console import progress_bar, say, show_study
from ddrj_core.cli.options import data_options, prior_options, sampling_options, with_options
from ddrj_core.cli.outputs import OutFolder, Overwrite, claim_folder
from ddrj_core.report.validation import performance_sentence
from ddrj_core.storage.experiments import write_validation


@with_options(prior=prior_options, sampling=sampling_options, study=data_options)
def validate(
    study: Study,
    prior: Prior,
    sampling: Sampling,
    out: OutFolder,
    folds: Annotated[int, typer.Option(metavar="N", help="Stratified folds.")] = 5,
    repeats: Annotated[int, typer.Option(metavar="N", help="Times to draw new folds.")] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Cross-validate against LASSO, ridge and random forest.

    With `--out RUN/validation`, the scores appear beside that run's risks.
    """
    claim_folder(out, overwrite)
    show_study(study)
    with progress_bar("Validating") as progress:
        found = ddrj_core.validate(
            study, prior, sampling, folds=folds, repeats=repeats, progress=progress
        )
    write_validation(out, found)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    print(performance_sentence(found), found.metrics.round(3).to_string(index=False), sep="\n\n")
    say(f"Saved in {out}.")
