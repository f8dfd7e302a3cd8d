"""One instrument's volatility: GARCH fits and their ensemble."""
