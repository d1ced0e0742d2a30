"""`ddrj simulate`."""

from typing import Annotated

import typer

import ddrj_core
from ddrj_core.cli.console import say
from ddrj_core.cli.outputs import OutFolder, Overwrite, claim_folder
from ddrj_core.data.scenarios import SCENARIOS


def simulate(
    out: OutFolder,
    scenario: Annotated[str, typer.Option(metavar="NAME", help=", ".join(SCENARIOS))] = "example",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same data.")] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Write a simulated study, with its true effects."""
    simulation = ddrj_core.simulate(scenario, seed=seed)
    claim_folder(out, overwrite)
    simulation.save(out)
    say(f"Wrote {simulation.study} to {out}.")
