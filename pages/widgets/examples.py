"""Loading simulated studies, by the same path as uploaded files."""

from functools import cache
from pathlib import Path

from ddrj_core.data.example import TITLE
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.sources import Source
from pages.widgets.workspace import Workspace

_SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"


def as_sources(files: dict[str, bytes]) -> dict[str, Source]:
    """A simulation's files, by name without the extension."""
    return {name.removesuffix(".csv"): Source(name, content) for name, content in files.items()}


@cache
def _example() -> dict[str, Source]:
    """Shared by all visitors, so that a classroom parses it once."""
    return as_sources({path.name: path.read_bytes() for path in _SAMPLE_DATA.glob("*.csv")})


def load_simulated(workspace: Workspace, title: str, found: dict[str, Source]) -> None:
    """Replace the workspace's data by the files of a simulation."""
    workspace.simulated = (title, found["truth"])
    workspace.load(
        Inputs(
            roi=(found["roi"],) if "roi" in found else (),
            snp=(found["snp"],) if "snp" in found else (),
            outcome=found["outcome"],
            covariates=found.get("covariates"),
        )
    )


def load_example(workspace: Workspace) -> None:
    """Replace the workspace's data by the bundled example."""
    load_simulated(workspace, TITLE, _example())


def example_subjects() -> Inputs:
    """The files of the example's new subjects."""
    roi, snp, covariates = (_example()[f"new_{role}"] for role in ("roi", "snp", "covariates"))
    return Inputs(roi=(roi,), snp=(snp,), covariates=covariates)
