"""Tells stocks and funds from cash, and from bills, bonds and derivatives."""

import re
from functools import lru_cache
from typing import Literal

from nightrisk.domain.books import CASH
from nightrisk.sources.files.words import CURRENCIES, looks_like_ticker, plain

Kind = Literal["listed", "cash", "other"]

# The first class that fits wins: a "money market fund" is cash, a "bond fund" a fund.
_CLASSES = {
    "cash": "cash|money market|core account|sweep|deposits?|liquidit[a-z]*|bargeld|geldmarkt",
    "derivative": "options?|opt|futures?|fut|fop|forwards?|swaps?|warrants?|cfds?|fx|derivatives?",
    "share": "stocks?|stk|equity|equities|shares?|etfs?|funds?|adrs?|reits?|aktien?|fonds",
    "bond": "bonds?|bills?|notes?|fixed income|treasury|treasuries|anleihen?|obligations?",
}
_CASH_NAME = re.compile(
    r"([a-z]{3} |futures |total )?cash( (and |[a-z]{3}$|bal|invest|equiv|money|coll|sweep).*)?"
    r"|pending activity|bargeld|liquiditat|liquidites|kasse|efectivo"
)
_CASH_DESCRIPTION = re.compile(r"money (market|mkt)|\bsweep\b|^([a-z]{3} )?cash( balance)?$")
_OPTION = re.compile(
    r"-?[A-Z.]{1,6} ?\d{6}[CP][\d.]+|[A-Z.]{1,6} .*\d.* (C|P|CALL|PUT)|(CALL|PUT) .*\d.*"
)
_CUSIP = re.compile(r"\d{3}[0-9A-Z]{5}\d")
_DEBT = re.compile(r"\b(bills?|cpn|coupon|due|mtd|matur[a-z]+)\b|\d pct .*\d\d")


@lru_cache(maxsize=1024)
def asset_class(label: str) -> str:
    """One of the keys of _CLASSES for a short label such as "Fixed Income", or else ""."""
    words = plain(label) if len(label) < 50 else ""
    return next((name for name, each in _CLASSES.items() if re.search(rf"\b({each})\b", words)), "")


@lru_cache(maxsize=16_384)
def is_cash_name(symbol: str) -> bool:
    """CASH, "USD Cash" or a starred sweep fund, but not the listed fund CASH.TO."""
    return bool(re.fullmatch(r"[A-Z]+\*\*", symbol)) or (
        "." not in symbol and bool(_CASH_NAME.fullmatch(plain(symbol)))
    )


def kind_of(
    symbol: str,
    description: str,
    stated: str,
    *,
    currency: str | None,
    price: float | None,
    is_valued: bool,
    has_term: bool,
) -> Kind:
    """`stated` is the file's asset class. `has_term` means a maturity, coupon or strike.

    A plain ticker classed as bonds is a bond fund. One classed as cash counts as cash only if the
    row says what it is worth, since 100 shares of a bill fund are not 100 dollars.
    """
    if is_cash_name(symbol):
        return "listed" if symbol == CASH and stated == "share" else "cash"
    words = plain(description)
    if symbol in CURRENCIES and (stated == "cash" or (symbol == currency and price in (None, 1))):
        return "listed" if stated == "share" else "cash"
    is_plain = looks_like_ticker(symbol) and len(symbol) != 12  # an ISIN may be anything
    if (stated == "cash" or _CASH_DESCRIPTION.search(words)) and not _DEBT.search(words):
        return "cash" if is_valued or price == 1 or not is_plain else "listed"
    if not symbol or stated == "derivative" or has_term or _OPTION.fullmatch(symbol):
        return "other"
    is_debt = stated in ("bond", "cash") or (stated != "share" and bool(_DEBT.search(words)))
    if (is_debt and not is_plain) or (_CUSIP.fullmatch(symbol) and stated != "share"):
        return "other"
    return "listed"
