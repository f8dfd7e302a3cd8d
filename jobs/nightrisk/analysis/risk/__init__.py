"""VaR and expected shortfall, the model behind them, and why they moved."""
