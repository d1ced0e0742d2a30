"""The samplers on offer."""

from collections.abc import Callable
from dataclasses import dataclass

from ddrj_core.model.panel import precompute
from ddrj_core.samplers.jump import run_ddrj, run_uniform
from ddrj_core.samplers.plus import run_plus
from ddrj_core.samplers.state import Target


@dataclass(frozen=True)
class Sampler:
    """A sampler's name for people, its kernel and its default run length."""

    label: str
    description: str
    run: Callable[..., None]  # takes (target, precomputed, state, buffer, plan)
    iterations: int
    prepare: Callable[[Target], object] = lambda _: None  # once for all chains


SAMPLERS = {
    "ddrj-plus": Sampler(
        "DDRJ+",
        "The quickest: weighs every variable exactly at each iteration.",
        run_plus,
        50_000,
        precompute,
    ),
    "ddrj": Sampler(
        "DDRJ",
        "The paper's sampler: proposes the variables that best fit what the model leaves over.",
        run_ddrj,
        2_000_000,
    ),
    "uniform": Sampler(
        "Uniform RJ",
        "Classic reversible jump: proposes every variable equally often.",
        run_uniform,
        3_000_000,
    ),
}
DEFAULT_SAMPLER = "ddrj-plus"
