"""An input file, whether it lies on disk or was uploaded."""

import gzip
import io
import os
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias

import pandas as pd

from ddrj_core.errors import DataError
from ddrj_core.readers.limits import check_size

FileLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series

_COMPRESSED = re.compile(r"\.b?gz$", re.IGNORECASE)
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


@dataclass(frozen=True)
class Source:
    """A named file. Two sources are equal if they are the same file, whatever their roles."""

    name: str = field(compare=False)
    content: Path | bytes = field(repr=False)
    sheet: str | None = None  # of a workbook
    # What has been parsed from it, by reading options, so that changing a choice is quick.
    parsed: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False, init=False)

    @classmethod
    def of(cls, file: FileLike, role: str) -> Self:
        """A path, `book.xlsx::Sheet`, or a pandas table whose index, if it has one, holds IDs."""
        if isinstance(file, pd.DataFrame | pd.Series):
            table = file.to_frame(file.name or role) if isinstance(file, pd.Series) else file
            numbered = table.index.name is None and table.index.equals(pd.RangeIndex(len(table)))
            return cls(f"the {role} table", table.to_csv(index=not numbered, na_rep="NA").encode())
        name, sheet = os.fspath(file), None
        if "::" in name and not os.path.exists(name):
            name, sheet = name.rsplit("::", 1)
        return cls(name, Path(os.path.realpath(os.path.expanduser(name))), sheet)

    @property
    def suffix(self) -> str:
        """The extension in lower case, without that of compression."""
        return os.path.splitext(_COMPRESSED.sub("", self.name))[1].lower()

    @property
    def stem(self) -> str:
        """The name without its extensions."""
        return os.path.splitext(_COMPRESSED.sub("", self.name))[0]

    def read(self) -> bytes:
        """The file's bytes, unpacked if they are gzip."""
        data = self.content if isinstance(self.content, bytes) else self._from_disk(self.content)
        check_size(self.name, "bytes", len(data))
        return self._unpack(data) if data.startswith(b"\x1f\x8b") else data

    def _from_disk(self, path: Path) -> bytes:
        try:
            check_size(self.name, "bytes", path.stat().st_size)
            return path.read_bytes()
        except OSError as error:
            reason = "it is a folder" if path.is_dir() else (error.strerror or str(error)).lower()
            raise DataError(f"{self.name} cannot be read: {reason}. Check the path.") from error

    def _unpack(self, data: bytes) -> bytes:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                size = 0
                while chunk := stream.read(2**22):  # measure first, holding nothing
                    size += len(chunk)
                    check_size(self.name, "bytes", size)
                # bgzip writes whole blocks, so only its end marker shows that none was lost.
                if data[12:16] == _BGZF_END[12:16] and not data.endswith(_BGZF_END):
                    raise EOFError
                stream.seek(0)
                return stream.read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(
                f"{self.name} is a damaged or incomplete gzip file. Copy or compress it again."
            ) from error
