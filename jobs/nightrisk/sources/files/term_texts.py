"""Terms within a symbol or a description: `AAPL240119C00150000`, or `T 4 1/4 11/15/34 Govt`."""

import re
from typing import NamedTuple

YYMMDD = r"\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_ROOT = r"(?P<root>[1-4]?[A-Z][A-Z.]{0,5}\d?)"
_DAY = (
    r"(?P<day>\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{4}-\d\d-\d\d"
    r"|\d\d?[- ]?[A-Z]{3}[- ]?(?:\d{4}|\d\d)|[A-Z]{3} \d\d?,? '?(?:\d{4}|\d\d))"
)
_STRIKE = r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?|\.\d+)"
_RIGHT = "(?P<right>CALL|PUT|C|P)"
_OCC = re.compile(rf"(?:[-.]|O:)?{_ROOT} ?(?P<day>{YYMMDD}){_RIGHT}(?P<strike>\d+(?:\.\d+)?)")
_OPTIONS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_ROOT} {_DAY} {_STRIKE} ?{_RIGHT}",
        rf"{_ROOT}(?: US)? {_DAY} {_RIGHT} ?{_STRIKE}(?: EQUITY| INDEX)?",
        rf"{_RIGHT} {_ROOT} {_STRIKE} (?:EXP )?{_DAY}",
    )
)
_COUPON = r"(?P<coupon>(?:\d\d? ?)??\d[/⁄]\d\d?|\d\d?(?:[.,]\d+)?|\.\d+)"
_BLOOMBERG_BOND = re.compile(rf"[A-Z]+ {_COUPON} (?P<day>\d\d/\d\d/\d\d(?:\d\d)?)( [A-Z#-]+)*")
_IN_PERCENT = re.compile(rf"(?<![\d.,/]){_COUPON} ?(?:%|PCT\b)")
_ANY_DAY = re.compile(rf"(?<![\w/.]){_DAY}(?![\d/%])")
_NO_COUPON = re.compile(r"\b(T?BILLS?|STRIPS?|ZERO (CPN|COUPON)|BUBILL)(\b|\d)")


class Written(NamedTuple):
    """Terms as text, by key. `is_american` if its form always puts the month before the day."""

    texts: dict[str, str]
    is_american: bool = False


def option_terms(text: str) -> Written:
    """Of an OCC symbol, whose eight digits of strike are thousandths, or a broker's spelling."""
    if found := _OCC.fullmatch(text):
        digits = found["strike"]
        is_padded = len(digits) == 8 and digits.isdigit()
        day, strike = f"20{found['day']}", f"{digits[:5]}.{digits[5:]}" if is_padded else digits
    elif found := next(filter(None, (each.fullmatch(text) for each in _OPTIONS)), None):
        day, strike = found["day"], found["strike"]
        if not re.fullmatch(r"(\d{1,3}(,\d{3})+|\d*)(\.\d+)?", strike):
            return Written({})
    else:
        return Written({})
    texts = {"root": found["root"], "expiry": day, "strike": strike.replace(",", "")}
    return Written(texts | {"right": found["right"]}, is_american=True)


def bond_terms(text: str) -> Written:
    """A coupon if the text has just one percentage, and a maturity if it has just one date."""
    if found := _BLOOMBERG_BOND.fullmatch(text):
        return Written({"coupon": f"{found['coupon']}%", "maturity": found["day"]}, True)
    coupons = {f"{each}%" for each in _IN_PERCENT.findall(text)}
    if not coupons and _NO_COUPON.search(text):
        coupons = {"0"}
    parts = {"coupon": coupons, "maturity": set(_ANY_DAY.findall(text))}
    return Written({key: each.pop() for key, each in parts.items() if len(each) == 1})
