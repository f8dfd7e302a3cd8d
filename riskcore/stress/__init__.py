"""Replays of the past, shocks, and stressed correlations."""
