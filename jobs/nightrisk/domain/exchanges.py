"""Which exchange's trading days apply to a currency or a symbol."""

from dataclasses import dataclass

from nightrisk.domain.currencies import is_fx_symbol, whole_currency

WEEKDAYS = "24/5"
EVERY_DAY = "24/7"


@dataclass(frozen=True)
class Exchange:
    """`suffixes` end its symbols on Yahoo. `currency` is the usual quote, not the only one."""

    calendar: str
    currency: str
    suffixes: str


# The first exchange of each currency is its main one.
_EXCHANGES = (
    Exchange("XNYS", "USD", ""),
    Exchange("XETR", "EUR", "DE"),
    Exchange("XFRA", "EUR", "F BE MU"),
    Exchange("XDUS", "EUR", "DU"),
    Exchange("XHAM", "EUR", "HM HA"),
    Exchange("XSTU", "EUR", "SG"),
    Exchange("XPAR", "EUR", "PA"),
    Exchange("XAMS", "EUR", "AS"),
    Exchange("XBRU", "EUR", "BR"),
    Exchange("XLIS", "EUR", "LS"),
    Exchange("XMIL", "EUR", "MI"),
    Exchange("XMAD", "EUR", "MC"),
    Exchange("XDUB", "EUR", "IR"),
    Exchange("XHEL", "EUR", "HE"),
    Exchange("XWBO", "EUR", "VI"),
    Exchange("ASEX", "EUR", "AT"),
    Exchange("XTAL", "EUR", "TL"),
    Exchange("XRIS", "EUR", "RG"),
    Exchange("XLIT", "EUR", "VS"),
    Exchange("XLON", "GBp", "L IL"),
    Exchange("XSWX", "CHF", "SW"),
    Exchange("XSTO", "SEK", "ST"),
    Exchange("XOSL", "NOK", "OL"),
    Exchange("XCSE", "DKK", "CO"),
    Exchange("XICE", "ISK", "IC"),
    Exchange("XWAR", "PLN", "WA"),
    Exchange("XPRA", "CZK", "PR"),
    Exchange("XBUD", "HUF", "BD"),
    Exchange("XBSE", "RON", "RO"),
    Exchange("XIST", "TRY", "IS"),
    Exchange("XTAE", "ILA", "TA"),
    Exchange("XSAU", "SAR", "SR"),
    Exchange("XDFM", "AED", "AE"),
    Exchange("XKUW", "KWF", "KW"),
    Exchange("DSMD", "QAR", "QA"),
    Exchange("XCAI", "EGP", "CA"),
    Exchange("XJSE", "ZAc", "JO"),
    Exchange("XTKS", "JPY", "T"),
    Exchange("XHKG", "HKD", "HK"),
    Exchange("XSHG", "CNY", "SS SZ"),
    Exchange("XKRX", "KRW", "KS KQ"),
    Exchange("XTAI", "TWD", "TW TWO"),
    Exchange("XSES", "SGD", "SI"),
    Exchange("XKLS", "MYR", "KL"),
    Exchange("XBKK", "THB", "BK"),
    Exchange("XIDX", "IDR", "JK"),
    Exchange("XPHS", "PHP", "PS"),
    Exchange("XSTC", "VND", "VN"),
    Exchange("XBOM", "INR", "BO NS"),
    Exchange("XASX", "AUD", "AX"),
    Exchange("XNZE", "NZD", "NZ"),
    Exchange("XTSE", "CAD", "TO V CN NE"),
    Exchange("XMEX", "MXN", "MX"),
    Exchange("BVMF", "BRL", "SA"),
    Exchange("XBUE", "ARS", "BA"),
    Exchange("XSGO", "CLP", "SN"),
    Exchange("XBOG", "COP", "CL"),
)
_BY_SUFFIX = {suffix: each for each in _EXCHANGES for suffix in each.suffixes.split()}
_BY_CURRENCY = {whole_currency(each.currency): each for each in reversed(_EXCHANGES)}


def main_calendar(currency: str) -> str:
    exchange = _BY_CURRENCY.get(whole_currency(currency))
    return exchange.calendar if exchange else WEEKDAYS


def suffix_exchange(symbol: str) -> Exchange | None:
    """The exchange that a Yahoo suffix names: London for `VOD.L`, and none for `BRK.B`."""
    _, dot, suffix = symbol.rpartition(".")
    return _BY_SUFFIX.get(suffix) if dot else None


def symbol_calendar(symbol: str, currency: str) -> str:
    """The symbol's own trading days: by its suffix, else by the currency that it is quoted in."""
    if is_fx_symbol(symbol):
        return WEEKDAYS
    if exchange := suffix_exchange(symbol):
        return exchange.calendar
    if symbol.endswith(f"-{currency}"):  # a coin, such as BTC-USD
        return EVERY_DAY
    return main_calendar(currency)
