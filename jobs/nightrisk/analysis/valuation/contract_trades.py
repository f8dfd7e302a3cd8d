"""What-if trades in bonds and derivatives, done at the model's price of the as-of close."""

from dataclasses import replace

from nightrisk.analysis.valuation.contract_lines import book_lines
from nightrisk.analysis.valuation.contracts import held_contract
from nightrisk.analysis.valuation.lines import Line
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.valuations import Valuations
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book, Holding
from nightrisk.domain.terms import Contract, Terms, Unpriced
from nightrisk.errors import InputError
from riskcore.pricing.futures import Future
from riskcore.pricing.options import Option

_IDENTITY = ("strike", "expiry", "right", "coupon", "maturity")


def with_held_terms(
    settings: RunSettings, book: Book, trades: tuple[Holding, ...]
) -> tuple[Holding, ...]:
    """The trades, where one in a contract that is held needs no terms of its own."""
    held = {holding.ticker: holding for holding in book.holdings}
    completed = []
    for trade in trades:
        row = held.get(trade.ticker)
        if row and isinstance(contract := held_contract(settings, row), Contract):
            _refuse_other_terms(trade, contract)
            sizes = {"quantity": trade.quantity, "value": trade.value, "weight": trade.weight}
            trade = replace(row, **sizes, price=None, notional=None)  # type: ignore[arg-type]
        completed.append(trade)
    return tuple(completed)


def _refuse_other_terms(trade: Holding, held: Contract) -> None:
    for key in _IDENTITY:
        given, own = getattr(trade.terms, key, None), getattr(held, key, None)
        if given is not None and own is not None and given != own:
            raise InputError(
                f"The trade in {trade.ticker} has the {key} {given}, but the holding has {own}. "
                "Give a new contract a ticker of its own."
            )


def contract_trade(
    settings: RunSettings, market: Market, valued: Valuations, trade: Holding
) -> tuple[Line, float] | None:
    """The contract's line and the trade as a multiple of it; None for a trade in anything else."""
    held = next((line for line in valued.lines if line.ticker == trade.ticker), None)
    if held and held.holding.quantity != 0:
        return (held, _multiple(held, trade)) if held.carried else None
    if held_contract(settings, trade) is None or trade.quantity == 0:
        return None
    line, *_ = book_lines(settings, market, Book(market.as_of, (trade,)), valued.rows)
    if isinstance(line.unpriced, Unpriced):
        raise InputError(f"A trade cannot be assessed. {line.unpriced.reason}")
    return line, 1.0


def _multiple(held: Line, trade: Holding) -> float:
    """A bond may be traded by value, in the portfolio's currency."""
    subject = f"The trade in {trade.ticker} cannot be assessed"
    if not (held.carried and held.carried.holdings[0] and held.holding.quantity):
        raise InputError(f"{subject}: it has expired or matured. Remove it from the trades.")
    if trade.quantity is not None:
        return trade.quantity / held.holding.quantity
    if held.is_derivative or trade.value is None:
        raise InputError(f"{subject}: it is a derivative. Give the trade as a quantity.")
    return trade.value / float(held.exposure[0])


def remarked(market: Market, line: Line, multiple: float) -> Holding | None:
    """A multiple of a priced line, as a row of a book of the as-of date. None if none is left."""
    carried, row = line.carried, line.holding
    if not (carried and (held := carried.holdings[0]) and abs(multiple) > 1e-12):
        return None
    price, terms = carried.price(0) if carried.is_marked else None, row.terms or Terms()
    if isinstance(held, Future) and held.expiry != getattr(carried.contract, "expiry", None):
        terms = replace(terms, expiry=market.next_day)  # it is taken to have been rolled
    if isinstance(held, Option):
        terms = replace(terms, strike=held.strike / carried.unit)
    if isinstance(held, Future | Option):  # its underlying may have split
        row = replace(row, multiplier=held.multiplier)
    return replace(
        row,
        quantity=multiple * (row.quantity or 0),
        price=price and price / carried.unit,
        value=None,
        weight=None,
        notional=None,
        terms=terms,
    )
