"""Refusing a run that could not fit in memory, before it starts."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from ddrj_core.errors import SettingsError
from ddrj_core.model.prior import Prior
from ddrj_core.runs.sampling import Sampling, explicit, schedule
from ddrj_core.samplers.state import BATCHES, MAX_COLUMNS
from ddrj_core.study.study import Study

_SHARE = 0.5  # of the memory, for all the jobs that work at once
_COPIES = 4  # of draws and tallies that are alive at once while they are summarised


@cache
def allowed_bytes() -> float:
    """Our share of the machine's memory, or of a container's limit if that is lower."""
    limit = psutil.virtual_memory().total
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path("/sys/fs/cgroup", file).read_text()))
    return _SHARE * limit


def needed_bytes(study: Study, prior: Prior, sampling: Sampling) -> float:
    """A generous estimate of what one run holds at its peak."""
    iterations, _, thin = schedule(sampling)
    everything = study.n_candidate_columns
    usual = everything / 2 if prior.model_prior == "flat" else 3 * prior.expected_size
    columns = 1 + study.covariates.shape[1] + min(usual, everything, MAX_COLUMNS, study.n_subjects)
    draws = (explicit(sampling).max_iterations or iterations) // thin
    chain = _COPIES * (draws * (24 + 12 * columns) + 8 * BATCHES * len(study.variables))
    chain += 8 * study.n_subjects * columns
    return sampling.chains * chain + 2 * study.snps.counts.nbytes + 32 * study.rois.size


def check_memory(needed: float) -> None:
    """Raise SettingsError if work that needs so many bytes could not be given them."""
    if needed > allowed_bytes():
        raise SettingsError(
            f"These settings need about {needed / 1e9:,.1f} GB of memory, and a run may use "
            f"{allowed_bytes() / 1e9:,.1f} GB here. Thin more, or use fewer chains, "
            "iterations or SNPs."
        )
