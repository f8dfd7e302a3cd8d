"""Do VaR exceptions come as often as promised, and independently of each other?

A hit is a day whose loss is strictly above VaR. The likelihood ratios are those of Kupiec (1995)
and Christoffersen (1998), with 0·ln 0 = 0. P-values are χ²; short records need `exact`.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskcore.arrays import Bools, Floats, Ints
from riskcore.backtesting.checks import as_hits, tail_probability
from riskcore.errors import DataError

Zone: TypeAlias = Literal["green", "yellow", "red"]

YELLOW_FROM = 0.95
RED_FROM = 0.9999


@dataclass(frozen=True)
class Significance:
    """A test's statistic, and the chance of one so extreme if the model is right."""

    statistic: float
    pvalue: float


class Transitions(NamedTuple):
    """Counts of pairs of consecutive days, named as yesterday's state and then today's."""

    calm_calm: Ints
    calm_hit: Ints
    hit_calm: Ints
    hit_hit: Ints


def kupiec(hits: ArrayLike, confidence: float) -> Significance:
    """Is the exception rate 1 − confidence? Two-sided; χ² with one degree of freedom."""
    flags = as_hits(hits)
    return _chi_squared(rate_ratio(flags.sum(), len(flags), tail_probability(confidence)), 1)


def independence(hits: ArrayLike, confidence: float | None = None) -> Significance:
    """Is an exception as likely after another as after a calm day? χ² with one degree of freedom.

    The answer does not depend on `confidence`, which lets the three tests be called alike.
    """
    return _chi_squared(clustering_ratio(count_transitions(as_hits(hits))), 1)


def christoffersen(hits: ArrayLike, confidence: float) -> Significance:
    """Conditional coverage: the sum of the other two ratios, χ² with two degrees of freedom."""
    return _chi_squared(kupiec(hits, confidence).statistic + independence(hits).statistic, 2)


def coverage_pvalues(hits: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Kupiec's and Christoffersen's χ² p-values for each column of (days, series)."""
    flags = as_hits(hits, ndim=2)
    rate = rate_ratio(flags.sum(axis=0), len(flags), tail_probability(confidence))
    clustering = clustering_ratio(count_transitions(flags))
    return special.chdtrc(1, rate), special.chdtrc(2, rate + clustering)


def traffic_light(hits: ArrayLike, confidence: float = 0.99) -> Zone:
    """The Basel Committee's (1996) zone, for any number of days.

    Yellow starts where the binomial chance of so many exceptions or fewer reaches 95%, and red
    where it reaches 99.99%: 5 and 10 in 250 days at 99%. No exceptions is always green, although
    over a few days the formula alone would call it yellow.
    """
    flags = as_hits(hits)
    exceptions = int(flags.sum())
    cumulative = special.bdtr(exceptions, len(flags), tail_probability(confidence))
    if exceptions == 0 or cumulative < YELLOW_FROM:
        return "green"
    return "yellow" if cumulative < RED_FROM else "red"


def chance_of_more(exceptions: int, days: int, confidence: float) -> float:
    """How often a correct model shows more than this many exceptions."""
    if exceptions < 0 or days < 0:
        raise DataError("Counts of exceptions and days cannot be negative.")
    return float(special.bdtrc(min(exceptions, days), days, tail_probability(confidence)))


def count_transitions(flags: Bools) -> Transitions:
    yesterday, today = flags[:-1], flags[1:]
    hit_hit = (yesterday & today).sum(axis=0)
    calm_hit = today.sum(axis=0) - hit_hit
    hit_calm = yesterday.sum(axis=0) - hit_hit
    return Transitions(len(today) - hit_hit - calm_hit - hit_calm, calm_hit, hit_calm, hit_hit)


def rate_ratio(exceptions: Ints | np.int64, days: int, probability: float) -> Floats:
    """2·ln of the likelihood at the observed rate over that at the promised one."""
    calm = days - exceptions
    promised = exceptions * np.log(probability) + calm * np.log1p(-probability)
    return np.maximum(2 * (_best_loglikelihood(exceptions, calm) - promised), 0.0)


def clustering_ratio(counts: Transitions) -> Floats:
    """2·ln of the likelihood of a first-order Markov chain over that of independent days."""
    after_calm = _best_loglikelihood(counts.calm_hit, counts.calm_calm)
    after_hit = _best_loglikelihood(counts.hit_hit, counts.hit_calm)
    pooled = _best_loglikelihood(
        counts.calm_hit + counts.hit_hit, counts.calm_calm + counts.hit_calm
    )
    return np.maximum(2 * (after_calm + after_hit - pooled), 0.0)


def _best_loglikelihood(hits: Ints | np.int64, calm: Ints | np.int64) -> Floats:
    days = np.maximum(hits + calm, 1)
    return special.xlogy(hits, hits / days) + special.xlogy(calm, calm / days)


def _chi_squared(ratio: Floats | float, freedom: int) -> Significance:
    return Significance(float(ratio), float(special.chdtrc(freedom, ratio)))
