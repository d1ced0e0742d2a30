"""Choosing the reader for a file, and opening all files of a study."""

from dataclasses import dataclass

from ddrj_core.data.delimited import read_delimited
from ddrj_core.data.ids import Key, choose_keys, facing_subjects
from ddrj_core.data.inputs import Inputs
from ddrj_core.data.sources import Source
from ddrj_core.data.table import Table


def read_table(source: Source, inputs: Inputs) -> Table:
    """The table in a file of any supported format."""
    if inputs.encoding not in source.parsed:
        source.parsed[inputs.encoding] = read_delimited(source.name, source.read(), inputs.encoding)
    table: Table = source.parsed[inputs.encoding]
    return table


@dataclass(eq=False)
class OpenFile:
    """A table and the roles that it plays: outcome, covariates, roi or snp."""

    table: Table
    roles: list[str]
    key: Key | None = None


def open_files(inputs: Inputs) -> list[OpenFile]:
    """Read each distinct file once, the outcome's first, with its subjects in rows."""
    by_role = {
        "outcome": [inputs.outcome],
        "roi": inputs.roi,
        "snp": inputs.snp,
        "covariates": [inputs.covariates],
    }
    roles: dict[Source, list[str]] = {}
    for role, sources in by_role.items():
        for source in dict.fromkeys(filter(None, sources)):
            roles.setdefault(source, []).append(role)
    wanted = [*filter(None, [inputs.outcome_column]), *(inputs.covariate_columns or ())]
    tables = facing_subjects([read_table(source, inputs) for source in roles], wanted)
    return [OpenFile(table, played) for table, played in zip(tables, roles.values(), strict=True)]


def find_ids(files: list[OpenFile], inputs: Inputs) -> None:
    """Give each file the key by which it is joined."""
    keys = choose_keys([file.table for file in files], inputs.id_columns)
    for file, key in zip(files, keys, strict=True):
        file.key = key
