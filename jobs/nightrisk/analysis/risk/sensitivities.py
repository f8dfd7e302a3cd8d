"""What a book with bonds or derivatives makes or loses as rates, spreads and prices move."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import count
from nightrisk.domain.results import Results
from nightrisk.domain.sensitivities import Greeks, GridPoint, KeyRate, Sensitivity, SpreadRisk
from riskcore.pricing.bonds import Bond
from riskcore.pricing.factors import series_of
from riskcore.pricing.options import Option
from riskcore.pricing.priced import PricedPortfolio
from riskcore.pricing.sensitivities import (
    greeks_by_underlying,
    key_rate_dv01s,
    options_expiring,
    pnl_grid,
    sensitivities,
)

PRICE_MOVES_PCT = (-20.0, -10.0, -5.0, -2.0, 0.0, 2.0, 5.0, 10.0, 20.0)
VOLATILITY_POINTS = (-10.0, -5.0, 0.0, 5.0, 10.0)


def with_sensitivities(results: Results, snapshot: Snapshot) -> Results:
    """A book of shares has none but its exposures."""
    portfolio = snapshot.book.portfolio
    if not isinstance(portfolio, PricedPortfolio):
        return results
    measured, greeks = sensitivities(portfolio), greeks_by_underlying(portfolio)
    return replace(
        results,
        sensitivities=tuple(
            Sensitivity(ticker, measure, float(amount))
            for ticker, measures in measured.items()
            for measure, amount in measures.items()
        ),
        key_rates=tuple(KeyRate(*key, dv01) for key, dv01 in key_rate_dv01s(portfolio).items()),
        spread_risks=tuple(_spread_risks(portfolio, measured)),
        greeks=tuple(Greeks(name, **greeks[name]) for name in sorted(greeks)),
        grid=tuple(_grid(portfolio)) if greeks else (),
        issues=(*results.issues, *_expiries(portfolio, max(snapshot.settings.risk.horizons))),
    )


def _spread_risks(
    portfolio: PricedPortfolio, measured: Mapping[str, Mapping[str, float]]
) -> Iterator[SpreadRisk]:
    value = dict(zip(portfolio.holdings, portfolio.values.tolist(), strict=True))
    following = defaultdict(list)
    for bond in portfolio.priced:
        if isinstance(bond, Bond) and bond.spread_factor:
            following[series_of(bond.spread_factor)].append(bond.name)
    for series, names in sorted(following.items()):
        cs01 = sum(measured[name]["cs01"] for name in names)
        yield SpreadRisk(series, len(names), sum(value[name] for name in names), cs01)


def _grid(portfolio: PricedPortfolio) -> Iterator[GridPoint]:
    has_options = any(isinstance(holding, Option) for holding in portfolio.priced)
    points = VOLATILITY_POINTS if has_options else (0.0,)
    grid = pnl_grid(portfolio, PRICE_MOVES_PCT, points).tolist()
    for move_pct, row in zip(PRICE_MOVES_PCT, grid, strict=True):
        yield from (GridPoint(move_pct, *cell) for cell in zip(points, row, strict=True))


def _expiries(portfolio: PricedPortfolio, days: int) -> Iterator[DataIssue]:
    if days > 1 and (expiring := options_expiring(portfolio, days)):
        first = min(expiring, key=expiring.__getitem__)
        detail = (
            f"{count(len(expiring), 'option expires', 'options expire')} within the {days}-day "
            f"horizon, starting with {first} on {expiring[first]}. The multi-day figures and "
            "replays settle an option at its expiry, and do not replace it."
        )
        yield DataIssue("", IssueKind.OPTION_EXPIRY, detail)
