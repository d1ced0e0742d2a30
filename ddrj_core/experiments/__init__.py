"""Questions that take many runs: cross-validation, prior sensitivity, sampler comparison."""
