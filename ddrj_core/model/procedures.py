"""The paper's shortcuts, which select in steps: which variables each step may choose among."""

from typing import Literal, NamedTuple, Self

import numpy as np

from ddrj_core.arrays import Floats, Ints
from ddrj_core.errors import SettingsError
from ddrj_core.model.encoding import Encoding
from ddrj_core.model.prior import Prior
from ddrj_core.study.blocks import BLOCKS, ROIS, SNPS, Block
from ddrj_core.study.study import Study

SCREENED, SELECTED = 0.1, 0.5  # the mppi to pass a two-step screen, and to be held in
_STEPS: dict[str, tuple[Block | Literal["all", "screened"], ...]] = {
    "joint": ("all",),
    "two-step": (*BLOCKS, "screened"),
    "rois-first": (ROIS, SNPS),
    "snps-first": (SNPS, ROIS),
}


class Group(NamedTuple):
    """Variables, the likeliest first, and the probability that at least one is in the model."""

    variables: Ints
    probability: float
    prior: float  # of the same
    raised: bool  # clearly, by the data, above that prior
    correlation: float  # the weakest |r| with the first

    def passes_only_together(self, mppi: Floats, least: float) -> bool:
        """Whether it is raised and reaches this probability, which none of its members does."""
        return bool(self.raised and self.probability >= least > mppi[self.variables].max())


class SharedSignals(NamedTuple):
    """The signals that variables shared in earlier steps."""

    groups: tuple[Group, ...]
    carried: Ints  # the variables that go on for their group, though not by their own mppi
    dropped: bool  # a signal was spread too widely for any variable or group to go on


class EarlierSteps(NamedTuple):
    """What the steps before the present one found."""

    steps: int
    mppi: Floats  # (variables,) NaN for one that has not been tried
    mcse: Floats
    failures: tuple[str, ...]  # of their convergence checks
    shared: SharedSignals | None  # None in a stored run that goes by single variables alone

    @classmethod
    def nothing(cls, study: Study) -> Self:
        """Before the first step."""
        unknown = np.full(len(study.variables), np.nan)
        return cls(0, unknown, unknown, (), SharedSignals((), np.zeros(0, np.int64), False))


class Scope(NamedTuple):
    """The variables that may enter and leave, and those held in. The rest are held out."""

    candidates: Ints
    held: Ints

    def columns(self, encoding: Encoding) -> Ints:
        """The study's column for each of the sampler's."""
        parts = map(encoding.columns_of, (self.held, self.candidates))
        return np.concatenate([np.arange(encoding.n_fixed), *parts])


def step_count(prior: Prior) -> int:
    """How many runs the procedure takes."""
    return len(_STEPS[prior.procedure])


def passing_mppi(prior: Prior) -> float:
    """The probability with which a variable or a group goes on from a first step."""
    return SCREENED if prior.procedure == "two-step" else SELECTED


def check_procedure(study: Study, prior: Prior) -> None:
    """Refuse steps for a study that has one kind of variable only."""
    if step_count(prior) > 1 and not all(study.sizes.values()):
        raise SettingsError(f"The {prior.procedure} procedure needs both ROIs and SNPs. Use joint.")


def scope_of(study: Study, prior: Prior, earlier: EarlierSteps) -> Scope:
    """The scope of the step that follows `earlier`."""
    among, everything = _STEPS[prior.procedure][earlier.steps], np.arange(len(study.variables))
    if among == "all":
        return Scope(everything, everything[:0])
    passed = earlier.mppi >= passing_mppi(prior)
    if earlier.shared:
        passed[earlier.shared.carried] = True
    if among == "screened":  # if nothing passes, the likeliest goes on alone
        chosen = passed if passed.any() else earlier.mppi == earlier.mppi.max()
        return Scope(everything[chosen], everything[:0])
    held = passed & (prior.procedure != "two-step")
    return Scope(everything[study.span(among)], everything[held])
