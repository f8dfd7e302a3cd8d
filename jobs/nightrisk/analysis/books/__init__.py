"""From holdings and price histories to valued books: the parts of `analysis.loading`."""
