"""`ddrj app`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ddrj_core.fit_job import compile_early


def dashboard_folder() -> Path:
    """Where app.py is: in a package beside this one once installed, else atop the checkout."""
    parent = Path(__file__).resolve().parents[2]
    installed = parent / "ddrj_dashboard"
    return installed if (installed / "app.py").exists() else parent


def app(
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Default: the first free one from 8501."),
    ] = None,
    runs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where runs are kept. Default: ~/ddrj-runs.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
) -> None:
    """Open the dashboard."""
    from streamlit.web import cli

    if runs is not None:
        os.environ["DDRJ_RUNS"] = str(runs.resolve())
    compile_early()
    flags = [f"--server.port={port}"] * (port is not None) + ["--server.headless=true"] * (
        not browser
    )
    cli.main(["run", str(dashboard_folder() / "app.py"), *flags], prog_name="streamlit")
