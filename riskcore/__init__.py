"""Market-risk mathematics: numbers in, numbers out."""
