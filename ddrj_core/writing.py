"""Writing files whole or not at all."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ddrj_core.errors import RunError

PARTIAL = ".partial"
_PAUSES = (0.02, 0.1, 0.3, 1.0)  # seconds


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses for as long as a reader or a virus scanner has either file open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(pause)
    os.replace(draft, path)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, path)
    except OSError as error:
        raise RunError(
            f"{path} could not be written: {(error.strerror or str(error)).lower()}. Free some "
            "space or choose another folder. What was saved before is unharmed."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file atomically."""
    with replacing(path) as file:
        file.write(content)


def refuse_overwrite(path: Path, overwrite: bool) -> None:
    """Raise if `path` is a file or a folder that holds anything, unless it may be overwritten."""
    if not overwrite and (path.is_file() or (path.is_dir() and any(path.glob("[!.]*")))):
        raise RunError(f"{path} exists already. Choose another place, or allow it (--overwrite).")
