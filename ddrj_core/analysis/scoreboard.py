"""Which sampler is more efficient, from replicate chains.

A sampler's error is the variance of its mppi between chains, summed over the variables. Multiplied
by iterations or by seconds it no longer depends on the length of the run. Lower is better.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ddrj_core.analysis import inclusion
from ddrj_core.analysis.diagnostics import ess
from ddrj_core.analysis.models import model_keys
from ddrj_core.analysis.verdict import FEWEST_JUMPS, MAX_DISAGREEMENT, runaway
from ddrj_core.arrays import Floats
from ddrj_core.model.samplers import SAMPLERS
from ddrj_core.runs.posterior import Posterior
from ddrj_core.samplers.state import MOVES

COSTS = {"iteration": "error_x_iterations", "second": "error_x_seconds"}
FIRST_VISIT = "iterations_to_true_model"


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """`replicates` has a row a chain, and `verdicts` one for each pair of samplers and cost."""

    replicates: pd.DataFrame
    verdicts: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """sampler, measure, and its mean, sd and median over the `chains` in which it is finite."""
        long = self.replicates.drop(columns="chain").melt("sampler", var_name="measure")
        by_measure = long.groupby(["sampler", "measure"], sort=False)["value"]
        finite = long.replace(np.inf, np.nan).groupby(["sampler", "measure"], sort=False)["value"]
        table = finite.agg(mean="mean", sd="std", chains="count").assign(median=by_measure.median())
        return table.reset_index()


def _jackknife(estimates: Floats) -> float:
    """The variance of the log error of (chains, variables) estimates, by leaving each chain out."""
    count = len(estimates)
    squares = ((estimates - estimates.mean(axis=0)) ** 2).sum(axis=1)
    without = np.log(np.maximum(squares.sum() - squares * count / (count - 1), 1e-300))
    return float((count - 1) * without.var())


def ratio_margin(one: Floats, other: Floats) -> float:
    """The factor either side of the ratio of two errors that makes a 95% interval."""
    spread = np.sqrt(_jackknife(one) + _jackknife(other))
    return float(np.exp(min(50, stdtrit(len(one) + len(other) - 2, 0.975) * spread)))


def _replicates(name: str, posterior: Posterior, seconds: Floats) -> pd.DataFrame:
    estimates = inclusion.chain_mppi(posterior)
    chains = len(posterior.draws)
    start = posterior.first_kept
    iterations = posterior.batch_sizes.sum()
    seconds = np.maximum(seconds, 1e-6) * iterations / posterior.done  # of the part after burn-in
    error = ((estimates - estimates.mean(axis=0)) ** 2).sum(axis=1) * chains / (chains - 1)
    effective = np.array([ess(trace[None]) for trace in posterior.log_posterior(start)])
    keys = model_keys(posterior.kept.tocsr()).reshape(chains, -1)
    table = pd.DataFrame(
        {
            "sampler": name,
            "chain": np.arange(1, chains + 1),
            COSTS["iteration"]: error * iterations,
            COSTS["second"]: error * seconds,
            "mppi_error": np.sqrt(error),
            "ess": effective,
            "ess_per_1000_iterations": 1000 * effective / iterations,
            "ess_per_second": effective / seconds,
            "microseconds_per_iteration": 1e6 * seconds / iterations,
            "distinct_models": [len(np.unique(row)) for row in keys],
        }
    )
    for move, (proposed, accepted) in zip(MOVES, posterior.moves.transpose(1, 2, 0), strict=True):
        if proposed.any():
            table[f"acceptance: {move}"] = accepted / np.where(proposed > 0, proposed, np.nan)
    return table


def _obstacle(pair: Sequence[Posterior]) -> str | None:
    """Why the spread between chains would mislead: stuck chains agree with each other perfectly."""
    if any(map(runaway, pair)):
        return "the model ran away"
    if any(posterior.jumps.min() < FEWEST_JUMPS for posterior in pair):
        return "a chain hardly moved"
    one, other = map(inclusion.chain_mppi, pair)
    noise = np.sqrt((one.var(axis=0, ddof=1) + other.var(axis=0, ddof=1)) / len(one))
    if (np.abs(one.mean(axis=0) - other.mean(axis=0)) > MAX_DISAGREEMENT + 4 * noise).any():
        return "they have not yet reached the same answer"
    return None


def _verdict(
    names: tuple[str, str], pair: Sequence[Posterior], costs: Floats, per: str
) -> dict[str, object]:
    margin = ratio_margin(*map(inclusion.chain_mppi, pair))
    ratio = max(costs[1], 1e-300) / max(costs[0], 1e-300)  # above 1, the first is better
    better, worse = (SAMPLERS[name].label for name in (names if ratio >= 1 else names[::-1]))
    times, winner = max(ratio, 1 / ratio), ""
    # Near 1, one decimal would hide on which side of it an end lies.
    best, low, high = (f"{x:.{1 + (x < 2)}f}" for x in (times, times / margin, times * margin))
    span = f"{best} times as efficient (95% interval {low} to {high})"
    if obstacle := _obstacle(pair):
        text = f"Per {per}, {better} and {worse} cannot be told apart: {obstacle}. Run longer."
    elif times > margin:
        text = f"Per {per}, {better} wins: against {worse} it is {span}."
        winner = names[int(ratio < 1)]
    else:
        text = f"Per {per}, {better} and {worse} cannot be told apart: the first seems {span}."
    ends = {"ratio": ratio, "lower": ratio / margin, "upper": ratio * margin}
    return {
        "sampler": names[0],
        "against": names[1],
        "per": per,
        **ends,
        "winner": winner,
        "verdict": text,
    }


def score(
    posteriors: Mapping[str, Posterior], seconds: Sequence[Floats], first_visits: Floats | None
) -> Scoreboard:
    """Score finished runs, given each chain's processor time and first visit to the true model."""
    tables = [
        _replicates(*run, time) for run, time in zip(posteriors.items(), seconds, strict=True)
    ]
    replicates = pd.concat(tables, ignore_index=True)
    if first_visits is not None:
        replicates[FIRST_VISIT] = first_visits.ravel()
    costs = replicates.groupby("sampler")[list(COSTS.values())].mean()
    verdicts = [
        _verdict(
            names,
            [posteriors[name] for name in names],
            costs.loc[list(names), column].to_numpy(),
            per,
        )
        for names in combinations(posteriors, 2)
        for per, column in COSTS.items()
    ]
    return Scoreboard(replicates, pd.DataFrame(verdicts))
