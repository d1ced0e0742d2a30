"""Bayesian probit variable selection for imaging genetics.

The names exported here are the public API. Submodules are internal and may change.
"""

from ddrj_core.analysis.verdict import Verdict
from ddrj_core.data.load import load_study
from ddrj_core.data.scenarios import simulate
from ddrj_core.data.simulation import Simulation
from ddrj_core.data.study import Study
from ddrj_core.errors import DataError, DDRJError, RunError, SettingsError
from ddrj_core.fitting import fit
from ddrj_core.model.prior import Prior
from ddrj_core.result import Result
from ddrj_core.runs.sampling import Sampling
from ddrj_core.version import __version__

__all__ = [
    "DDRJError",
    "DataError",
    "Prior",
    "Result",
    "RunError",
    "Sampling",
    "SettingsError",
    "Simulation",
    "Study",
    "Verdict",
    "__version__",
    "fit",
    "load_study",
    "simulate",
]
