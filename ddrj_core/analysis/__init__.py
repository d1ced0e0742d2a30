"""Summaries and diagnostics of a posterior."""
