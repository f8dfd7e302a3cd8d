"""What a kind of limit is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nightrisk.domain.results import Valuation
from nightrisk.domain.risk import Position, RiskFigure, StressResult

TAIL_KEYS = ("method", "confidence", "horizon_days")


@dataclass(frozen=True)
class LimitInputs:
    """A book's results, as one limit asks for them.

    `figure` gives VaR and ES at the limit's method, confidence and horizon. `reference_figure`
    gives those of its reference portfolio, at the same NAV.
    """

    valuation: Valuation
    positions: Sequence[Position]
    stress: Sequence[StressResult]
    scenario: str | None
    figure: Callable[[], RiskFigure]
    reference_figure: Callable[[], RiskFigure]


@dataclass(frozen=True)
class LimitKind:
    """`measure` gives the limit's value in percent and says what it is, or raises `DataError`.

    `title` goes into a limit's default name. `keys` are the optional keys that the kind uses.
    One that `rests_on_model` is a loss, and sees only the holdings that are modelled.
    """

    title: str
    measure: Callable[[LimitInputs], tuple[float, str]]
    keys: tuple[str, ...] = ()
    rests_on_model: bool = False
