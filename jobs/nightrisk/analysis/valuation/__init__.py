"""From holdings and price histories to valued books, and what is doubtful about them."""
