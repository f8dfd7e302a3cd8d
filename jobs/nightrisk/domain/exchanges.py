"""Which exchange's trading days apply to a currency or a symbol."""

WEEKDAYS = "24/5"

_BY_CURRENCY = {
    "USD": "XNYS",
    "EUR": "XETR",
    "GBP": "XLON",
    "JPY": "XTKS",
}


def main_calendar(currency: str) -> str:
    return _BY_CURRENCY.get(currency, WEEKDAYS)
