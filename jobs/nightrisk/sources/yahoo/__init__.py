"""Daily prices from Yahoo. Only `download` loads yfinance, which is slow to import."""
