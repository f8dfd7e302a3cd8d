"""One row of a book, valued on many days at once."""

from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum

import numpy as np

from nightrisk.analysis.valuation import derivatives
from nightrisk.analysis.valuation.carried import Carried
from nightrisk.analysis.valuation.listings import (
    CASH_SECTOR,
    amount_currency,
    cash_ticker,
    instrument,
    is_treated_as,
    needs_prices,
    treatment,
)
from nightrisk.analysis.valuation.market import Market
from nightrisk.config.portfolio import Instrument, RunSettings
from nightrisk.domain.books import NO_SECTOR, Holding
from nightrisk.domain.currencies import unit_size, whole_currency
from nightrisk.domain.terms import Unpriced
from riskcore.arrays import Bools, Dates, Floats, Ints
from riskcore.forecast.proxies import MIN_OWN_RETURNS
from riskcore.market.splits import shares_per_original

DOUBT_DAYS = np.timedelta64(30, "D")


class Status(IntEnum):
    """The index of each of `Position.status`."""

    modelled = 0
    proxied = 1
    stale = 2
    unmodelled = 3
    cash = 4


@dataclass(frozen=True, eq=False)
class Quote:
    """One share on each day, NaN where it has no price.

    `price` is in its whole currency and `value` in the portfolio's. `shares` is what one share of
    the book's date has become. A price in doubt is given at its level before the doubtful move.
    """

    price: Floats
    value: Floats
    shares: Floats
    priced_on: Dates
    is_overdue: Bools
    is_frozen: Bools
    is_in_doubt: Bools

    def at(self, places: list[int]) -> "Quote":
        """On some of its days."""
        return Quote(*(column[places] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Line:
    """`exposure` is NaN where the row cannot be valued, or only through its weight.

    A derivative's is only what counts in NAV. `notional` is NaN where it is unknown, and for any
    other row. Both are in the portfolio's currency.

    A bond or derivative with terms is either `carried`, with its delta-equivalent and its
    underlying's quote, or `unpriced` for a reason.
    """

    holding: Holding
    ticker: str
    sector: str
    currency: str
    is_cash: bool
    is_declared: bool
    quote: Quote
    exposure: Floats
    status: Ints
    is_unpriced: Bools
    is_derivative: bool
    notional: Floats
    carried: Carried | None = None
    delta: Floats | None = None
    unpriced: Unpriced | None = None

    @property
    def priced_by(self) -> str:
        """The ticker that `quote` is of."""
        return (self.carried and self.carried.underlying) or self.ticker


def value_line(
    settings: RunSettings, market: Market, holding: Holding, book_day: date, rows: Ints
) -> Line:
    """Quantity wins over value, except on a day when the row cannot be priced."""
    kind = treatment(settings, holding)
    declared = instrument(settings, holding.ticker)
    is_priced = needs_prices(settings, holding) and holding.ticker in market.histories
    quote = (
        quote_share(market, holding.ticker, book_day, rows) if is_priced else no_quote(len(rows))
    )
    stated_in = amount_currency(settings, holding)
    currency = market.listings[holding.ticker].currency if is_priced else stated_in
    if kind != "listed" and not is_priced:
        stated_in = currency = holding.currency or declared.currency or settings.currency

    amount = holding.quantity if kind == "cash" and holding.value is None else holding.value
    stated = _or_nan(amount) * unit_size(stated_in) * market.rate(stated_in).value[rows]
    if kind == "cash" and is_priced:
        stated = np.full(len(rows), np.nan)  # its shares are not worth one unit each
    counted = _or_nan(holding.quantity) * quote.shares * quote.value
    if holding.quantity == 0 and not holding.value:
        stated = np.zeros(len(rows))  # a closed position needs no price
    is_counted = ~np.isnan(counted) & ~(quote.is_in_doubt & ~np.isnan(stated))
    is_unpriced = quote.is_overdue | market.rate(currency).is_stale[rows]
    if holding.quantity is not None:
        is_unpriced = is_unpriced | quote.is_in_doubt

    line = Line(
        holding=holding,
        ticker=holding.ticker,
        sector=declared.sector or holding.sector or (CASH_SECTOR if kind == "cash" else NO_SECTOR),
        currency=whole_currency(currency),
        is_cash=kind == "cash",
        is_declared=is_treated_as(settings, holding),
        quote=quote,
        exposure=np.where(is_counted, counted, stated),
        status=np.full(len(rows), Status.unmodelled),
        is_unpriced=np.ones(len(rows), dtype=np.bool_),
        is_derivative=derivatives.is_derivative(declared, holding),
        notional=np.full(len(rows), np.nan),
    )
    if line.is_derivative and holding.quantity != 0:
        one_unit = unit_size(stated_in) * market.rate(stated_in).value[rows]
        return _sized(line, declared, stated, one_unit)
    if kind == "cash" and line.currency == market.currency:
        # CASH is also the ticker of a stock.
        is_taken = holding.ticker in market.listings and not needs_prices(settings, holding)
        ticker = cash_ticker(currency) if is_taken else holding.ticker
        return replace(line, ticker=ticker, status=np.full(len(rows), Status.cash))
    if kind == "cash":
        line = replace(line, ticker=cash_ticker(currency), quote=no_quote(len(rows)))
        is_known = ~np.isnan(market.rate(currency).value[rows])
    else:
        is_known = ~np.isnan(quote.value) & (kind == "listed")
    if not is_known.any():
        return line
    status = history_status(market, line.ticker, rows)
    status[is_unpriced | quote.is_frozen] = Status.stale
    status[~is_known] = Status.unmodelled
    return replace(line, status=status, is_unpriced=is_unpriced | ~is_known)


def _sized(line: Line, declared: Instrument, value: Floats, one_unit: Floats) -> Line:
    """A derivative's line. One whose size is given needs no other declaration."""
    holding = line.holding
    units = derivatives.future_units(declared, holding)
    stated = derivatives.stated_notional(declared, holding)
    notional = _or_nan(units) * line.quote.value if stated is None else stated * one_unit
    return replace(
        line,
        is_declared=line.is_declared or stated is not None or units is not None,
        exposure=derivatives.value_in_nav(declared, holding, value, notional),
        notional=notional,
    )


def history_status(market: Market, ticker: str, rows: Ints) -> Ints:
    """Modelled from the day that a ticker has enough returns of its own, and proxied until then."""
    observed = np.flatnonzero(~np.isnan(market.returns_pct[ticker]))
    is_long = np.searchsorted(observed, rows, side="right") >= MIN_OWN_RETURNS
    return np.where(is_long, Status.modelled, Status.proxied)


def quote_share(market: Market, ticker: str, book_day: date, rows: Ints) -> Quote:
    history, currency = market.histories[ticker], market.listings[ticker].currency
    bars, bar = history.bars, history.bar[rows]
    is_listed = bar >= 0
    priced_on = np.where(is_listed, bars.dates[bar], np.datetime64("NaT", "D"))
    price = np.where(is_listed, bars.close[bar] * unit_size(currency), np.nan)
    is_in_doubt = np.zeros(len(rows), dtype=np.bool_)
    for doubt in bars.doubts:
        # It may be a change of unit, an unrecorded split or a collapse. The new level is believed
        # only once it has lasted, and the quantities are known to date from after it.
        age = priced_on - np.datetime64(doubt.first)
        applies = (age >= np.timedelta64(0, "D")) & ((age < DOUBT_DAYS) | (book_day < doubt.first))
        price[applies] /= doubt.factor
        is_in_doubt |= applies
    # Shares are counted as on the price's date: a split during a halt must not change the value.
    then = shares_per_original(np.array([book_day], dtype="datetime64[D]"), bars.splits)
    is_awaited = history.missed_days(market.days, rows) <= market.listings[ticker].lag_days
    return Quote(
        price=price,
        value=price * market.rate(currency).value[rows],
        shares=shares_per_original(priced_on, bars.splits) / then,
        priced_on=priced_on,
        is_overdue=history.is_missing[rows] & ~is_awaited,
        is_frozen=is_listed & bars.is_frozen[bar],
        is_in_doubt=is_in_doubt,
    )


def no_quote(days: int) -> Quote:
    unknown, never = np.full(days, np.nan), np.zeros(days, dtype=np.bool_)
    undated = np.full(days, np.datetime64("NaT", "D"))
    return Quote(unknown, unknown, np.ones(days), undated, never, never, never)


def _or_nan(amount: float | None) -> float:
    return np.nan if amount is None else amount
