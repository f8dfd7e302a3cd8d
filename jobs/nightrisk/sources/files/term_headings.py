"""The headings of columns of terms. They mean nothing in a file of prices."""

import re
from collections.abc import Sequence

from nightrisk.sources.files.words import is_marked, plain, role

# The first of each is a key of [instruments], but for the last four, which only tell of one.
_HEADINGS = {
    "issuer": "issuer, issuer name, emittent, émetteur",
    "underlying": "underlying, underlying symbol, underlying ticker, underlier, basiswert",
    "expiry": "expiry, expiry date, expiration, expiration date",
    "strike": "strike, strike price, exercise price, forward rate, contract rate",
    "right": "right, put call, call put, option type, cp flag",
    "exercise": "exercise, exercise style, exercise type, option style",
    "volatility": "volatility, volatility series",
    "dividend_yield": "dividend yield, div yield",
    "on_future": "on future",
    "coupon": "coupon, coupon rate, cpn, kupon",
    "maturity": "maturity, maturity date, fälligkeit, échéance",
    "dated_date": "dated date, first accrual date, accrual start date",
    "frequency": "frequency, coupon frequency, payment frequency, cpn freq",
    "day_count": "day count, day count convention, day count basis",
    "curve": "curve, discount curve",
    "spread": "spread, spread series",
    "callable": "callable, is callable",
    "against": "against, against currency, counter currency",
    "face": "par value, face value, par amount, face amount, par, face, nominal value",
    "call_date": "call date, next call date, yield to call",
    "coupon_type": "coupon type, rate type",
    "factor": "index ratio, inflation factor, principal adjust factor, pool factor",
}
_KEYS = {
    plain(heading).replace(" ", ""): (key, rank)
    for key, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(","))
}


def term_columns(headings: Sequence[str]) -> dict[str, int]:
    """The place of each term's best heading. A unit, as in "Coupon (%)", is no part of one."""
    found = []
    for place, heading in enumerate(headings):
        if is_marked(heading):
            key, rank = role(heading), -1
        else:
            words = plain(re.sub(r"[(\[].*[)\]]", "", heading[:80])).removesuffix(" pct")
            key, rank = _KEYS.get(words.replace(" ", ""), ("", 0))
        if key in _HEADINGS:
            found.append((rank, place, key))
    return {key: place for _, place, key in sorted(found, reverse=True)}
