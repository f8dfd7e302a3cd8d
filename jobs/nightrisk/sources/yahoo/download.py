"""Daily prices from Yahoo, through yfinance, with bounded retries and an overall deadline."""

import logging
import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import yfinance as yf
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

from nightrisk.config.site import PricesSection
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.sources.source import Fetched
from nightrisk.sources.yahoo.bars import NoPricesError, Reading, read_bars
from nightrisk.sources.yahoo.throttle import Throttle

REQUEST_SECONDS = 30.0
OUTAGE_STREAK = 5  # symbols in a row that get no proper answer
_LONGEST_PAUSE_SECONDS = 120.0
# Indices as their options name them. No share has these tickers.
_INDICES = {"SPX": "^GSPC", "XSP": "^XSP", "NDX": "^NDX", "RUT": "^RUT", "OEX": "^OEX"}
_SYMBOL = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_^-]*")

_DOWN = "it was not asked for, since Yahoo had stopped answering"
_OUT_OF_TIME = "the download ran past prices.deadline_seconds"
_NOT_A_SYMBOL = "it is not spelt like a Yahoo symbol; set its symbol under [instruments]"

log = logging.getLogger(__name__)


def fetch_prices(
    starts: Mapping[str, date],
    through: date,
    *,
    now: datetime,
    options: PricesSection,
    cache_dir: Path,
    throttle: Throttle,
) -> Fetched:
    """Each symbol's finished bars from its start to `through`. A failure is an issue, never raised.

    Failed symbols are tried again together, after a pause, up to `options.attempts` times in all.
    A try that meets the rate limit is not counted: it is waited out, within the deadline.
    """
    _keep_cache_in(cache_dir)
    yf.config.debug.hide_exceptions = False
    yf.utils.parse_quotes = _parse_padded
    deadline = throttle.clock() + options.deadline_seconds
    lag_days = 1 if options.fx_lag_days is None else options.fx_lag_days

    def fetch(symbol: str) -> Reading:
        throttle.take_turn()
        seconds = min(REQUEST_SECONDS, max(deadline - throttle.clock(), 0.1))
        end = max(through, now.date()) + timedelta(days=2)  # exclusive, and Sydney is a day ahead
        table, meta = _download(symbol, starts[symbol], end, seconds)
        return read_bars(symbol, table, meta, through, now, lag_days)

    pending = list(filter(_is_symbol, starts))
    outcomes: dict[str, Reading | Exception] = {
        symbol: NoPricesError(_NOT_A_SYMBOL) for symbol in starts if symbol not in pending
    }
    attempts = 0
    while pending:
        YfData.cache_get.cache_clear()  # it holds errors too, so a retry would never be sent
        pending, is_limited = _one_pass(
            pending, fetch, lambda: throttle.clock() >= deadline, outcomes
        )
        seconds_left = deadline - throttle.clock()
        if is_limited:
            if not throttle.wait_out_limit(seconds_left, options.deadline_seconds):
                break
            continue
        attempts += 1
        pause = min(4.0 ** (attempts - 1), _LONGEST_PAUSE_SECONDS)
        if not pending or attempts == options.attempts or pause >= seconds_left:
            break
        throttle.sleep(pause)
    prices, issues = {}, []
    for symbol, outcome in outcomes.items():
        if isinstance(outcome, Exception):
            detail = f"The download of {symbol} failed: {_cause(outcome)}."
            issues.append(DataIssue(symbol, IssueKind.DOWNLOAD_FAILED, detail, is_warning=True))
        elif len(outcome.series.dates):
            prices[symbol] = outcome.series
            issues += outcome.issues
    return prices, issues


def _keep_cache_in(folder: Path) -> None:
    """yfinance clings to the first folder it used, and fails every symbol if that is removed."""
    yf.set_tz_cache_location(str(folder))
    yf.cache._TzCacheManager._tz_cache = None
    yf.cache._CookieCacheManager._Cookie_cache = None
    yf.cache._ISINCacheManager._isin_cache = None


def _one_pass(
    symbols: list[str],
    fetch: Callable[[str], Reading],
    is_late: Callable[[], bool],
    outcomes: dict[str, Reading | Exception],
) -> tuple[list[str], bool]:
    """Fill in `outcomes`. Returns what to try again, and whether the rate limit ended the pass.

    Symbols that were not reached come first.
    """
    failed: list[str] = []
    streak = 0
    for index, symbol in enumerate(symbols):
        if is_late() or streak == OUTAGE_STREAK:
            for unreached in symbols[index:]:
                outcomes.setdefault(unreached, NoPricesError(_OUT_OF_TIME if is_late() else _DOWN))
            return symbols[index:] + failed, False
        try:
            outcomes[symbol] = fetch(symbol)
            streak = 0
        except YFRateLimitError as error:
            log.info("Yahoo is limiting the rate of requests, at %s", symbol)
            outcomes |= dict.fromkeys(symbols[index:], error.with_traceback(None))
            return [*symbols[index + 1 :], symbol, *failed], True
        except Exception as error:  # a malformed reply surfaces as almost any built-in error
            outcomes[symbol] = error.with_traceback(None)
            failed.append(symbol)
            streak = 0 if isinstance(error, NoPricesError | YFTickerMissingError) else streak + 1
            log.info("Fetching %s failed: %s (%s)", symbol, _cause(error), type(error).__name__)
    return failed, False


def _download(symbol: str, start: date, end: date, seconds: float) -> tuple[Any, Any]:
    """yfinance's table of bars, null ones included, and its metadata."""
    ticker = yf.Ticker(_INDICES.get(symbol, symbol))
    table = ticker.history(
        start=str(start), end=str(end), auto_adjust=False, keepna=True, timeout=seconds
    )
    meta = ticker.history_metadata
    spacing = np.diff(table.index.to_numpy(dtype="datetime64[ns]"))
    is_sparse = len(spacing) >= 5 and spacing.min() > np.timedelta64(6, "D")
    if is_sparse or meta.get("dataGranularity", "1d") != "1d":
        raise NoPricesError("Yahoo's bars for it are not daily")
    return table, meta


def _parse_padded(result: dict[str, Any], parse: Any = yf.utils.parse_quotes) -> Any:
    """yfinance's parser fails on a reply that has closes alone. Give it nulls for the rest."""
    quote = result["indicators"]["quote"][0]
    for name in ("open", "high", "low", "volume"):
        quote.setdefault(name, [np.nan] * len(quote["close"]))
    return parse(result)


def _is_symbol(symbol: str) -> bool:
    """Whether it is safe to send: other text alters the address, and an ISIN makes a guess."""
    return _SYMBOL.fullmatch(symbol) is not None and not yf.utils.is_isin(symbol)


def _cause(error: Exception) -> str:
    """The cause in our words: yfinance's hint of delisting is a guess; curl's may name a proxy."""
    if isinstance(error, NoPricesError):
        return str(error)
    if isinstance(error, YFRateLimitError):
        return "Yahoo is limiting the rate of requests"
    if isinstance(error, YFTickerMissingError):
        return "Yahoo returned no prices for this symbol"
    if isinstance(error, OSError) and not isinstance(error, ValueError):
        return "Yahoo could not be reached, or did not answer in time"
    return "Yahoo sent an error page or a reply that could not be read"
