"""The largest inputs that are read. Anything larger is refused before it fills the memory."""

from ddrj_core.errors import DataError

LIMITS = {
    "bytes": 2_000_000_000,  # of one file, once unpacked
    "bytes in a workbook": 500_000_000,  # once unpacked
    "characters in a line": 50_000_000,
    "lines": 1_100_000,
    "columns": 1_100_000,
    "cells": 250_000_000,  # of a table
    "cells in a sheet": 20_000_000,
    "different values": 20_000_000,  # of a table
    "subjects": 100_000,
    "ROIs": 20_000,
    "SNPs": 1_000_000,
    "genotypes": 1_000_000_000,
}


def check_size(file: str, what: str, count: int) -> None:
    """Refuse `count` of `what`, a key of LIMITS, if that is too many."""
    if count > LIMITS[what]:
        raise DataError(
            f"{file} is too large: it has more than {LIMITS[what]:,} {what}. Keep only the "
            "subjects and variables that you need (for genotypes, PLINK's --keep and --extract "
            "do this)."
        )
