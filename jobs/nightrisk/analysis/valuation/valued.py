"""From a book's tables to the plain values of each day."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from typing import Any, cast

import numpy as np

from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.analysis.valuation.contracts import TYPES
from nightrisk.analysis.valuation.histories import Bars
from nightrisk.analysis.valuation.lines import Line, Status
from nightrisk.analysis.valuation.listings import instrument
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.pro_forma import held_earlier
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.config.contracts import stated_terms
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.results import Valuation
from nightrisk.domain.risk import Position
from nightrisk.domain.terms import ForwardContract
from riskcore.arrays import Bools, Floats
from riskcore.market.splits import shares_per_original
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.portfolio import Portfolio
from riskcore.pricing.priced import join

_VOLUME_BARS = 20


class _Positions(Sequence[Position]):
    """One day's rows, made when first read: a backfill values millions and reads none."""

    def __init__(self, settings: RunSettings, valued: Valuations, index: int) -> None:
        self._settings = settings
        self._valued = valued
        self._index = index

    def __len__(self) -> int:
        return len(self._valued.lines)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]

    @cached_property
    def _rows(self) -> tuple[Position, ...]:
        return tuple(
            _position(self._settings, self._valued, self._index, column)
            for column in range(len(self))
        )


def valued_books(
    settings: RunSettings, market: Market, valued: Valuations, wanted: Bools
) -> Iterator[ValuedBook]:
    """The days of the valuations that are `wanted`."""
    tickers = np.array([line.ticker for line in valued.lines], dtype=object)
    is_at_risk, is_cash, sizes = valued.is_at_risk & ~valued.is_carried, valued.is_cash, valued.size
    is_currency = is_cash | [_is_forward(line) for line in valued.lines]
    for index in np.flatnonzero(wanted).tolist():
        row = valued.rows[index]
        is_last = row + 1 == len(market.days)
        held = tickers[is_at_risk[index]].tolist()
        exposures = valued.exposure[index, is_at_risk[index]].tolist()
        linear = LinearPortfolio(dict(zip(held, exposures, strict=True)) if any(exposures) else {})
        day = market.days[row].item()
        next_day = market.next_day if is_last else market.days[row + 1].item()
        yield ValuedBook(
            day=day,
            next_day=next_day,
            valuation=_valuation(valued, index, is_cash, is_currency, sizes[index]),
            positions=_Positions(settings, valued, index),
            portfolio=_with_contracts(market, valued, index, linear, next_day - day),
        )


def _with_contracts(
    market: Market, valued: Valuations, index: int, linear: LinearPortfolio, gap: timedelta
) -> Portfolio:
    """On a pro forma day their clock stays at the book's date, and runs on by that day's `gap`."""
    if not (carried := valued.carried):
        return linear
    if valued.own_row is None:
        held = [x for each in carried if (x := each.holdings[index])]
        day = carried[0].days[index]
    else:
        held = held_earlier(market, carried, valued.own_row, valued.rows[index])
        day = carried[0].days[0]
    return join(linear, held, day, day + gap)


def _is_forward(line: Line) -> bool:
    return line.carried is not None and isinstance(line.carried.contract, ForwardContract)


def with_volumes(market: Market, book: ValuedBook) -> ValuedBook:
    """The as-of book, with each priced holding's recent daily volume."""
    positions = tuple(
        replace(each, daily_volume=_recent_volume(market.histories[each.ticker].bars))
        if each.price is not None and each.type is None and each.ticker in market.histories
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


def _position(settings: RunSettings, valued: Valuations, index: int, column: int) -> Position:
    line = valued.lines[column]
    terms = {} if line.is_cash else stated_terms(line.holding, instrument(settings, line.ticker))
    position = Position(
        ticker=line.ticker,
        status=cast(Any, Status(valued.status[index, column]).name),
        sector=line.sector,
        currency=line.currency,
        exposure=_plain(valued.delta[index, column]),
        is_cash=line.is_cash,
        notional=_plain(valued.notional[index, column]),
        type=TYPES[type(line.carried.contract)] if line.carried else terms.get("type"),
        name=terms.get("name"),
        issuer=terms.get("issuer"),
        value=_plain(valued.exposure[index, column]) if line.carried else None,
    )
    if valued.is_held_constant or line.is_cash:
        return position
    if carried := line.carried:
        return replace(
            position,
            quantity=line.holding.quantity if carried.holdings[index] else 0.0,
            price=carried.price(index),
            price_date=carried.marked_on if carried.is_marked else None,
        )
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


def _valuation(
    valued: Valuations, index: int, is_cash: Bools, is_currency: Bools, sizes: Floats
) -> Valuation:
    """Net exposure leaves out currency forwards, as it does foreign cash."""
    exposure = np.nan_to_num(valued.delta[index])
    invested = np.where(is_currency, 0.0, exposure)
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
