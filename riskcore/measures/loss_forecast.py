"""Tomorrow's loss as a method sees it, and each holding's share of its tail."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore.arrays import Floats
from riskcore.measures.contributions import Components, scenario_contributions
from riskcore.measures.tail import TailRisk, empirical_tail, normal_tail


@dataclass(frozen=True, eq=False)
class ScaledLoss:
    """Loss = volatility·shock − mean, with normal shocks unless a sample of them is given.

    `shares` are xᵢ(Hx)ᵢ/x'Hx. They divide the risk around the mean among the holdings, and each
    holding keeps its own part of the mean.
    """

    volatility: float
    shares: Floats
    holding_means: Floats
    shocks: Floats | None = None

    @property
    def mean(self) -> float:
        return float(self.holding_means.sum())

    @property
    def losses(self) -> Floats | None:
        return None if self.shocks is None else self.volatility * self.shocks - self.mean

    def tail(self, confidence: float) -> TailRisk:
        losses = self.losses
        if losses is None:
            return normal_tail(self.volatility, self.mean, confidence)
        return empirical_tail(losses, confidence)

    def components(self, confidence: float) -> Components:
        tail = self.tail(confidence)
        return Components(
            var=(tail.var + self.mean) * self.shares - self.holding_means,
            es=(tail.es + self.mean) * self.shares - self.holding_means,
        )

    def over(self, days: int) -> "ScaledLoss":
        """By the √h rule, without drift: a bull market's mean would flatter a limit."""
        no_drift = np.zeros_like(self.holding_means)
        return ScaledLoss(self.volatility * math.sqrt(days), self.shares, no_drift, self.shocks)


@dataclass(frozen=True, eq=False)
class ScenarioLoss:
    """Equally likely scenarios: simple returns of (scenarios, n) applied to the exposures."""

    returns: Floats
    exposures: Floats

    @cached_property
    def losses(self) -> Floats:
        return -(self.returns @ self.exposures)

    @property
    def volatility(self) -> float:
        return float(self.losses.std())

    def tail(self, confidence: float) -> TailRisk:
        return empirical_tail(self.losses, confidence)

    def components(self, confidence: float) -> Components:
        return scenario_contributions(self.returns * self.exposures, confidence)

    def over(self, days: int) -> "ScenarioLoss":
        """By the √h rule, which stretches the one-day figure as it stands."""
        return ScenarioLoss(self.returns, self.exposures * math.sqrt(days))


LossForecast = ScaledLoss | ScenarioLoss
