"""Series from FRED's public CSV download, which needs no key."""

import http.client
import tempfile
import time
import urllib.error
import urllib.request
from datetime import date
from pathlib import Path
from urllib.parse import urlencode

from nightrisk.config.files import FilesSection
from nightrisk.errors import InputError, NightriskError
from nightrisk.sources.levels.columns import LevelColumn, level_tables

URL = "https://fred.stlouisfed.org/graph/fredgraph.csv"
TREASURY_YIELDS = tuple(f"DGS{each}" for each in ("1MO", "3MO", "6MO", 1, 2, 3, 5, 7, 10, 20, 30))
REQUEST_SECONDS = 30.0
FIRST_PAUSE_SECONDS = 2.0
LONGEST_PAUSE_SECONDS = 60.0
MAX_REPLY_BYTES = 10_000_000  # a century of days takes under one million


class FredError(NightriskError):
    """A download failed. After an outage, no other series need be asked for."""

    def __init__(self, cause: str, *, is_outage: bool = True) -> None:
        super().__init__(cause)
        self.is_outage = is_outage


def download(series_id: str, start: date, attempts: int) -> LevelColumn:
    """The series from `start` on. An outage is tried again, after a pause that grows."""
    for attempt in range(attempts - 1):
        try:
            return _read(series_id, _request(series_id, start))
        except FredError as error:
            if not error.is_outage:
                raise
        time.sleep(min(FIRST_PAUSE_SECONDS * 4**attempt, LONGEST_PAUSE_SECONDS))
    return _read(series_id, _request(series_id, start))


def _request(series_id: str, start: date) -> bytes:
    """Causes are in our words, since the library's may name a proxy and its password."""
    address = f"{URL}?{urlencode({'id': series_id, 'cosd': start})}"
    try:
        with urllib.request.urlopen(address, timeout=REQUEST_SECONDS) as reply:
            body: bytes = reply.read(MAX_REPLY_BYTES)
            if reply.length or len(body) == MAX_REPLY_BYTES:
                raise FredError("FRED's reply was cut short, or far too long")
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in (400, 404):
            raise FredError(f"FRED has no series {series_id}", is_outage=False) from None
        what = "is limiting the rate of requests" if error.code == 429 else "refused the request"
        raise FredError(f"FRED {what} (HTTP {error.code})") from None
    except (OSError, http.client.HTTPException):
        raise FredError("FRED could not be reached, or did not answer in time") from None
    return body


def _read(series_id: str, body: bytes) -> LevelColumn:
    unreadable = FredError("FRED sent an error page or a reply that could not be read")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "reply.csv").write_bytes(body)
        try:
            column = level_tables(path, FilesSection(decimal="."))[0].columns[0]
        except InputError:
            raise unreadable from None
    if column.fault or column.name != series_id:
        raise unreadable
    return column.from_source(f"FRED's {series_id}")
