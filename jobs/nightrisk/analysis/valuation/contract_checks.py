"""A bond's or derivative's row against itself, the market of its date and the book before it.

A disagreement means that a multiplier, a unit or a strike is wrong.
"""

import math
from collections.abc import Iterator, Sequence

from nightrisk.analysis.valuation.carried import Carried
from nightrisk.analysis.valuation.carrying import MOST_OPEN_PROFIT
from nightrisk.analysis.valuation.confirmation import DOUBT_LASTS, how_to_confirm
from nightrisk.analysis.valuation.contracts import FUTURE_SUFFIX, held_contract
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.since_mark import SinceMark
from nightrisk.analysis.valuation.statement import MATERIAL, TOLERANCE
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.terms import FutureContract
from riskcore.pricing.bonds import Bond
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.futures import Future
from riskcore.pricing.options import Option

_FAR_OFF = 5  # times, which is a slip at any size
_OTHER_MONTH = 2.5  # times: the furthest that one delivery month may be from another
_SAME_SIZE = 1.5  # times: a future's notional may be at its cost, or at another day's price
_CENTS = 100
_FAR_FROM_SPOT = 0.08  # in logs, of a forward's strike


def contract_checks(
    settings: RunSettings, market: Market, valued: Valuations, books: Sequence[Book]
) -> Iterator[DataIssue]:
    day = valued.book.day
    if not valued.carried or day in settings.confirmed:
        return
    since = SinceMark(settings, market, day, valued.rows)
    material = MATERIAL * float(valued.nav[0])
    earlier = _earlier_rows(settings, books, valued.book)
    for line in valued.lines:
        if (carried := line.carried) is None:
            continue
        doubts = (
            *_doubts(since, line.holding, carried, material),
            *_multiplier_doubts(settings, carried, earlier.get(line.ticker, ())),
        )
        for doubt in doubts[:1]:
            remedy = f"If the row is right, {how_to_confirm(settings, day)}"
            detail = f"{carried.contract.place} {doubt} {remedy}"
            yield DataIssue(line.ticker, IssueKind.VALUE_MISMATCH, detail, is_warning=True)


def _doubts(since: SinceMark, holding: Holding, carried: Carried, material: float) -> Iterator[str]:
    """Each as words that follow the row's name, with its remedy."""
    held = carried.at_mark
    if isinstance(held, Future):
        yield from _future_doubts(since, holding, carried, held)
    elif isinstance(held, FxForward):
        yield from _forward_doubts(held)
    else:
        yield from _value_doubts(since, holding, carried, held, material)
    is_unmarked = isinstance(held, Option) and not carried.is_marked
    if isinstance(held, Option) and is_unmarked and _apart(held.strike, held.spot, _FAR_OFF):
        yield (
            f"has a strike of {held.strike:g}, with {held.underlying} at {held.spot:g}. Check the "
            "strike's unit and the underlying, or give the option's price."
        )


def _future_doubts(
    since: SinceMark, holding: Holding, carried: Carried, future: Future
) -> Iterator[str]:
    """A mark may be far from a fund or index that it follows, but not from its own series.

    A broker's name for that, such as ES for ESM0, may be a share's ticker too.
    """
    currency, symbol = carried.currency, since.market.listings[future.underlying].symbol
    cents = 'Check the multiplier, and for a price in cents set its currency, such as "USX".'
    close = float(since.quote(future.underlying).price[0])
    is_own = future.underlying in holding.ticker or symbol.endswith(FUTURE_SUFFIX)
    is_in_cents = not _apart(future.price, _CENTS * close, TOLERANCE)
    if is_in_cents or (is_own and _apart(future.price, close, _OTHER_MONTH)):
        yield (
            f"has a price of {future.price:,.6g} {currency}, but {symbol} closed at {close:,.6g} "
            f"on {since.start}. Check that this is its underlying. {cents}"
        )
    notional = future.contracts * future.multiplier * future.price
    sizes = [since.readings(holding.notional, holding, currency)] if holding.notional else []
    if holding.value:
        value = since.readings(holding.value, holding, currency)
        is_hundredth = math.isclose(_CENTS * value[0], notional, rel_tol=1e-4)
        if is_hundredth or abs(value[0]) > MOST_OPEN_PROFIT * abs(notional):
            sizes.append(value)
    for readings in sizes:
        if all(_apart(abs(each), abs(notional), _SAME_SIZE) for each in readings):
            yield (
                f"has a notional of {notional:,.0f} {currency}, as {future.contracts:,g} contracts "
                f"of {future.multiplier:,g} at {future.price:,.6g}, but its row gives "
                f"{readings[0]:,.0f}. {cents}"
            )


def _forward_doubts(forward: FxForward) -> Iterator[str]:
    spot = forward.fx.rate / forward.against.rate
    as_given, inverted = (abs(math.log(x / spot)) for x in (forward.strike, 1 / forward.strike))
    if as_given > max(_FAR_FROM_SPOT, 3 * inverted):
        yield (
            f"has a strike of {forward.strike:g}, but the rate is {spot:.4g}, so it seems to be "
            "upside down. Give it as units of `against` for one of its currency."
        )


def _value_doubts(
    since: SinceMark, holding: Holding, carried: Carried, held: Bond | Option, material: float
) -> Iterator[str]:
    """A bond's value may be with or without its accrued interest."""
    if not holding.value:
        return
    if isinstance(held, Bond):
        clean = held.face * held.clean_price(since.start) / 100
        values = clean + held.face * held.terms.accrued(since.start) / 100, clean
        remedy = "Give the quantity as face value, and the price for 100 of it."
    else:
        values = (held.contracts * held.multiplier * held.price(since.start),) * 2
        remedy = f"Check its multiplier of {held.multiplier:g}, and that its price is for one unit."
    readings = since.readings(holding.value, holding, carried.currency)
    stated, value = min(((x, y) for x in readings for y in values), key=lambda p: abs(p[0] - p[1]))
    is_material = abs(stated - value) * held.fx.rate > material
    is_slip = carried.is_marked and value and _apart(stated, value, _FAR_OFF)
    if is_slip or (is_material and _apart(stated, value, TOLERANCE)):
        yield (
            f"is worth {values[0]:,.0f} {carried.currency} by its terms on {since.start}, but its "
            f"row gives {readings[0]:,.0f}. {remedy}"
        )


def _earlier_rows(
    settings: RunSettings, books: Sequence[Book], latest: Book
) -> dict[str, list[Holding]]:
    """By ticker, a row for each multiplier that it has had since the last confirmed book."""
    before = [book for book in books if book.day < latest.day]
    start = max((day for day in settings.confirmed if day < latest.day), default=None)
    recent = [book for book in before if book.day >= latest.day - DOUBT_LASTS] or before[-1:]
    rows = {
        (holding.ticker, holding.multiplier): holding
        for book in recent
        if start is None or book.day >= start
        for holding in book.holdings
    }
    by_ticker: dict[str, list[Holding]] = {}
    for (ticker, _), holding in rows.items():
        by_ticker.setdefault(ticker, []).append(holding)
    return by_ticker


def _multiplier_doubts(
    settings: RunSettings, carried: Carried, earlier: Sequence[Holding]
) -> Iterator[str]:
    """A future costs nothing to trade, so the cash cannot show that its size is wrong."""
    if isinstance(now := carried.contract, FutureContract) and earlier:
        was = held_contract(settings, earlier[0])
        if isinstance(was, FutureContract) and was.multiplier != now.multiplier:
            yield (
                f"has a multiplier of {now.multiplier:,g}, where earlier positions gave "
                f"{was.multiplier:,g}. Correct the one that is wrong."
            )


def _apart(one: float, other: float, times: float) -> bool:
    """Whether they differ in sign, or by more than that many times."""
    return not (other and 1 / times <= one / other <= times)
