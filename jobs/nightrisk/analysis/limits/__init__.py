"""Limits: how much of each is used, and what their presets ask for."""
