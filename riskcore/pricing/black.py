"""Option prices for compiled loops, per unit of strike.

`sign` is 1 for a call and −1 for a put, and `moneyness` is ln(spot/strike). `rate` and `payout`
are continuously compounded fractions; a future's payout equals the rate.
"""

import math

from riskcore.compiled import inlined, kernel
from riskcore.volatility.optimiser.elementary import exp

MAX_DISTANCE = 12.0  # of an exercise boundary from the strike, in logs
MAX_STEPS = 60


@inlined
def clipped(x: float, low: float, high: float) -> float:
    """Unlike min and max, it keeps a NaN."""
    return low if x < low else high if x > high else x


@inlined
def _tail_ratio(x: float) -> float:
    """N(−x)·exp(x²/2) for x ≥ 0, by Hart's (1968) rational function. N is good to 1e-15."""
    top = 6.37396220353165 + x * (0.700383064443688 + x * 0.0352624965998911)
    top = 112.079291497871 + x * (33.912866078383 + x * top)
    top = 220.206867912376 + x * (221.213596169931 + x * top)
    bottom = 16.064177579207 + x * (1.75566716318264 + x * 0.0883883476483184)
    bottom = 296.564248779674 + x * (86.7807322029461 + x * bottom)
    bottom = 440.413735824752 + x * (793.826512519948 + x * (637.333633378831 + x * bottom))
    return top / bottom


@inlined
def black(sign: float, log_forward: float, forward: float, deviation: float) -> float:
    """±(F·N(±d₁) − N(±d₂)), undiscounted, with d = ln F/s ± s/2 and s = σ√T (Black 1976).

    F·n(d₁) = n(d₂), so one exponential serves both terms.
    """
    d2 = sign * (log_forward / deviation - deviation / 2)
    d1 = d2 + sign * deviation
    density = exp(-clipped(d2 * d2 / 2, 0.0, 200.0))
    first, second = density * _tail_ratio(abs(d1)), density * _tail_ratio(abs(d2))
    return sign * ((forward - first if d1 > 0 else first) - (1 - second if d2 > 0 else second))


@inlined
def may_exercise_early(sign: float, rate: float, payout: float) -> bool:
    """Whether exercise earns anything: the payout for a call, and interest for a put."""
    earned, forgone = (payout, rate) if sign > 0 else (rate, payout)
    return earned > 0 or (earned == 0 and forgone < 0)


@inlined
def early_premium(moneyness: float, boundary: float, premium: float, power: float) -> float:
    """A·(S/S*)^λ. Past the boundary it stays at A, and the intrinsic value takes over."""
    return premium * exp(clipped(power * (moneyness - boundary), -200.0, 0.0))


@kernel
def exercise_boundary(
    sign: float, years: float, rate: float, payout: float, volatility: float
) -> tuple[float, float, float]:
    """ln S*, A and λ of the quadratic approximation of Barone-Adesi and Whaley (1987).

    At S* the price meets the intrinsic value with the same slope. Newton's method finds it, and
    falls back on bisection.
    """
    deviation, carry = volatility * math.sqrt(years), (rate - payout) * years
    discount, kept = math.exp(-rate * years), math.exp(-payout * years)
    annuity = -math.expm1(-rate * years) / rate if rate else years
    tilt = (rate - payout) / volatility**2 - 0.5
    power = sign * math.sqrt(tilt**2 + 2 / (annuity * volatility**2)) - tilt
    low, high = 0.0, MAX_DISTANCE
    start = max(sign * math.log(rate / payout), 0.0) if rate > 0 and payout > 0 else 0.0
    distance = min(start + deviation, high / 2)
    boundary = premium = 0.0
    for _ in range(MAX_STEPS):
        boundary = sign * distance
        spot = math.exp(boundary)
        european = discount * black(sign, boundary + carry, spot * kept / discount, deviation)
        premium = sign * (spot - 1) - european
        d1 = (boundary + carry) / deviation + deviation / 2
        unhedged = 1 - kept * math.erfc(-sign * d1 / math.sqrt(2)) / 2
        gap = premium - sign * unhedged * spot / power
        curvature = kept * math.exp(-d1 * d1 / 2) / (math.sqrt(2 * math.pi) * deviation)
        step = gap / (spot * (unhedged * (1 - 1 / power) + sign * curvature / power))
        if abs(step) < 1e-9:
            break
        low, high = (distance, high) if gap < 0 else (low, distance)
        distance = distance - step if low < distance - step < high else (low + high) / 2
    return boundary, max(premium, 0.0), power


@kernel
def unit_price(
    sign: float,
    moneyness: float,
    years: float,
    rate: float,
    payout: float,
    volatility: float,
    is_american: bool,
) -> float:
    """One option's price."""
    intrinsic = max(sign * math.expm1(moneyness), 0.0)
    if years <= 0:
        return intrinsic
    log_forward, deviation = moneyness + (rate - payout) * years, volatility * math.sqrt(years)
    price = math.exp(-rate * years) * black(sign, log_forward, math.exp(log_forward), deviation)
    if is_american and may_exercise_early(sign, rate, payout):
        boundary, premium, power = exercise_boundary(sign, years, rate, payout, volatility)
        price += early_premium(moneyness, boundary, premium, power)
    return max(price, intrinsic if is_american else 0.0)


@kernel
def highest_volatility(
    price: float,
    low: float,
    high: float,
    sign: float,
    moneyness: float,
    years: float,
    rate: float,
    payout: float,
    is_american: bool,
) -> float:
    """The highest volatility from `low` to `high` that gives no more than `price`, by bisection."""
    while high > low * (1 + 1e-12):
        middle = math.sqrt(low * high)
        if unit_price(sign, moneyness, years, rate, payout, middle, is_american) > price:
            high = middle
        else:
            low = middle
    return low
