"""Runs on disk: the folder format, the list of saved runs, and exports."""
