"""Past one-day forecasts, their P&L, and the tests that compare the two."""
