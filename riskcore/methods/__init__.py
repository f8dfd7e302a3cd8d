"""The methods of forecasting VaR and ES, by name.

The configuration reads this, so each `Method` is only named here, and loaded when first used.
"""

from typing import NamedTuple


class MethodEntry(NamedTuple):
    """`place` is the `module:object` of a `riskcore.methods.method.Method`."""

    title: str
    place: str


_HERE = "riskcore.methods"
METHODS = {
    "dcc_filtered": MethodEntry("DCC filtered", f"{_HERE}.filtered:DCC_FILTERED"),
    "dcc_refiltered": MethodEntry("DCC refiltered", f"{_HERE}.filtered:DCC_REFILTERED"),
    "dcc_fhs": MethodEntry("DCC filtered simulation", f"{_HERE}.simulated:DCC_FHS"),
    "ccc_fhs": MethodEntry("CCC filtered simulation", f"{_HERE}.simulated:CCC_FHS"),
    "dcc_normal": MethodEntry("DCC normal", f"{_HERE}.normal:DCC_NORMAL"),
    "ccc_normal": MethodEntry("CCC normal", f"{_HERE}.normal:CCC_NORMAL"),
    "dcc_monte_carlo": MethodEntry("DCC Monte Carlo", f"{_HERE}.simulated:DCC_MONTE_CARLO"),
    "book_filtered": MethodEntry("Book filtered", f"{_HERE}.filtered:BOOK_FILTERED"),
    "historical": MethodEntry("Historical simulation", f"{_HERE}.simulated:HISTORICAL"),
    "ewma": MethodEntry("EWMA normal", f"{_HERE}.normal:EWMA"),
}

DEFAULT_METHOD = "dcc_filtered"
DEFAULT_MULTIDAY_METHOD = "dcc_fhs"
