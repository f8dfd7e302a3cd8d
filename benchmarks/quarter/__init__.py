"""One desk, every night from February to April 2020."""
