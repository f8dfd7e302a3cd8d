"""Target weights and the trades that reach them."""
