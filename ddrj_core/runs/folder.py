"""A run's folder."""

import json
from dataclasses import asdict
from pathlib import Path

from ddrj_core.analysis import overview
from ddrj_core.export import csv_bytes
from ddrj_core.result import Result, posterior_of

FORMAT_VERSION = 1
TABLES = ("variables", "models", "model_size", "coefficients", "acceptance")


def write_run(result: Result, folder: Path) -> None:
    """Write the summary and the tables."""
    study, posterior = result.study, posterior_of(result)
    summary = {
        "format_version": FORMAT_VERSION,
        **overview.counts(study),
        "settings": asdict(result.prior) | asdict(result.sampling),
        "converged": result.verdict.converged,
        "warnings": result.verdict.warnings,
        "notes": [note.text for note in study.notes],
        "sampling_seconds": result.sampling_seconds,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name in TABLES if posterior.n_kept else ():
        (folder / f"{name}.csv").write_bytes(csv_bytes(getattr(result, name)))
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
