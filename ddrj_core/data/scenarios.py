"""The simulated studies on offer."""

from collections.abc import Callable

import numpy as np

from ddrj_core import checks
from ddrj_core.data.example import example
from ddrj_core.data.simulation import Simulation

SCENARIOS: dict[str, Callable[[np.random.Generator], Simulation]] = {"example": example}


def simulate(scenario: str = "example", *, seed: int = 1) -> Simulation:
    """Simulate a study. The same scenario and seed give the same data."""
    checks.one_of("The scenario", scenario, SCENARIOS)
    rng = np.random.default_rng(checks.whole_number("The seed", seed, 0, 2**53 - 1))
    return SCENARIOS[scenario](rng)
