"""Where commands write."""

from pathlib import Path
from typing import Annotated

import typer

from ddrj_core.errors import SettingsError

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what --out already holds.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder to write.")]


def claim_folder(folder: Path, overwrite: bool) -> None:
    """Make the folder before any long work, so that a bad path costs nothing."""
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name a folder for --out.")
    if folder.exists() and any(folder.iterdir()) and not overwrite:
        raise SettingsError(f"{folder} is not empty. Choose another --out, or add --overwrite.")
    folder.mkdir(parents=True, exist_ok=True)
