"""The sheets of one night. Each heading gives its unit."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.backtest import BacktestTest
from nightrisk.domain.limits import Breach
from nightrisk.domain.models import HoldingRisk
from nightrisk.domain.results import RecordedNight
from nightrisk.domain.risk import Liquidity
from nightrisk.reports.daily.drivers import groups
from nightrisk.reports.digest import Digest
from nightrisk.reports.workbook import (
    FOUR,
    LEVEL,
    MONEY,
    SHARE,
    TWO,
    WHOLE,
    Field,
    Sheet,
    sheet_of,
    write_workbook,
)

TICKER = Field("Ticker", "ticker")
METHOD = Field("Method", "method")
HORIZON = Field("Horizon (days)", "horizon_days")
CONFIDENCE = Field("Confidence", "confidence", LEVEL)


def daily_workbook(night: RecordedNight, settings: RunSettings) -> bytes:
    """Figures are unrounded. A sheet for which the run has no rows is left out."""
    return write_workbook(sheet for sheet in _night_sheets(Digest(night, settings)) if sheet.rows)


def _night_sheets(digest: Digest) -> list[Sheet]:
    results = digest.results
    return [
        _summary(digest),
        sheet_of("Actions", digest.notices, [Field("Level", "level"), Field("Action", "text")]),
        _limits(digest),
        breach_sheet(digest.night.breaches),
        _risk(digest),
        *_book_sheets(digest),
        _backtest(digest),
        test_sheet(results.tests),
        _stress(digest),
        _periods(digest),
        *_advice_sheets(digest),
        holding_risk_sheet(results.holding_risk),
        *_model_sheets(digest),
        _chart_data(digest),
        sheet_of(
            "Data issues",
            digest.issues,
            [
                TICKER,
                Field("Kind", "kind"),
                Field("Is a warning", "is_warning"),
                Field("Detail", "detail"),
            ],
        ),
    ]


def _money(digest: Digest, head: str, source: str) -> Field:
    return Field(f"{head} ({digest.currency})", source, MONEY)


def _with_share_of_nav(digest: Digest, sheet: Sheet, **heads: str) -> Sheet:
    """Puts a percent-of-NAV column after each money column whose source is named."""
    fields, rows = list(sheet.fields), [list(row) for row in sheet.rows]
    for source, head in heads.items():
        at = [field.source for field in fields].index(source)
        fields.insert(at + 1, Field(f"{head} (% of NAV)", style=TWO))
        for row in rows:
            amount = row[at]
            row.insert(at + 1, digest.pct(amount) if isinstance(amount, int | float) else None)
    return replace(sheet, fields=fields, rows=rows)


def _summary(digest: Digest) -> Sheet:
    run, valuation, figure = digest.night.run, digest.results.valuation, digest.headline
    money, gross = digest.currency, "% of gross exposure"
    rows: list[Sequence[object]] = [
        ("Portfolio", run.portfolio, None),
        ("As of", run.as_of, None),
        ("Status", digest.status.upper(), None),
        ("Run", str(run.run_id), digest.revision),
        ("Official method", figure.method, None),
        ("NAV", valuation.nav, money + ", notional" * valuation.is_notional),
        ("VaR, 1-day 99%", figure.var, money),
        ("VaR, 1-day 99%", digest.pct(figure.var), "% of NAV"),
        ("ES, 1-day 99%", figure.es, money),
        ("ES, 1-day 99%", digest.pct(figure.es), "% of NAV"),
        ("Day's P&L", digest.latest.pnl_pct if digest.latest else None, "% of previous NAV"),
        ("Holdings as of", valuation.book_date, "pro forma" if valuation.is_pro_forma else None),
        ("Gross exposure", valuation.gross_exposure, money),
        ("Net exposure", valuation.net_exposure, money),
        ("Cash", valuation.cash, money),
        ("Modelled", valuation.modelled_pct, gross),
        ("Proxied", valuation.proxied_pct, gross),
        ("Stale", valuation.stale_pct, gross),
        ("Unmodelled", valuation.unmodelled_pct, gross),
    ]
    if profile := digest.results.profile:
        rows += [
            ("Largest holding", 100 * profile.largest_weight, "% of NAV"),
            ("Five largest holdings", 100 * profile.top_five_weight, "% of NAV"),
            ("Effective holdings", profile.effective_holdings, None),
            ("Diversification ratio", profile.diversification_ratio, None),
            ("Beta", profile.beta, digest.settings.benchmark),
            ("Tracking error", profile.tracking_error_pct, "% a year"),
        ]
    rows.append(("Code version", run.code_version, None))
    return Sheet("Summary", [Field("Item"), Field("Value", style=MONEY), Field("Unit")], rows)


def _limits(digest: Digest) -> Sheet:
    fields = [
        Field("Limit", "name"),
        Field("Measure", "description"),
        Field("Value (%)", "value", TWO),
        Field("Warning level (%)", "warn", TWO),
        Field("Limit (%)", "max", TWO),
        Field("Used (% of limit)", "used_pct", TWO),
        Field("Status", "status"),
    ]
    return sheet_of("Limits", digest.limits, fields)


def breach_sheet(breaches: Sequence[Breach]) -> Sheet:
    fields = [
        Field("Breach", "breach_id"),
        Field("Portfolio", "portfolio"),
        Field("Limit", "limit_name"),
        Field("Opened", "opened_on"),
        Field("Closed", "closed_on"),
        Field("Days open", "days_open"),
        Field("Peak use (% of limit)", "peak_used_pct", TWO),
        Field("Acknowledged by", "acknowledged_by"),
        Field("Cause", "cause"),
    ]
    return sheet_of("Breaches", breaches, fields)


def _risk(digest: Digest) -> Sheet:
    fields = [
        METHOD,
        Field("Official", "is_official"),
        HORIZON,
        CONFIDENCE,
        _money(digest, "VaR", "var"),
        _money(digest, "ES", "es"),
        Field("Scaled by √days", "is_scaled"),
        _money(digest, "VaR sampling error", "var_error"),
        _money(digest, "ES sampling error", "es_error"),
        _money(digest, "VaR 90% interval, low", "var_low"),
        _money(digest, "VaR 90% interval, high", "var_high"),
        Field("Paths", "paths", WHOLE),
        Field("Capped paths", "capped_paths", WHOLE),
    ]
    figures = sorted(
        digest.results.risk, key=lambda f: (not f.is_official, f.horizon_days, -f.confidence)
    )
    return _with_share_of_nav(digest, sheet_of("Risk", figures, fields), var="VaR", es="ES")


def _book_sheets(digest: Digest) -> list[Sheet]:
    results = digest.results
    sector, currency = Field("Sector", "sector"), Field("Currency", "currency")
    exposure, pnl = _money(digest, "Exposure", "exposure"), _money(digest, "P&L", "pnl")
    positions = [
        TICKER,
        Field("Status", "status"),
        sector,
        currency,
        Field("Quantity (shares)", "quantity", MONEY),
        Field("Price (own currency)", "price", FOUR),
        Field("Price date", "price_date"),
        exposure,
        Field("Daily volume (shares)", "daily_volume", WHOLE),
    ]
    shares = [
        TICKER,
        HORIZON,
        CONFIDENCE,
        exposure,
        _money(digest, "Component VaR", "component_var"),
        _money(digest, "Component ES", "component_es"),
    ]
    moves = [
        TICKER,
        sector,
        currency,
        _money(digest, "Previous exposure", "exposure"),
        Field("Return (%)", "return_pct", TWO),
        pnl,
    ]
    totals = [exposure, pnl, _money(digest, "Component ES, 1-day 99%", "es")]
    causes = [Field("Cause", "cause"), _money(digest, "Change in 1-day 99% VaR", "amount")]
    ranked = sorted(
        results.contributions, key=lambda c: (c.horizon_days, -c.confidence, -c.component_es)
    )
    return [
        sheet_of("VaR change", results.var_change, causes),
        _with_share_of_nav(
            digest, sheet_of("Positions", results.positions, positions), exposure="Weight"
        ),
        sheet_of("Contributions", ranked, shares),
        sheet_of("P&L", sorted(results.pnl, key=lambda each: each.pnl), moves),
        sheet_of("Sectors", groups(digest, "sector"), [Field("Sector", "name"), *totals]),
        sheet_of("Currencies", groups(digest, "currency"), [Field("Currency", "name"), *totals]),
        liquidity_sheet(results.liquidity),
    ]


def liquidity_sheet(holdings: Sequence[Liquidity]) -> Sheet:
    fields = [TICKER, Field("Trading days to liquidate", "days_to_liquidate", FOUR)]
    return sheet_of("Liquidity", sorted(holdings, key=lambda x: -x.days_to_liquidate), fields)


def _backtest(digest: Digest) -> Sheet:
    fields = [
        Field("P&L date", "pnl_date"),
        Field("Forecast date", "forecast.as_of"),
        Field("Origin", "forecast.origin"),
        Field("Pro forma", "forecast.is_pro_forma"),
        Field("Method", "headline.method"),
        _money(digest, "NAV", "forecast.nav"),
        Field("VaR, 1-day 99% (% of NAV)", "headline.var_pct", TWO),
        Field("ES, 1-day 99% (% of NAV)", "headline.es_pct", TWO),
        Field("P&L (% of NAV)", "pnl_pct", TWO),
        Field("P&L as first recorded (% of NAV)", "original_pnl_pct", TWO),
        Field("Exception", "is_exception"),
    ]
    return sheet_of("Backtest", digest.outcomes, fields)


def test_sheet(tests: Sequence[BacktestTest]) -> Sheet:
    counts = (
        "days",
        "exceptions",
        "published_days",
        "late_days",
        "reconstructed_days",
        "pro_forma_days",
    )
    coverage = ("kupiec", "independence", "christoffersen")
    fields = [
        METHOD,
        CONFIDENCE,
        *(Field(name.replace("_", " ").capitalize(), name) for name in counts),
        Field("Zone", "zone"),
        *(Field(f"{name.capitalize()} exact p", f"{name}_exact_p", FOUR) for name in coverage),
        *(Field(f"{name.capitalize()} χ² p", f"{name}_p", FOUR) for name in coverage),
        Field("Acerbi-Székely Z2", "es_z2", FOUR),
        Field("Acerbi-Székely p", "es_z2_p", FOUR),
        Field("McNeil-Frey p", "es_residual_p", FOUR),
        Field("Quantile loss (% of NAV)", "quantile_loss_pct", FOUR),
        Field("FZ0 loss", "fz0_loss", FOUR),
        Field("Diebold-Mariano p", "dm_p", FOUR),
        Field("In model confidence set", "in_confidence_set"),
    ]
    return sheet_of("Backtest tests", tests, fields)


def _stress(digest: Digest) -> Sheet:
    fields = [
        Field("Scenario", "scenario"),
        Field("Kind", "kind"),
        Field("Variant", "variant"),
        Field("From", "start_date"),
        Field("To", "end_date"),
        HORIZON,
        CONFIDENCE,
        _money(digest, "Loss", "loss"),
        _money(digest, "ES", "es"),
        Field("Proxied (% of gross exposure)", "proxied_pct", TWO),
    ]
    return _with_share_of_nav(
        digest, sheet_of("Stress", digest.results.stress, fields), loss="Loss"
    )


def _periods(digest: Digest) -> Sheet:
    fields = [
        Field("Period", "period"),
        Field("From", "start_date"),
        Field("To", "end_date"),
        Field("Daily volatility (% of NAV)", "volatility_pct", TWO),
        Field("Average correlation", "average_correlation", FOUR),
        Field("Average covariance (%²)", "average_covariance", FOUR),
        Field("VaR, 1-day 99% (% of NAV)", "var_pct", TWO),
    ]
    return sheet_of("Volatility periods", digest.results.periods, fields)


def _advice_sheets(digest: Digest) -> list[Sheet]:
    models = [
        Field("Correlation model", "model"),
        Field("Configured", "is_configured"),
        Field("Daily volatility now (% of NAV)", "volatility_before_pct", TWO),
        Field("Daily volatility after (% of NAV)", "volatility_after_pct", TWO),
        Field("Normal VaR, 1-day 99%, now (% of NAV)", "var_before_pct", TWO),
        Field("Normal VaR, 1-day 99%, after (% of NAV)", "var_after_pct", TWO),
        Field("Turnover (of NAV)", "turnover", SHARE),
        _money(digest, "Cost", "cost"),
        Field("Problem", "problem"),
    ]
    trades = [
        TICKER,
        Field("Current weight (of NAV)", "current_weight", SHARE),
        Field("Target weight (of NAV)", "target_weight", SHARE),
        Field("Trade (shares)", "trade_quantity", MONEY),
        _money(digest, "Trade", "trade_value"),
        Field("Fixed because", "fixed_reason"),
    ]
    ranked = sorted(digest.results.trades, key=lambda trade: -abs(trade.trade_value))
    return [
        sheet_of("Rebalance", digest.results.rebalances, models),
        sheet_of("Trades", ranked, trades),
    ]


def holding_risk_sheet(holdings: Sequence[HoldingRisk]) -> Sheet:
    fields = [
        TICKER,
        Field("Tier", "tier"),
        Field("Returns used", "returns_used", WHOLE),
        Field("Ensemble members", "members"),
        Field("Daily volatility (%)", "volatility_pct", TWO),
        Field("Daily mean (%)", "mean_pct", FOUR),
        Field("Own VaR, 1-day 95% (% of holding)", "holding_var_95_pct", TWO),
        Field("Own VaR, 1-day 99% (% of holding)", "holding_var_99_pct", TWO),
        Field("Correlation with the book", "book_correlation", TWO),
    ]
    return sheet_of("Holding risk", holdings, fields)


def _model_sheets(digest: Digest) -> list[Sheet]:
    spec = Field("Model", "spec")
    scores = [
        TICKER,
        spec,
        Field("Weight", "weight", SHARE),
        Field("Days scored", "days"),
        Field("Exceptions at 95%", "exceptions"),
        Field("Kupiec p", "kupiec_p", FOUR),
        Field("Christoffersen p", "christoffersen_p", FOUR),
        Field("Quantile loss (%)", "quantile_loss", FOUR),
        Field("Regulatory loss (%)", "regulatory_loss", FOUR),
    ]
    heat = digest.series("heat_map")
    heads = [Field(ticker, style=TWO) for ticker in (heat[0].x if heat else ())]
    return [
        sheet_of("Ensemble", digest.results.scores, scores),
        sheet_of(
            "Failed fits", digest.results.exclusions, [TICKER, spec, Field("Reason", "reason")]
        ),
        Sheet("Correlation", [Field("DCC, next day"), *heads], [(r.label, *r.y) for r in heat]),
    ]


def _chart_data(digest: Digest) -> Sheet:
    units = {"volatility": "% of NAV, daily", "correlation": "average pair"}
    rows = [
        (each.chart, each.label, date.fromisoformat(x), y, units.get(each.chart, "fraction of NAV"))
        for each in digest.results.charts
        if each.chart != "heat_map"
        for x, y in zip(each.x, each.y, strict=True)
    ]
    fields = [
        Field("Chart"),
        Field("Series"),
        Field("Date"),
        Field("Value", style=FOUR),
        Field("Unit"),
    ]
    return Sheet("Chart data", fields, rows)
