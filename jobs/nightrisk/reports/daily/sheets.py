"""The sheets of one night. Each heading gives its unit."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.backtest import BacktestTest
from nightrisk.domain.breakdowns import (
    group_totals,
)
from nightrisk.domain.limits import Breach
from nightrisk.domain.models import HoldingRisk
from nightrisk.domain.results import RecordedNight
from nightrisk.domain.risk import Liquidity
from nightrisk.reports.view import ReportView
from nightrisk.reports.workbook import (
    FOUR,
    LEVEL,
    MONEY,
    SHARE,
    TWO,
    WHOLE,
    Field,
    Worksheet,
    sheet_of,
    write_workbook,
)

TICKER = Field("Ticker", "ticker")
METHOD = Field("Method", "method")
HORIZON = Field("Horizon (days)", "horizon_days")
CONFIDENCE = Field("Confidence", "confidence", LEVEL)


def daily_workbook(night: RecordedNight, settings: RunSettings) -> bytes:
    """Figures are unrounded. A sheet for which the run has no rows is left out."""
    return write_workbook(
        sheet for sheet in _night_sheets(ReportView(night, settings)) if sheet.rows
    )


def _night_sheets(view: ReportView) -> list[Worksheet]:
    results = view.results
    return [
        _summary(view),
        sheet_of("Actions", view.notices, [Field("Level", "level"), Field("Action", "text")]),
        _limits(view),
        breach_sheet(view.night.breaches),
        _risk(view),
        *_book_sheets(view),
        _backtest(view),
        test_sheet(results.tests),
        _stress(view),
        _periods(view),
        *_advice_sheets(view),
        holding_risk_sheet(results.holding_risk),
        *_model_sheets(view),
        _chart_data(view),
        sheet_of(
            "Data issues",
            view.issues,
            [
                TICKER,
                Field("Kind", "kind"),
                Field("Is a warning", "is_warning"),
                Field("Detail", "detail"),
            ],
        ),
    ]


def _money(view: ReportView, head: str, source: str) -> Field:
    return Field(f"{head} ({view.currency})", source, MONEY)


def _with_share_of_nav(view: ReportView, sheet: Worksheet, **heads: str) -> Worksheet:
    """Puts a percent-of-NAV column after each money column whose source is named."""
    fields, rows = list(sheet.fields), [list(row) for row in sheet.rows]
    for source, head in heads.items():
        at = [field.source for field in fields].index(source)
        fields.insert(at + 1, Field(f"{head} (% of NAV)", style=TWO))
        for row in rows:
            amount = row[at]
            row.insert(at + 1, view.pct(amount) if isinstance(amount, int | float) else None)
    return replace(sheet, fields=fields, rows=rows)


def _summary(view: ReportView) -> Worksheet:
    run, valuation, figure = view.night.run, view.results.valuation, view.headline
    money, gross = view.currency, "% of gross exposure"
    rows: list[Sequence[object]] = [
        ("Portfolio", run.portfolio, None),
        ("As of", run.as_of, None),
        ("Status", view.status.upper(), None),
        ("Run", str(run.run_id), view.revision),
        ("Official method", figure.method, None),
        ("NAV", valuation.nav, money + ", notional" * valuation.is_notional),
        ("VaR, 1-day 99%", figure.var, money),
        ("VaR, 1-day 99%", view.pct(figure.var), "% of NAV"),
        ("ES, 1-day 99%", figure.es, money),
        ("ES, 1-day 99%", view.pct(figure.es), "% of NAV"),
        ("Day's P&L", view.latest.pnl_pct if view.latest else None, "% of previous NAV"),
        ("Holdings as of", valuation.book_date, "pro forma" if valuation.is_pro_forma else None),
        ("Gross exposure", valuation.gross_exposure, money),
        ("Net exposure", valuation.net_exposure, money),
        ("Cash", valuation.cash, money),
        ("Modelled", valuation.modelled_pct, gross),
        ("Proxied", valuation.proxied_pct, gross),
        ("Stale", valuation.stale_pct, gross),
        ("Unmodelled", valuation.unmodelled_pct, gross),
    ]
    if profile := view.results.profile:
        rows += [
            ("Largest holding", 100 * profile.largest_weight, "% of NAV"),
            ("Five largest holdings", 100 * profile.top_five_weight, "% of NAV"),
            ("Effective holdings", profile.effective_holdings, None),
            ("Diversification ratio", profile.diversification_ratio, None),
            ("Beta", profile.beta, view.settings.benchmark),
            ("Tracking error", profile.tracking_error_pct, "% a year"),
        ]
    rows.append(("Code version", run.code_version, None))
    return Worksheet("Summary", [Field("Item"), Field("Value", style=MONEY), Field("Unit")], rows)


def _limits(view: ReportView) -> Worksheet:
    fields = [
        Field("Limit", "name"),
        Field("Measure", "description"),
        Field("Value (%)", "value", TWO),
        Field("Warning level (%)", "warn", TWO),
        Field("Limit (%)", "max", TWO),
        Field("Used (% of limit)", "used_pct", TWO),
        Field("Status", "status"),
    ]
    return sheet_of("Limits", view.limits, fields)


def breach_sheet(breaches: Sequence[Breach]) -> Worksheet:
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


def _risk(view: ReportView) -> Worksheet:
    fields = [
        METHOD,
        Field("Official", "is_official"),
        HORIZON,
        CONFIDENCE,
        _money(view, "VaR", "var"),
        _money(view, "ES", "es"),
        Field("Scaled by √days", "is_scaled"),
        _money(view, "VaR sampling error", "var_error"),
        _money(view, "ES sampling error", "es_error"),
        _money(view, "VaR 90% interval, low", "var_low"),
        _money(view, "VaR 90% interval, high", "var_high"),
        Field("Paths", "paths", WHOLE),
        Field("Capped paths", "capped_paths", WHOLE),
    ]
    figures = sorted(
        view.results.risk, key=lambda f: (not f.is_official, f.horizon_days, -f.confidence)
    )
    return _with_share_of_nav(view, sheet_of("Risk", figures, fields), var="VaR", es="ES")


def _book_sheets(view: ReportView) -> list[Worksheet]:
    results = view.results
    sector, currency = Field("Sector", "sector"), Field("Currency", "currency")
    exposure, pnl = _money(view, "Exposure", "exposure"), _money(view, "P&L", "pnl")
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
        _money(view, "Component VaR", "component_var"),
        _money(view, "Component ES", "component_es"),
    ]
    moves = [
        TICKER,
        sector,
        currency,
        _money(view, "Previous exposure", "exposure"),
        Field("Return (%)", "return_pct", TWO),
        pnl,
    ]
    totals = [exposure, pnl, _money(view, "Component ES, 1-day 99%", "es")]
    causes = [Field("Cause", "cause"), _money(view, "Change in 1-day 99% VaR", "amount")]
    ranked = sorted(
        results.contributions, key=lambda c: (c.horizon_days, -c.confidence, -c.component_es)
    )
    return [
        sheet_of("VaR change", results.var_change, causes),
        _with_share_of_nav(
            view, sheet_of("Positions", results.positions, positions), exposure="Weight"
        ),
        sheet_of("Contributions", ranked, shares),
        sheet_of("P&L", sorted(results.pnl, key=lambda each: each.pnl), moves),
        sheet_of("Sectors", group_totals(results, "sector"), [Field("Sector", "name"), *totals]),
        sheet_of(
            "Currencies", group_totals(results, "currency"), [Field("Currency", "name"), *totals]
        ),
        liquidity_sheet(results.liquidity),
    ]


def liquidity_sheet(holdings: Sequence[Liquidity]) -> Worksheet:
    fields = [TICKER, Field("Trading days to liquidate", "days_to_liquidate", FOUR)]
    return sheet_of("Liquidity", sorted(holdings, key=lambda x: -x.days_to_liquidate), fields)


def _backtest(view: ReportView) -> Worksheet:
    fields = [
        Field("P&L date", "pnl_date"),
        Field("Forecast date", "forecast.as_of"),
        Field("Origin", "forecast.origin"),
        Field("Pro forma", "forecast.is_pro_forma"),
        Field("Method", "headline.method"),
        _money(view, "NAV", "forecast.nav"),
        Field("VaR, 1-day 99% (% of NAV)", "headline.var_pct", TWO),
        Field("ES, 1-day 99% (% of NAV)", "headline.es_pct", TWO),
        Field("P&L (% of NAV)", "pnl_pct", TWO),
        Field("P&L as first recorded (% of NAV)", "original_pnl_pct", TWO),
        Field("Exception", "is_exception"),
    ]
    return sheet_of("Backtest", view.outcomes, fields)


def test_sheet(tests: Sequence[BacktestTest]) -> Worksheet:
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


def _stress(view: ReportView) -> Worksheet:
    fields = [
        Field("Scenario", "scenario"),
        Field("Kind", "kind"),
        Field("Variant", "variant"),
        Field("From", "start_date"),
        Field("To", "end_date"),
        HORIZON,
        CONFIDENCE,
        _money(view, "Loss", "loss"),
        _money(view, "ES", "es"),
        Field("Proxied (% of gross exposure)", "proxied_pct", TWO),
    ]
    return _with_share_of_nav(view, sheet_of("Stress", view.results.stress, fields), loss="Loss")


def _periods(view: ReportView) -> Worksheet:
    fields = [
        Field("Period", "period"),
        Field("From", "start_date"),
        Field("To", "end_date"),
        Field("Daily volatility (% of NAV)", "volatility_pct", TWO),
        Field("Average correlation", "average_correlation", FOUR),
        Field("Average covariance (%²)", "average_covariance", FOUR),
        Field("VaR, 1-day 99% (% of NAV)", "var_pct", TWO),
    ]
    return sheet_of("Volatility periods", view.results.periods, fields)


def _advice_sheets(view: ReportView) -> list[Worksheet]:
    models = [
        Field("Correlation model", "model"),
        Field("Configured", "is_configured"),
        Field("Daily volatility now (% of NAV)", "volatility_before_pct", TWO),
        Field("Daily volatility after (% of NAV)", "volatility_after_pct", TWO),
        Field("Normal VaR, 1-day 99%, now (% of NAV)", "var_before_pct", TWO),
        Field("Normal VaR, 1-day 99%, after (% of NAV)", "var_after_pct", TWO),
        Field("Turnover (of NAV)", "turnover", SHARE),
        _money(view, "Cost", "cost"),
        Field("Problem", "problem"),
    ]
    trades = [
        TICKER,
        Field("Current weight (of NAV)", "current_weight", SHARE),
        Field("Target weight (of NAV)", "target_weight", SHARE),
        Field("Trade (shares)", "trade_quantity", MONEY),
        _money(view, "Trade", "trade_value"),
        Field("Fixed because", "fixed_reason"),
    ]
    ranked = sorted(view.results.trades, key=lambda trade: -abs(trade.trade_value))
    return [
        sheet_of("Rebalance", view.results.rebalances, models),
        sheet_of("Trades", ranked, trades),
    ]


def holding_risk_sheet(holdings: Sequence[HoldingRisk]) -> Worksheet:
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


def _model_sheets(view: ReportView) -> list[Worksheet]:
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
    heat = view.series("heat_map")
    heads = [Field(ticker, style=TWO) for ticker in (heat[0].x if heat else ())]
    return [
        sheet_of("Ensemble", view.results.scores, scores),
        sheet_of("Failed fits", view.results.exclusions, [TICKER, spec, Field("Reason", "reason")]),
        Worksheet("Correlation", [Field("DCC, next day"), *heads], [(r.label, *r.y) for r in heat]),
    ]


def _chart_data(view: ReportView) -> Worksheet:
    units = {"volatility": "% of NAV, daily", "correlation": "average pair"}
    rows = [
        (each.chart, each.label, date.fromisoformat(x), y, units.get(each.chart, "fraction of NAV"))
        for each in view.results.charts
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
    return Worksheet("Chart data", fields, rows)
