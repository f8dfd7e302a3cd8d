"""Yahoo as a price source: it is asked only for what the store lacks."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from nightrisk.domain.issues import IssueKind
from nightrisk.domain.prices import CLOSE_TOLERANCE, PriceSeries
from nightrisk.domain.splicing import splice
from nightrisk.errors import NightriskError
from nightrisk.sources.source import Fetched, Prices, PriceSource

OVERLAP = timedelta(days=21)


class YahooSource(PriceSource):
    title = "Yahoo"
    feed = "yahoo"

    def fetch(self, symbols: Collection[str], stored: Prices, through: date) -> Fetched:
        """Fetch what is missing, with an overlap. If even its first day has moved, fetch it all."""
        beginning, cache = self.config.prices.start, self.config.folder / ".yfinance"
        starts = dict.fromkeys(symbols, beginning)
        for symbol in starts.keys() & stored.keys():
            starts[symbol] = min(stored[symbol].dates[-1].item(), through) - OVERLAP
        recent, issues = self._pull(starts, through, cache)
        moved = [each for each in recent if each in stored and _moved(stored[each], recent[each])]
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
        return fetch_prices(starts, through, now=self.clock(), options=options, cache_dir=cache)


def _moved(stored: PriceSeries, fresh: PriceSeries) -> bool:
    """Whether the two series disagree on the first day they share, or on their currency."""
    _, at_stored, at_fresh = np.intersect1d(stored.dates, fresh.dates, return_indices=True)
    ratios = fresh.close[at_fresh[:1]] / stored.close[at_stored[:1]]
    return stored.currency != fresh.currency or bool(np.any(np.abs(ratios - 1) > CLOSE_TOLERANCE))
