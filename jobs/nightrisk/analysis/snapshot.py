"""The immutable view of a run's inputs that every analysis starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.results import Valuation
from nightrisk.domain.risk import Position
from riskcore.arrays import Floats
from riskcore.market.panel import ReturnPanel


@dataclass(frozen=True, eq=False)
class ValuedBook:
    """The book at the close of `day`, which is at risk until the close of `next_day`.

    `positions` has every row. `tickers`, in sorted order, are those that carry modelled risk, and
    `exposures` their signed values in the portfolio's currency.
    """

    day: date
    next_day: date
    valuation: Valuation
    positions: Sequence[Position]
    tickers: tuple[str, ...]
    exposures: Floats


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One portfolio, as known at the close of `book.day`.

    `panel` has returns in the portfolio's currency, on its trading days, for each ticker of any
    book and for the benchmark, shocked and reference instruments. `earlier` values the book on the
    earlier days that were asked for, oldest first, leaving out days on which that is impossible.
    """

    settings: RunSettings
    panel: ReturnPanel
    book: ValuedBook
    earlier: tuple[ValuedBook, ...]
    issues: tuple[DataIssue, ...]
