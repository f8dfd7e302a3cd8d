"""Losses in past crises, under shocks, and at other correlations."""
