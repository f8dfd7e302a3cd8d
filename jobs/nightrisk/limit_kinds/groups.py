"""Limits on the largest holding, issuer, sector or currency, each by its net exposure.

A future or option counts at its delta-equivalent.
"""

from collections.abc import Mapping
from dataclasses import replace

from nightrisk.domain.books import NO_SECTOR
from nightrisk.limit_kinds.exposure import unknown_deltas
from nightrisk.limit_kinds.kind import Doubt, Held, LimitInputs, Reading, either_way, largest_few
from nightrisk.limit_kinds.shapes import Amounts, Gross, Largest, grouped
from riskcore.errors import DataError


def concentration(book: LimitInputs) -> Reading:
    groups = {each.ticker: {each.ticker: each.exposure} for each in _invested(book)}
    return _largest(groups, "Largest holding, % of NAV")


def issuer(book: LimitInputs) -> Reading:
    groups, doubt = _issuers(book)
    return _largest(groups, "Largest issuer, % of NAV", doubt)


def large_issuers(book: LimitInputs) -> Reading:
    groups, doubt = _issuers(book)
    shape = Gross(groups, book.above_pct)
    subject = ", ".join(name for name, _ in shape.ranked) or None
    description = f"Issuers over {book.above_pct:g}% together, % of NAV"
    return Reading(shape.value, description, shape, subject, doubt)


def sector(book: LimitInputs) -> Reading:
    """A holding with no sector could be in any, even where the limit covers `only` a few."""
    rows = [each for each in _invested(book) if each.row.sector != NO_SECTOR]
    unknown = [
        each
        for each in book.holdings
        if each.row.sector == NO_SECTOR and not each.row.is_currency and each.size
        if book.scope.covers(each) or (book.scope.has_sector and not book.scope.exempts(each))
    ]
    doubt = unknown_deltas(rows)
    if unknown:
        reason = (
            f"There is no sector for {largest_few(unknown)}. Give one, or list it under exempt."
        )
        if not rows:
            raise DataError(reason)
        doubt = either_way(unknown, reason)
    groups = grouped((each.row.sector, each.ticker, each.exposure) for each in rows)
    return _largest(groups, "Largest sector, % of NAV", doubt)


def currency(book: LimitInputs) -> Reading:
    """After forwards. A future or option is exposed to its currency by its value alone."""
    legs = (
        (code, each.ticker, amount)
        for each in book.holdings
        for code, amount in each.currencies
        if book.scope.covers(replace(each, currency=code, underlying=None))
    )
    return _largest(grouped(legs), "Largest foreign currency, % of NAV")


def _invested(book: LimitInputs) -> list[Held]:
    return [each for each in book.covered if not each.row.is_currency and each.row.status != "cash"]


def _issuers(book: LimitInputs) -> tuple[dict[str, Amounts], Doubt | None]:
    """A share with no issuer is its own. So is a bond, but it may well be another's."""
    rows = [each for each in _invested(book) if each.issuer]
    groups = grouped((each.issuer or "", each.ticker, each.exposure) for each in rows)
    bonds = (each for each in rows if each.row.type == "bond" and not each.is_government)
    if unnamed := [each for each in bonds if not each.row.issuer and each.size]:
        reason = f"There is no issuer for {largest_few(unnamed)}. Give each bond its issuer."
        return groups, either_way(unnamed, reason)
    return groups, unknown_deltas(rows)


def _largest(
    groups: Mapping[str, Amounts], description: str, doubt: Doubt | None = None
) -> Reading:
    shape = Largest(groups)
    subject = shape.ranked[0][0] if shape.value else None
    return Reading(shape.value, description, shape, subject, doubt)
