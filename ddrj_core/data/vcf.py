"""VCF. The ALT allele is counted, from the dosage DS where a line has it and else from GT."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.data.decoding import find_encoding, lines_of
from ddrj_core.data.delimited import unfinished_line
from ddrj_core.data.study import MISSING, Note
from ddrj_core.data.table import Table
from ddrj_core.data.variants import (
    check_dimensions,
    describe_variants,
    sample_aliases,
    whole_numbers,
)
from ddrj_core.errors import DataError
from ddrj_core.text import counted

_GT = re.compile(r"[/|]?([0-9]{1,2}|\.)(?:[/|]([0-9]{1,2}|\.))?")
_DIGITS = np.full(256, -2, np.int8)
_DIGITS[list(b".0123456789")] = np.arange(-1, 10)
_REMARKS = {
    "dosage": "used the dosage DS rather than the call GT (--snp-coding) for",
    "several": "counted the commonest of several ALT alleles, with other calls missing, for",
    "half": "read half calls such as ./1 as missing, in",
    "filter": "kept, although their FILTER is not PASS,",
}


def is_vcf(data: bytes) -> bool:
    """Whether a file starts as a VCF does."""
    return (
        data[:64]
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe")
        .startswith((b"##fileformat=VCF", b"#CHROM\tPOS"))
    )


@lru_cache(maxsize=1024)
def _alleles(call: str) -> tuple[int, int]:
    """The two allele indices of a call, −1 for missing. A haploid call counts twice."""
    if not (found := _GT.fullmatch(call)):
        raise ValueError(f"'{call[:20]}', which is no haploid or diploid call")
    first, second = (-1 if part == "." else int(part) for part in (found[1], found[2] or found[1]))
    return first, second


def _plain_calls(samples: str, n: int) -> Array | None:
    """(n, 2) alleles of the usual line, on which every call is three characters long."""
    if len(samples) != 4 * n - 1 or not samples.isascii():
        return None
    cells = np.frombuffer(f"{samples}\t".encode(), np.uint8).reshape(n, 4)
    alleles = _DIGITS[cells[:, ::2]]
    separated = ((cells[:, 1] == ord("/")) | (cells[:, 1] == ord("|"))) & (cells[:, 3] == 9)
    return alleles if separated.all() and alleles.min() >= -1 else None


def _field(cells: list[list[str]], keys: list[str], key: str) -> list[str]:
    """One FORMAT field of every sample. Trailing fields may be left out."""
    index = keys.index(key) if key in keys else len(keys)
    return [cell[index] if index < min(len(cell), len(keys)) else "." for cell in cells]


def _decode(fields: list[str], n: int, dosages: bool) -> tuple[Array, str, set[str]]:
    """One line's counts, the allele that they count, and which _REMARKS apply."""
    alts, keys = fields[4].split(","), fields[8].split(":")
    alleles = _plain_calls(fields[9], n) if keys == ["GT"] else None
    if alleles is None:
        cells = [sample.split(":") for sample in fields[9].split("\t")]
        if len(cells) != n:
            raise ValueError(f"{counted(len(cells), 'sample')} where the header has {n:,}")
        if not {"GT", "DS"} & set(keys):
            raise ValueError("neither GT nor DS in its FORMAT")
        calls = _field(cells, keys, "GT")
        alleles = np.array([_alleles(call) for call in calls], np.int8)
    if alleles.max() > len(alts):
        raise ValueError(f"allele {alleles.max()}, but only {counted(len(alts), 'ALT allele')}")
    remarks = {"filter"} if fields[6] not in ("PASS", ".") else set()
    alt = 1
    if len(alts) > 1:
        remarks.add("several")
        alt += int(np.bincount(alleles[alleles > 0] - 1, minlength=1).argmax())
    first, second = alleles.T
    if ((first < 0) != (second < 0)).any():
        remarks.add("half")
    known = ((first == 0) | (first == alt)) & ((second == 0) | (second == alt))
    counts = np.where(known, (first == alt).astype(np.int8) + (second == alt), MISSING)
    if "DS" in keys and len(alts) == 1 and (dosages or "GT" not in keys):
        remarks.add("dosage")
        given = _field(cells, keys, "DS")
        doses = np.array([np.nan if word == "." else _dosage(word) for word in given], np.float32)
        haploid = np.array([call.lstrip("/|").isdecimal() for call in calls]) & (doses <= 1)
        counts = np.where(np.isnan(doses), counts, doses * (1 + haploid)).astype(np.float32)
    whole = counts.dtype != np.float32 or (counts == counts.round()).all()
    return counts.astype(np.int8) if whole else counts, alts[alt - 1], remarks


def _dosage(word: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", word) or float(word) > 2:
        raise ValueError(f"'{word[:20]}', which is no dosage from 0 to 2")
    return float(word)


def read_vcf(name: str, data: bytes, encoding: str | None, dosages: bool) -> Table:
    """The samples and genotypes of a VCF file."""
    notes: list[Note] = []
    samples: list[str] = []
    rows, sites, numbers, remarks = [], [], [], Counter[str]()
    for number, line in enumerate(
        lines_of(name, data, find_encoding(name, data, encoding, notes)), 1
    ):
        line = line.rstrip()
        if line.startswith("#CHROM") and not samples:
            samples, header_line = line.split("\t")[9:], number
            check_dimensions(name, data.count(b"\n") - number, len(samples))
        elif line and not line.startswith("##") and samples:
            fields = line.split("\t", 9)
            try:
                if len(fields) < 10:
                    raise ValueError("too few tab-separated fields")
                counts, alt, noticed = _decode(fields, len(samples), dosages)
            except ValueError as error:
                raise DataError(
                    f"{name}, line {number} has {error}. The file is damaged or cut short: "
                    "export it again."
                ) from None
            rows.append(counts)
            sites.append((fields[0], fields[1], fields[2], alt, fields[3]))
            numbers.append(number)
            remarks.update(noticed)
    if not rows:
        raise DataError(
            f"{name} has no genotypes. A VCF needs a tab-separated #CHROM line that names its "
            "samples, and variants below it."
        )
    for remark, times in remarks.items():
        notes.append(
            Note(f"{name}: {_REMARKS[remark]} {counted(times, 'SNP')}.", remark != "dosage")
        )
    chromosomes, places, names, alts, references = zip(*sites, strict=True)
    place = (chromosomes, whole_numbers(name, places, numbers))
    genotypes = describe_variants(name, np.array(rows), names, place, (alts, references), notes)
    return Table.of_columns(
        name,
        {"sample": samples},
        lines=np.full(len(samples), header_line),
        notes=(*notes, *unfinished_line(name, data)),
        genotypes=genotypes,
        aliases=sample_aliases(samples),
    )
