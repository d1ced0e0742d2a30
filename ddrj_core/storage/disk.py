"""Writing files whole or not at all, and reading files that may be damaged or hostile."""

import json
import os
import secrets
import time
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ddrj_core.arrays import Array
from ddrj_core.errors import RunError

FORMAT_VERSION = 1
MOST_BYTES = 8 * 10**9  # of a run's arrays, once unpacked
PARTIAL = ".partial"
_PAUSES = (0.02, 0.1, 0.3, 1.0)  # seconds
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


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


def json_values(values: pd.Series) -> list[Any]:
    """A column as JSON holds it, with None where a value is missing."""
    return [None if pd.isna(value) else value for value in values.tolist()]


def json_bytes(content: Mapping[str, Any], indent: int | None = 1) -> bytes:
    """JSON that names its format version."""
    versioned = {"format_version": FORMAT_VERSION, **content}
    return (
        json.dumps(versioned, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"
    ).encode()


def parse_json(content: bytes) -> dict[str, Any]:
    """The reverse of `json_bytes`."""
    parsed: dict[str, Any] = json.loads(content)
    if parsed["format_version"] > FORMAT_VERSION:
        raise RunError(
            f"This was saved in format {parsed['format_version']}, by a later release of DDRJ. "
            "Upgrade to open it."
        )
    return parsed


def write_arrays(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    """Write an .npz that also holds a JSON header, so that the two cannot get out of step."""
    with replacing(path) as file:
        np.savez(
            file,
            allow_pickle=False,
            header=np.frombuffer(json_bytes(header, None), np.uint8),
            **arrays,
        )


def read_arrays(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays of an .npz. Only plain numbers are accepted, never a pickle."""
    with zipfile.ZipFile(path) as archive:
        require(sum(member.file_size for member in archive.infolist()) < MOST_BYTES, "its size")
        arrays = {}
        for member in archive.infolist():
            with archive.open(member) as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
                require(not file.read(1) and array.dtype.kind in "biuf", member.filename)
            arrays[member.filename.removesuffix(".npy")] = np.asarray(array, order="C")
    return parse_json(arrays.pop("header").tobytes()), arrays


def checksums(path: Path) -> list[int]:
    """What an .npz says of its own arrays, which is quick to read. Empty if it does not open."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [member.CRC for member in archive.infolist()]
    except (*_DAMAGE, NotImplementedError, zipfile.BadZipFile):
        return []


def require(condition: object, what: str) -> None:
    """Inside `reading`, refuse the file unless `condition` holds."""
    if not condition:
        raise ValueError(f"{what} is not as it should be")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with a stored file into a RunError that names it."""
    try:
        yield
    except RunError:
        raise
    except FileNotFoundError as error:
        raise RunError(f"{path} is missing, so {path.parent} is not a whole run folder.") from error
    except (*_DAMAGE, RuntimeError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise RunError(
            f"{path} is damaged ({str(error)[:120]}). Restore it from a copy, or run again."
        ) from error


def refuse_overwrite(path: Path, overwrite: bool) -> None:
    """Raise if `path` is a file or a folder that holds anything, unless it may be overwritten."""
    if not overwrite and (path.is_file() or (path.is_dir() and any(path.glob("[!.]*")))):
        raise RunError(f"{path} exists already. Choose another place, or allow it (--overwrite).")
