"""Daily prices from Yahoo, through yfinance, with bounded retries and an overall deadline."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import yfinance as yf
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

from nightrisk.config.site import PricesSection
from nightrisk.domain.issues import DataIssue
from nightrisk.domain.prices import PriceSeries
from nightrisk.sources.yahoo_bars import NoPricesError, Reading, read_bars

REQUEST_SECONDS = 30.0
OUTAGE_STREAK = 5  # symbols in a row that get no proper answer
_LONGEST_PAUSE_SECONDS = 120.0
_RATE_LIMIT_PATIENCE = 5
_SYMBOL = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_^-]*")

_RATE_LIMITED = "Yahoo is limiting the rate of requests"
_SOURCE_DOWN = "it was not asked for, since Yahoo had stopped answering"
_OUT_OF_TIME = "the download ran past prices.deadline_seconds"
_NOT_A_SYMBOL = "it is not spelt like a Yahoo symbol; set its symbol under [instruments]"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pull:
    """Each symbol asked for is in `series`, or in `failures` with the cause as a plain clause.

    Exchange rates are not yet re-dated or cut; those in `provisional` end with an unfinished bar.
    `issues` tell of repairs, and their `ticker` is the symbol.
    """

    series: dict[str, PriceSeries]
    failures: dict[str, str]
    provisional: frozenset[str] = frozenset()
    issues: tuple[DataIssue, ...] = ()


def fetch_prices(
    starts: Mapping[str, date],
    through: date,
    *,
    now: datetime,
    options: PricesSection,
    cache_dir: Path,
    session: Any = None,
    sleep: Callable[[float], None] = time.sleep,
) -> Pull:
    """Each symbol's finished bars from its start to `through`. No failure of Yahoo's is raised.

    Failed symbols are tried again together, after a pause, up to `options.attempts` times in all.
    """
    _keep_cache_in(cache_dir)
    yf.config.debug.hide_exceptions = False
    deadline = time.monotonic() + options.deadline_seconds
    lag_days = 1 if options.fx_lag_days is None else options.fx_lag_days

    def fetch(symbol: str) -> Reading:
        seconds = min(REQUEST_SECONDS, max(deadline - time.monotonic(), 0.1))
        end = max(through, now.date()) + timedelta(days=2)  # exclusive, and Sydney is a day ahead
        table, currency = _download(symbol, starts[symbol], end, session, seconds)
        return read_bars(symbol, table, currency, through, now, lag_days)

    readings: dict[str, Reading] = {}
    failures = {symbol: _NOT_A_SYMBOL for symbol in starts if not _is_symbol(symbol)}
    pending = [symbol for symbol in starts if symbol not in failures]
    for attempt in range(1, options.attempts + 1):
        YfData.cache_get.cache_clear()  # it holds errors too, so a retry would never be sent
        pending = _one_pass(pending, fetch, deadline, readings, failures)
        pause = _pause_seconds(attempt, _RATE_LIMITED in failures.values())
        if not pending or attempt == options.attempts or time.monotonic() + pause >= deadline:
            break
        sleep(pause)
    return Pull(
        series={symbol: each.series for symbol, each in readings.items()},
        failures=failures,
        provisional=frozenset(symbol for symbol, each in readings.items() if each.is_provisional),
        issues=tuple(issue for each in readings.values() for issue in each.issues),
    )


def _keep_cache_in(folder: Path) -> None:
    """yfinance clings to the first folder it used, and fails every symbol if that is removed."""
    yf.set_tz_cache_location(str(folder))
    yf.cache._TzCacheManager._tz_cache = None
    yf.cache._CookieCacheManager._Cookie_cache = None
    yf.cache._ISINCacheManager._isin_cache = None


def _one_pass(
    symbols: list[str],
    fetch: Callable[[str], Reading],
    deadline: float,
    readings: dict[str, Reading],
    failures: dict[str, str],
) -> list[str]:
    """Fill in `readings` and `failures`. Returns what to try again: first, what was not reached."""
    failed: list[str] = []
    streak = 0
    for index, symbol in enumerate(symbols):
        is_late = time.monotonic() >= deadline
        if is_late or streak == OUTAGE_STREAK:
            for unreached in symbols[index:]:
                failures.setdefault(unreached, _OUT_OF_TIME if is_late else _SOURCE_DOWN)
            return symbols[index:] + failed
        try:
            readings[symbol] = fetch(symbol)
        except Exception as error:  # a malformed reply surfaces as almost any built-in error
            failures[symbol] = _cause(error)
            failed.append(symbol)
            streak = 0 if isinstance(error, NoPricesError | YFTickerMissingError) else streak + 1
            log.info("Fetching %s failed: %s (%s)", symbol, failures[symbol], type(error).__name__)
        else:
            failures.pop(symbol, None)
            streak = 0
    return failed


def _download(
    symbol: str, start: date, end: date, session: Any, seconds: float
) -> tuple[Any, str | None]:
    ticker = yf.Ticker(symbol, session=session)
    with _accepting_bare_closes():
        table = ticker.history(
            start=start.isoformat(), end=end.isoformat(), auto_adjust=False, timeout=seconds
        )
    meta = ticker.history_metadata
    spacing = np.diff(table.index.to_numpy(dtype="datetime64[ns]"))
    is_sparse = len(spacing) >= 5 and spacing.min() > np.timedelta64(6, "D")
    if is_sparse or meta.get("dataGranularity", "1d") != "1d":
        raise NoPricesError("Yahoo's bars for it are not daily")
    return table, meta["currency"] or None


@contextmanager
def _accepting_bare_closes() -> Iterator[None]:
    """Some replies have closes alone, on which yfinance fails. Give it nulls for the rest."""
    parse_quotes = yf.utils.parse_quotes

    def parse_padded(result: dict[str, Any]) -> Any:
        quote = result["indicators"]["quote"][0]
        for name in ("open", "high", "low", "volume"):
            quote.setdefault(name, [np.nan] * len(quote["close"]))
        return parse_quotes(result)

    yf.utils.parse_quotes = parse_padded
    try:
        yield
    finally:
        yf.utils.parse_quotes = parse_quotes


def _is_symbol(symbol: str) -> bool:
    """Other text would alter the request's address, and for an ISIN yfinance guesses a listing."""
    return _SYMBOL.fullmatch(symbol) is not None and not yf.utils.is_isin(symbol)


def _pause_seconds(attempt: int, is_rate_limited: bool) -> float:
    patience = _RATE_LIMIT_PATIENCE if is_rate_limited else 1
    return min(patience * 4.0 ** (attempt - 1), _LONGEST_PAUSE_SECONDS)


def _cause(error: Exception) -> str:
    """In our own words: yfinance's hint at a delisting is a guess, and curl's may name a proxy."""
    if isinstance(error, NoPricesError):
        return str(error)
    if isinstance(error, YFRateLimitError):
        return _RATE_LIMITED
    if isinstance(error, YFTickerMissingError):
        return "Yahoo returned no prices for this symbol"
    if isinstance(error, OSError) and not isinstance(error, ValueError):
        return "Yahoo could not be reached, or did not answer in time"
    return "Yahoo sent an error page or a reply that could not be read"
