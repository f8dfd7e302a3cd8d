"""The compiled optimiser behind `fit_garch`. Read `search` first, then `trust_region`."""
