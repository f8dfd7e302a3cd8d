"""From moves of risk factors to money."""
