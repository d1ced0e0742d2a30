"""Choosing the reader for a file, and opening all files of a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ddrj_core.data import plink
from ddrj_core.data.delimited import read_delimited
from ddrj_core.data.ids import Key, choose_keys, facing_subjects
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.sources import Source
from ddrj_core.data.table import Table
from ddrj_core.data.vcf import is_vcf, read_vcf
from ddrj_core.data.workbook import is_workbook, read_workbook
from ddrj_core.errors import DataError
from ddrj_core.text import listed

_FILESETS = {".bed": (".bim", ".fam"), ".ped": (".map",)}
_MAIN_FILE = {part: main for main, parts in _FILESETS.items() for part in parts}
_TO_CONVERT = (".pgen", ".pvar", ".bgen", ".bcf", ".gen")


def _beside(source: Source, suffix: str, inputs: Inputs) -> Source | None:
    """The file of the same name with another extension: among those given, or else on disk."""
    for other in inputs.files:
        if (other.stem, other.suffix) == (source.stem, suffix):
            return other
    if isinstance(source.content, Path):
        for name in (source.stem + suffix, f"{source.stem}{suffix}.gz"):
            if Path(name).expanduser().is_file():
                return Source.of(name, "")
    return None


def _needed(source: Source, suffix: str, inputs: Inputs) -> Source:
    if found := _beside(source, suffix, inputs):
        return found
    main = _MAIN_FILE.get(suffix, suffix)
    raise DataError(
        f"{source.name} needs {source.stem}{suffix} beside it. Give the "
        f"{listed([main, *_FILESETS[main]])} files together, under one name."
    )


def main_file(source: Source, role: str, inputs: Inputs) -> Source:
    """The .bed or .ped for any part of a PLINK fileset, or for its name without an extension."""
    if source.suffix in _MAIN_FILE and (role == "snp" or source.suffix != ".fam"):
        return _needed(source, _MAIN_FILE[source.suffix], inputs)
    if isinstance(source.content, Path) and not source.content.exists():
        for suffix in _FILESETS:
            if Path(source.name + suffix).expanduser().is_file():
                return Source.of(source.name + suffix, role)
    return source


def _parse(source: Source, parts: tuple[Source, ...], inputs: Inputs) -> Table:
    if source.suffix in _TO_CONVERT:
        raise DataError(
            f"{source.name} is in a format that is not read. Convert it to VCF or .bed, for "
            "instance with PLINK 2's --make-bed."
        )
    if source.suffix == ".bed":
        return plink.read_bed(source, parts[0], parts[1], inputs.encoding)
    if source.suffix == ".ped":
        return plink.read_ped(source, parts[0], inputs.encoding)
    if source.suffix == ".fam":
        return plink.read_fam(source, inputs.encoding)
    data = source.read()
    if source.suffix == ".vcf" or is_vcf(data):
        return read_vcf(source.name, data, inputs.encoding, inputs.snp_coding != "counts")
    if is_workbook(data):
        return plink.decode_export(read_workbook(source.name, data, source.sheet))
    return plink.decode_export(read_delimited(source.name, data, inputs.encoding))


def read_table(source: Source, inputs: Inputs) -> Table:
    """The table in a file of any supported format."""
    parts = tuple(_needed(source, suffix, inputs) for suffix in _FILESETS.get(source.suffix, ()))
    key = (parts, inputs.encoding, inputs.snp_coding)
    table: Table | None = source.parsed.get(key)
    if table is None:
        table = _parse(source, parts, inputs)
        source.parsed.clear()
        source.parsed[key] = table
    return table


@dataclass(eq=False)
class OpenFile:
    """A table and the roles that it plays: outcome, covariates, roi or snp."""

    source: Source
    table: Table
    roles: list[str]
    key: Key | None = None


def open_files(inputs: Inputs, variables: Sequence[str] = ()) -> list[OpenFile]:
    """Read each distinct file once, the outcome's first, with its subjects in rows."""
    by_role = {
        "outcome": [inputs.outcome],
        "roi": inputs.roi,
        "snp": inputs.snp,
        "covariates": [inputs.covariates],
    }
    roles: dict[Source, list[str]] = {}
    for role, sources in by_role.items():
        for source in dict.fromkeys(main_file(s, role, inputs) for s in sources if s):
            roles.setdefault(source, []).append(role)
    wanted = [*filter(None, [inputs.outcome_column]), *(inputs.covariate_columns or ()), *variables]
    tables = facing_subjects([read_table(source, inputs) for source in roles], wanted)
    return [
        OpenFile(source, table, roles[source]) for source, table in zip(roles, tables, strict=True)
    ]


def find_ids(files: list[OpenFile], inputs: Inputs, variables: Sequence[str] = ()) -> None:
    """Give each file the key by which it is joined."""
    keys = choose_keys([file.table for file in files], inputs.id_columns, set(variables))
    for file, key in zip(files, keys, strict=True):
        file.key = key
