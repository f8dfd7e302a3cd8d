"""From a book's tables to the plain values of each day."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.analysis.valuation.histories import Bars
from nightrisk.analysis.valuation.lines import Status
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.domain.results import Valuation
from nightrisk.domain.risk import Position
from riskcore.arrays import Bools, Floats
from riskcore.market.splits import shares_per_original
from riskcore.pricing.linear import LinearPortfolio

_VOLUME_BARS = 20


class _Positions(Sequence[Position]):
    """One day's rows, made when first read: a backfill values millions and reads none."""

    def __init__(self, valued: Valuations, index: int) -> None:
        self._valued = valued
        self._index = index

    def __len__(self) -> int:
        return len(self._valued.lines)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]

    @cached_property
    def _rows(self) -> tuple[Position, ...]:
        return tuple(_position(self._valued, self._index, column) for column in range(len(self)))


def valued_books(market: Market, valued: Valuations, wanted: Bools) -> Iterator[ValuedBook]:
    """The days of the valuations that are `wanted`."""
    tickers = np.array([line.ticker for line in valued.lines], dtype=object)
    is_at_risk, is_cash, sizes = valued.is_at_risk, valued.is_cash, valued.size
    for index in np.flatnonzero(wanted).tolist():
        row = valued.rows[index]
        is_last = row + 1 == len(market.days)
        held = tickers[is_at_risk[index]].tolist()
        exposures = valued.exposure[index, is_at_risk[index]].tolist()
        portfolio = dict(zip(held, exposures, strict=True)) if any(exposures) else {}
        yield ValuedBook(
            day=market.days[row].item(),
            next_day=market.next_day if is_last else market.days[row + 1].item(),
            valuation=_valuation(valued, index, is_cash, sizes[index]),
            positions=_Positions(valued, index),
            portfolio=LinearPortfolio(portfolio),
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


def _position(valued: Valuations, index: int, column: int) -> Position:
    line = valued.lines[column]
    position = Position(
        ticker=line.ticker,
        status=cast(Any, Status(valued.status[index, column]).name),
        sector=line.sector,
        currency=line.currency,
        exposure=_plain(valued.exposure[index, column]),
        is_cash=line.is_cash,
        notional=_plain(valued.notional[index, column]),
    )
    if valued.is_held_constant or line.is_cash:
        return position
    quote = line.quote
    if line.holding.quantity is None:
        quantity = line.exposure[index] / quote.value[index]  # as implied by the value or weight
    else:
        quantity = line.holding.quantity * quote.shares[index]
    return replace(
        position,
        quantity=_plain(quantity),
        price=_plain(quote.price[index]),
        price_date=quote.priced_on[index].item(),
    )


def _plain(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _valuation(valued: Valuations, index: int, is_cash: Bools, sizes: Floats) -> Valuation:
    exposure = np.nan_to_num(valued.exposure[index])
    invested = np.where(is_cash, 0.0, exposure)
    by_status = np.bincount(valued.status[index], sizes, minlength=len(Status))
    gross = float(by_status.sum())
    shares_pct = (100 * by_status / gross).tolist() if gross else [100.0, 0.0, 0.0, 0.0]
    return Valuation(
        nav=float(valued.nav[index]),
        is_notional=valued.is_notional,
        is_pro_forma=valued.is_pro_forma,
        book_date=valued.book.day,
        gross_exposure=gross,
        net_exposure=float(invested.sum()),
        cash=float(exposure[is_cash].sum()),
        modelled_pct=shares_pct[Status.modelled],
        proxied_pct=shares_pct[Status.proxied],
        stale_pct=shares_pct[Status.stale],
        unmodelled_pct=shares_pct[Status.unmodelled],
    )
