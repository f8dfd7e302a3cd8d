"""Risk limits: the `[[portfolio.limit]]` tables."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from nightrisk.config.presets import PRESETS, PresetName, preset_name
from nightrisk.config.section import Horizon, MethodName, Section, Ticker, registered
from nightrisk.domain.books import CASH
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.limit_kinds import LIMIT_KINDS
from nightrisk.limit_kinds.kind import LimitKind
from riskcore.measures.tail import CONFIDENCES

WARN_SHARE = 0.8
REFERENCE_TOLERANCE = 0.005


class Limit(Section):
    """One limit. `max` and `warn` are in the measure's unit; no `method` means the official one.

    Validation fills in the preset's values, the name and the warning level. Only a preset that
    sets no maximum leaves `max` and `warn` None.
    """

    name: str = Field(default="", max_length=200)
    preset: PresetName | None = None
    measure: Annotated[str, registered(lambda: LIMIT_KINDS)]
    method: MethodName | None = None
    confidence: float = HEADLINE_CONFIDENCE
    horizon_days: Horizon = 1
    reference: dict[Ticker, float] | None = None
    scenario: str | None = None
    max: float | None = Field(default=None, gt=0)
    warn: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        given = {key: value for key, value in table.items() if value is not None}
        if "preset" in given:
            return _with_preset(given)
        if "measure" not in given:
            raise ValueError('needs a measure, such as "var_pct", or a preset, such as "ucits"')
        return given

    @field_validator("confidence")
    @classmethod
    def _calculated(cls, confidence: float) -> float:
        if confidence not in CONFIDENCES:
            raise ValueError("should be 0.95, 0.975 or 0.99")
        return confidence

    @field_validator("reference", mode="before")
    @classmethod
    def _lone_ticker(cls, reference: object) -> object:
        return {reference: 1.0} if isinstance(reference, str) else reference

    @field_validator("reference")
    @classmethod
    def _fully_invested(cls, weights: dict[str, float] | None) -> dict[str, float] | None:
        if weights is None:
            return None
        total = sum(weights.values())
        if abs(total - 1) > REFERENCE_TOLERANCE:
            raise ValueError(
                f"has weights that sum to {total:g}; they should sum to 1, with any cash as {CASH}"
            )
        if not any(weight for ticker, weight in weights.items() if ticker != CASH):
            raise ValueError("should hold something besides cash")
        return weights

    @model_validator(mode="after")
    def _keys_suit_measure(self) -> Self:
        if "reference" in self.kind.keys and self.reference is None:
            raise ValueError("needs a reference, such as reference = { SPY = 0.6, AGG = 0.4 }")
        for key in (key for kind in LIMIT_KINDS.values() for key in kind.keys):
            if key not in self.kind.keys and getattr(self, key) != Limit.model_fields[key].default:
                raise ValueError(f"sets {key}, which {self.measure} does not use; remove it")
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.max is None:
            if self.preset is None or self.warn is not None:
                raise ValueError("needs a max in percent, such as max = 2.5 for 2.5%")
        elif self.warn is None:
            object.__setattr__(self, "warn", round(WARN_SHARE * self.max, 12))
        elif self.warn > self.max:
            raise ValueError(
                f"has warn = {self.warn:g} above max = {self.max:g}; both are in the same unit"
            )
        object.__setattr__(self, "name", self.name.strip() or self._default_name())
        return self

    def _default_name(self) -> str:
        """The name leaves the level out, so that a breach stays open when the level is changed."""
        label = f"{PRESETS[self.preset].title} {self.kind.title}" if self.preset else self.title
        detail = self.method or self.scenario
        return f"{label} ({detail[:150]})" if detail else label

    @property
    def kind(self) -> LimitKind:
        return LIMIT_KINDS[self.measure]

    @property
    def title(self) -> str:
        """What is limited, such as `10-day 99% VaR` or `Leverage`."""
        tail = f"{self.horizon_days}-day {100 * self.confidence:g}% "
        return tail + self.kind.title if "confidence" in self.kind.keys else self.kind.title

    @property
    def reference_weights(self) -> dict[str, float]:
        """The reference portfolio's instruments, as fractions of NAV. Cash has no risk."""
        weights = self.reference or {}
        return {ticker: weight for ticker, weight in weights.items() if weight and ticker != CASH}


def _with_preset(given: dict[str, Any]) -> dict[str, Any]:
    name = preset_name(given["preset"])
    preset = PRESETS[name]
    is_relative = "reference" in given and "relative_var_pct" in preset.confidences
    measure = str(given.get("measure", "relative_var_pct" if is_relative else "var_pct"))
    if measure not in preset.confidences:
        allowed = " or ".join(preset.confidences)
        raise ValueError(f"should have the measure {allowed} under the {preset.title} preset")
    fixed = {"confidence": preset.confidences[measure], "horizon_days": preset.horizon_days}
    for key, value in fixed.items():
        if given.get(key, value) != value:
            raise ValueError(
                f"sets {key} = {given[key]}, but the {preset.title} preset uses {value}; "
                "remove the key, or the preset"
            )
    return {"max": preset.maxima.get(measure), **given, **fixed, "measure": measure, "preset": name}


def _unleveraged(limit: Limit) -> Limit:
    gross = sum(map(abs, limit.reference_weights.values()))
    if gross > 1 + REFERENCE_TOLERANCE:
        raise ValueError(
            f"has a reference with a gross exposure of {gross:.0%}, which would loosen the limit; "
            f"use an unleveraged one, with no short and no negative {CASH}"
        )
    return limit


def _distinct(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
    names = [limit.name for limit in limits]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"has two limits named {min(repeated)!r}; give each its own name")
    return limits


Limits = Annotated[tuple[Limit, ...], AfterValidator(_distinct)]
# For a file's limits. Stored settings may hold a leveraged reference, and must still load.
ConfiguredLimits = Annotated[
    tuple[Annotated[Limit, AfterValidator(_unleveraged)], ...], AfterValidator(_distinct)
]


def limit_horizons(limits: Iterable[Limit]) -> set[int]:
    """The horizons at which these limits need VaR or ES."""
    return {limit.horizon_days for limit in limits if "horizon_days" in limit.kind.keys}


def reference_tickers(limits: Iterable[Limit]) -> set[str]:
    """The instruments of these limits' reference portfolios."""
    return {ticker for limit in limits for ticker in limit.reference_weights}
