"""From a ledger's tables to the plain values of each day."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nightrisk.analysis.books.histories import Bars
from nightrisk.analysis.books.ledger import Ledger
from nightrisk.analysis.books.lines import Line, Status
from nightrisk.analysis.books.market import Market
from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.domain.results import Valuation
from nightrisk.domain.risk import Position
from riskcore.arrays import Bools, Floats, Ints, frozen
from riskcore.market.splits import shares_per_original

_VOLUME_BARS = 20
_STATUS_NAMES = np.array([status.name for status in Status], dtype=object)


def valued_books(market: Market, ledger: Ledger, wanted: Bools) -> Iterator[ValuedBook]:
    """The days of the ledger that are `wanted`."""
    chosen = np.flatnonzero(wanted)
    tickers = np.array([line.ticker for line in ledger.lines], dtype=object)
    columns = [_positions(ledger, column, chosen) for column in range(len(ledger.lines))]
    is_at_risk, is_cash = ledger.is_at_risk, ledger.is_cash
    for index, positions in zip(chosen, zip(*columns, strict=True), strict=True):
        row = ledger.rows[index]
        is_last = row + 1 == len(market.days)
        yield ValuedBook(
            day=market.days[row].item(),
            next_day=market.next_day if is_last else market.days[row + 1].item(),
            valuation=_valuation(ledger, index, is_cash),
            positions=positions,
            tickers=tuple(tickers[is_at_risk[index]]),
            exposures=frozen(ledger.exposure[index, is_at_risk[index]]),
        )


def with_volumes(market: Market, book: ValuedBook) -> ValuedBook:
    """The as-of book, with each priced holding's recent daily volume."""
    positions = tuple(
        replace(each, daily_volume=_recent_volume(market.histories[each.ticker].bars))
        if each.price is not None
        else each
        for each in book.positions
    )
    return replace(book, positions=positions)


def _recent_volume(bars: Bars) -> float | None:
    """The median, in shares of the latest date."""
    shares = shares_per_original(bars.dates[-_VOLUME_BARS:], bars.splits)
    volume = bars.volume[-_VOLUME_BARS:] * shares[-1] / shares
    known = volume[~np.isnan(volume)]
    return (float(np.median(known)) or None) if len(known) else None


def _positions(ledger: Ledger, column: int, chosen: Ints) -> list[Position]:
    line = ledger.lines[column]
    exposure = ledger.exposure[chosen, column]
    prices: list[Any] = [None] * len(chosen)
    quantities = dates = prices
    if not ledger.is_held_constant:
        prices, dates = _plain(line.quote.price[chosen]), line.quote.priced_on[chosen].tolist()
        quantities = _plain(_quantity(line, exposure, chosen))
    statuses = _STATUS_NAMES[ledger.status[chosen, column]]
    ticker, sector, currency, is_cash = line.ticker, line.sector, line.currency, line.is_cash
    return [
        Position(ticker, status, sector, currency, amount, quantity, price, day, None, is_cash)
        for status, amount, quantity, price, day in zip(
            statuses, _plain(exposure), quantities, prices, dates, strict=True
        )
    ]


def _quantity(line: Line, exposure: Floats, chosen: Ints) -> Floats:
    """As stated and restated for splits, or else as implied by the value or weight."""
    if line.is_cash:
        return np.full(len(chosen), np.nan)
    if line.holding.quantity is None:
        return exposure / line.quote.value[chosen]
    return line.holding.quantity * line.quote.shares[chosen]


def _plain(values: Floats) -> list[Any]:
    """Python floats, with None for NaN."""
    boxed = values.astype(object)
    boxed[np.isnan(values)] = None
    return list(boxed)


def _valuation(ledger: Ledger, index: int, is_cash: Bools) -> Valuation:
    exposure = np.nan_to_num(ledger.exposure[index])
    invested = np.where(is_cash, 0.0, exposure)
    by_status = np.bincount(ledger.status[index], np.abs(invested), minlength=len(Status))
    gross = float(by_status.sum())
    shares_pct = (100 * by_status / gross).tolist() if gross else [100.0, 0.0, 0.0, 0.0]
    return Valuation(
        nav=float(ledger.nav[index]),
        is_notional=ledger.is_notional,
        is_pro_forma=ledger.is_pro_forma,
        book_date=ledger.book.day,
        gross_exposure=gross,
        net_exposure=float(invested.sum()),
        cash=float(exposure[is_cash].sum()),
        modelled_pct=shares_pct[Status.modelled],
        proxied_pct=shares_pct[Status.proxied],
        stale_pct=shares_pct[Status.stale],
        unmodelled_pct=shares_pct[Status.unmodelled],
    )
