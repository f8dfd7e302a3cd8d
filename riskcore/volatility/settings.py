"""What a user may choose about the volatility ensemble."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, get_args

from riskcore.errors import DataError
from riskcore.volatility.specs import SPECS, Spec, parse_spec

Mean: TypeAlias = Literal["constant", "zero"]
Weighting: TypeAlias = Literal["scored", "equal"]
Engine: TypeAlias = Literal["native", "arch"]

MIN_ENSEMBLE_RETURNS = 500  # with fewer, the richer specs fit noise: use the small model
MIN_WINDOW = 250
MAX_AR_LAGS = 10


@dataclass(frozen=True)
class VolatilitySettings:
    """The choices behind an ensemble.

    `specs` may be given by name. `window` counts returns; None fits on the whole history.
    `mean = "zero"` drops the constant μ. Autoregressive lags apply with either mean.
    """

    specs: tuple[Spec, ...] = SPECS
    window: int | None = 1000
    ar_lags: int = 0
    mean: Mean = "constant"
    weighting: Weighting = "scored"
    scoring_months: int = 24
    engine: Engine = "native"

    def __post_init__(self) -> None:
        specs = (parse_spec(each) if isinstance(each, str) else each for each in self.specs)
        object.__setattr__(self, "specs", tuple(specs))
        if not self.specs or not all(isinstance(spec, Spec) for spec in self.specs):
            raise DataError("List at least one volatility model, each a Spec or its name.")
        if len(set(self.specs)) < len(self.specs):
            twice = next(spec for spec in self.specs if self.specs.count(spec) > 1)
            raise DataError(f"The volatility model {twice} is listed twice. Remove one.")
        if self.window is not None and self.window < MIN_WINDOW:
            raise DataError(
                f"A window of {self.window} returns is too short. Use at least {MIN_WINDOW}."
            )
        if self.scoring_months < 1:
            raise DataError('Score at least one month, or set the weighting to "equal".')
        check_choice("weighting", self.weighting, get_args(Weighting))
        check_model_options(self.ar_lags, self.mean, self.engine)

    @cached_property
    def spec_names(self) -> str:
        """The specs' names as one text, which every cache key includes."""
        return " ".join(spec.name for spec in self.specs)


def check_model_options(ar_lags: int, mean: str, engine: str) -> None:
    if ar_lags not in range(MAX_AR_LAGS + 1):
        raise DataError(f"Use 0 to {MAX_AR_LAGS} autoregressive lags, not {ar_lags!r}.")
    check_choice("mean", mean, get_args(Mean))
    check_choice("engine", engine, get_args(Engine))


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise DataError(f"Unknown {option} {value!r}. Use one of {', '.join(choices)}.")
