"""Rebalancing advice."""
