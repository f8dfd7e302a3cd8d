"""What the root of a listed option's symbol, such as SPXW or 2MSTR, says about the contract."""

import re
from typing import NamedTuple

from nightrisk.domain.terms import Exercise

# Cash-settled American indices, by root. Only the options under OEX may be exercised early.
_INDICES = {
    "SPX": "SPX", "SPXW": "SPX", "SPXPM": "SPX", "XSP": "XSP", "NDX": "NDX", "NDXP": "NDX",
    "XND": "XND", "RUT": "RUT", "RUTW": "RUT", "MRUT": "MRUT", "DJX": "DJX", "OEX": "OEX",
    "XEO": "OEX", "VIX": "VIX", "VIXW": "VIX",
}  # fmt: skip
_SHARE_CLASSES = {"BRKB": "BRK-B", "BFB": "BF-B"}  # a root has no punctuation


class Listed(NamedTuple):
    underlying: str | None
    exercise: Exercise


def is_index(ticker: str) -> bool:
    return ticker in _INDICES or ticker.startswith("^")


def listed_option(root: str) -> Listed:
    """Options on shares are American, and those on indices European.

    A FLEX root starts with 1 or 3 if American, and 2 or 4 if European. A root that ends in a digit
    was adjusted for a split or merger, and delivers something that the symbol does not tell.
    """
    flex = re.fullmatch(r"([1-4])([A-Z].*)", root)
    name = flex[2] if flex else root
    is_european = flex[1] in "24" if flex else name in _INDICES and name != "OEX"
    underlying = None if name[-1].isdigit() else (_INDICES | _SHARE_CLASSES).get(name, name)
    return Listed(underlying, "european" if is_european else "american")
