"""A portfolio as plain JSON values, so that a forecast can be stored and revalued later.

The keys are the holdings' field names, which makes those a stored format: a field may be added
with a default, but not renamed.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, fields, is_dataclass
from datetime import date
from typing import Any

from riskcore.pricing.bond_terms import BondTerms
from riskcore.pricing.bonds import Bond
from riskcore.pricing.curves import ZeroCurve
from riskcore.pricing.forwards import FxForward
from riskcore.pricing.futures import Future
from riskcore.pricing.instrument import Clock, Fx, PricedHolding
from riskcore.pricing.linear import LinearPortfolio
from riskcore.pricing.options import Option
from riskcore.pricing.priced import PricedPortfolio

INSTRUMENTS: dict[str, type[PricedHolding]] = {
    "bond": Bond,
    "future": Future,
    "fx_forward": FxForward,
    "option": Option,
}


def to_document(portfolio: LinearPortfolio | PricedPortfolio) -> dict[str, Any]:
    """Order is kept in lists, since a database may sort an object's keys."""
    if isinstance(portfolio, LinearPortfolio):
        exposures = [[name, float(amount)] for name, amount in portfolio.exposures.items()]
        return {"exposures": exposures, "factor_of": dict(portfolio.factor_of)}
    curves: dict[ZeroCurve, int] = {}
    type_name = {kind: name for name, kind in INSTRUMENTS.items()}
    priced = [[type_name[type(each)], _plain(each, curves)] for each in portfolio.priced]
    return to_document(portfolio.linear) | {
        "priced": priced,
        "curves": [{key: _plain(part, {}) for key, part in asdict(c).items()} for c in curves],
        "clock": _plain(portfolio.clock, curves),
        "factors": list(portfolio.factors),
    }


def from_document(document: Mapping[str, Any]) -> LinearPortfolio | PricedPortfolio:
    linear = LinearPortfolio(dict(document["exposures"]), dict(document["factor_of"]))
    if "priced" not in document:
        return linear
    curves = [ZeroCurve(**curve) for curve in document["curves"]]
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(["as_of", "expiry", "maturity", "dated_date"], date.fromisoformat),
        **dict.fromkeys(["curve", "against_curve"], curves.__getitem__),
        **dict.fromkeys(["fx", "against"], lambda fx: Fx(**fx)),
        "terms": lambda terms: BondTerms(**read(terms)),
    }

    def read(plain: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: readers[key](part) if key in readers and part is not None else part
            for key, part in plain.items()
        }

    priced = tuple(INSTRUMENTS[kind](**read(plain)) for kind, plain in document["priced"])
    clock = Clock(**read(document["clock"]))
    return PricedPortfolio(linear, priced, clock, tuple(document["factors"]))


def _plain(part: Any, curves: dict[ZeroCurve, int]) -> Any:
    """A curve is written once, and becomes its number in `curves`."""
    if isinstance(part, ZeroCurve):
        return curves.setdefault(part, len(curves))
    if is_dataclass(part):
        return {field.name: _plain(getattr(part, field.name), curves) for field in fields(part)}
    if isinstance(part, date):
        return part.isoformat()
    if isinstance(part, tuple):
        return list(part)
    return part.item() if hasattr(part, "item") else part  # NumPy's scalars
