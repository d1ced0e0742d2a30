"""The adaptive model's prior, and the standardised columns from which a background is made."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from ddrj_core.arrays import Calls, Floats, Ints
from ddrj_core.model.encoding import snp_columns
from ddrj_core.study.blocks import BLOCKS, TERMS, Block
from ddrj_core.study.tallies import snp_blocks

INTERCEPT_VARIANCE, COVARIATE_VARIANCE = 25.0, 1.0
# The values that each term's variance can take, equally likely, for standardised columns.
_MAIN_SLABS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
SLABS = {"beta": _MAIN_SLABS, "alpha": _MAIN_SLABS, "delta": (0.0001, 0.001, 0.01, 0.1, 0.3, 1.0)}
# τ is 0 with probability one half. Otherwise τ / (1 + τ) is one of these, equally likely.
_SHARES = (np.arange(32) + 0.5) / 32
TAUS = np.r_[0.0, _SHARES / (1 - _SHARES)]
TAU_PRIOR = np.r_[0.5, np.full(len(_SHARES), 0.5 / len(_SHARES))]


class Learned(NamedTuple):
    """A variance that chains learn."""

    name: str  # in files
    label: str
    block: Block
    values: tuple[float, ...]  # that it can take


LEARNED = (
    *(
        Learned(
            f"var_{term.name}",
            " ".join(filter(None, [term.label, block.label, "effects"])),
            block,
            SLABS[term.name],
        )
        for term, block in TERMS.items()
    ),
    *(Learned(f"tau_{b.name}", f"{b.label} background", b, tuple(TAUS)) for b in BLOCKS),
)
BACKGROUNDS = LEARNED[len(TERMS) :]  # each block's τ

_NEGLIGIBLE = 1e-6  # of the largest eigenvalue, which is as far as float32 can tell
_STORED_VALUES = 64  # of backgrounds for each kept draw, on average
_CHUNK = 2**22  # values that are standardised at a time


def background_widths(n_subjects: int, sizes: Iterable[int]) -> list[int]:
    """How many values hold the background of blocks with so many variables.

    That is each variable's effect or, with more variables than subjects, each subject's sum.
    """
    return [min(size, n_subjects) for size in sizes]


def background_stride(n_subjects: int, sizes: Iterable[int]) -> int:
    """In a long run, one kept draw in so many keeps its backgrounds."""
    return -(-sum(background_widths(n_subjects, sizes)) // _STORED_VALUES)


def snp_scales(counts: Calls, fill: Floats) -> Floats:
    """The standard deviation of each SNP's additive column, or 1 if it is constant."""
    scales = np.ones(len(counts))
    for part in snp_blocks(counts):
        spread = snp_columns(counts[part], fill[part])[0].std(axis=1, ddof=1, dtype=float)
        scales[part] = np.where(spread > 1e-6, spread, 1)
    return scales


class Standardised(NamedTuple):
    """A block's columns, a row a variable, centred and scaled as in the study. Unknown is 0."""

    values: Floats | Calls  # ready as they are, or counts
    fill: Floats | None = None  # of counts
    scale: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """Variables and subjects."""
        return len(self.values), self.values.shape[1]

    def of_others(self, values: Floats | Calls) -> Self:
        """The same for other subjects."""
        return self._replace(values=values)

    def rows(self, variables: Ints | slice) -> Floats:
        """These variables, in float32. A SNP is its additive column, Z = 1 − count."""
        values = self.values[variables].astype(np.float32)
        if self.fill is None or self.scale is None:
            return values
        missing = values < 0
        values -= 1 - self.fill[variables, :1]
        values *= (-1 / self.scale[variables, None]).astype(np.float32)
        values[missing] = 0
        return values

    def chunks(self, variables: Ints | None = None) -> Iterator[Ints]:
        """These variables, or all, a few at a time."""
        variables = np.arange(len(self.values)) if variables is None else variables
        step = max(1, _CHUNK // self.shape[1])
        return (variables[start : start + step] for start in range(0, len(variables), step))


def decompose(matrix: Floats) -> tuple[Floats, Floats]:
    """A symmetric matrix's eigenvectors as rows, largest first, and the eigenvalues above 0."""
    values, vectors = linalg.eigh(matrix, driver="evd", overwrite_a=True, check_finite=False)
    values = values[::-1]
    return vectors.T[::-1], values[values > max(_NEGLIGIBLE * values[0], 1e-12)]


def kinship(block: Standardised) -> Floats:
    """K = XXᵀ / p, a row and a column a subject."""
    p, n = block.shape
    total = np.zeros((n, n))
    for variables in block.chunks():
        rows = block.rows(variables)
        total += rows.T @ rows
    return total / p
