"""Risk limits: the `[[portfolio.limit]]` tables."""

from typing import Literal

from pydantic import Field

from nightrisk.config.section import Horizon, Section, Ticker
from riskcore.measures.methods import Method


class Limit(Section):
    """`max` and `warn` are in the measure's unit. Without a method, the official one is used."""

    name: str | None = None
    preset: str | None = None
    measure: (
        Literal[
            "var_pct",
            "es_pct",
            "relative_var_pct",
            "stress_loss_pct",
            "leverage_pct",
            "concentration_pct",
        ]
        | None
    ) = None
    method: Method | None = None
    confidence: float = 0.99
    horizon_days: Horizon = 1
    reference: dict[Ticker, float] | None = None
    max: float | None = Field(default=None, gt=0)
    warn: float | None = Field(default=None, gt=0)
