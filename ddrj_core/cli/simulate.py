"""`ddrj simulate`."""

from typing import Annotated

import typer

import ddrj_core
from ddrj_core.cli.console import say
from ddrj_core.cli.options import Count, Number, option, with_options
from ddrj_core.cli.outputs import OutFolder, Overwrite, claim_folder
from ddrj_core.simulation.scenarios import SCENARIOS

_CUSTOM = "For --scenario custom"


def _custom_options(
    subjects: Annotated[Count, option(_CUSTOM, "N", "Default: 300.")] = None,
    rois: Annotated[Count, option(_CUSTOM, "N", "Default: 100.")] = None,
    snps: Annotated[Count, option(_CUSTOM, "N", "Default: 100.")] = None,
    true_rois: Annotated[Count, option(_CUSTOM, "N", "ROIs with an effect. Default: 2.")] = None,
    true_snps: Annotated[Count, option(_CUSTOM, "N", "SNPs with an effect. Default: 2.")] = None,
    effect: Annotated[Number, option(_CUSTOM, "SIZE", "On the probit scale. Default: 0.7.")] = None,
    correlation: Annotated[Number, option(_CUSTOM, "R", "Of neighbouring ROIs.")] = None,
    linkage: Annotated[Number, option(_CUSTOM, "R", "Of neighbouring SNPs.")] = None,
) -> dict[str, float]:
    given = {
        "n_subjects": subjects,
        "n_rois": rois,
        "n_snps": snps,
        "true_rois": true_rois,
        "true_snps": true_snps,
        "effect": effect,
        "correlation": correlation,
        "linkage": linkage,
    }
    return {name: value for name, value in given.items() if value is not None}


@with_options(custom=_custom_options)
def simulate(
    custom: dict[str, float],
    out: OutFolder,
    scenario: Annotated[str, typer.Option(metavar="NAME", help=", ".join(SCENARIOS))] = "example",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same data.")] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Write a simulated study, with its true effects."""
    simulation = ddrj_core.simulate(scenario, seed=seed, **custom)
    claim_folder(out, overwrite)
    simulation.save(out, overwrite=overwrite)
    say(f"Wrote {simulation.study} to {out}.")
