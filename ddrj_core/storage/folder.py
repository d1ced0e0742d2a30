"""A run's folder. docs/run-format.md describes it.

study.npz and chains.npz are the run. The summary, the tables and draws.nc are derived from them.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from ddrj_core import progress, writing
from ddrj_core.analysis import overview
from ddrj_core.analysis.finding import finding, first_step
from ddrj_core.analysis.result import Result, posterior_of, relatedness_of
from ddrj_core.errors import RunError
from ddrj_core.export import csv_bytes
from ddrj_core.storage import disk
from ddrj_core.storage.chains_file import read_chains, write_chains
from ddrj_core.storage.netcdf import netcdf_bytes
from ddrj_core.storage.shortcuts import take_shortcuts, write_shortcuts
from ddrj_core.storage.status import Status
from ddrj_core.storage.study_file import read_study, write_study
from ddrj_core.study.fingerprint import fingerprint
from ddrj_core.version import __version__

T = TypeVar("T")

SUMMARY = "summary.json"
STUDY = "study.npz"
CHAINS = "chains.npz"
LABELS = "labels.json"
DRAWS = "draws.nc"
SHORTCUTS = "shortcuts.npz"
TABLES = (
    "variables",
    "variance_shares",
    "credible_sets",
    "models",
    "model_size",
    "coefficients",
    "groups",
    "genotypes",
    "acceptance",
)
DERIVED = (*(f"{table}.csv" for table in TABLES), DRAWS, SHORTCUTS)
VALIDATION, SENSITIVITY = "validation", "sensitivity"
FILES = (
    *(SUMMARY, STUDY, CHAINS, LABELS, *DERIVED),
    *(
        f"{VALIDATION}/{name}"
        for name in (
            "validation.json",
            "metrics.csv",
            "folds.csv",
            "predictions.csv",
            "subgroups.csv",
        )
    ),
    *(f"{SENSITIVITY}/{name}" for name in ("sensitivity.json", "sensitivity.csv")),
)
_LOCK = ".lock"


def versions() -> dict[str, str]:
    """The releases that the numbers depend on."""
    return {"ddrj": __version__} | {
        name: version(name) for name in ("numpy", "numba", "scipy", "pandas")
    }


class RunFolder:
    """Every file is replaced atomically, and a lock marks the folder while a run writes to it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._digest: str | None = None
        self._checksums: list[int] = []  # of the checkpoint that this object last read or wrote
        self._lock = FileLock(self.path / _LOCK, timeout=0.2, thread_local=False)

    def lock(self) -> None:
        """Claim the folder. The system lets go of it if this process dies."""
        if self._lock.is_locked:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise RunError(
                f"{self.path} is in use by a run that is still going. Stop that first."
            ) from None
        except OSError as error:
            raise RunError(
                f"{self.path} cannot be written: {error.strerror}. Choose another folder."
            ) from error
        if self.changed():
            self.unlock()
            raise self._changed_error()
        for draft in self.path.glob(f".*{writing.PARTIAL}"):
            draft.unlink(missing_ok=True)

    def unlock(self) -> None:
        """Let go of the folder."""
        self._lock.release(force=True)

    def in_use(self) -> bool:
        """Whether any process is writing a run here."""
        with suppress(OSError):
            try:
                if (self.path / _LOCK).exists():
                    with FileLock(self.path / _LOCK, timeout=0):
                        pass
            except Timeout:
                return True
        return False

    def changed(self) -> bool:
        """Whether something else has saved a run here since this object read or wrote one."""
        now = disk.checksums(self.path / CHAINS)
        return bool(now and self._checksums and now != self._checksums)

    def _changed_error(self) -> RunError:
        return RunError(
            f"The run in {self.path} has been changed or replaced since it was opened here. Open "
            "it again from the saved runs."
        )

    def write(self, result: Result, status: Status) -> None:
        """Save a run. Until it is finished or stopped this is a checkpoint, without tables."""
        posterior, final = posterior_of(result), status in (Status.FINISHED, Status.STOPPED)
        if self._digest is None or not (self.path / STUDY).exists():
            write_study(self.path / STUDY, result.study)
            self._digest = fingerprint(result.study)
        write_chains(self.path / CHAINS, posterior, self._digest)
        self._checksums = disk.checksums(self.path / CHAINS)
        for name in DERIVED:
            with suppress(OSError):
                (self.path / name).unlink()
        if final and posterior.reportable:
            write_shortcuts(self.path / SHORTCUTS, result, self._checksums)
            for table in progress.tracked("Writing the tables", TABLES):
                writing.write_bytes(self.path / f"{table}.csv", csv_bytes(getattr(result, table)))
            writing.write_bytes(self.path / DRAWS, netcdf_bytes(posterior))
        related = relatedness_of(result) if final else None
        sound = final and posterior.reportable and not result.verdict.ran_away
        summary = {
            "title": result.study.title,
            "status": status,
            "saved": datetime.now(UTC).isoformat(timespec="seconds"),
            **overview.counts(result.study),
            "settings": asdict(result.prior) | asdict(result.sampling),
            "iterations_done": posterior.done,
            "converged": final and result.verdict.converged,
            "warnings": result.verdict.warnings if final else ["The run has not ended."],
            "notes": [note.text for note in result.study.notes] + ([related] if related else []),
            "finding": finding(result) if sound else None,
            "first_step": first_step(result) if posterior.last_step else None,
            "sampling_seconds": result.sampling_seconds,
            "versions": versions(),
        }
        writing.write_bytes(self.path / SUMMARY, disk.json_bytes(summary))

    def read(self) -> Result:
        """The run as it was last saved."""
        if not self.path.is_dir():
            raise RunError(f"{self.path} is not a folder. Name one that `ddrj fit` wrote.")
        if self.changed():
            raise self._changed_error()
        self.summary()
        self._checksums = disk.checksums(self.path / CHAINS)
        result = Result(read_chains(self.path / CHAINS, read_study(self.path / STUDY)))
        take_shortcuts(self.path / SHORTCUTS, result, self._checksums)
        return result

    def _json(self, name: str, interpret: Callable[[dict[str, Any]], T]) -> T:
        with disk.reading(self.path / name):
            return interpret(disk.parse_json((self.path / name).read_bytes()))

    def summary(self) -> dict[str, Any]:
        """summary.json. A run that says it is running, with nobody at it, was interrupted."""

        def interpret(summary: dict[str, Any]) -> dict[str, Any]:
            status = Status(summary["status"])
            if status == Status.RUNNING and not self.in_use():
                status = Status.INTERRUPTED
            saved = datetime.fromisoformat(summary["saved"]).astimezone()
            made_by = dict(summary["versions"])
            return summary | {"status": status, "saved": saved, "versions": made_by}

        return self._json(SUMMARY, interpret)

    def labels(self) -> dict[str, Any]:
        """What the user has said of the run: its `name`, the `condition`, and `atlas_order`."""
        return self._json(LABELS, dict) if (self.path / LABELS).exists() else {}

    def label(self, **labels: object) -> None:
        """Change some labels."""
        writing.write_bytes(self.path / LABELS, disk.json_bytes(self.labels() | labels))

    def clear(self) -> None:
        """Remove the run's own files, and nothing that someone else put here."""
        for name in FILES:
            with suppress(FileNotFoundError, NotADirectoryError):
                (self.path / name).unlink()
        for name in (VALIDATION, SENSITIVITY):
            with suppress(OSError):
                (self.path / name).rmdir()
        self._digest, self._checksums = None, []

    def delete(self) -> None:
        """Remove the run, and its folder if that leaves it empty."""
        self.lock()
        try:
            self.clear()
        finally:
            self.unlock()
        with suppress(OSError):
            (self.path / _LOCK).unlink(missing_ok=True)
            self.path.rmdir()


def save_run(result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save a result in a folder that `load_run`, the command line and the dashboard open."""
    run = RunFolder(folder)
    writing.refuse_overwrite(run.path, overwrite)
    run.lock()
    try:
        run.clear()
        run.write(result, Status.FINISHED if posterior_of(result).finished else Status.STOPPED)
    finally:
        run.unlock()


def load_run(folder: str | os.PathLike[str]) -> Result:
    """Open a saved run."""
    return RunFolder(folder).read()
