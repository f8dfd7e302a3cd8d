"""Yahoo as a price source: it is asked only for what the store lacks."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from nightrisk.domain.issues import IssueKind
from nightrisk.domain.prices import CLOSE_TOLERANCE, PriceSeries
from nightrisk.domain.splicing import select, splice
from nightrisk.errors import NightriskError
from nightrisk.sources.source import Fetched, Prices, PriceSource
from nightrisk.sources.yahoo.throttle import Throttle

OVERLAP = timedelta(days=21)
_LEAD_IN = timedelta(days=7)  # fetched but not kept: a payout is judged by the days before it
_LARGE_PAYOUT = 0.08


class YahooSource(PriceSource):
    title = "Yahoo"
    feed = "yahoo"

    @cached_property
    def _throttle(self) -> Throttle:
        return Throttle()

    def fetch(self, symbols: Collection[str], stored: Prices, through: date) -> Fetched:
        """Fetch what is missing, with an overlap. If even its first day has moved, fetch it all."""
        beginning, cache = self.config.prices.start, self.config.folder / ".yfinance"
        kept_from = {
            symbol: min(stored[symbol].dates[-1].item(), through) - OVERLAP
            for symbol in symbols
            if symbol in stored and not _may_count_twice(stored[symbol])
        }
        starts = dict.fromkeys(symbols, beginning)
        starts |= {symbol: day - _LEAD_IN for symbol, day in kept_from.items()}
        pulled, issues = self._pull(starts, through, cache)
        recent = {symbol: _since(each, kept_from.get(symbol)) for symbol, each in pulled.items()}
        moved = [s for s in recent if s in kept_from and _moved(stored[s], recent[s])]
        whole, more_issues = self._pull(dict.fromkeys(moved, beginning), through, cache)
        fresh = {symbol: recent[symbol] for symbol in recent if symbol not in moved} | dict(whole)
        for symbol in fresh.keys() & stored.keys():
            fresh[symbol] = splice(stored[symbol], fresh[symbol], keep_gaps_filled=True)
        return fresh, (*issues, *more_issues)

    def check(self, symbols: Sequence[str]) -> str:
        today = self.clock().date()
        starts = dict.fromkeys(symbols[:3] or ["SPY"], today - timedelta(days=14))
        with tempfile.TemporaryDirectory() as cache:
            prices, issues = self._pull(starts, today, Path(cache), attempts=1, deadline_seconds=30)
        if failures := [each.detail for each in issues if each.kind == IssueKind.DOWNLOAD_FAILED]:
            raise NightriskError(" ".join(failures))
        return f"answered for {', '.join(prices)}"

    def _pull(self, starts: Mapping[str, date], through: date, cache: Path, **keys: int) -> Fetched:
        """Download each symbol from its start. `keys` replace those of `[prices]`."""
        if not starts:
            return {}, ()
        from nightrisk.sources.yahoo.download import fetch_prices

        options = self.config.prices.model_copy(update=keys)
        return fetch_prices(
            starts,
            through,
            now=self.clock(),
            options=options,
            cache_dir=cache,
            throttle=self._throttle,
        )


def _since(series: PriceSeries, day: date | None) -> PriceSeries:
    """The bars from `day` on, and at least the last one."""
    return select(series, series.dates >= min(np.datetime64(day or date.min), series.dates[-1]))


def _may_count_twice(stored: PriceSeries) -> bool:
    """Whether a large payout came with a large gain, as when release 0.1 stored it counted twice.

    Such a history is fetched whole, so that the repair reaches it.
    """
    returns = np.diff(np.log(stored.adjusted))
    payouts = returns - np.diff(np.log(stored.close))
    is_split = np.isin(stored.dates[1:], np.array([each.day for each in stored.splits], "M8[D]"))
    return bool(np.any((payouts > _LARGE_PAYOUT) & (returns > payouts / 4) & ~is_split))


def _moved(stored: PriceSeries, fresh: PriceSeries) -> bool:
    """Whether the two series disagree on the first day they share, or on their currency."""
    _, at_stored, at_fresh = np.intersect1d(stored.dates, fresh.dates, return_indices=True)
    ratios = fresh.close[at_fresh[:1]] / stored.close[at_stored[:1]]
    return stored.currency != fresh.currency or bool(np.any(np.abs(ratios - 1) > CLOSE_TOLERANCE))
