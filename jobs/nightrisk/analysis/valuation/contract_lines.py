"""A book's rows as lines: bonds and derivatives by their terms, and the cash that they pay."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from nightrisk.analysis.valuation.carried import Carried
from nightrisk.analysis.valuation.carrying import carry
from nightrisk.analysis.valuation.contracts import held_contract
from nightrisk.analysis.valuation.lines import Line, Status, history_status, no_quote, value_line
from nightrisk.analysis.valuation.listings import instrument
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.since_mark import SinceMark, UnpricedError
from nightrisk.config.contracts import OPTION_MULTIPLIER, stated_terms
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import CASH, NO_SECTOR, Book, Holding
from nightrisk.domain.terms import BondContract, Contract, Unpriced
from nightrisk.errors import InputError
from riskcore.arrays import Floats, Ints
from riskcore.errors import DataError
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.priced import join


def book_lines(
    settings: RunSettings, market: Market, book: Book, rows: Ints, pools_cash: bool = False
) -> list[Line]:
    """One for each row, and one for each currency in which contracts have paid since its date.

    `pools_cash` converts those payments to the portfolio's currency.
    """
    contracts = [held_contract(settings, holding) for holding in book.holdings]
    if not any(contracts):
        return [value_line(settings, market, each, book.day, rows) for each in book.holdings]
    since, names = SinceMark(settings, market, book.day, rows), Counter[str]()
    lines, priced = [], []
    for holding, contract in zip(book.holdings, contracts, strict=True):
        names[holding.ticker] += 1
        if contract is None or holding.quantity == 0:
            lines.append(value_line(settings, market, holding, book.day, rows))
        elif isinstance(found := _carried(since, holding, contract), Unpriced):
            line = value_line(settings, market, _with_size(settings, holding), book.day, rows)
            lines.append(replace(line, unpriced=found))
        else:
            priced.append((holding, found))
    if repeated := [holding.ticker for holding, _ in priced if names[holding.ticker] > 1]:
        raise InputError(
            f"The positions of {book.day} have two instruments named {repeated[0]}. Give each a "
            "ticker of its own."
        )
    carried = [each for _, each in priced]
    amounts = _amounts(carried, since.days)
    lines += [_line(since, *pair, amounts[:, :, at]) for at, pair in enumerate(priced)]
    return [*lines, *_paid_lines(since, carried, pools_cash)]


def _carried(
    since: SinceMark, holding: Holding, contract: Contract | Unpriced
) -> Carried | Unpriced:
    if isinstance(contract, Unpriced):
        return contract
    try:
        return carry(since, holding, contract)
    except (UnpricedError, DataError) as error:
        cause = str(error)
        if cause.startswith(f"{holding.ticker} "):
            cause = "it" + cause.removeprefix(holding.ticker)
        return Unpriced(f"{contract.place} is not priced: {cause}", is_mistake=True)


def _with_size(settings: RunSettings, holding: Holding) -> Holding:
    """A row that is not priced, with the value and notional that its own figures imply."""
    declared = instrument(settings, holding.ticker)
    terms = stated_terms(holding, declared)
    kind, price, quantity = terms.get("type"), terms.get("price"), holding.quantity
    if kind in ("future", "fx_forward", "option"):
        holding = replace(holding, is_derivative=True)
    if quantity is None or terms.get("currency") != (holding.currency or declared.currency):
        return holding
    units = quantity * terms.get("multiplier", OPTION_MULTIPLIER if kind == "option" else np.nan)
    value, notional = {
        "bond": (price and quantity * price / 100, None),
        "future": (None, price and units * price),
        "fx_forward": (None, quantity),
        "option": (price and units * price, units * terms.get("strike", np.nan)),
    }.get(kind or "", (None, None))
    if holding.value is None and holding.weight is None:
        holding = replace(holding, value=value)
    if "notional" not in terms and notional and not np.isnan(notional):
        holding = replace(holding, notional=notional)
    return holding


def _amounts(carried: Sequence[Carried], days: Sequence[date]) -> Floats:
    """Values, delta-equivalents and notionals, as (3, days, contracts). Zero once one has ended."""
    amounts = np.zeros((3, len(days), len(carried)))
    for index, day in enumerate(days):
        held = {at: x for at, each in enumerate(carried) if (x := each.holdings[index])}
        portfolio = join(LinearPortfolio({}), held.values(), day)
        measures = portfolio.values, portfolio.delta_equivalents, portfolio.notionals
        amounts[:, index, list(held)] = measures
    return amounts


def _line(since: SinceMark, holding: Holding, carried: Carried, amounts: Floats) -> Line:
    """It is as well priced as its underlying and its currency are. Once it has ended it is cash."""
    market, rows, underlying = since.market, since.rows, carried.underlying
    quote = since.quote(underlying).at(since.places) if underlying else no_quote(len(rows))
    is_unpriced = (
        quote.is_overdue | quote.is_in_doubt | market.rate(carried.currency).is_stale[rows]
    )
    status = np.full(len(rows), Status.modelled)
    if underlying:
        status = history_status(market, underlying, rows)
    status[is_unpriced | quote.is_frozen] = Status.stale
    has_ended = np.array([each is None for each in carried.holdings])
    status[has_ended] = Status.cash
    value, delta, notional = amounts
    sectors = (instrument(since.settings, x).sector for x in (holding.ticker, underlying or ""))
    own_sector, underlying_sector = sectors
    return Line(
        holding=holding,
        ticker=holding.ticker,
        sector=own_sector or holding.sector or underlying_sector or NO_SECTOR,
        currency=carried.currency,
        is_cash=False,
        is_declared=False,
        quote=quote,
        exposure=value,
        status=status,
        is_unpriced=is_unpriced & ~has_ended,
        is_derivative=not isinstance(carried.contract, BondContract),
        notional=notional,
        carried=carried,
        delta=delta,
    )


def _paid_lines(since: SinceMark, carried: Sequence[Carried], pools_cash: bool) -> Iterator[Line]:
    settings, market, rows = since.settings, since.market, since.rows
    paid: dict[str, Floats] = defaultdict(lambda: np.zeros(len(rows)))
    for each in carried:
        for currency, amounts in each.paid.items():
            worth = amounts * market.rate(currency).value[rows]
            paid[settings.currency if pools_cash else currency] += worth
    for currency, amounts in paid.items():
        if amounts.any():
            cash = Holding(CASH, "cash", value=0.0, currency=currency)
            line = value_line(settings, market, cash, since.book_day, rows)
            yield replace(line, exposure=amounts)
