"""Quotes in hundredths of a currency, and Yahoo's names for exchange rates."""

import re
from typing import NamedTuple

DOLLAR = "USD"
HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS"}

_FX_SYMBOL = re.compile("([A-Z]{3})?([A-Z]{3})=X")


class RateLeg(NamedTuple):
    """A rate series, and the power to which it is raised: -1 where it is quoted the other way."""

    symbol: str
    power: int


def whole_currency(code: str) -> str:
    """GBP for pence, ZAR for cents and ILS for agorot; any other code as it is."""
    return HUNDREDTHS.get(code, code)


def unit_size(code: str) -> float:
    """What one quoted unit is worth in its whole currency."""
    return 0.01 if code in HUNDREDTHS else 1.0


def is_fx_symbol(symbol: str) -> bool:
    return _FX_SYMBOL.fullmatch(symbol) is not None


def fx_quote_currency(symbol: str) -> str:
    """The currency that a rate is counted in: USD for `EURUSD=X`, and JPY for `JPY=X`."""
    return symbol[-5:-2]


def rate_routes(currency: str, base: str) -> tuple[tuple[RateLeg, ...], ...]:
    """Each way to get units of `base` for one `currency`: directly, then through the dollar."""
    direct = tuple((leg,) for leg in _legs(currency, base))
    if DOLLAR in (currency, base):
        return direct
    crosses = ((one, two) for one in _legs(currency, DOLLAR) for two in _legs(DOLLAR, base))
    return (*direct, *crosses)


def dollar_rate_symbol(currency: str) -> str:
    """A dollar rate's symbol, the market's way round: Yahoo gives the other too few digits."""
    return f"{currency}USD=X" if currency in ("EUR", "GBP", "AUD", "NZD") else f"{currency}=X"


def _legs(currency: str, base: str) -> tuple[RateLeg, ...]:
    legs = [RateLeg(f"{currency}{base}=X", 1), RateLeg(f"{base}{currency}=X", -1)]
    if currency == DOLLAR:
        legs.insert(0, RateLeg(f"{base}=X", 1))
    if base == DOLLAR:
        legs.insert(0, RateLeg(f"{currency}=X", -1))
    return tuple(legs)
