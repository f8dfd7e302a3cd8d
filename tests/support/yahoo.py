"""A Yahoo chart server on loopback, and a session that sends real yfinance's requests to it.

    with serve_yahoo() as yahoo:
        yahoo.add("VOD.L", closes, currency="GBp", timezone="Europe/London")
        yahoo.fail("VOD.L", "html", times=1)
        fetch_prices(...)

The session is made yfinance's process-wide one, so every request reaches the server.
"""

import json
import threading
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import inf
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd
from curl_cffi.requests import Session
from yfinance.data import YfData

LATER = datetime(2026, 1, 5, tzinfo=UTC)
CHART = "/v8/finance/chart/"
_NOT_FOUND = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
FAULTS = {
    "html": (502, "<html><body>Bad gateway</body></html>"),
    "maintenance": (200, "<html><body>Will be right back</body></html>"),
    "rate_limit": (429, "Too Many Requests"),
    "not_found": (404, json.dumps({"chart": {"result": None, "error": _NOT_FOUND}})),
    "empty": (200, ""),
    "truncated": (200, '{"chart": {"result": [{"meta"'),
    "malformed": (200, '{"chart": {"result": [{"meta": {}}], "error": null}}'),
    "hang": None,
}


@dataclass(frozen=True)
class ChartRequest:
    """`start` is None for yfinance's look-up of a symbol's time zone."""

    symbol: str
    start: pd.Timestamp | None
    end: pd.Timestamp | None


class LoopbackSession(Session):
    def __init__(self, port):
        super().__init__(trust_env=False, proxies={"all": ""})
        self.port = port

    def request(self, method, url, *args, **kwargs):
        path = urlsplit(url).path or "/"
        return super().request(method, f"http://127.0.0.1:{self.port}{path}", *args, **kwargs)


class FakeYahoo:
    """`requests` logs each chart request. A symbol that was never added is not found."""

    def __init__(self):
        self.requests = []
        self.is_limiting = lambda: False  # while true, every chart request gets a 429
        self.stopping = threading.Event()
        self._charts = {}
        self._faults = defaultdict(list)

    def add(self, symbol, prices, *, currency="USD", timezone="America/New_York", quote=None):
        """Serve closes by date, or a table with yfinance's columns, of which `Close` is needed.

        As on Yahoo, `Close` is adjusted for splits. Adding a symbol again replaces it.
        `quote` is the latest price and its local time, for the reply's `meta`.
        """
        table = prices.to_frame("Close") if isinstance(prices, pd.Series) else prices
        self._charts[symbol] = lambda request: json.dumps(
            _chart(symbol, table, currency, timezone, quote, request)
        )

    def replay(self, symbol, body):
        """Answer every request for the symbol with a recorded body."""
        self._charts[symbol] = lambda request: body

    def fail(self, symbol, fault, times=10_000):
        """Answer the symbol's next requests with one of FAULTS; "*" stands for every symbol.

        yfinance itself repeats, once, a request that gets a status of 400 or more.
        """
        self._faults[symbol] = [fault] * times

    def recover(self):
        self._faults.clear()

    def pulls(self, symbol):
        """The requests for a symbol's prices, without the time zone look-ups."""
        return [each for each in self.requests if each.symbol == symbol and each.start is not None]

    def answer(self, target):
        url = urlsplit(target)
        if url.path.endswith("/getcrumb"):
            return 200, "crumb"
        if url.path.endswith("/v7/finance/quote"):
            return 200, '{"quoteResponse": {"result": []}}'
        if not url.path.startswith(CHART):
            return 200, ""
        query = dict(parse_qsl(url.query))
        period = [
            pd.Timestamp(int(query[key]), unit="s", tz="UTC") if key in query else None
            for key in ("period1", "period2")
        ]
        request = ChartRequest(unquote(url.path.removeprefix(CHART)), *period)
        self.requests.append(request)
        if self.is_limiting():
            return FAULTS["rate_limit"]
        if faults := self._faults[request.symbol] or self._faults["*"]:
            return FAULTS[faults.pop()]
        chart = self._charts.get(request.symbol)
        return (200, chart(request)) if chart else FAULTS["not_found"]


class Stopwatch:
    """A clock in seconds that only sleeping moves. `pauses` are the sleeps of a second or more."""

    def __init__(self):
        self.seconds = 0.0
        self.pauses = []

    def __call__(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds
        self.pauses += [seconds] if seconds >= 1 else []


def table(first_day, **columns):
    """Bars on consecutive weekdays. `Adj_Close` names the column `Adj Close`."""
    rows = len(next(iter(columns.values())))
    frame = pd.DataFrame(columns, index=pd.bdate_range(first_day, periods=rows))
    return frame.rename(columns=lambda name: name.replace("_", " "))


def _chart(symbol, table, currency, timezone, latest, request):
    opening = pd.Timedelta(0) if symbol.endswith("=X") else pd.Timedelta(hours=9, minutes=30)
    table = table.set_axis((pd.DatetimeIndex(table.index) + opening).tz_localize(timezone))
    if request.start is None:
        table = table.tail(1)
    else:
        table = table[(table.index >= request.start) & (table.index < request.end)]
    stamps = table.index.as_unit("s").asi8.tolist()

    def column(name, default):
        values = table[name] if name in table else pd.Series(default, table.index)
        return [None if pd.isna(v) else "Infinity" if v == inf else v for v in values.tolist()]

    def events(name, describe):
        pairs = zip(stamps, column(name, 0), strict=True)
        return {str(stamp): {"date": stamp, **describe(size)} for stamp, size in pairs if size}

    quote = {key.lower(): column(key, table["Close"]) for key in ("Open", "High", "Low", "Close")}
    kind = "CURRENCY" if symbol.endswith("=X") else "EQUITY"
    result = {
        "meta": {
            "symbol": symbol,
            "currency": currency,
            "instrumentType": "MUTUALFUND" if "Capital Gains" in table else kind,
            "exchangeTimezoneName": timezone,
            "dataGranularity": "1d",
            "validRanges": ["1d", "5d", "1mo", "max"],
        },
        "timestamp": stamps,
        "events": {
            "dividends": events("Dividends", lambda size: {"amount": size}),
            "capitalGains": events("Capital Gains", lambda size: {"amount": size}),
            "splits": events("Stock Splits", lambda size: {"numerator": size, "denominator": 1}),
        },
        "indicators": {
            "quote": [quote | {"volume": column("Volume", 0)} if stamps else {}],
            "adjclose": [{"adjclose": column("Adj Close", table["Close"])}],
        },
    }
    if latest:
        moment = int(pd.Timestamp(latest[1], tz=timezone).timestamp())
        result["meta"] |= {"regularMarketPrice": latest[0], "regularMarketTime": moment}
    return {"chart": {"result": [result], "error": None}}


@contextmanager
def serve_yahoo():
    yahoo = FakeYahoo()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if (answer := yahoo.answer(self.path)) is None:
                yahoo.stopping.wait()
                return
            body = answer[1].encode()
            self.send_response(answer[0])
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            """Silence the access log."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        session = LoopbackSession(server.server_port)
        YfData(session=session)  # left in place afterwards, so that nothing can reach Yahoo
        try:
            yield yahoo
        finally:
            yahoo.stopping.set()
            server.shutdown()
            thread.join()
