"""The book's VaR and ES if every pair of holdings takes each configured correlation."""

import numpy as np

from nightrisk.analysis.snapshot import ValuedBook
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.risk import HEADLINE_CONFIDENCE, StressResult
from riskcore.forecast.joint import JointModel
from riskcore.parallel import Map
from riskcore.pricing.factors import FactorKind, factor_kind
from riskcore.pricing.priced import priced_holdings
from riskcore.seeds import seed_for
from riskcore.stress.correlation import CorrelationShock, stressed_tails


def correlation_stress(
    settings: RunSettings, model: JointModel, book: ValuedBook, map_: Map
) -> tuple[StressResult, ...]:
    """At 99% and every horizon, with the correlation held constant and with it reverting.

    Beside bonds or derivatives only prices take it: it would be no stress, but a hedge, for
    volatility to fall with the market.
    """
    stress, among = settings.stress, None
    if priced_holdings(book.portfolio):
        among = np.array([factor_kind(each) is FactorKind.PRICE for each in model.tickers])
    if not stress.correlations or (among is not None and among.sum() < 2):
        return ()
    override = None if stress.alpha is None or stress.beta is None else (stress.alpha, stress.beta)
    shocks = [
        CorrelationShock(correlation, reverts, override)
        for correlation in dict.fromkeys(stress.correlations)
        for reverts in (False, True)
    ]
    tails = stressed_tails(
        model,
        book.portfolio,
        shocks,
        settings.risk.horizons,
        HEADLINE_CONFIDENCE,
        among=among,
        paths=settings.risk.challenger_paths,
        seed=seed_for(settings.name, book.day, "dcc_fhs paths"),  # the unstressed figure's draws
        map_=map_,
    )
    return tuple(
        StressResult(
            kind="correlation",
            scenario=_name(shock.correlation),
            loss=tail.var,
            horizon_days=days,
            confidence=HEADLINE_CONFIDENCE,
            es=tail.es,
            variant="reverting" if shock.reverts else "constant",
        )
        for shock, by_horizon in zip(shocks, tails, strict=True)
        for days, tail in by_horizon.items()
    )


def _name(correlation: float) -> str:
    """Two decimals, or as many as keep it apart from its neighbours."""
    is_round = round(correlation, 2) == correlation
    return f"Correlation {correlation:.2f}" if is_round else f"Correlation {correlation}"
