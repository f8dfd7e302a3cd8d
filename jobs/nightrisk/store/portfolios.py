"""A frozen forecast's portfolio, in and out of its columns.

Every one has its holdings' names and notionals, which say all about a book of shares. One with
bonds or derivatives also has its factors, and its whole document, compressed.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import sqlalchemy as sa

from nightrisk.store.documents import from_json, save_document, to_json
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.portfolio import Portfolio


@dataclass(frozen=True)
class _Unopened:
    """A priced portfolio that is read when first asked for more than its names.

    A night loads a year of forecasts, and revalues only those whose day's moves are new to it.
    """

    holdings: tuple[str, ...]
    factors: tuple[str, ...]
    document: bytes = field(repr=False)

    @cached_property
    def _opened(self) -> Portfolio:
        from riskcore.pricing.documents import from_document

        return from_document(from_json(zlib.decompress(self.document).decode()))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._opened, name)


def portfolio_columns(connection: sa.Connection, portfolio: Portfolio) -> dict[str, Any]:
    columns = {
        "tickers_id": save_document(connection, list(portfolio.holdings)),
        "exposures": to_json(portfolio.notionals.tolist()),
    }
    if isinstance(portfolio, LinearPortfolio) and not portfolio.factor_of:
        return columns
    from riskcore.pricing.documents import to_document

    document = to_json(to_document(cast(Any, portfolio))).encode()
    return columns | {"factors": to_json(portfolio.factors), "priced": zlib.compress(document)}


def stored_portfolio(row: sa.Row[Any], holdings: Sequence[str]) -> Portfolio:
    if row.priced is None:
        return LinearPortfolio(dict(zip(holdings, from_json(row.exposures), strict=True)))
    unopened = _Unopened(tuple(holdings), tuple(from_json(row.factors)), bytes(row.priced))
    return cast(Portfolio, unopened)
