"""Where prices and positions come from: Yahoo and files."""
