"""The samplers on offer. Importing this does not import numba."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import cast


@dataclass(frozen=True)
class Sampler:
    """A sampler's name for people, its kernel and its default run length."""

    label: str
    description: str
    entry_point: str  # module:function, taking (target, aids, state, record, plan)
    iterations: int
    preparation: str | None = None  # module:function, from the target to the aids

    @property
    def run(self) -> Callable[..., None]:
        """The compiled entry point."""
        return cast(Callable[..., None], resolve_name(self.entry_point))

    def prepare(self, target: object) -> object:
        """What the kernel needs beside the target, computed once for all chains."""
        return resolve_name(self.preparation)(target) if self.preparation else None


SAMPLERS = {
    "ddrj-plus": Sampler(
        "DDRJ+",
        "The quickest: weighs every variable exactly at each iteration.",
        "ddrj_core.samplers.plus:run_plus",
        50_000,
        "ddrj_core.model.panel:build_aids",
    ),
    "ddrj": Sampler(
        "DDRJ",
        "The paper's sampler: proposes the variables that best fit what the model leaves over.",
        "ddrj_core.samplers.jump:run_ddrj",
        2_000_000,
    ),
    "uniform": Sampler(
        "Uniform RJ",
        "Classic reversible jump: proposes every variable equally often.",
        "ddrj_core.samplers.jump:run_uniform",
        3_000_000,
    ),
}
DEFAULT_SAMPLER = "ddrj-plus"
