"""The saved runs in one folder: listing, packing and importing them."""

import io
import re
import secrets
import shutil
import zipfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from ddrj_core import writing
from ddrj_core.errors import RunError
from ddrj_core.storage import disk
from ddrj_core.storage.folder import CHAINS, FILES, SUMMARY, RunFolder
from ddrj_core.storage.status import Status
from ddrj_core.study.blocks import BLOCKS

_MADE_UP = re.compile(r"[0-9-]{11}[0-9a-f]{24}")  # the names that `new_folder` gives


@dataclass(frozen=True)
class Entry:
    """A line in the list of saved runs."""

    folder: RunFolder
    name: str
    status: str
    saved: datetime | None = None
    detail: str = ""


def _entry(folder: RunFolder) -> Entry:
    try:
        summary = folder.summary()
        with disk.reading(folder.path / SUMMARY):
            settings, status = summary["settings"], summary["status"]
            sizes = ", ".join(f"{summary[f'n_{b.name}s']:,} {b.label}s" for b in BLOCKS)
            adaptive = settings.get("effects") == "adaptive"
            model = "adaptive model" if adaptive else f"{settings['model_prior']} prior"
            detail = (
                f"{summary['n_subjects']:,} subjects, {sizes} · {model} · "
                f"{settings['sampler']}, {summary['iterations_done']:,} iterations"
            )
            if status in (Status.FINISHED, Status.STOPPED):
                status = f"{status}, {'converged' if summary['converged'] else 'not converged'}"
        unnamed = summary.get("title") if _MADE_UP.fullmatch(folder.path.name) else folder.path.name
        name = str(folder.labels().get("name") or unnamed)
        return Entry(folder, name, str(status), summary["saved"], detail)
    except RunError as error:
        return Entry(folder, folder.path.name, "cannot be opened", detail=str(error))


class Library:
    """Runs are the subfolders of `root` that have a summary or a checkpoint."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def folders(self) -> dict[str, RunFolder]:
        """The runs by folder name, which is their ID. `root` may itself be one."""
        found = {
            path.parent for name in (SUMMARY, CHAINS) for path in self.root.glob(f"[!.]*/{name}")
        }
        folders = {path.name: RunFolder(path) for path in found}
        return folders | ({".": RunFolder(self.root)} if (self.root / CHAINS).exists() else {})

    def entries(self) -> list[Entry]:
        """The runs, newest first."""
        entries = map(_entry, self.folders().values())
        return sorted(entries, key=lambda e: e.saved.timestamp() if e.saved else 0, reverse=True)

    def new_folder(self) -> RunFolder:
        """A place for a new run, under a name that cannot be guessed."""
        return RunFolder(self.root / f"{datetime.now():%Y-%m-%d}-{secrets.token_hex(12)}")

    def import_zip(self, name: str, content: bytes) -> RunFolder:
        """Add a packed run. Only the format's own files are taken, and only if the run opens."""
        folder = self.new_folder()
        draft = RunFolder(self.root / f".{folder.path.name}")
        try:
            with disk.reading(Path(name)), zipfile.ZipFile(io.BytesIO(content)) as archive:
                _unpack(name, archive, draft.path)
            draft.read()
            draft.label(name=draft.labels().get("name") or Path(name).stem)
            draft.path.rename(folder.path)
        except RunError as error:
            raise RunError(str(error).replace(str(draft.path), name)) from error
        finally:
            shutil.rmtree(draft.path, ignore_errors=True)
        return folder


def _unpack(name: str, archive: zipfile.ZipFile, folder: Path) -> None:
    members = {PurePosixPath(member.filename): member for member in archive.infolist()}
    tops = [path.parent for path in members if path.name == SUMMARY]
    if len(tops) != 1:
        raise RunError(f"{name} does not hold exactly one run. Import a zip that DDRJ downloaded.")
    wanted = {file: members[tops[0] / file] for file in FILES if tops[0] / file in members}
    if sum(member.file_size for member in wanted.values()) > disk.MOST_BYTES:
        raise RunError(
            f"{name} unpacks to more than {disk.MOST_BYTES:,} bytes, which is too large."
        )
    for file, member in wanted.items():  # the path written to never comes from the archive
        with archive.open(member) as packed, writing.replacing(folder / file) as unpacked:
            shutil.copyfileobj(packed, unpacked)


def zip_bytes(folder: RunFolder) -> bytes:
    """A run's own files, packed."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in FILES:
            if (folder.path / file).is_file():
                archive.write(folder.path / file, file)
    return stream.getvalue()
