"""Two books side by side, both valued at the later one's close, so that the market drops out."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np

from nightrisk.analysis.valuation.lines import Line
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.renaming import current_names
from nightrisk.analysis.valuation.valuations import Valuations, is_weight_book, value_book
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Book
from nightrisk.domain.currencies import unit_size
from riskcore.arrays import Bools, Floats, Ints
from riskcore.market.alignment import latest_bars

SAME_HOLDING = 0.03
_SAME_CASH = 0.001
_SAME_PRICE = 5  # times: a model may miss a mark by much, but not by a decimal place
_VOLATILITY_DAYS = (30, 250)


@dataclass(frozen=True, eq=False)
class BookChange:
    """`old` and `new` are in money, by ticker. They leave out cash that weights merely imply.

    `returns_pct` are (tickers, days) up to that close, and zero where there are none. `is_summed`
    tells whether NAV is the sum of the rows.
    """

    before: Book
    after: Book
    tickers: tuple[str, ...]
    old: Floats
    new: Floats
    is_cash: Bools
    returns_pct: Floats
    is_summed: bool

    @property
    def unpaid(self) -> float:
        """The change in the sum of the rows, which a trade leaves as it was."""
        return float(abs(self.new.sum() - self.old.sum()))

    @property
    def turnover(self) -> float:
        return float(np.abs(self.new - self.old).sum())

    @property
    def is_changed(self) -> Bools:
        tolerance = np.where(self.is_cash, _SAME_CASH, SAME_HOLDING)
        return np.abs(self.new - self.old) > tolerance * np.abs(self.old)

    @property
    def multiples(self) -> Floats:
        """New over old, of each row that changed; infinite for one that is new."""
        old, new = self.old[self.is_changed], self.new[self.is_changed]
        return np.divide(new, old, out=np.full(len(old), np.inf), where=old != 0)

    def moves_risk(self, share: float) -> bool:
        """Whether volatility, over six weeks or a year, moves by more: in money, or against NAV."""
        growth = self.new.sum() / self.old.sum() if self.is_summed else 1.0
        pnl = np.array([self.old, self.new]) @ self.returns_pct
        for days in _VOLATILITY_DAYS:
            old, new = np.linalg.norm(pnl[:, -days:], axis=1)
            if abs(new - old) > share * old or abs(new - growth * old) > share * growth * old:
                return True
        return False


def value_onwards(
    settings: RunSettings, market: Market, book: Book, later: date | None = None
) -> Valuations:
    """The book on every day from the one before its own, to compare with earlier and later ones.

    With `later`, only on those that it takes to compare with earlier ones and that date's.
    """
    days = np.array([book.day, later or book.day], dtype="datetime64[D]")
    own, row = latest_bars(market.days, days)
    rows = np.array([own, row - 1, row]) if later else np.arange(own - 1, len(market.days))
    return value_book(settings, market, book, np.unique(rows.clip(0)), pools_cash=True)


def compare_books(
    settings: RunSettings, market: Market, before: Valuations, after: Valuations
) -> BookChange | None:
    """Of two books as `value_onwards` gives them. None if either has no value on the later date.

    A value or weight may have drifted with its price or been held, so the nearer of the two counts.
    """
    old, new = before.book, after.book
    dated, row = latest_bars(market.days, np.array([old.day, new.day], dtype="datetime64[D]"))
    if row < 1:
        return None
    before, after = before.on(np.array([row - 1, row])), after.on(np.array([row]))
    if before.is_unvalued.any() or after.is_unvalued.any() or not before.nav.min() > 0:
        return None
    remarked = before.exposure[1] * _new_marks(before, after)
    readings = _drifted(market, before, dated), _held(market, before)
    tables = (
        *(
            _by_ticker(settings, market, before, np.where(before.is_carried, remarked, each))
            for each in readings
        ),
        _by_ticker(settings, market, after, after.exposure[0]),
    )
    tickers = tuple(sorted({ticker for table in tables for ticker in table}))
    drifted, held, now = (np.array([table[each] for each in tickers]).round(6) for table in tables)
    lines = (*before.lines, *after.lines)
    cash = {line.ticker for line in lines if line.is_cash}
    is_at_risk = (*before.is_at_risk[-1], *after.is_at_risk[-1])
    at_risk = {line.ticker for line in compress(lines, is_at_risk) if not line.carried}
    days = np.arange(max(row + 1 - max(_VOLATILITY_DAYS), 0), row + 1)
    nothing = np.zeros(len(days))
    of_bonds = _bond_returns_pct(market, before, days) | _bond_returns_pct(market, after, days)
    returns_pct = [
        market.returns_pct[x][days] if x in at_risk else of_bonds.get(x, nothing) for x in tickers
    ]
    return BookChange(
        before=old,
        after=new,
        tickers=tickers,
        old=np.where(np.abs(held - now) < np.abs(drifted - now), held, drifted),
        new=now,
        is_cash=np.isin(tickers, list(cash)),
        returns_pct=np.nan_to_num(returns_pct),
        is_summed=settings.nav is None and not is_weight_book(old),
    )


def _new_marks(before: Valuations, after: Valuations) -> Floats:
    """By line, a contract's new price over its old mark as carried, where that is no slip."""
    priced = compress(zip(after.lines, after.exposure[0], strict=True), after.is_carried)
    prices = {line.ticker: value / (line.holding.quantity or 1) for line, value in priced}
    marks = np.ones(len(before.lines))
    for column in np.flatnonzero(before.is_carried):
        line, value = before.lines[column], before.exposure[1, column]
        if value and line.ticker in prices:
            ratio = prices[line.ticker] * (line.holding.quantity or 1) / value
            marks[column] = ratio if 1 / _SAME_PRICE < ratio < _SAME_PRICE else 1.0
    return marks


def _bond_returns_pct(market: Market, valued: Valuations, days: Ints) -> dict[str, Floats]:
    """By their deltas. A derivative has none here: its value says nothing of its risk."""
    bonds = {line.ticker for line in valued.lines if line.carried and not line.is_derivative}
    if not (bonds and (held := valued.contracts(-1)).holdings):
        return {}
    pnl = held.deltas() @ np.nan_to_num([market.moves[each][days] for each in held.factors])
    rows = zip(held.holdings, pnl, held.values, strict=True)
    return {ticker: own / value for ticker, own, value in rows if ticker in bonds}


def _drifted(market: Market, before: Valuations, dated: int) -> Floats:
    """The exposures on the second day, had nothing been traded since the book's own row."""
    amounts, days = before.exposure[1].copy(), slice(dated + 1, before.rows[1] + 1)
    for column in np.flatnonzero(before.is_at_risk[1]):
        line = before.lines[column]
        if line.holding.quantity is None and not line.is_cash:
            amounts[column] *= np.exp(np.nansum(market.returns_pct[line.ticker][days]) / 100)
    if is_weight_book(before.book):
        amounts *= before.nav[1] / np.nansum(amounts)
    return amounts


def _held(market: Market, before: Valuations) -> Floats:
    """The exposures on the first day, at the prices from before any rescaling, as for a split."""
    factors = defaultdict[str, float](lambda: 1.0)
    for each in market.rescalings:
        if each.new_close and each.day >= before.book.day:
            factors[each.symbol] *= each.new_close / each.old_close
    amounts: Floats = before.exposure[0].copy()
    for column, line in enumerate(before.lines):
        if line.holding.quantity and (listing := market.listings.get(line.ticker)):
            amounts[column] /= factors[listing.symbol]
    return amounts


def _by_ticker(
    settings: RunSettings, market: Market, valued: Valuations, amounts: Floats
) -> defaultdict[str, float]:
    names, table = current_names(settings), defaultdict[str, float](float)
    is_weights = is_weight_book(valued.book)
    for line, amount in zip(valued.lines, np.nan_to_num(amounts), strict=True):
        if not (is_weights and line.is_cash and line.currency == settings.currency):
            unit = _own_unit(market, line, valued.rows[-1])
            table[names.get(line.ticker, line.ticker)] += amount * unit
        elif stated := sum(x.weight or 0 for x in valued.book.holdings if x.ticker == line.ticker):
            table[line.ticker] += stated * valued.nav[-1]
    return table


def _own_unit(market: Market, line: Line, row: int) -> float:
    """What puts a line back in its row's currency, if a later book gave its prices another."""
    stated, listing = line.holding.currency, market.listings.get(line.ticker)
    if line.carried or not (
        stated and line.holding.quantity and listing and listing.currency_from == "positions"
    ):
        return 1.0
    own, latest = (unit_size(x) * market.rate(x).value[row] for x in (stated, listing.currency))
    return float(np.nan_to_num(own / latest, nan=1.0))
