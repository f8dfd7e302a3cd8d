"""What every step of a command works with."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from nightrisk.config.file import Config
from nightrisk.store.database import Database
from riskcore.parallel import Map


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class JobContext:
    config: Config
    database: Database
    map: Map
    clock: Callable[[], datetime] = wall_clock
