"""Loading 2,000 subjects × 50,000 SNPs from PLINK's .bed, against bed-reader's own read."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from bed_reader import open_bed, to_bed

import ddrj_core as ddrj
from benchmarks.common import peak_megabytes, report, seconds
from ddrj_core.simulation.synthetic import linked_genotypes

SUBJECTS, SNPS, REPEATS = 2000, 50_000, 9


def write_study(bed: Path) -> None:
    """Linked SNPs with 1% of calls missing, and subjects in no particular order."""
    rng = np.random.default_rng(0)
    counts = linked_genotypes(rng, SUBJECTS, rng.uniform(0.05, 0.5, SNPS), 20, 0.9)
    counts.ravel()[rng.integers(counts.size, size=counts.size // 100)] = -127
    properties = {
        "iid": [f"s{i}" for i in rng.permutation(SUBJECTS)],
        "pheno": rng.integers(1, 3, SUBJECTS).astype(str),
        "sid": [f"rs{i}" for i in range(SNPS)],
        "chromosome": (1 + np.arange(SNPS) * 22 // SNPS).astype(str),
        "bp_position": 1000 * np.arange(1, SNPS + 1),
        "allele_1": ["A"] * SNPS,
        "allele_2": ["G"] * SNPS,
    }
    to_bed(bed, counts.T, properties)


def main() -> None:
    """Time each in turn and report medians. Memory is that of a process which only loads."""
    if len(sys.argv) > 1:
        ddrj.load_study(snp=sys.argv[1], outcome=sys.argv[1])
        print(peak_megabytes())
        return
    with tempfile.TemporaryDirectory() as folder:
        bed = Path(folder, "study.bed")
        write_study(bed)

        def with_names() -> object:
            with open_bed(bed) as file:
                return file.read(dtype="int8"), file.sid, file.iid

        work = {
            "ddrj.load_study, with joining and all checks": lambda: ddrj.load_study(
                snp=bed, outcome=bed
            ),
            "bed-reader: read()": lambda: open_bed(bed).read(),
            "bed-reader: int8, with names and IDs": with_names,
            "bed-reader: int8, the matrix alone": lambda: open_bed(bed).read(dtype="int8"),
        }
        times = np.array([[seconds(call) for call in work.values()] for _ in range(REPEATS)])
        peak = subprocess.check_output([sys.executable, "-m", "benchmarks.reading", bed], text=True)
    rows = zip(work, np.median(times, axis=0), np.median(times[:, :1] / times, axis=0), strict=True)
    report([{"what": what, "seconds": time, "ddrj ÷ this": ratio} for what, time, ratio in rows])
    print(f"Peak memory of loading: {float(peak):.0f} MB")


if __name__ == "__main__":
    main()
