"""Bringing stored prices up to date from the price source, and from files that override it."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

import numpy as np

from nightrisk.domain.issues import DataIssue
from nightrisk.domain.prices import PriceSeries
from nightrisk.pipeline.context import JobContext
from nightrisk.pipeline.levels import LevelIngest
from nightrisk.sources.csv import Overrides
from nightrisk.sources.registry import source_layers
from nightrisk.sources.requoting import in_one_currency
from nightrisk.sources.source import PriceSource
from nightrisk.store.prices import append_prices, former_currencies, latest_batch, load_histories


class Ingest:
    """One command's view of prices. It reads each file, and asks for each symbol, only once.

    `series` are by feed, the source's first, and then by symbol. With `stores=False` nothing is
    written, and what is fetched lives only in memory.
    """

    def __init__(self, context: JobContext, *, stores: bool = True) -> None:
        self._context = context
        self._stores = stores
        self._done: dict[str, date] = {}
        self._issues: dict[str, list[DataIssue]] = defaultdict(list)
        layers = source_layers(context.config.prices.source)
        self._layers = [layer(context.config, context.clock) for layer in layers]
        self.levels = LevelIngest(context, stores=stores)
        self.source = self._layers[0]
        self.series: dict[str, dict[str, PriceSeries]] = {layer.feed: {} for layer in layers}

    def refresh(
        self, symbols: Collection[str], through: date, *, to_fetch: Collection[str] | None = None
    ) -> None:
        """Load `symbols` into `series`. A live source is asked for `to_fetch`, by default all."""
        due = [symbol for symbol in symbols if self._done.get(symbol, date.min) < through]
        asked = [symbol for symbol in due if to_fetch is None or symbol in to_fetch]
        for layer in self._layers:
            self._update(layer, due, asked if layer.is_live else due, through)
        self._done |= dict.fromkeys(asked, through)

    def issues(self, symbols: Collection[str], as_of: date) -> tuple[DataIssue, ...]:
        """What went wrong in fetching `symbols`, unless a file gives that day's price instead."""
        overrides, day = self.series.get(Overrides.feed, {}), np.datetime64(as_of)
        covered = {symbol for symbol, series in overrides.items() if day in series.dates}
        uncovered = (symbol for symbol in symbols if symbol not in covered)
        return tuple(issue for symbol in uncovered for issue in self._issues[symbol])

    def _update(self, layer: PriceSource, due: list[str], asked: list[str], day: date) -> None:
        """Load the layer's prices of the `due` symbols, having `asked` it for some of them."""
        with self._context.database.reading() as connection:
            stored = load_histories(connection, layer.feed, due, latest_batch(connection))
            former = former_currencies(connection, layer.feed)
        old = {symbol: history.series() for symbol, history in stored.items()}
        wanted, issues = layer.fetch(asked, old, day)
        if layer is self.source:
            wanted, conversions = in_one_currency(layer, wanted, old, former)
            issues = (*issues, *conversions)
        for issue in issues:
            self._issues[issue.ticker].append(issue)
        prices = {**old, **wanted}
        if self._stores:
            with self._context.database.writing() as connection:
                now = self._context.clock()
                stored = append_prices(connection, layer.feed, stored, wanted.values(), now)
            prices = {symbol: history.series() for symbol, history in stored.items()}
        self.series[layer.feed] |= prices
