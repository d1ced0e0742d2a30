"""Under the adaptive model, whether the candidates carry any signal at all."""

import numpy as np

from ddrj_core.analysis.backgrounds import background_probabilities
from ddrj_core.model.background import BACKGROUNDS, TAU_PRIOR
from ddrj_core.model.prior import log_model_priors
from ddrj_core.runs.posterior import Posterior

CLEAR = 0.9  # the probability from which a signal, or a background, is said to be there


def signal_probability(posterior: Posterior) -> float:
    """The probability of a signal, had it and no signal been equally likely beforehand.

    No signal is the model with nothing selected and no background, so this is its Bayes factor as
    a probability. Where the prior all but rules that model out, no draw has it, and this is 1.
    """
    start = posterior.first_kept
    nothing, learned = posterior.size(start) == 0, posterior.variances(start)
    for tau in BACKGROUNDS:
        nothing &= learned.get(tau, 0) == 0
    if not (after := nothing.mean()):
        return 1.0
    by_block = log_model_priors(posterior.prior, posterior.study)
    before = np.exp(sum(by_size[0] for by_size in by_block))
    before *= TAU_PRIOR[0] ** len(background_probabilities(posterior))
    return float((1 - after) * before / ((1 - after) * before + after * (1 - before)))
