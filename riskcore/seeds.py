"""Seeds that are the same on every machine and in every process."""

import hashlib
from datetime import date


def seed_for(portfolio_name: str, day: date, purpose: str) -> int:
    """A 63-bit seed for one portfolio, date and purpose, such as a method's name."""
    text = "\0".join((portfolio_name, day.isoformat(), purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1
