"""What every step of a command works with."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from nightrisk.config.file import Config
from nightrisk.store.database import Database
from riskcore.parallel import Map


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class JobContext:
    """`yahoo_session` is the HTTP session for yfinance to use, if not its own."""

    config: Config
    database: Database
    map: Map
    clock: Callable[[], datetime] = wall_clock
    yahoo_session: Any = None
