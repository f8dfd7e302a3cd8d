"""Composing and delivering mail."""
