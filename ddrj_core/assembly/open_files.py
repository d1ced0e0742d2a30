"""Opening the files of a study, each once and with its subjects in rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from ddrj_core.assembly.id_columns import Key, possible_keys
from ddrj_core.readers.allele_pairs import join_allele_pairs
from ddrj_core.readers.calls import SnpRows
from ddrj_core.readers.formats import main_file, read_table
from ddrj_core.readers.headings import is_id_heading, plain
from ddrj_core.readers.inputs import Inputs
from ddrj_core.readers.numbers import is_number
from ddrj_core.readers.plink_tables import as_plink_table
from ddrj_core.readers.snp_rows import turn_snp_rows
from ddrj_core.readers.sources import Source
from ddrj_core.readers.table import Table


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


def _facing_subjects(tables: Sequence[Table], column_names: Sequence[str]) -> list[Table]:
    """The tables, with any that has its subjects in columns turned round.

    That shows in headings that are another file's IDs, or a wanted column among the rows.
    """

    def can_turn(table: Table) -> bool:
        return table.genotypes is None and len(table.header) > 1

    def turn_by_content(table: Table) -> Table:
        first = set(table.text(0)) if can_turn(table) else set()
        wanted = any(name in first and name not in table.header for name in column_names[:200])
        return table.flipped() if wanted else table

    def turn_by_ids(table: Table, others: list[Table]) -> Table:
        if table.transposed or not can_turn(table) or not others:
            return table
        keys = [key for t in others for key in possible_keys(t) if key.sureness or key.stands_alone]
        ids = set().union(*(key.present for key in keys))
        across = len(ids.intersection(table.header[1:]))
        down = max((len(ids & key.present) for key in possible_keys(table)), default=0)
        names = not all(map(is_number, table.text(0)))
        return table.flipped() if across > max(down, 1) and names else table

    result = [turn_by_content(table) for table in tables]
    for index, table in enumerate(result):
        result[index] = turn_by_ids(table, result[:index] + result[index + 1 :])
    return result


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
    known = set(variables)
    named = {*wanted, *inputs.categorical, *inputs.exclude, *inputs.id_columns}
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
        tables[index] = turn_snp_rows(tables[index], ids, known, inputs.excluded)
    tables = _facing_subjects(tables, wanted)
    files = [OpenFile(s, table, roles[s]) for s, table in zip(roles, tables, strict=True)]
    for file in (files[index] for index in plain_snps):
        if not isinstance(file.table, SnpRows):
            shared = "roi" in file.roles or "covariates" in file.roles
            file.table = join_allele_pairs(file.table, shared, inputs.snp_coding, known)
    return files
