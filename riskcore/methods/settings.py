"""What a user may choose about the methods."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from functools import partial

from riskcore.seeds import seed_for


@dataclass(frozen=True)
class RiskSettings:
    """A simulated method draws `paths` where it is in use, and `challenger_paths` elsewhere.

    `seed` gives the seed of a day's draws for one purpose.
    """

    historical_days: int = 250
    ewma_lambda: float = 0.94
    paths: int = 10_000
    challenger_paths: int = 2_000
    in_use_for_one_day: Collection[str] = ()
    in_use_beyond: Collection[str] = ()
    seed: Callable[[date, str], int] = partial(seed_for, "")  # noqa: RUF009

    def sample_size(self, method: str, days: int) -> int:
        in_use = self.in_use_for_one_day if days == 1 else self.in_use_beyond
        return self.paths if method in in_use else self.challenger_paths
