"""What each ticker stands for, once the positions, the price source and `[instruments]` agree."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from nightrisk.analysis.valuation.contracts import held_contract, underlying_of
from nightrisk.analysis.valuation.derivatives import future_units, is_derivative, stated_notional
from nightrisk.config.limits import reference_tickers
from nightrisk.config.portfolio import Instrument, RunSettings
from nightrisk.domain.books import CASH, Book, Holding
from nightrisk.domain.currencies import fx_quote_currency, is_fx_symbol, whole_currency
from nightrisk.domain.exchanges import symbol_calendar
from nightrisk.domain.terms import Contract, FutureContract, OptionContract
from riskcore.pricing.factors import series_of

CASH_SECTOR = "Cash"

_UNDECLARED = Instrument()
_CASH_TICKER = re.compile(rf"{CASH}(\.[A-Z]{{3}})?")  # but CASH.TO is a listed fund


@dataclass(frozen=True)
class Listing:
    """A ticker that needs prices. `currency` is that of its quotes, so it may be a hundredth.

    One that `only_explains` is part of a factor and nothing else. It must move no other figure.
    """

    ticker: str
    symbol: str
    currency: str
    currency_from: Literal["instruments", "prices", "positions", "portfolio"]
    calendar: str
    proxy: str | None
    lag_days: int
    only_explains: bool = False


def instrument(settings: RunSettings, ticker: str) -> Instrument:
    return settings.instruments.get(ticker, _UNDECLARED)


def treatment(settings: RunSettings, holding: Holding) -> Literal["listed", "cash", "unmodelled"]:
    """A bond or derivative is unmodelled here, which is how it counts if its terms fail."""
    declared = instrument(settings, holding.ticker)
    if declared.treat_as:
        return declared.treat_as
    if is_derivative(declared, holding) or held_contract(settings, holding):
        return "unmodelled"
    if declared.symbol and holding.ticker != CASH:
        return "listed"
    return "unmodelled" if holding.kind == "other" else holding.kind


def is_treated_as(settings: RunSettings, holding: Holding) -> bool:
    """Whether a row has a `treat_as`, under its name or the ticker that its file wrote."""
    name = holding.ticker
    if name not in settings.instruments and holding.terms:
        name = holding.terms.written or name
    return instrument(settings, name).treat_as is not None


def amount_currency(settings: RunSettings, holding: Holding) -> str:
    """The currency of a row's value. For a listed row, `[instruments]` gives that of its quotes."""
    declared = instrument(settings, holding.ticker).currency
    if needs_prices(settings, holding):
        declared = None
    return holding.currency or declared or settings.currency


def needs_prices(settings: RunSettings, holding: Holding) -> bool:
    """A row that is not modelled needs a price only to value a bare quantity of a real listing,
    or to size a future.
    """
    kind, declared = treatment(settings, holding), instrument(settings, holding.ticker)
    if kind == "listed":
        return True
    if isinstance(held_contract(settings, holding), Contract):
        return False
    if is_derivative(declared, holding):
        return bool(future_units(declared, holding)) and stated_notional(declared, holding) is None
    if holding.quantity is None or holding.value is not None:
        return False
    is_fund = kind == "cash" and holding.kind == "listed"
    return is_fund or declared.symbol is not None


def cash_ticker(currency: str) -> str:
    return f"{CASH}.{whole_currency(currency)}"


def distinct_rows(books: Sequence[Book]) -> list[Holding]:
    """One of each set of rows that differ only in size, ordered by when they were last held."""
    latest_first = {
        (h.ticker, h.kind, h.currency, h.proxy, h.is_derivative, h.terms, _figures_given(h)): h
        for book in reversed(books)
        for h in book.holdings
    }
    return list(reversed(latest_first.values()))


def _figures_given(holding: Holding) -> tuple[bool, ...]:
    terms = (holding.price, holding.multiplier, holding.notional)
    return tuple(each is not None for each in (holding.quantity, holding.value, *terms))


def listings(
    settings: RunSettings, books: Sequence[Book], currencies: Mapping[str, str | None]
) -> dict[str, Listing]:
    """Holdings, underlyings, their proxies, and what factors, benchmarks and shocks name.

    `currencies` are what the price source says, by symbol. Later books overrule earlier ones.
    """
    stated: dict[str, str | None] = {}
    proxies: dict[str, str | None] = {}
    followed: dict[str, str | None] = {}
    for holding in distinct_rows(books):
        contract = held_contract(settings, holding)
        if isinstance(contract, FutureContract | OptionContract):
            ticker = underlying_of(settings, contract)
            followed[ticker] = contract.currency or followed.get(ticker)
            if isinstance(contract, FutureContract):
                proxies[ticker] = proxies.get(ticker) or holding.proxy
        elif needs_prices(settings, holding):
            ticker = holding.ticker
            stated[ticker] = holding.currency or stated.get(ticker)
            proxies[ticker] = holding.proxy or proxies.get(ticker)
    stated |= {ticker: stated.get(ticker) or code for ticker, code in followed.items()}
    tickers = {*stated, *watched_tickers(settings)}
    for ticker in tickers:
        proxies[ticker] = instrument(settings, ticker).proxy or proxies.get(ticker)
    tickers |= {proxy for proxy in proxies.values() if proxy}
    return {
        ticker: replace(
            _listing(settings, ticker, stated, currencies, proxies.get(ticker)),
            only_explains=ticker not in tickers,
        )
        for ticker in sorted(tickers | _factor_tickers(settings))
    }


def explaining_symbols(listed: Mapping[str, Listing]) -> set[str]:
    """Those that only factors need."""
    needed = {each.symbol for each in listed.values() if not each.only_explains}
    return {each.symbol for each in listed.values()} - needed


def _factor_tickers(settings: RunSettings) -> set[str]:
    named = (each for _, weights in settings.factors for each in weights)
    return {each for each in named if not (series_of(each) or _CASH_TICKER.fullmatch(each))}


def watched_tickers(settings: RunSettings) -> set[str]:
    """The benchmark, and shocked and reference instruments, which need not be held."""
    shocked = {ticker for shock in settings.stress.shock for ticker in shock.moves_pct}
    tickers = {*settings.benchmark_weights, *shocked, *reference_tickers(settings.limit)}
    return {ticker for ticker in tickers if ticker and not _CASH_TICKER.fullmatch(ticker)}


def _listing(
    settings: RunSettings,
    ticker: str,
    stated: Mapping[str, str | None],
    currencies: Mapping[str, str | None],
    proxy: str | None,
) -> Listing:
    declared = instrument(settings, ticker)
    symbol = declared.symbol or ticker
    quoted = fx_quote_currency(symbol) if is_fx_symbol(symbol) else currencies.get(symbol)
    source: Literal["instruments", "prices", "positions", "portfolio"]
    if is_fx_symbol(symbol) and ticker not in stated:
        currency, source = settings.currency, "prices"  # a shocked rate moves as it is quoted
    elif quoted and declared.currency in (None, whole_currency(quoted)):
        currency, source = quoted, "prices"  # declaring "GBP" does not turn pence into pounds
    elif declared.currency:
        currency, source = declared.currency, "instruments"
    elif held_in := stated.get(ticker):
        currency, source = held_in, "positions"
    else:
        currency, source = settings.currency, "portfolio"
    calendar = declared.calendar or symbol_calendar(symbol, currency)
    return Listing(ticker, symbol, currency, source, calendar, proxy, declared.price_lag_days)
