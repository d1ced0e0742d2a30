"""Moves for rare genotypes, which treat their carriers by the probit likelihood itself.

When a genotype's few carriers are all of one class, the data bound its level on one side only.
Through y* that level could wander only in steps of about 1 / √carriers, and while it is far
out the SNP could never leave.
"""

import math

from ddrj_core.arrays import Calls, Floats
from ddrj_core.samplers.jit import inline, reduction
from ddrj_core.samplers.linear import (
    add_variable,
    drop_last,
    move_to_end,
    position_of,
    update_predictor,
)
from ddrj_core.samplers.panel import RareGenotypes
from ddrj_core.samplers.probit import log_normal_cdf
from ddrj_core.samplers.rng import fill_normal, log_uniform, normal, uniform
from ddrj_core.samplers.state import (
    COLUMNS,
    RARE,
    SNP,
    State,
    Target,
    count_move,
    own_log_odds,
    variance_of,
)


@inline
def direction(copies: int) -> tuple[float, float, float]:
    """The change of intercept, α and δ that raises this genotype by 1 and leaves the others."""
    return (0.0, 0.0, 1.0) if copies == 1 else (0.5, 0.5 * (1 - copies), -0.5)


@inline
def _log_gain(target: Target, state: State, subject: int, change: float) -> float:
    """The change in one subject's log likelihood."""
    sign, predictor = target.sign[subject], state.predictor[subject] + state.offset[subject]
    return log_normal_cdf(sign * (predictor + change)) - log_normal_cdf(sign * predictor)


@inline
def _centring(target: Target, snp: int, alpha: float, delta: float) -> float:
    """By how much the intercept is higher for a SNP's columns being centred."""
    return (alpha * target.snp_fill[snp, 0] + delta * target.snp_fill[snp, 1]) * target.centred


@inline
def shift_rare_levels(target: Target, rare: RareGenotypes, state: State) -> None:
    """Propose a fresh level, from the prior given the others, for the model's rare genotypes."""
    model, theta, predictor = state.model, state.model.coefficients, state.predictor
    for position in range(len(target.fixed), model.sizes[COLUMNS]):
        snp = model.column[position] - len(target.fixed) - len(target.rois)
        if not 0 <= snp < len(target.counts):
            continue
        places = (0, position, position + 1)
        for genotype in range(rare.first[snp], rare.first[snp + 1]):
            level, alpha, delta = direction(rare.copies[genotype])
            along = level + _centring(target, snp, alpha, delta), alpha, delta
            precision = pull = 0.0
            for i in range(3):
                variance = variance_of(target, model, model.column[places[i]])
                precision += along[i] ** 2 / variance
                pull += along[i] * theta[places[i]] / variance
            step = normal(state.rng) / math.sqrt(precision) - pull / precision
            ratio = 0.0
            for carrier in range(rare.ends[genotype], rare.ends[genotype + 1]):
                i = rare.subject[carrier]
                ratio += _log_gain(target, state, i, step * rare.weight[carrier])
            accepted = log_uniform(state.rng) < ratio
            if accepted:
                for i in range(3):
                    theta[places[i]] += step * along[i]
                for carrier in range(rare.ends[genotype], rare.ends[genotype + 1]):
                    predictor[rare.subject[carrier]] += step * rare.weight[carrier]
            count_move(state, RARE, accepted)


@reduction
def _genotype_sums(
    counts: Calls, copies: int, latent: Floats, predictor: Floats
) -> tuple[float, float]:
    """The number of subjects with this genotype, and the sum of their residuals."""
    count = residual = 0.0
    for i in range(len(counts)):
        has = 1.0 if counts[i] == copies else 0.0
        count += has
        residual += has * (latent[i] - predictor[i])
    return count, residual


@inline
def _level(count: float, fill: Floats, intercept: float, alpha: float, delta: float) -> float:
    z = 1.0 - count
    return intercept + (
        alpha * fill[0] + delta * fill[1] if count < 0 else alpha * z + delta * (1 - abs(z))
    )


@inline
def _first_above(rising: Floats, value: float) -> int:
    """As `np.searchsorted` to the right, which takes far longer to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rising[middle] > value else (middle + 1, high)
    return low


@inline
def jump_past_carriers(target: Target, rare: RareGenotypes, state: State, room: bool) -> None:
    """Add or remove a SNP with the y* of one rare genotype's carriers integrated out.

    The intercept, α and δ are proposed from their Gaussian posterior given everyone else's y*,
    which leaves the rare level to its prior. The carriers' likelihood then decides. A birth needs
    `room`.
    """
    model, theta, n = state.model, state.model.coefficients, len(target.sign)
    genotype = _first_above(rare.priority, uniform(state.rng))
    if genotype == len(rare.snp):
        return
    snp = rare.snp[genotype]
    variable, counts, fill = len(target.rois) + snp, target.counts[snp], target.snp_fill[snp]
    birth, column = not model.included[variable], len(target.fixed) + variable
    if birth and not room:
        return
    alpha = delta = 0.0
    if not birth:
        position = position_of(target, model, variable)
        alpha, delta = theta[position], theta[position + 1]
    intercept = theta[0] - _centring(target, snp, alpha, delta)
    v0 = variance_of(target, model, 0)
    v1 = variance_of(target, model, column)
    v2 = variance_of(target, model, column + len(target.counts))

    # The precision p and linear term h of (intercept, α, δ). No genotype has both Z and 1 − |Z|.
    p00, p01, p02, p11, p22, h0, h1, h2 = 1 / v0, 0.0, 0.0, 1 / v1, 1 / v2, 0.0, 0.0, 0.0
    for copies in range(3):
        if copies != rare.copies[genotype]:
            count, rest = _genotype_sums(counts[:n], copies, state.latent, state.predictor)
            rest += count * _level(1.0 * copies, fill, intercept, alpha, delta)
            z, d = 1.0 - copies, 1.0 * (copies == 1)
            p00 = p00 + count
            p01 = p01 + count * z
            p02 = p02 + count * d
            p11 = p11 + count * z * z
            p22 = p22 + count * d
            h0, h1, h2 = h0 + rest, h1 + rest * z, h2 + rest * d
    left = max(p00 - p01**2 / p11 - p02**2 / p22, 1 / v0)
    pull = h0 - p01 * h1 / p11 - p02 * h2 / p22
    log_odds = 0.5 * (h1**2 / p11 + h2**2 / p22 + pull**2 / left - h0**2 / p00)
    log_odds -= 0.5 * math.log(v1 * p11 * v2 * p22 * left / p00)

    noise = state.scratch.noise
    fill_normal(state.rng, noise, 3)
    new_intercept, new_alpha, new_delta = h0 / p00 + noise[0] / math.sqrt(p00), 0.0, 0.0
    if birth:
        new_intercept = pull / left + noise[0] / math.sqrt(left)
        new_alpha = (h1 - p01 * new_intercept) / p11 + noise[1] / math.sqrt(p11)
        new_delta = (h2 - p02 * new_intercept) / p22 + noise[2] / math.sqrt(p22)
    size = model.sizes[SNP]
    ratio = (
        target.log_model_prior[SNP, size + 1 if birth else size - 1]
        - target.log_model_prior[SNP, size]
    )
    log_odds += own_log_odds(target, model, variable)
    ratio += log_odds if birth else -log_odds
    # The proposal puts the intercept's prior on its value for columns that are not centred.
    centred = new_intercept + _centring(target, snp, new_alpha, new_delta)
    ratio += ((new_intercept**2 - centred**2) - (intercept**2 - theta[0] ** 2)) / (2 * v0)
    for carrier in range(rare.ends[genotype], rare.ends[genotype + 1]):
        i = rare.subject[carrier]
        change = _level(
            counts[i], fill, new_intercept - intercept, new_alpha - alpha, new_delta - delta
        )
        ratio += _log_gain(target, state, i, change)

    accepted = log_uniform(state.rng) < ratio
    count_move(state, 2 * SNP + int(not birth), accepted)
    if not accepted:
        return
    if birth:
        add_variable(target, model, state.latent, variable)
        theta[model.sizes[COLUMNS] - 2], theta[model.sizes[COLUMNS] - 1] = new_alpha, new_delta
    else:
        move_to_end(target, model, variable)
        drop_last(target, model, variable)
    theta[0] = centred
    update_predictor(state)
