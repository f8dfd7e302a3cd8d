"""Past price moves applied to today's holdings, bought at one close and held to another."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from riskcore.errors import DataError
from riskcore.pricing.portfolio import Portfolio, gross_share
from riskcore.stress.history import FilledHistory


@dataclass(frozen=True)
class Episode:
    """From the close of `start` to the close of `end`."""

    name: str
    start: date
    end: date


EPISODES = (
    Episode("Lehman collapse 2008", date(2008, 9, 12), date(2008, 11, 20)),
    Episode("US downgrade 2011", date(2011, 7, 22), date(2011, 8, 8)),
    Episode("Covid crash 2020", date(2020, 2, 19), date(2020, 3, 23)),
    Episode("Rate rises 2022", date(2022, 1, 3), date(2022, 10, 12)),
    Episode("Tariff shock 2025", date(2025, 4, 2), date(2025, 4, 8)),
)


@dataclass(frozen=True)
class Replayed:
    """A loss in money over `days` trading days.

    `proxied_share` is the fraction of gross exposure, averaged over those days, whose return was
    a stand-in.
    """

    loss: float
    start: date
    end: date
    days: int
    proxied_share: float


def replay(history: FilledHistory, portfolio: Portfolio, episode: Episode) -> Replayed:
    """The loss over an episode. A day without trading stands for the close before it."""
    if episode.start < history.closes[0].item() or episode.end > history.closes[-1].item():
        raise DataError(
            f"It runs from {episode.start} to {episode.end}, and the holdings' prices only from "
            f"{history.closes[0]} to {history.closes[-1]}."
        )
    ends = np.array([episode.start, episode.end], dtype="datetime64[D]")
    start, stop = (np.searchsorted(history.closes, ends, side="right") - 1).tolist()
    if stop <= start:
        raise DataError(f"There is no trading day after {episode.start} up to {episode.end}.")
    return held_between(history, portfolio, start, stop)


def worst_window(history: FilledHistory, portfolio: Portfolio, days: int) -> Replayed:
    """The run of `days` trading days on which today's holdings would have lost most."""
    if not 1 <= days < len(history.closes):
        raise DataError(f"{len(history.returns_pct)} returns hold no window of {days} days.")
    start = int(np.argmin(portfolio.pnl(history.levels[days:] - history.levels[:-days], days)))
    return held_between(history, portfolio, start, start + days)


def held_between(history: FilledHistory, portfolio: Portfolio, start: int, stop: int) -> Replayed:
    """From `closes[start]` to `closes[stop]`."""
    return Replayed(
        loss=-float(portfolio.pnl(history.returns_pct[start:stop].sum(axis=0), stop - start)),
        start=history.closes[start].item(),
        end=history.closes[stop].item(),
        days=stop - start,
        proxied_share=gross_share(portfolio, (~history.observed[start:stop]).mean(axis=0)),
    )
