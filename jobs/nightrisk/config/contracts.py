"""Completes a holding's terms from its row, the settings and the defaults, in that order."""

from collections.abc import Callable
from typing import Any

from nightrisk.config.portfolio import Instrument, RunSettings
from nightrisk.config.terms import TermKeys
from nightrisk.domain.books import Holding
from nightrisk.domain.debt_names import unsupported_debt
from nightrisk.domain.option_roots import listed_option
from nightrisk.domain.phrases import listed
from nightrisk.domain.terms import (
    BondContract,
    Contract,
    ForwardContract,
    FutureContract,
    OptionContract,
    Terms,
    Unpriced,
)

OPTION_MULTIPLIER = 100
NEEDED = {
    "future": ("quantity", "multiplier"),
    "fx_forward": ("quantity", "currency", "strike", "expiry"),
    "bond": ("quantity", "coupon", "maturity"),
    "option": ("quantity", "underlying", "strike", "expiry", "right", "multiplier"),
}
BOND_PRICES = (2, 400)  # for 100 of face value; below, a price for 1, and above, for 1,000
_UNDECLARED = Instrument()
_NO_TERMS = Terms()
_Stated = dict[str, Any]


def contract_of(holding: Holding, settings: RunSettings) -> Contract | Unpriced | None:
    """A holding's checked terms, or why it cannot be priced.

    None for a stock, a fund, cash, whatever has a `treat_as`, and a row that states no type.
    Whether a contract has expired, or its mark is possible, depends on the day's market.
    """
    row = holding.terms or _NO_TERMS
    declared = settings.instruments.get(holding.ticker)
    if row.written and not declared:
        declared = settings.instruments.get(row.written)
    if not (declared or holding.terms) or holding.kind == "cash":
        return None
    if (declared := declared or _UNDECLARED).treat_as:
        return None
    terms = stated_terms(holding, declared)
    kind = terms.get("type") or _implied_type(terms)
    place = f"{holding.ticker} ({row.place})" if row.place else holding.ticker
    if what := row.unsupported or (kind == "bond" and unsupported_debt(terms.get("name", ""))):
        return Unpriced(f"{place} is not priced: it seems to be {what}.", False)
    if not kind:
        return None
    if row.fault:
        return Unpriced(f"{place} is not priced: {row.fault}", True)
    if kind == "option":
        terms = _option_defaults(terms, settings) | terms
    if missing := [key for key in NEEDED[kind] if key not in terms]:
        return Unpriced(f"{place} is not priced: {_lacks(holding.ticker, kind, missing)}", True)
    built = _BUILDERS[kind](place, holding, terms, settings)
    return Unpriced(f"{place} is not priced: {built}", True) if isinstance(built, str) else built


def stated_terms(holding: Holding, declared: Instrument) -> _Stated:
    """Every term that the row gives, or else its instrument, by key. No default is among them."""
    sizes = ("quantity", "currency", "price", "multiplier", "notional")
    layers = (
        {key: getattr(declared, key) for key in ("currency", *TermKeys.model_fields)},
        {key: getattr(holding, key) for key in sizes} | {"name": holding.description or None},
        vars(holding.terms or _NO_TERMS),
    )
    return {key: value for layer in layers for key, value in layer.items() if value is not None}


def _implied_type(terms: _Stated) -> str | None:
    keys = terms.keys()
    return "option" if "right" in keys else "bond" if keys >= {"coupon", "maturity"} else None


def _lacks(ticker: str, kind: str, missing: list[str]) -> str:
    cause = f"this {kind} has no {listed(missing, 'or')}."
    if "quantity" in missing:
        return f"{cause} Give its row a quantity: face value, contracts or an amount of currency."
    return (
        f'{cause} Give what it lacks in a column, or under [instruments."{ticker}"]; or set '
        'treat_as = "unmodelled" there.'
    )


def _option_defaults(terms: _Stated, settings: RunSettings) -> _Stated:
    """The underlying's instrument gives its options their series and yield; a future, its size.

    An option on a future, or one adjusted for a split, has no usual multiplier.
    """
    defaults: _Stated = {"exercise": "european"}
    if "written" in terms and "root" not in terms:
        defaults["underlying"] = terms["written"]
    is_standard = True
    if "root" in terms:
        underlying, defaults["exercise"] = listed_option(terms["root"])
        is_standard = underlying is not None
        if is_standard and not terms.get("on_future"):
            defaults["underlying"] = underlying
    name = (defaults | terms).get("underlying", "")
    declared = settings.instruments.get(name, _UNDECLARED)
    defaults |= declared.model_dump(include={"volatility", "dividend_yield"}, exclude_none=True)
    defaults["on_future"] = declared.type == "future" or (declared.symbol or name).endswith("=F")
    if (defaults | terms)["on_future"]:
        return defaults | ({"multiplier": declared.multiplier} if declared.multiplier else {})
    return defaults | ({"multiplier": OPTION_MULTIPLIER} if is_standard else {})


def _future(place: str, holding: Holding, terms: _Stated, _: RunSettings) -> Contract | str:
    return FutureContract(
        place,
        contracts=terms["quantity"],
        underlying=terms.get("underlying") or terms.get("written") or holding.ticker,
        multiplier=terms["multiplier"],
        expiry=terms.get("expiry"),
        currency=terms.get("currency"),
        price=terms.get("price"),
    )


def _forward(place: str, _: Holding, terms: _Stated, settings: RunSettings) -> Contract | str:
    currency, against = terms["currency"], terms.get("against", settings.currency)
    if currency == against:
        return f"it exchanges {currency} for {against}. Name the other currency as `against`."
    return ForwardContract(
        place, terms["quantity"], currency, against, terms["strike"], terms["expiry"]
    )


def _bond(place: str, _: Holding, terms: _Stated, settings: RunSettings) -> Contract | str:
    currency, price = terms.get("currency", settings.currency), terms.get("price")
    if price is not None and not BOND_PRICES[0] <= price <= BOND_PRICES[1]:
        return f"its price is {price:g}. Give the clean price for 100 of face value."
    is_corporate = "spread" in terms and currency == "USD"
    return BondContract(
        place,
        face=terms["quantity"],
        currency=currency,
        coupon_pct=terms["coupon"],
        maturity=terms["maturity"],
        frequency=terms.get("frequency", 2),
        day_count=terms.get("day_count", "30/360" if is_corporate else "actual/actual"),
        dated_date=terms.get("dated_date"),
        curve=terms.get("curve") or currency,
        spread=terms.get("spread"),
        price=price,
        is_callable=terms.get("callable", False),
    )


def _option(place: str, holding: Holding, terms: _Stated, settings: RunSettings) -> Contract | str:
    units, price = terms["quantity"] * terms["multiplier"], terms.get("price")
    if price is None and units and holding.value and _is_at_home(holding, terms, settings):
        price = holding.value / units
    if price is not None and price < 0:
        return f"its price is {price:g}. Give a short option a negative quantity instead."
    if terms["underlying"].lstrip("^") == "VIX" and not terms["on_future"]:
        return "it follows the VIX future of its expiry. Name that as `underlying`."
    return OptionContract(
        place,
        contracts=terms["quantity"],
        underlying=terms["underlying"],
        multiplier=terms["multiplier"],
        right=terms["right"],
        strike=terms["strike"],
        expiry=terms["expiry"],
        is_american=terms["exercise"] == "american",
        is_on_future=terms["on_future"],
        volatility=terms.get("volatility"),
        dividend_yield_pct=terms.get("dividend_yield"),
        currency=terms.get("currency"),
        price=price,
    )


def _is_at_home(holding: Holding, terms: _Stated, settings: RunSettings) -> bool:
    """Whether an option's value is surely in its own currency, and so tells its price."""
    declared = settings.instruments.get(terms["underlying"], _UNDECLARED)
    own = terms.get("currency") or declared.currency or ("USD" if "root" in terms else None)
    return own == settings.currency and holding.currency in (None, own)


_BUILDERS: dict[str, Callable[[str, Holding, _Stated, RunSettings], Contract | str]] = {
    "future": _future,
    "fx_forward": _forward,
    "bond": _bond,
    "option": _option,
}
