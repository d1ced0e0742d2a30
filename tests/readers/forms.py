"""One small study, written in every form that DDRJ reads."""

import csv
import gzip
import io
import re
import struct
import zlib
from dataclasses import dataclass

import numpy as np
import openpyxl
import zstandard


@dataclass
class Truth:
    ids: list
    case: np.ndarray
    rois: np.ndarray  # (subjects, ROIs), NaN for missing
    counts: np.ndarray  # (SNPs, subjects) copies of G rather than A, -1 for missing
    roi_names: list
    snp_names: list


def make_truth(seed, n=13, id_form="{:04}"):
    rng = np.random.default_rng(seed)
    rois = rng.normal(5, 3, (n, 3)).round(4)
    rois[0] = [0.5, -0.25, 12.75]
    rois[rng.integers(1, n), rng.integers(3)] = np.nan
    counts = rng.choice([0, 1, 2], (4, n), p=[0.45, 0.35, 0.2])
    counts[:, :4] = [0, 1, 2, 2]
    counts[rng.integers(4), rng.integers(4, n)] = -1
    case = rng.permutation(np.arange(n) % 2 == 0)
    ids = [id_form.format(number) for number in sorted(rng.choice(9000, n, replace=False) + 20)]
    names = ["Left-Hippocampus", "3rd Ventricle", "Précunéus"]
    return Truth(ids, case, rois, counts.astype(np.int8), names, [f"rs{i + 11}" for i in range(4)])


def roi_rows(truth, missing="NA"):
    cells = [[missing if np.isnan(v) else repr(float(v)) for v in row] for row in truth.rois]
    return [
        ["subject", *truth.roi_names],
        *([i, *row] for i, row in zip(truth.ids, cells, strict=True)),
    ]


def outcome_rows(truth, labels=("0", "1")):
    return [
        ["SubjID", "dx"],
        *([i, labels[int(c)]] for i, c in zip(truth.ids, truth.case, strict=True)),
    ]


def snp_rows(truth, calls=("0", "1", "2", "NA")):
    rows = ([i, *(calls[c] for c in row)] for i, row in zip(truth.ids, truth.counts.T, strict=True))
    return [["IID", *truth.snp_names], *rows]


def delimited(rows, delimiter=",", ending="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            headings = row[0] in ("subject", "SubjID", "IID")
            sheet.append(row if headings else [row[0], *map(_excel_value, row[1:])])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _excel_value(cell):
    try:
        return cell if cell.lower() == "nan" else float(cell)
    except ValueError:
        return cell or None


def _padded(rows):
    blank = [""] * len(rows[0])
    return [["Study of 2024", *blank[1:]], blank, *rows[:3], blank, *rows[3:], blank, blank]


TABLE_FORMS = {
    "csv": delimited,
    "tsv": lambda rows: delimited(rows, "\t"),
    "crlf and bom": lambda rows: delimited(rows, ending="\r\n", encoding="utf-8-sig"),
    "bare cr": lambda rows: delimited(rows, ending="\r"),
    "utf-16": lambda rows: delimited(rows, "\t", "\r\n", "utf-16"),
    "utf-16 without bom": lambda rows: delimited(rows, encoding="utf-16-le"),
    "cp1252": lambda rows: delimited(rows, encoding="cp1252"),
    "decimal commas": lambda rows: delimited(
        [[re.sub(r"(?<=\d)\.", ",", c) for c in r] for r in rows], ";"
    ),
    "title and empty rows": lambda rows: delimited(_padded(rows)),
    "bare title": lambda rows: b"Exported on Monday\n\n" + delimited(rows),
    "stray spaces": lambda rows: delimited([[f" {cell}  " for cell in row] for row in rows]),
    "write.csv": lambda rows: delimited([["", *rows[0][1:]], *rows[1:]], quoting=csv.QUOTE_ALL),
    "write.table": lambda rows: delimited([rows[0][1:], *rows[1:]], " ", quoting=csv.QUOTE_ALL),
    "row numbers": lambda rows: delimited([[i or "", *row] for i, row in enumerate(rows)]),
    "trailing delimiter": lambda rows: delimited([[*row, ""] for row in rows], "\t"),
    "gzip": lambda rows: gzip.compress(delimited(rows), mtime=0),
    "xlsx": workbook,
    "xlsx with title": lambda rows: workbook(_padded(rows)),
}


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def _lines(rows, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()


def pedigree(truth):
    return [[0, i, 0, 0, 1, 1 + int(c)] for i, c in zip(truth.ids, truth.case, strict=True)]


def bed(truth, by_snp=True):
    codes = np.array([3, 2, 0, 1], np.uint8)[truth.counts if by_snp else truth.counts.T]
    codes = np.pad(codes, ((0, 0), (0, -codes.shape[1] % 4))).reshape(len(codes), -1, 4)
    packed = (codes << np.array([0, 2, 4, 6], np.uint8)).sum(axis=2).astype(np.uint8)
    bim = [[7, name, 0, 1000 + i, "G", "A"] for i, name in enumerate(truth.snp_names)]
    content = bytes([0x6C, 0x1B, by_snp]) + packed.tobytes()
    return {"g.bed": content, "g.bim": _lines(bim, "\t"), "g.fam": _lines(pedigree(truth))}


def ped(truth, calls=("A A", "A G", "G G", "0 0")):
    rows = [p + r[1:] for p, r in zip(pedigree(truth), snp_rows(truth, calls)[1:], strict=True)]
    places = [[7, name, 1000 + i] for i, name in enumerate(truth.snp_names)]
    return {"g.ped": _lines(rows, "\t"), "g.map": _lines(places)}


def raw(truth):
    header = [
        "FID",
        "IID",
        "PAT",
        "MAT",
        "SEX",
        "PHENOTYPE",
        *(f"{n}_G(/A)" for n in truth.snp_names),
    ]
    rows = [p + r[1:] for p, r in zip(pedigree(truth), snp_rows(truth)[1:], strict=True)]
    return {"g.raw": _lines([header, *rows])}


def traw(truth):
    header = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT", *(f"{i}_{i}" for i in truth.ids)]
    rows = [[7, row[0], 0, 1000, "G", "A", *row[1:]] for row in transposed(snp_rows(truth))[1:]]
    return {"g.traw": _lines([header, *rows], "\t")}


def vcf(truth, calls=("0/0", "0|1", "1/1", "./."), keys="GT"):
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *truth.ids]
    rows = [
        ["chr7", 1000, row[0], "A", "G", ".", "PASS", ".", keys, *row[1:]]
        for row in transposed(snp_rows(truth, calls))[1:]
    ]
    return b"##fileformat=VCFv4.2\n" + _lines([header, *rows], "\t")


def pgen(truth):
    """With records of two bits a call, which PLINK 2 reads and seldom writes."""
    codes = np.pad(truth.counts % 4, ((0, 0), (0, -len(truth.ids) % 4))).astype(np.uint8)
    packed = (codes.reshape(len(codes), -1, 4) << np.array([0, 2, 4, 6], np.uint8)).sum(axis=2)
    header = b"\x6c\x1b\x02" + struct.pack("<IIB", *truth.counts.shape, 0x40)
    sites = [[7, 1000 + i, name, "A", "G"] for i, name in enumerate(truth.snp_names)]
    pvar = _lines([["##source=test"], ["#CHROM", "POS", "ID", "REF", "ALT"], *sites], "\t")
    return {
        "g.pgen": header + packed.astype(np.uint8).tobytes(),
        "g.pvar.zst": zstandard.compress(pvar),
        "g.psam": _lines([["#IID", "SEX"], *([i, "NA"] for i in truth.ids)], "\t"),
    }


def _sized(words, kind="<H"):
    return b"".join(struct.pack(kind, len(word)) + word.encode() for word in words)


def bgen_bytes(ids, variants, bits=8, phased=False, compression=1, named=True):
    """Each variant is its name, chromosome, alleles and samples.

    A sample is its ploidy and the probabilities that are stored, or None if it is missing.
    """
    body, n = b"", len(ids)
    for number, (name, chromosome, alleles, samples) in enumerate(variants):
        blank = (2, [0] * next(len(s[1]) for s in samples if s and s[0] == 2))
        stored = [round(p * (2**bits - 1)) for s in samples for p in (s or blank)[1]]
        packed = sum(value << bits * place for place, value in enumerate(stored))
        ploidies = [s[0] if s else 2 for s in samples]
        data = struct.pack("<IHBB", n, len(alleles), min(ploidies), max(ploidies))
        data += bytes([*(s[0] if s else 130 for s in samples), phased, bits])
        data += packed.to_bytes((bits * len(stored) + 7) // 8, "little")
        if compression:
            squeezed = (zlib if compression == 1 else zstandard).compress(data)
            data = struct.pack("<I", len(data)) + squeezed
        body += _sized(["", name, chromosome]) + struct.pack("<IH", 1000 + number, len(alleles))
        body += _sized(alleles, "<I") + struct.pack("<I", len(data)) + data
    names = (struct.pack("<II", 8 + len(_sized(ids)), n) + _sized(ids)) * named
    flags = compression | 2 << 2 | named << 31
    header = struct.pack("<4I4sI", 20 + len(names), 20, len(variants), n, b"bgen", flags)
    return header + names + body


def bgen(truth, phased=False, **options):
    calls = ([0, 0], [1, 0], [1, 1]) if phased else ([0, 0], [0, 1], [1, 0])
    variants = [
        (name, "7", "GA", [None if count < 0 else (2, calls[count]) for count in row])
        for name, row in zip(truth.snp_names, truth.counts, strict=True)
    ]
    return {"g.bgen": bgen_bytes(truth.ids, variants, phased=phased, **options)}


def sample(ids):
    return _lines([["ID_1", "ID_2", "missing"], [0, 0, 0], *([i, i, 0] for i in ids)])


def _table(*calls):
    return lambda truth: {"g.csv": delimited(snp_rows(truth, calls))}


GENOTYPE_FORMS = {
    "counts": _table("0", "1", "2", ""),
    "counts with decimals": _table("0.0", "1.0", "2.0", "-9"),
    "signed": _table("1", "0", "-1", "NA"),
    "letters": _table("AA", "GA", "GG", "--"),
    "letters with slashes": _table("A/A", "A/G", "G/G", "NN"),
    "letters and 00": _table("aa", "ag", "gg", "00"),
    "allele indices": _table("0/0", "0|1", "1/1", "./."),
    "letters, subjects in columns": lambda truth: {
        "g.tsv": delimited(transposed(snp_rows(truth, ("AA", "AG", "GG", "NC"))), "\t")
    },
    "bed": bed,
    "bed by subject": lambda truth: bed(truth, by_snp=False),
    "ped": ped,
    "ped joined": lambda truth: ped(truth, ("AA", "GA", "GG", "00")),
    "pgen": pgen,
    "bgen": lambda truth: bgen(truth, named=False) | {"g.sample": sample(truth.ids)},
    "raw": raw,
    "traw": traw,
    "vcf": lambda truth: {"g.vcf": vcf(truth)},
    "vcf.gz with depth": lambda truth: {
        "g.vcf.gz": gzip.compress(vcf(truth, ("0/0:31", "|1|0:8", "1:9", "."), "GT:DP"), mtime=0)
    },
    "vcf dosages": lambda truth: {"g.vcf": vcf(truth, ("0", "1.000", "2", "."), "DS")},
}
