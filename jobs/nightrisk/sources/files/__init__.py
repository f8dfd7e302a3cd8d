"""The layers of the file reader: bytes, rows, words, numbers and dates, then tables."""
