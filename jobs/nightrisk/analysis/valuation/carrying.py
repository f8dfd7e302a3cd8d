"""Each type of contract, anchored to its mark on the book's date and carried to later closes.

Whatever it pays meanwhile is cash, so that a coupon, an expiry or margin moves NAV by no more
than the P&L. A `place` counts closes from the book's.
"""

import math
from contextlib import suppress
from datetime import date

import numpy as np

from nightrisk.analysis.valuation.carried import Carried
from nightrisk.analysis.valuation.contracts import underlying_of
from nightrisk.analysis.valuation.listings import amount_currency
from nightrisk.analysis.valuation.since_mark import SinceMark, UnpricedError
from nightrisk.analysis.valuation.underlyings import FEWEST_RETURNS, dividend_yield_pct
from nightrisk.config.contracts import BOND_PRICES
from nightrisk.domain.books import Holding
from nightrisk.domain.currencies import unit_size, whole_currency
from nightrisk.domain.terms import (
    BondContract,
    Contract,
    ForwardContract,
    FutureContract,
    OptionContract,
)
from riskcore.arrays import Floats
from riskcore.errors import DataError
from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.bonds import Bond
from riskcore.pricing.factors import spread_factor, volatility_factor
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.futures import Future
from riskcore.pricing.instrument import DAYS_A_YEAR
from riskcore.pricing.options import Option, volatility_power

MOST_OPEN_PROFIT = 0.5  # of a future's notional; a larger value gives its size
_SAME_PRICE = 0.1
_NEAR_VOLATILITY = 3  # times


def carry(since: SinceMark, holding: Holding, contract: Contract) -> Carried:
    """Raises UnpricedError or DataError where the terms and the market give no price."""
    if isinstance(contract, FutureContract):
        return _future(since, holding, contract)
    if isinstance(contract, ForwardContract):
        return _forward(since, holding, contract)
    if isinstance(contract, BondContract):
        return _bond(since, holding, contract)
    return _option(since, holding, contract)


def _future(since: SinceMark, holding: Holding, contract: FutureContract) -> Carried:
    """One that expires after the book's date is taken to have been rolled.

    A split of the underlying divides the price and multiplies the units.
    """
    ticker = underlying_of(since.settings, contract)
    quote = since.quote(ticker)
    closes, shares = quote.price, quote.shares / quote.shares[0]
    mark = None if since.is_pro_forma else contract.price
    currency, unit = _quoted_in(since, contract, mark, closes[0])
    log_prices = since.market.histories[ticker].log_prices[since.span]
    carried = (closes[0] if mark is None else mark * unit) * np.exp(log_prices - log_prices[0])
    prices = (closes if mark is None else carried / shares).tolist()

    def at(place: int, expiry: date | None) -> Future:
        sizes = holding.ticker, contract.contracts, contract.multiplier * float(shares[place])
        return Future(*sizes, prices[place], ticker, since.fx(currency, place), expiry)

    at_mark, expiry = at(0, contract.expiry), contract.expiry or date.max
    at_mark.check(since.start)
    holdings = tuple(
        at(place, contract.expiry if day <= expiry else None)
        for place, day in zip(since.places, since.days, strict=True)
    )
    units = contract.contracts * contract.multiplier
    margin = units * (carried[since.places] - carried[0])
    value = since.readings(holding.value or 0.0, holding, currency)[0]
    if holding.is_derivative and abs(value) < MOST_OPEN_PROFIT * abs(units * prices[0]):
        margin += value
    paid, dated = {currency: margin}, (since.start, at_mark, since.days)
    return Carried(contract, currency, *dated, holdings, paid, mark is not None, unit)


def _forward(since: SinceMark, holding: Holding, contract: ForwardContract) -> Carried:
    """After its expiry, it is the two currencies as cash."""
    codes = whole_currency(contract.currency), whole_currency(contract.against)
    amount = contract.amount * unit_size(contract.currency)
    strike = contract.strike * unit_size(contract.against) / unit_size(contract.currency)

    def at(place: int) -> FxForward:
        rates = since.fx(codes[0], place), since.fx(codes[1], place)
        curves = since.curve(codes[0], place), since.curve(codes[1], place)
        return FxForward(holding.ticker, amount, strike, contract.expiry, *rates, *curves)

    at_mark = at(0)
    at_mark.check(since.start)
    is_over = [day > contract.expiry for day in since.days]
    holdings = tuple(None if over else at(x) for x, over in zip(since.places, is_over, strict=True))
    delivered = amount * np.array(is_over, dtype=np.float64)
    paid = {codes[0]: delivered, codes[1]: -strike * delivered}
    return Carried(contract, codes[0], since.start, at_mark, since.days, holdings, paid)


def _bond(since: SinceMark, holding: Holding, contract: BondContract) -> Carried:
    """Its spread over the curve is fitted to its mark, or else is the level of its series."""
    currency, name = whole_currency(contract.currency), contract.curve.upper()
    if (curve := since.curve(name, 0)) is None:
        raise UnpricedError(
            f"there is no {name} curve on {since.start}. Give its files or source under "
            f"[curves.{name}], or name another as `curve`."
        )
    series, levels = (contract.spread or "").upper(), since.market.levels
    level_pct = levels.spread_pct(series, since.first)
    factor = None if level_pct is None else spread_factor(series)
    terms = BondTerms(
        contract.coupon_pct,
        contract.maturity,
        contract.frequency,
        contract.day_count,
        contract.dated_date,
    )
    face, fx = contract.face, since.fx(currency, 0)
    at_mark = Bond(holding.ticker, face, terms, curve, level_pct or 0.0, factor, fx)
    at_mark.check(since.start)
    mark = contract.price or _price_by_value(since, holding, at_mark, currency)
    if mark:
        at_mark = at_mark.marked(mark, since.start)

    def at(place: int) -> Bond:
        if not place:
            return at_mark
        spread_pct = at_mark.spread_pct
        if level_pct is not None:
            spread_pct += (levels.spread_pct(series, since.first + place) or 0.0) - level_pct
        today = since.curve(name, place) or curve, spread_pct, factor, since.fx(currency, place)
        return Bond(holding.ticker, face, terms, *today)

    holdings = tuple(
        at(place) if day <= terms.maturity else None
        for place, day in zip(since.places, since.days, strict=True)
    )
    paid = {currency: face / 100 * _paid_per_100(terms, since)}
    return Carried(contract, currency, since.start, at_mark, since.days, holdings, paid, bool(mark))


def _price_by_value(since: SinceMark, holding: Holding, bond: Bond, currency: str) -> float | None:
    """The clean price that the row's value implies, taking that to include accrued interest."""
    if not holding.value:
        return None
    accrued, modelled = bond.terms.accrued(since.start), bond.clean_price(since.start)
    values = since.readings(holding.value, holding, currency)
    prices = [100 * each / bond.face - accrued for each in values]
    price = min(prices, key=lambda each: abs(each - modelled))
    return price if BOND_PRICES[0] <= price <= BOND_PRICES[1] else None


def _paid_per_100(terms: BondTerms, since: SinceMark) -> Floats:
    """Coupons after the book's date, and the 100 from the day after maturity."""
    start = min(since.book_day, terms.maturity)
    days, amounts = terms.payments(start)
    elapsed = [(day - start).days for day in since.days]
    paid = np.append(0, amounts.cumsum())[days.searchsorted(elapsed, side="right")]
    return np.asarray(paid - [100 * (day == terms.maturity) for day in since.days])


def _option(since: SinceMark, holding: Holding, contract: OptionContract) -> Carried:
    """After its expiry, it is its intrinsic value of that day, as cash.

    A split of the underlying divides the strike and multiplies the units, as exchanges do.
    """
    ticker = underlying_of(since.settings, contract)
    quote = since.quote(ticker)
    currency, unit = _quoted_in(since, contract, contract.strike, quote.price[0])
    factor, levels_pct = _volatility(since, contract, ticker)
    marks = () if since.is_pro_forma else _option_marks(since, holding, contract, currency, unit)
    days_left = np.maximum((np.datetime64(contract.expiry) - since.dates).astype(np.int64), 0)
    yield_pct = contract.dividend_yield_pct
    if yield_pct is None:
        yield_pct = dividend_yield_pct(since.market.histories[ticker], since.first)

    def at(place: int, volatility_pct: float, basis: float) -> Option:
        curve, shares = since.curve(currency, place), float(quote.shares[place])
        return Option(
            name=holding.ticker,
            contracts=contract.contracts,
            multiplier=contract.multiplier * shares,
            right=contract.right,
            strike=contract.strike * unit / shares,
            expiry=contract.expiry,
            underlying=ticker,
            spot=float(quote.price[place]),
            volatility_pct=float(volatility_pct),
            volatility_factor=factor,
            rate_pct=float(curve.rate_pct(days_left[place] / DAYS_A_YEAR)) if curve else 0.0,
            dividend_yield_pct=yield_pct,
            is_american=contract.is_american,
            is_on_future=contract.is_on_future,
            fx=since.fx(currency, place),
            power=None if marks else 1.0,
            basis=float(basis) / shares,
        )

    at_mark = at(0, levels_pct[0], 0.0)
    at_mark.check(since.start)
    if marks:
        at_mark = _marked(at_mark, marks, since.start)
        powers = [volatility_power(days) for days in days_left[:-1].tolist()]
        moved = np.append(0, np.cumsum(powers * np.diff(np.log(levels_pct))))
        levels_pct = (at_mark.volatility_pct or 0.0) * np.exp(moved)
    bases = at_mark.basis * days_left / max(days_left[0], 1)
    holdings = tuple(
        None if day > contract.expiry else at(x, levels_pct[x], bases[x]) if x else at_mark
        for x, day in zip(since.places, since.days, strict=True)
    )
    paid = {}
    if since.days[-1] > contract.expiry:
        last = at(since.row_of(contract.expiry) - since.first, levels_pct[0], 0.0)
        payoff = last.contracts * last.multiplier * max(last.sign * (last.spot - last.strike), 0.0)
        paid[currency] = np.array([0.0 if each else payoff for each in holdings])
    dated = since.start, at_mark, since.days
    return Carried(contract, currency, *dated, holdings, paid, bool(marks), unit)


def _option_marks(
    since: SinceMark, holding: Holding, contract: OptionContract, currency: str, unit: float
) -> tuple[float, ...]:
    """Its price in the whole `currency`: in the strike's unit, and then as it otherwise may be.

    A row's value gives the price, or its unit, where the two are surely in one currency.
    """
    price, stated = contract.price, amount_currency(since.settings, holding)
    by_value = None
    if holding.value and whole_currency(stated) == currency:
        by_value = holding.value * unit_size(stated) / (contract.contracts * contract.multiplier)
    if price is None:
        return (by_value,) if by_value and by_value > 0 else ()
    marks = tuple(dict.fromkeys((price * unit, price * unit_size(contract.currency or stated))))
    return tuple(x for x in marks if math.isclose(x, by_value or 0, rel_tol=_SAME_PRICE)) or marks


def _marked(option: Option, marks: tuple[float, ...], day: date) -> Option:
    """At the first mark, unless only another gives a volatility near the option's own."""
    for mark in marks if len(marks) > 1 else ():
        with suppress(DataError):
            marked = option.marked(mark, day)
            ratio = (marked.volatility_pct or 0.0) / (option.volatility_pct or 1.0)
            if 1 / _NEAR_VOLATILITY < ratio < _NEAR_VOLATILITY:
                return marked
    return option.marked(marks[0], day)


def _volatility(since: SinceMark, contract: OptionContract, ticker: str) -> tuple[str, Floats]:
    """The factor and its levels: of the option's series, or else the underlying's forecast."""
    name = (contract.volatility or "").upper()
    series = since.market.levels.volatilities.get(name)
    if series and series.is_known(since.first):
        return volatility_factor(name), series.levels_pct[since.span, 0]
    forecast = since.market.forecast_volatilities.get(ticker)
    if forecast is None or np.isnan(forecast.levels_pct[since.first]):
        raise UnpricedError(
            f"it has no volatility on {since.start}. Name a series that goes back so far as "
            f"`volatility`, or supply {FEWEST_RETURNS} days more of the prices of {ticker}."
        )
    return forecast.factor, forecast.levels_pct[since.span]


def _quoted_in(
    since: SinceMark, contract: FutureContract | OptionContract, level: float | None, spot: float
) -> tuple[str, float]:
    """The whole currency, and how much of it a price or strike of one is.

    Where the row or the underlying is in pence, it may give pence or pounds. `level` shows which.
    """
    listing = since.market.listings[underlying_of(since.settings, contract)]
    stated, currency = contract.currency or listing.currency, whole_currency(listing.currency)
    if whole_currency(stated) != currency:
        raise UnpricedError(
            f"it is in {stated}, but its underlying, {listing.symbol}, is quoted in "
            f"{listing.currency}. Correct the `currency` of one of them."
        )
    units = unit_size(stated), unit_size(listing.currency), 1.0
    return currency, min(units, key=lambda x: abs(math.log(abs(level or spot) * x / spot)))
