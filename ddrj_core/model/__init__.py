"""Priors, the design matrix, and the preprocessing that prediction replays."""
