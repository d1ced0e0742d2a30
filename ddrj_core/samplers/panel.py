"""What DDRJ+ knows about a study beyond the target itself, and its work space.

The *panel* is the set of variables that are weighed exactly at every iteration. In a small study
that is all of them. In a large one it is the most promising, up to a fixed number, so its Gram
matrix stays small; the rest lie *outside* and are scanned a block at a time. The *core*
is the panel's first, most promising few. Their inclusion is what mixes slowly, so they are weighed
several times an iteration.
"""

from typing import NamedTuple

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.samplers.jit import inline
from ddrj_core.samplers.linear import short_dot
from ddrj_core.samplers.simd import DOUBLES, aligned_zeros
from ddrj_core.samplers.state import COLUMNS, Model, State, Target


class Panel(NamedTuple):
    """Its `width` columns form three padded runs: ROIs, additive and dominance columns."""

    starts: Array  # (3,) where each run starts
    members: Array  # (2,) ROIs and SNPs in the panel
    core: Array  # (2,) how many of them are in the core
    variable: Array  # (width,) the variable of each column
    snp: Array  # (SNPs in the panel,) their numbers among the SNPs
    place: Array  # (q + g + 2m,) the row of `gram` for each of the target's columns, or −1
    values: Array  # (width, padded n) float32
    gram: Array  # (width + q, width) the panel's and then the fixed columns, times the panel's
    own: Array  # (3, width) a column's square, prior precision, and additive × dominance product
    largest: int  # the most columns, beyond the fixed ones, of a model that is swept


class OutsidePanel(NamedTuple):
    """The variables that are not in the panel."""

    variable: Array  # (count,)
    alone: Array  # (count, 4) with only an intercept: aa, ad, dd of the covariance, and log penalty
    block: int  # how many are scanned at each iteration


class RareGenotypes(NamedTuple):
    """Genotypes with few carriers, by SNP."""

    first: Array  # (m + 1,) each SNP's stretch of `copies`
    copies: Array  # (genotypes,) 0, 1 or 2
    ends: Array  # (genotypes + 1,) each genotype's stretch of the next two
    subject: Array
    weight: Array  # how far each subject's predictor moves with the genotype's level
    snp: Array  # (genotypes,) whose each is
    priority: Array  # (genotypes,) cumulative chances of being picked for a jump


class SweepScratch(NamedTuple):
    """One chain's work space. Its contents follow from the state, so none is saved."""

    cross: Array  # (capacity, width) each row of `model.values`, times the panel's columns
    cross_column: Array  # (capacity,) the column that each row of `cross` was computed for
    single: Array  # (width,) float32
    products: Array  # (width,) the panel's columns · y*
    solved: Array  # (2 × DOUBLES × capacity,)
    fit: Array  # (width,) a variable's Bayes factor is exp(fit) × shrink
    shrink: Array
    chance: Array  # (width,) its conditional probability of inclusion
    flip: Array  # (width,) the probability with which it enters
    seen: Array  # (width,) its chance when the sweep reached it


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
def cross_products(values: Array, column: Array, out: Array) -> None:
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
