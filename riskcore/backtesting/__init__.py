"""Tests and losses that judge VaR and ES forecasts."""
