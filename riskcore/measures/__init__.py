"""VaR, expected shortfall, and their explanation."""
