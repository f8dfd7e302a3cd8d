"""Plausible faults, planted one at a time, each of which a test must catch."""
