"""Validations and sensitivity grids on disk, alone or inside a run's folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ddrj_core import writing
from ddrj_core.analysis.result import Result
from ddrj_core.analysis.validation import METHODS, OURS, SUBGROUP_COLUMNS, Validation
from ddrj_core.experiments import sensitivity
from ddrj_core.export import csv_bytes
from ddrj_core.model.prior import Prior
from ddrj_core.runs.sampling import Sampling
from ddrj_core.storage import disk
from ddrj_core.storage.folder import SENSITIVITY, VALIDATION, RunFolder
from ddrj_core.study.fingerprint import fingerprint, json_values


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {name: json_values(table[name]) for name in table.columns}


def write_validation(folder: Path, validation: Validation) -> None:
    """Write the tables, and validation.json, from which they can be had again."""
    for table in ("metrics", "folds", "predictions", "subgroups"):
        writing.write_bytes(folder / f"{table}.csv", csv_bytes(getattr(validation, table)))
    content = {
        "study": validation.study_fingerprint,
        "prior": asdict(validation.prior),
        "sampling": asdict(validation.sampling),
        "warnings": validation.warnings,
        "predictions": _columns(validation.predictions),
        "subgroups": _columns(validation.subgroups),
        "hold_out": validation.hold_out,
        "candidates": validation.candidates,
    }
    writing.write_bytes(folder / "validation.json", disk.json_bytes(content, None))


def read_validation(run: RunFolder, result: Result) -> Validation | None:
    """The validation in a run's folder, if there is one and it is of this study and prior."""
    path = run.path / VALIDATION / "validation.json"
    if not path.exists():
        return None
    with disk.reading(path):
        content = disk.parse_json(path.read_bytes())
        methods = dict.fromkeys({OURS} | set(METHODS) & set(content["predictions"]), float)
        types = {"repeat": int, "fold": int, "subject": str, "case": int} | methods
        subgroups = pd.DataFrame(content.get("subgroups"), columns=SUBGROUP_COLUMNS)
        validation = Validation(
            predictions=pd.DataFrame(content["predictions"]).astype(types),
            prior=Prior(**content["prior"]),
            sampling=Sampling(**content["sampling"]),
            warnings=list(map(str, content["warnings"])),
            study_fingerprint=content["study"],
            subgroups=subgroups.astype(dict.fromkeys(SUBGROUP_COLUMNS[4:], float)),
            hold_out=content.get("hold_out") and str(content["hold_out"]),
            candidates=str(content.get("candidates", Validation.candidates)),
        )
        disk.require(validation.metrics[["auc", "brier"]].notna().all(axis=None), "a fold")
    matches = (validation.study_fingerprint, validation.prior) == (
        fingerprint(result.study),
        result.prior,
    )
    return validation if matches and validation.crossed else None


def write_sensitivity(folder: Path, grid: pd.DataFrame) -> None:
    """Write a sensitivity grid."""
    writing.write_bytes(folder / "sensitivity.csv", csv_bytes(grid))
    writing.write_bytes(
        folder / "sensitivity.json", disk.json_bytes({"grid": _columns(grid)}, None)
    )


def read_sensitivity(run: RunFolder, result: Result) -> pd.DataFrame | None:
    """The sensitivity grid in a run's folder, if there is one."""
    path = run.path / SENSITIVITY / "sensitivity.json"
    if not path.exists():
        return None
    with disk.reading(path):
        grid = pd.DataFrame(disk.parse_json(path.read_bytes())["grid"])[sensitivity.COLUMNS]
        grid = grid.astype({"variable": int, "variance": float, "mppi": float, "mcse": float})
        names = result.study.variables["name"].to_numpy(object)[grid["variable"]]
        disk.require((names == grid["name"]).all(), "the list of variables")
        return grid
