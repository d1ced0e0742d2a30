"""Chains on threads, background jobs and the run folder."""
