"""What a price source is. `registry` lists those that `prices.source` can name."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import ClassVar, TypeAlias

from nightrisk.config.file import Config
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.prices import PriceSeries
from nightrisk.sources import calendars

Prices: TypeAlias = Mapping[str, PriceSeries]  # by symbol
Fetched: TypeAlias = tuple[Prices, Sequence[DataIssue]]  # an issue's `ticker` is the symbol


@dataclass(frozen=True)
class PriceSource:
    """One command's access to a source. A subclass gives `title`, `feed`, `fetch` and `check`."""

    config: Config
    clock: Callable[[], datetime]

    title: ClassVar[str]  # as `doctor` shows it
    feed: ClassVar[str]  # the name that its prices are stored under, for good
    needs: ClassVar[Mapping[str, str]] = {}  # keys of `[prices]`, each with an example value
    is_live: ClassVar[bool] = True  # it has each day once closed, and a symbol costs a request

    def fetch(self, symbols: Collection[str], stored: Prices, through: date) -> Fetched:
        """Each symbol's whole history, to replace the `stored` one. One left out stays as it is."""
        raise NotImplementedError

    def check(self, symbols: Sequence[str]) -> str:
        """Try the source for `doctor`, given the symbols held. Raises NightriskError if unwell."""
        raise NotImplementedError

    def default_day(self, calendar: str) -> date:
        """The trading day that a run with no `--as-of` is for."""
        return calendars.last_closed_session(calendar, self.clock())
