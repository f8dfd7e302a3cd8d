"""Yield curves, spreads and implied volatilities, from files and from FRED."""
