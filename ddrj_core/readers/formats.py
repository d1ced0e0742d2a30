"""Choosing the reader for a file, and finding the other parts of a PLINK fileset."""

from dataclasses import replace
from pathlib import Path

from ddrj_core.errors import DataError
from ddrj_core.readers import plink
from ddrj_core.readers.delimited import read_delimited
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.plink_tables import COLUMN_STEMS
from ddrj_core.readers.sources import Source
from ddrj_core.readers.table import Table
from ddrj_core.readers.vcf import is_vcf, read_vcf
from ddrj_core.readers.workbook import is_workbook, read_workbook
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


def _parse(source: Source, parts: tuple[Source, ...], inputs: Inputs, every_alt: bool) -> Table:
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
    if source.suffix in COLUMN_STEMS and (table := plink.read_unheaded(source, inputs.encoding)):
        return table
    data = source.read()
    if source.suffix == ".vcf" or is_vcf(data):
        return read_vcf(
            source.name, data, inputs.encoding, inputs.snp_coding != "counts", every_alt
        )
    if is_workbook(data):
        return plink.decode_raw_or_traw(read_workbook(source.name, data, source.sheet))
    table = read_delimited(source.name, data, inputs.encoding)
    if source.suffix in COLUMN_STEMS:  # headings such as age_years name no allele here
        return replace(table, plink=table.header[:6] == plink.PEDIGREE)
    return plink.decode_raw_or_traw(table)


def read_table(source: Source, inputs: Inputs, every_alt: bool = False) -> Table:
    """The table in a file of any supported format. See `read_vcf` for `every_alt`."""
    parts = tuple(_needed(source, suffix, inputs) for suffix in _FILESETS.get(source.suffix, ()))
    key = (parts, inputs.encoding, inputs.snp_coding, every_alt)
    table: Table | None = source.parsed.get(key)
    if table is None:
        table = _parse(source, parts, inputs, every_alt)
        source.parsed.clear()
        source.parsed[key] = table
    return table
