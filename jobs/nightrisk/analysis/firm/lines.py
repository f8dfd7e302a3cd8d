"""The lines of several members that are one instrument, as one line."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from nightrisk.analysis.firm.rows import explicit
from nightrisk.analysis.valuation.carried import Carried, Priced
from nightrisk.analysis.valuation.lines import Line
from nightrisk.analysis.valuation.listings import instrument, treatment
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.pro_forma import held_earlier
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.config.contracts import stated_terms
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import NO_SECTOR, Holding
from nightrisk.domain.terms import Terms
from riskcore.arrays import Floats, Ints
from riskcore.pricing.bonds import Bond

LISTED = "listed"
_OWN_TERMS = {"place", "contracts", "amount", "face", "price", "currency"}


@dataclass(frozen=True, eq=False)
class MemberLine:
    """One member's line. Those of one ticker are one instrument if their `identity` is equal."""

    member: str
    line: Line
    identity: Hashable
    is_pro_forma: bool


def member_lines(
    settings: RunSettings, market: Market, valued: Valuations, rows: Ints
) -> Iterator[MemberLine]:
    """A member's lines on some of its rows, each with an entry for every one of them."""
    at = np.searchsorted(valued.rows, rows)
    own = np.zeros_like(at) if valued.is_held_constant else at
    for column, line in enumerate(valued.lines):
        carried = line.carried and line.carried.on(own)
        if carried and valued.own_row is not None:
            earlier = (held_earlier(market, [carried], valued.own_row, row) for row in rows)
            carried = replace(carried, holdings=tuple(next(iter(x), None) for x in earlier))
        narrowed = replace(
            line,
            holding=explicit(settings, line.holding),
            quote=line.quote.at(own.tolist()),
            exposure=valued.exposure[at, column],
            notional=valued.notional[at, column],
            status=valued.status[at, column],
            is_unpriced=valued.is_unpriced[at, column],
            delta=None if line.delta is None else line.delta[own],
            carried=carried,
        )
        yield MemberLine(
            settings.name, narrowed, _identity(settings, narrowed), valued.is_pro_forma
        )


def _identity(settings: RunSettings, line: Line) -> Hashable:
    """A contract is told by its terms, and by any split of its underlying since it was marked."""
    holding = line.holding
    if carried := line.carried:
        terms = tuple(x for key, x in vars(carried.contract).items() if key not in _OWN_TERMS)
        return terms, carried.currency, carried.days, line.quote.shares.tobytes()
    if line.is_cash or treatment(settings, holding) == "listed":
        return LISTED
    known = np.isnan([line.exposure, line.notional]).tobytes(), holding.quantity is None
    return holding.terms, line.currency, line.is_derivative, known


def model_line(alike: Sequence[MemberLine]) -> Line:
    """The line that prices and describes them all: that with the latest mark, or else the first."""

    def merit(each: MemberLine) -> tuple[object, ...]:
        carried = each.line.carried
        marked_on = carried.marked_on if carried and carried.is_marked else date.min
        return not each.is_pro_forma, marked_on, each.line.holding.quantity != 0

    line, rows = max(alike, key=merit).line, [each.line.holding for each in alike]
    described = replace(
        line.holding,
        description=next((row.description for row in rows if row.description), ""),
        terms=line.holding.terms or next((row.terms for row in rows if row.terms), None),
    )
    sector = next((x.line.sector for x in alike if x.line.sector != NO_SECTOR), NO_SECTOR)
    return replace(line, holding=described, sector=sector)


def renamed(settings: RunSettings, line: Line, member: str) -> Line:
    """Under a name of its own, since another member's instrument has its ticker."""
    name, row = f"{line.ticker} ({member.upper()})", line.holding
    stated, terms = stated_terms(row, instrument(settings, row.ticker)), row.terms or Terms()
    terms = replace(terms, written=terms.written or row.ticker, issuer=stated.get("issuer"))
    description = f"{stated['name']} ({member})" if "name" in stated else ""
    row = replace(row, ticker=name, kind="other", terms=terms, description=description)
    return replace(line, ticker=name, holding=row)


def summed(model: Line, lines: Sequence[Line], clock: Sequence[date]) -> Line:
    """The lines' amounts added up, with `model`'s name and prices.

    Each keeps its own value in NAV. A contract's risk is that of `model`, in the summed quantity.
    """
    total = replace(
        model,
        exposure=np.sum([line.exposure for line in lines], axis=0),
        notional=np.sum([line.notional for line in lines], axis=0),
        status=np.max([line.status for line in lines], axis=0),
        is_unpriced=np.any([line.is_unpriced for line in lines], axis=0),
    )
    quantities = [line.holding.quantity for line in lines if line.holding.quantity is not None]
    quantity = sum(quantities) if len(quantities) == len(lines) else None
    total = replace(total, holding=_sized(model.holding, quantity))
    if model.carried and model.delta is not None:
        multiple = sum(quantities) / (model.holding.quantity or 1.0)
        carried = _carried(model.carried, model.ticker, multiple, lines, clock)
        amounts = {"delta": multiple * model.delta, "notional": multiple * model.notional}
        return replace(total, carried=carried, **amounts)  # type: ignore[arg-type]
    if quantity is None:
        return total
    shares = sum(each * line.quote.shares for each, line in zip(quantities, lines, strict=True))
    if not quantity:
        return replace(total, holding=_sized(model.holding, None)) if np.any(shares) else total
    return replace(total, quote=replace(model.quote, shares=np.asarray(shares) / quantity))


def _sized(holding: Holding, quantity: float | None) -> Holding:
    return holding if holding.quantity == quantity else replace(holding, quantity=quantity)


def _carried(
    model: Carried, name: str, multiple: float, lines: Sequence[Line], clock: Sequence[date]
) -> Carried:
    paid: dict[str, Floats] = defaultdict(lambda: np.zeros(len(clock)))
    for line in lines:
        for currency, amounts in line.carried.paid.items() if line.carried else ():
            paid[currency] = paid[currency] + amounts
    holdings = tuple(
        held and _brought_forward(replace(held.scaled(multiple), name=name), own - day)
        for held, own, day in zip(model.holdings, model.days, clock, strict=True)
    )
    return replace(model, days=tuple(clock), holdings=holdings, paid=dict(paid))


def _brought_forward(held: Priced, gap: timedelta) -> Priced:
    """A pro forma contract keeps its time to run, though the firm's clock is earlier."""
    if not gap:
        return held
    if isinstance(held, Bond):
        maturity, dated = held.terms.maturity, held.terms.dated_date
        terms = replace(held.terms, maturity=maturity - gap, dated_date=dated and dated - gap)
        return replace(held, terms=terms)
    return replace(held, expiry=held.expiry - gap) if held.expiry else held
