"""What a file's name says: the ticker of a single price history, or the date of a book."""

import re
from datetime import date

from nightrisk.sources.files.date_text import CERTAIN, readings

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_STAMP = re.compile(_DATE.pattern + r"([-_ T]([01]\d|2[0-3])([-_.]?[0-5]\d){1,2}(?![\w.]))?")
_AFTER_EXCHANGE = re.compile(r".*[-_ ](?:X[A-Z]{3}|ARCX|BATS)_([A-Z][A-Z.]{0,6}|\d{3,4}) *$")
_FILLER = re.compile(
    "historical|history|historic|hist|data|prices?|quotes?|daily|download|export|copy|stock|eod"
    r"|close|adj|adjusted|yahoo|yfinance|stooq|nasdaq|nyse|investing|com|csv|us|1d|(19|20)\d\d",
    re.IGNORECASE,
)


def ticker_from_name(name: str) -> str:
    """AAPL from "AAPL (1).csv", "aapl_us_d.csv" or "vendor_AAPL_2024-01-31.csv.gz".

    Words in capitals win over others, and one after an exchange's code, as in XNAS_AAPL, over all.
    Dates, times and words such as "history" do not count.
    """
    stem = re.sub(r"(?i)(\.us)?(\.(csv|tsv|txt|xlsx|xlsm|dat))?(\.gz)?$", "", name)
    stem = _AFTER_EXCHANGE.sub(r"\1", re.sub(r"\(\d+\)", " ", stem))
    stamp = _STAMP if re.search("[A-Z]{2}|^[A-Z][-_ ]", stem) else _DATE
    words = re.findall(r"[^\s_,]+", stamp.sub(" ", stem))
    if len(words) == 1 and words[0] in (words[0].upper(), words[0].lower()) and "-" not in stem:
        return words[0].upper()
    parts = [part for word in words for part in word.split("-") if part]
    parts = [part for part in parts if not _FILLER.fullmatch(part)] or parts
    if len(parts) > 1 and len(words) > 1 and words[-1] == "d":
        parts.pop()  # for "daily"
    capitals = [part for part in parts if part == part.upper() and len(part) < 13]
    is_code = any(part.isupper() or re.fullmatch(r"\d{4,6}", part) for part in capitals)
    return "-".join(capitals if is_code else parts).upper() or stem.upper()


def date_from_name(name: str) -> date | None:
    """The one date, written year first, that the name holds."""
    found = {f"{year}-{month}-{day}" for year, _, month, day in _DATE.findall(name)}
    return readings(found.pop()).get(CERTAIN) if len(found) == 1 else None
