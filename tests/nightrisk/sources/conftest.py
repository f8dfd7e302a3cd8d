from datetime import date
from types import SimpleNamespace

import pytest

from nightrisk.config.site import PricesSection
from nightrisk.sources.yahoo.download import fetch_prices
from nightrisk.sources.yahoo.throttle import Throttle
from tests.support.books import AS_OF
from tests.support.yahoo import LATER, Stopwatch, serve_yahoo


@pytest.fixture
def yahoo():
    with serve_yahoo() as server:
        server.watch = Stopwatch()
        yield server


@pytest.fixture
def fetch(yahoo, tmp_path):
    """One download from the stand-in, with its failures' causes apart from its other issues."""

    def pull(*symbols, through=AS_OF, now=LATER, start=date(1980, 1, 1), throttle=None, **options):
        prices, issues = fetch_prices(
            dict.fromkeys(symbols, start),
            through,
            now=now,
            options=PricesSection(**options),
            cache_dir=tmp_path / "cache",
            throttle=throttle or Throttle(yahoo.watch, yahoo.watch.sleep),
        )
        failed = [issue for issue in issues if issue.kind == "download_failed"]
        failures = {issue.ticker: issue.detail.split(": ")[1] for issue in failed}
        others = tuple(issue for issue in issues if issue not in failed)
        return SimpleNamespace(series=prices, failures=failures, issues=others)

    return pull
