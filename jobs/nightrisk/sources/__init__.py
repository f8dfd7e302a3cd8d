"""Where prices, positions and trading days come from."""
