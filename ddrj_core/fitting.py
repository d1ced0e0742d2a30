"""Fitting a study from start to finish."""

from collections.abc import Callable

from ddrj_core.data.study import Study
from ddrj_core.model.prior import Prior
from ddrj_core.result import Result
from ddrj_core.runs.chains import Chains
from ddrj_core.runs.sampling import Sampling


def fit(
    study: Study,
    prior: Prior | None = None,
    sampling: Sampling | None = None,
    *,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Sample the posterior. `progress` is called several times a second with the share done."""
    chains = Chains(study, prior or Prior(), sampling or Sampling())
    for _ in chains.rounds():
        if progress:
            progress(chains.share_done)
    return Result(chains.posterior())
