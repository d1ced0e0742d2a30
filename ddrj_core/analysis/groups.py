"""Correlated variables that share one signal, and so split its inclusion between them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ddrj_core.analysis import inclusion
from ddrj_core.analysis.models import NAME_SEPARATOR
from ddrj_core.arrays import Array
from ddrj_core.data.study import Study
from ddrj_core.runs.posterior import Posterior

STRONG, MODERATE = 0.8, 0.5  # |correlation| with the group's likeliest member
_MOST_VARIABLES = 500
_FEWEST_MEETINGS = 20


class Group(NamedTuple):
    """Variables, the likeliest first, and the probability that at least one is in the model."""

    variables: Array
    probability: float
    correlation: float  # the weakest |r| with the first


def find_groups(posterior: Posterior) -> list[Group]:
    """Groups, the likeliest first.

    Starting from the likeliest variable, a group takes in those of its kind that are strongly
    correlated with it, or moderately so and in the model with it less than half as often as chance
    would have it. Two variables that are each more likely in than out are separate signals.
    """
    study, mppi = posterior.study, inclusion.mppi(posterior)
    top = inclusion.leading(mppi, _MOST_VARIABLES)
    columns = posterior.encoding.design(study, posterior.encoding.n_fixed + top)
    columns -= columns.mean(axis=0)
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-12)
    correlation = np.minimum(np.abs(columns.T @ columns), 1)

    inside = posterior.membership[:, top].astype(float)
    together = (inside.T @ inside).toarray()
    visits = together.diagonal()
    by_chance = np.outer(visits, visits) / inside.shape[0]
    rivals = (by_chance >= _FEWEST_MEETINGS) & (together < by_chance / 2)
    linked = (correlation >= STRONG) | (correlation >= MODERATE) & rivals
    linked &= np.equal.outer(top < study.n_rois, top < study.n_rois)
    linked &= ~np.outer(mppi[top] > 0.5, mppi[top] > 0.5) | rivals

    groups, free = [], np.ones(len(top), bool)
    for first in range(len(top)):
        others = np.flatnonzero(linked[first] & free & (np.arange(len(top)) > first))
        if free[first] and len(others):
            members = np.r_[first, others]
            free[members] = False
            # The draws give only the overlap; the mppi themselves are known more precisely.
            total = visits[members].sum()
            share = np.count_nonzero(inside[:, members].sum(axis=1)) / total if total else 1.0
            probability = np.clip(mppi[top[members]].sum() * share, mppi[top[first]], 1)
            groups.append(Group(top[members], probability, correlation[first, others].min()))
    return sorted(groups, key=lambda group: -group.probability)


def group_table(study: Study, groups: list[Group]) -> pd.DataFrame:
    """A row a group: kind, members, probability and correlation."""
    kinds, names = study.variables["kind"].array, study.variables["name"].array
    rows = [(kinds[v[0]], NAME_SEPARATOR.join(names[v]), p, r) for v, p, r in groups]
    return pd.DataFrame(rows, columns=["kind", "members", "probability", "correlation"])
