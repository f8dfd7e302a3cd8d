"""Minimum-variance weights and the trades that reach them."""
