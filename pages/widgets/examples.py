"""Loading simulated studies, by the same path as uploaded files."""

import io
from pathlib import Path

import pandas as pd

from ddrj_core.data.example import TITLE
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.sources import Source
from pages.widgets.workspace import Workspace

_SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"


def load_simulated(workspace: Workspace, title: str, files: dict[str, bytes]) -> None:
    """Replace the workspace's data by the files of a simulation."""
    found = {name.removesuffix(".csv"): Source(name, content) for name, content in files.items()}
    workspace.simulated = (title, pd.read_csv(io.BytesIO(files["truth.csv"])))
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
    files = {path.name: path.read_bytes() for path in _SAMPLE_DATA.glob("*.csv")}
    load_simulated(workspace, TITLE, files)


def example_subjects() -> Inputs:
    """The files of the example's new subjects."""
    names = (f"new_{role}.csv" for role in ("roi", "snp", "covariates"))
    roi, snp, covariates = (Source(name, (_SAMPLE_DATA / name).read_bytes()) for name in names)
    return Inputs(roi=(roi,), snp=(snp,), covariates=covariates)
