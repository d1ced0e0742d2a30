"""Chains in rounds, executors, background jobs and their queue."""
