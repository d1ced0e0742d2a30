"""The paper's shortcuts, which select in steps: which variables each step may choose among."""

from typing import NamedTuple, Self

import numpy as np

from ddrj_core.arrays import Array
from ddrj_core.data.study import Study
from ddrj_core.errors import SettingsError
from ddrj_core.model.encoding import Encoding
from ddrj_core.model.prior import Prior

SCREENED, SELECTED = 0.1, 0.5  # the mppi to pass a two-step screen, and to be held in
_STEPS = {
    "joint": ("both",),
    "two-step": ("roi", "snp", "screened"),
    "rois-first": ("roi", "snp"),
    "snps-first": ("snp", "roi"),
}


class Earlier(NamedTuple):
    """What the steps before the present one found."""

    steps: int
    mppi: Array  # (variables,) NaN for one that has not been tried
    mcse: Array
    failures: tuple[str, ...]  # of their convergence checks

    @classmethod
    def nothing(cls, study: Study) -> Self:
        """Before the first step."""
        unknown = np.full(len(study.variables), np.nan)
        return cls(0, unknown, unknown, ())


class Scope(NamedTuple):
    """The variables that may enter and leave, and those held in. The rest are held out."""

    candidates: Array
    held: Array

    def columns(self, encoding: Encoding) -> Array:
        """The study's column for each of the sampler's."""
        parts = map(encoding.columns_of, (self.held, self.candidates))
        return np.concatenate([np.arange(encoding.n_fixed), *parts])


def step_count(prior: Prior) -> int:
    """How many runs the procedure takes."""
    return len(_STEPS[prior.procedure])


def check_procedure(study: Study, prior: Prior) -> None:
    """Refuse steps for a study that has one kind of variable only."""
    if step_count(prior) > 1 and not (study.n_rois and study.n_snps):
        raise SettingsError(f"The {prior.procedure} procedure needs both ROIs and SNPs. Use joint.")


def scope_of(study: Study, prior: Prior, earlier: Earlier) -> Scope:
    """The scope of the step that follows `earlier`."""
    among, everything = _STEPS[prior.procedure][earlier.steps], np.arange(len(study.variables))
    if among == "both":
        return Scope(everything, everything[:0])
    if among == "screened":  # if nothing passes, the likeliest goes on alone
        return Scope(everything[earlier.mppi >= min(SCREENED, earlier.mppi.max())], everything[:0])
    held = (earlier.mppi >= SELECTED) & (prior.procedure != "two-step")
    return Scope(everything[(everything < study.n_rois) == (among == "roi")], everything[held])
