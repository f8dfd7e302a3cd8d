"""Which stress result is the worst. The two meanings differ only over stressed ES."""

from collections.abc import Sequence
from dataclasses import replace

from nightrisk.domain.risk import StressResult


def largest_loss(stress: Sequence[StressResult]) -> StressResult | None:
    """The largest of all results, stressed ES included. Limits and what-ifs are held to it."""
    return max(stress, key=lambda each: each.loss, default=None)


def scenario_losses(stress: Sequence[StressResult]) -> list[StressResult]:
    """Every replay and shock, and each correlation's worst VaR, renamed to say that it is one."""
    correlations = {
        each.scenario: replace(each, scenario=f"{each.scenario}, {each.confidence:.0%} VaR")
        for each in sorted(stress, key=lambda each: each.loss)
        if each.kind == "correlation"
    }
    plain = [each for each in stress if each.kind not in ("correlation", "stressed_es")]
    return [*plain, *correlations.values()]


def worst_scenario(stress: Sequence[StressResult]) -> StressResult | None:
    """The scenario that reports and mails name. Stressed ES is a statistic, not a scenario."""
    return largest_loss(scenario_losses(stress))
