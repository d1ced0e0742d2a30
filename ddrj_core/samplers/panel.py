"""What DDRJ+ knows about a study beyond the target itself, and its work space.

The *panel* is the set of variables that are weighed exactly at every iteration. In a small study
that is all of them. In a large one it is the most promising, up to a fixed number, so its Gram
matrix stays small; the rest lie *outside* and are scanned a block at a time. The *core*
is the panel's first, most promising few. Their inclusion is what mixes slowly, so they are weighed
several times an iteration.
"""

from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Floats, Ints
from ddrj_core.samplers.jit import inline
from ddrj_core.samplers.linear import short_dot
from ddrj_core.samplers.simd import DOUBLES, aligned_zeros
from ddrj_core.samplers.state import COLUMNS, Model, State, Target


class Panel(NamedTuple):
    """Its `width` columns form three padded runs: ROIs, additive and dominance columns."""

    starts: Ints  # (3,) where each run starts
    members: Ints  # (2,) ROIs and SNPs in the panel
    core: Ints  # (2,) how many of them are in the core
    variable: Ints  # (width,) the variable of each column
    snp: Ints  # (SNPs in the panel,) their numbers among the SNPs
    place: Ints  # (q + g + 2m,) the row of `gram` for each of the target's columns, or −1
    values: Floats  # (width, padded n) float32
    gram: Floats  # (width + q, width) the panel's and then the fixed columns, times the panel's
    own: Floats  # (3, width) a column's square, prior precision, and additive × dominance product
    largest: int  # the most columns, beyond the fixed ones, of a model that is swept


class OutsidePanel(NamedTuple):
    """The variables that are not in the panel."""

    variable: Ints  # (count,)
    alone: (
        Floats  # (count, 4) with only an intercept: aa, ad, dd of the covariance, and log penalty
    )
    block: int  # how many are scanned at each iteration


class RareGenotypes(NamedTuple):
    """Genotypes with few carriers, by SNP."""

    first: Ints  # (m + 1,) each SNP's stretch of `copies`
    copies: Ints  # (genotypes,) 0, 1 or 2
    ends: Ints  # (genotypes + 1,) each genotype's stretch of the next two
    subject: Ints
    weight: Floats  # how far each subject's predictor moves with the genotype's level
    snp: Ints  # (genotypes,) whose each is
    priority: Floats  # (genotypes,) cumulative chances of being picked for a jump


class SweepScratch(NamedTuple):
    """One chain's work space. Its contents follow from the state, so none is saved."""

    cross: Floats  # (capacity, width) each row of `model.values`, times the panel's columns
    cross_column: Ints  # (capacity,) the column that each row of `cross` was computed for
    single: Floats  # (width,) float32
    products: Floats  # (width,) the panel's columns · y*
    solved: Floats  # (2 × DOUBLES × capacity,)
    fit: Floats  # (width,) a variable's Bayes factor is exp(fit) × shrink
    shrink: Floats
    chance: Floats  # (width,) its conditional probability of inclusion
    flip: Floats  # (width,) the probability with which it enters
    seen: Floats  # (width,) its chance when the sweep reached it


def empty_sweep_scratch(panel: Panel, state: State) -> SweepScratch:
    """Work space for one chain."""
    capacity, width = len(state.model.column), len(panel.variable)
    return SweepScratch(
        aligned_zeros((capacity, width)),
        np.full(capacity, -1),
        aligned_zeros((width,), np.float32),
        aligned_zeros((width,)),
        aligned_zeros((2 * DOUBLES * capacity,)),
        *(aligned_zeros((width,)) for _ in range(5)),
    )


@inline
def cross_products(values: Floats, column: Floats, out: Floats) -> None:
    """out[j] = values[j] · column, in float64."""
    for j in range(len(values)):
        out[j] = short_dot(values[j], column, len(column))


@inline
def update_cross(panel: Panel, work: SweepScratch, model: Model) -> None:
    """Fill in `work.cross` for columns that have entered the model."""
    for position in range(model.sizes[COLUMNS]):
        row, column = model.row[position], model.column[position]
        if work.cross_column[row] != column:
            work.cross_column[row] = column
            if panel.place[column] < 0:
                cross_products(panel.values, model.values[row], work.cross[row])
            else:
                known, cross = panel.gram[panel.place[column]], work.cross[row]
                for j in range(len(cross)):
                    cross[j] = known[j]


@inline
def entry_log_odds(target: Target, model: Model, space: int) -> float:
    """The log prior ratio of one more variable in this space."""
    size = min(model.sizes[space], target.log_model_prior.shape[1] - 2)
    return float(target.log_model_prior[space, size + 1] - target.log_model_prior[space, size])


@inline
def has_room(target: Target, panel: Panel, model: Model, space: int) -> bool:
    """Whether one more variable of this space leaves the model small enough to be swept."""
    return bool(model.sizes[COLUMNS] - len(target.fixed) + 1 + space <= panel.largest)
