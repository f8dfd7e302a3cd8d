"""VaR, expected shortfall, their explanation, and stress."""
