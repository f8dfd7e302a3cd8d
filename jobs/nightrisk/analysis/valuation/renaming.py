"""`instruments.X.formerly`: one instrument under an earlier ticker and its present one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from nightrisk.analysis.valuation.listings import instrument
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.prices import PriceSeries
from nightrisk.domain.splicing import splice


def current_names(settings: RunSettings) -> dict[str, str]:
    """Each earlier ticker's latest one, through any chain of renamings."""
    later = {each.formerly: name for name, each in settings.instruments.items() if each.formerly}
    names = dict(later)
    for _ in later:
        names = {old: later.get(new, new) for old, new in names.items()}
    return names


def under_other_names(settings: RunSettings, books: Sequence[Book]) -> tuple[Holding, ...]:
    """The renamed holdings under those of their tickers that no book has, which need prices too."""
    names = current_names(settings)
    held = {holding.ticker: holding for book in books for holding in book.holdings}
    return tuple(
        Holding(other, quantity=0, currency=held[ticker].currency)
        for old, new in names.items()
        for ticker, other in ((old, new), (new, old))
        if ticker in held and other not in held
    )


def joined_prices(
    settings: RunSettings, prices: Mapping[str, PriceSeries], latest: Sequence[Book]
) -> dict[str, PriceSeries]:
    """The prices, with a renamed instrument's whole history under each of its symbols.

    The later ticker's bars prevail. An earlier one that the `latest` books hold beside it has gone
    to another instrument.
    """
    joined, held = dict(prices), {holding.ticker for book in latest for holding in book.holdings}
    names = current_names(settings)
    for new in set(names.values()):
        tickers = [new, *(old for old in names if names[old] == new and not {old, new} <= held)]
        symbols = [instrument(settings, ticker).symbol or ticker for ticker in tickers]
        parts = [prices[symbol] for symbol in symbols if symbol in prices]
        if not parts:
            continue
        whole, *earlier = parts
        for part in sorted(earlier, key=lambda part: part.dates[0], reverse=True):
            if part.currency in (None, whole.currency) or whole.currency is None:
                whole = splice(part, whole, keep_gaps_filled=False)
        joined |= {symbol: replace(whole, symbol=symbol) for symbol in symbols}
    return joined
