"""Bringing stored prices up to date, from Yahoo and from files."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from nightrisk.domain.currencies import is_fx_symbol
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.prices import Feed, PriceSeries
from nightrisk.domain.splicing import select, splice
from nightrisk.pipeline.context import JobContext
from nightrisk.sources.fx_lag import redate_rate
from nightrisk.sources.price_files import read_prices
from nightrisk.store.price_changes import CLOSE_TOLERANCE
from nightrisk.store.prices import History, append_prices, latest_batch, load_histories

OVERLAP = timedelta(days=21)

# The feed that a `prices.source` fills, then any that lies over it.
FEEDS: Mapping[str, tuple[Feed, ...]] = {"csv": ("file",), "yahoo": ("yahoo", "override")}


class Ingest:
    """One command's view of prices. It reads each file, and asks for each symbol, only once.

    With `stores=False` it writes nothing, and what it fetches lives only in memory.
    """

    def __init__(self, context: JobContext, *, stores: bool = True) -> None:
        self._context = context
        self._options = context.config.prices
        self._stores = stores
        self._done: dict[str, date] = {}
        self._issues: dict[str, list[DataIssue]] = defaultdict(list)
        self.series: dict[Feed, dict[str, PriceSeries]] = {
            feed: {} for feed in FEEDS[self._options.source]
        }

    @cached_property
    def files(self) -> dict[str, PriceSeries]:
        config = self._context.config
        patterns = self._options.files
        return read_prices(config.folder, patterns, config.files) if patterns else {}

    def last_file_day(self) -> date:
        """Exchange rates run on through holidays, so they count only if there is nothing else."""
        assets = [each for each in self.files.values() if not is_fx_symbol(each.symbol)]
        last: date = max(each.dates[-1] for each in assets or self.files.values()).item()
        return last

    def refresh(
        self, symbols: Collection[str], through: date, *, to_fetch: Collection[str] | None = None
    ) -> None:
        """Load `symbols` into `series`. Yahoo is asked for `to_fetch`, by default all of them."""
        due = [symbol for symbol in symbols if self._done.get(symbol, date.min) < through]
        for feed in self.series:
            with self._context.database.reading() as connection:
                stored = load_histories(connection, feed, due, latest_batch(connection))
            old = {symbol: history.series() for symbol, history in stored.items()}
            if feed == "yahoo":
                asked = [symbol for symbol in due if to_fetch is None or symbol in to_fetch]
                wanted = self._from_yahoo(asked, old, through)
            else:
                wanted = self._from_files(feed, due, old, through)
            self.series[feed] |= self._store(feed, stored, wanted) if self._stores else old | wanted
        self._done |= {symbol: through for symbol in due if to_fetch is None or symbol in to_fetch}

    def issues(self, symbols: Collection[str], as_of: date) -> tuple[DataIssue, ...]:
        """What went wrong in fetching them, unless a file gives that day's price instead."""
        return tuple(
            issue
            for symbol in symbols
            if not self._is_overridden(symbol, as_of)
            for issue in self._issues[symbol]
        )

    def _is_overridden(self, symbol: str, day: date) -> bool:
        override = self.series.get("override", {}).get(symbol)
        return override is not None and np.datetime64(day) in override.dates

    def _store(
        self, feed: Feed, stored: Mapping[str, History], wanted: Mapping[str, PriceSeries]
    ) -> dict[str, PriceSeries]:
        with self._context.database.writing() as connection:
            now = self._context.clock()
            histories = append_prices(connection, feed, stored, wanted.values(), now)
        return {symbol: history.series() for symbol, history in histories.items()}

    def _from_files(
        self, feed: Feed, symbols: Collection[str], old: Mapping[str, PriceSeries], through: date
    ) -> dict[str, PriceSeries]:
        fresh = {symbol: self.files[symbol] for symbol in symbols if symbol in self.files}
        if feed == "override":  # an override that has left the files no longer applies
            gone = {symbol: select(each, np.arange(0)) for symbol, each in old.items()}
            return gone | fresh
        for symbol, series in fresh.items():
            last = series.dates[-1].item()
            series = self._redated(series, self._options.fx_lag_days or 0, last, False)
            if last > through:  # only the file's last rate is provisional
                self._issues[symbol].clear()
            if symbol in old:
                series = splice(old[symbol], series, keep_gaps_filled=False)
            fresh[symbol] = series
        return fresh

    def _from_yahoo(
        self, symbols: Collection[str], old: Mapping[str, PriceSeries], through: date
    ) -> dict[str, PriceSeries]:
        """Fetch what is missing, with an overlap. If even its first day has moved, fetch it all."""
        beginning = self._options.start
        starts = dict.fromkeys(symbols, beginning)
        for symbol in starts.keys() & old.keys():
            starts[symbol] = min(old[symbol].dates[-1].item(), through) - OVERLAP
        fresh = self._pull(starts, through)
        moved = [symbol for symbol in fresh if symbol in old and _moved(old[symbol], fresh[symbol])]
        for symbol in moved:
            del fresh[symbol]
        fresh |= self._pull(dict.fromkeys(moved, beginning), through)
        return {
            symbol: splice(old[symbol], series, keep_gaps_filled=True) if symbol in old else series
            for symbol, series in fresh.items()
        }

    def _pull(self, starts: Mapping[str, date], through: date) -> dict[str, PriceSeries]:
        if not starts:
            return {}
        from nightrisk.sources.yahoo import fetch_prices  # yfinance is slow to load

        pull = fetch_prices(
            starts,
            through,
            now=self._context.clock(),
            options=self._options,
            cache_dir=self._context.config.folder / ".yfinance",
            session=self._context.yahoo_session,
        )
        for symbol, reason in pull.failures.items():
            detail = f"The download of {symbol} failed: {reason}."
            self._issues[symbol].append(DataIssue(symbol, IssueKind.DOWNLOAD_FAILED, detail, True))
        for repair in pull.issues:
            self._issues[repair.ticker].append(repair)
        lag_days = 1 if self._options.fx_lag_days is None else self._options.fx_lag_days
        pulled = (
            self._redated(series, lag_days, through, symbol in pull.provisional)
            for symbol, series in pull.series.items()
        )
        return {series.symbol: series for series in pulled if len(series.dates)}

    def _redated(
        self, series: PriceSeries, lag_days: int, through: date, is_unfinished: bool
    ) -> PriceSeries:
        if not is_fx_symbol(series.symbol):
            return series
        series, is_provisional = redate_rate(
            series, lag_days, through, last_is_unfinished=is_unfinished
        )
        if is_provisional:
            detail = (
                f"The {series.symbol} rate for {through} is the latest quote. "
                "The next night takes the final rate."
            )
            self._issues[series.symbol].append(
                DataIssue(series.symbol, IssueKind.PROVISIONAL_RATE, detail)
            )
        return series


def _moved(stored: PriceSeries, fresh: PriceSeries) -> bool:
    """Whether the two disagree on the first day they share, or on their currency."""
    _, at_stored, at_fresh = np.intersect1d(stored.dates, fresh.dates, return_indices=True)
    ratios = fresh.close[at_fresh[:1]] / stored.close[at_stored[:1]]
    return stored.currency != fresh.currency or bool(np.any(np.abs(ratios - 1) > CLOSE_TOLERANCE))
