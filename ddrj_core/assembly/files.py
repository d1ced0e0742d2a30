"""Choosing the reader for a file, and opening all files of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ddrj_core.assembly.ids import choose_keys, facing_subjects
from ddrj_core.assembly.keys import Key
from ddrj_core.errors import DataError
from ddrj_core.readers import plink
from ddrj_core.readers.calls import SnpRows
from ddrj_core.readers.delimited import read_delimited
from ddrj_core.readers.headings import is_id_heading, plain
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.matrix import turn_annotated
from ddrj_core.readers.pairs import join_allele_pairs
from ddrj_core.readers.plink_tables import STEMS, as_plink_table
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
    if source.suffix in STEMS and (table := plink.read_unheaded(source, inputs.encoding)):
        return table
    data = source.read()
    if source.suffix == ".vcf" or is_vcf(data):
        return read_vcf(
            source.name, data, inputs.encoding, inputs.snp_coding != "counts", every_alt
        )
    if is_workbook(data):
        return plink.decode_export(read_workbook(source.name, data, source.sheet))
    table = read_delimited(source.name, data, inputs.encoding)
    if source.suffix in STEMS:  # headings such as age_years name no allele here
        return replace(table, plink=table.header[:6] == plink.PEDIGREE)
    return plink.decode_export(table)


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


@dataclass(eq=False)
class OpenFile:
    """A table and the roles that it plays: outcome, covariates, roi or snp."""

    source: Source
    table: Table
    roles: list[str]
    key: Key | None = None


def _ids_beside(tables: Sequence[Table], index: int) -> set[str]:
    """Whatever might identify a subject in the other tables."""
    ids: set[str] = set()
    for table in (*tables[:index], *tables[index + 1 :]):
        headings = [plain(heading) for heading in table.header[:100]]
        if headings[:2] == ["fid", "iid"]:
            ids.update(map("_".join, zip(table.text(0), table.text(1), strict=True)))
        for column, heading in enumerate(headings):
            if heading != "fid" and (column < 2 or is_id_heading(table.header[column])):
                words = set(table.text(column))
                if is_id_heading(table.header[column]) or len(words) > 0.8 * table.n_rows:
                    ids |= words
        ids.update(*table.aliases.values())
    return ids - {""}


def open_files(inputs: Inputs, variables: Sequence[str] = ()) -> list[OpenFile]:
    """Read each distinct file once, the outcome's first, with its subjects in rows.

    `variables` are those of the study, if these are subjects to predict.
    """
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
    known, named = (
        set(variables),
        {*wanted, *inputs.categorical, *inputs.exclude, *inputs.id_columns},
    )
    chosen_ids = {"V1", "V2"}.intersection(inputs.id_columns)
    tables = [read_table(source, inputs, every_alt=bool(variables)) for source in roles]
    for index, (source, played) in enumerate(roles.items()):
        table = tables[index]
        if table.genotypes is None and set(table.header[:2]).isdisjoint(chosen_ids):
            ids = _ids_beside(tables, index) if table.numbered else set()
            tables[index] = as_plink_table(table, source.suffix, played, ids, named)
    plain_snps = [
        index
        for index, played in enumerate(roles.values())
        if "snp" in played and tables[index].genotypes is None
    ]
    for index in plain_snps:
        ids = _ids_beside(tables, index)
        tables[index] = turn_annotated(tables[index], ids, known, inputs.exclude)
    tables = facing_subjects(tables, wanted)
    files = [OpenFile(s, table, roles[s]) for s, table in zip(roles, tables, strict=True)]
    for file in (files[index] for index in plain_snps):
        if not isinstance(file.table, SnpRows):
            shared = "roi" in file.roles or "covariates" in file.roles
            file.table = join_allele_pairs(file.table, shared, inputs.snp_coding, known)
    return files


def find_ids(files: list[OpenFile], inputs: Inputs, variables: Sequence[str] = ()) -> None:
    """Give each file the key by which it is joined."""
    keys = choose_keys([file.table for file in files], inputs.id_columns, set(variables))
    for file, key in zip(files, keys, strict=True):
        file.key = key
