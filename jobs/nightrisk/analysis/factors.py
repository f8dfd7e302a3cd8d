"""A book's risk factors, where they are not simply its holdings."""

import numpy as np

from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.domain.currencies import whole_currency
from riskcore.arrays import Ints
from riskcore.forecast.joint import JointModel
from riskcore.pricing.factors import FactorKind, factor_kind
from riskcore.pricing.portfolio import factor_deltas
from riskcore.pricing.priced import priced_holdings


def factor_currencies(book: ValuedBook) -> dict[str, str]:
    """Each factor's currency: its own row's, or else that of a holding that depends on it."""
    currencies = {row.ticker: row.currency for row in book.positions}
    for holding in priced_holdings(book.portfolio):
        for factor in filter(None, holding.factors(book.day)):
            is_currency = factor_kind(factor) is FactorKind.CURRENCY
            currencies.setdefault(factor, factor[-3:] if is_currency else currencies[holding.name])
    return {factor: currencies.get(factor, "") for factor in book.portfolio.factors}


def currency_factors(book: ValuedBook, home: str) -> dict[str, str]:
    """For each price that is quoted abroad, the factor of its currency."""
    return {
        factor: f"CASH.{whole_currency(currency)}"
        for factor, currency in factor_currencies(book).items()
        if factor_kind(factor) is FactorKind.PRICE and whole_currency(currency) != home
    }


def largest_factors(model: JointModel, book: ValuedBook) -> Ints:
    """The model's columns, largest first: shares by exposure, and unlike factors by their risk."""
    sizes = np.abs(factor_deltas(book.portfolio))
    if priced_holdings(book.portfolio):
        sizes *= model.volatility[-1]
    return np.argsort(-sizes, kind="stable")
