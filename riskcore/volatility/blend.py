"""Each day's weighted average of the members, leaving out those whose volatility is implausible."""

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.compiled import inlined, kernel

INCLUDED, UNWEIGHTED, ABOVE_PEERS, BELOW_PEERS, ABOVE_RETURNS, BELOW_RETURNS = range(6)
PEER_RATIO = 3.0
RETURNS_RATIO = 10.0


@kernel
def blend(
    weights: Floats, means: Floats, volatilities: Floats, scale: float
) -> tuple[Floats, Floats, Ints]:
    """The ensemble's mean and volatility for each day, and the last day's verdict on each member.

    `means` and `volatilities` are (members + 1, days), ending with the fallback. A member is left
    out on a day when its σ is over 10× the larger, or under a tenth of the smaller, of the
    fallback's σ and the window's `scale`; or over 3× or under ⅓ of the remaining members' median.
    On a day when none is left, the fallback stands in.
    """
    members, days = len(weights), volatilities.shape[1]
    mean, volatility = np.empty(days), np.empty(days)
    verdicts, ordered = np.empty(members, np.int64), np.empty(members)
    for t in range(days):
        fallback = volatilities[members, t]
        count, lowest, highest = 0, np.inf, 0.0
        for m in range(members):
            sigma = volatilities[m, t]
            if weights[m] == 0:
                verdicts[m] = UNWEIGHTED
            elif sigma > max(fallback, scale) * RETURNS_RATIO:
                verdicts[m] = ABOVE_RETURNS
            elif not sigma >= min(fallback, scale) / RETURNS_RATIO:
                verdicts[m] = BELOW_RETURNS
            else:
                verdicts[m], ordered[count] = INCLUDED, sigma
                count, lowest, highest = count + 1, min(lowest, sigma), max(highest, sigma)
        if highest > lowest * PEER_RATIO:
            median = _median(ordered, count, fallback)
            for m in range(members):
                if verdicts[m] == INCLUDED and volatilities[m, t] > median * PEER_RATIO:
                    verdicts[m] = ABOVE_PEERS
                elif verdicts[m] == INCLUDED and volatilities[m, t] < median / PEER_RATIO:
                    verdicts[m] = BELOW_PEERS
        total = mean_sum = volatility_sum = 0.0
        for m in range(members):
            if verdicts[m] == INCLUDED:
                total += weights[m]
                mean_sum += weights[m] * means[m, t]
                volatility_sum += weights[m] * volatilities[m, t]
        mean[t] = mean_sum / total if total > 0 else means[members, t]
        volatility[t] = volatility_sum / total if total > 0 else fallback
    return mean, volatility, verdicts


@inlined
def _median(values: Floats, count: int, fallback: float) -> float:
    """The median of the first `count`. Between two middle values, the point nearest the fallback.

    Their mean would side with the larger, even when that is the one that has run away.
    """
    for i in range(1, count):
        while i > 0 and values[i - 1] > values[i]:
            values[i - 1], values[i] = values[i], values[i - 1]
            i -= 1
    return min(max(fallback, values[(count - 1) // 2]), values[count // 2])
