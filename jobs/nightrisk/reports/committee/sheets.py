"""The committee pack's workbook. Every sheet holds all portfolios."""

import math
from collections.abc import Iterable, Iterator, Sequence

from nightrisk.domain.committee import CommitteeReport, PortfolioReview
from nightrisk.domain.results import headline
from nightrisk.reports.committee.appendix import charted_holdings
from nightrisk.reports.daily import sheets
from nightrisk.reports.workbook import FOUR, MONEY, TWO, Field, Worksheet, sheet_of, write_workbook

PORTFOLIO = Field("Portfolio", "portfolio")


def committee_workbook(pack: CommitteeReport) -> bytes:
    matters = [Field("Level", "level"), PORTFOLIO, Field("Matter", "text")]
    log = [PORTFOLIO, Field("As of", "day"), Field("Kind", "kind"), Field("Detail", "detail")]
    own = [
        [(review.name, sheet) for sheet in _portfolio_sheets(pack, review)]
        for review in pack.reviews
    ]
    every = [
        sheet_of("Decisions", pack.decisions, matters),
        sheets.breach_sheet(pack.breaches),
        _breach_events(pack),
        sheet_of("Operations", pack.incidents, log),
        *(_joined(parts) for parts in zip(*own, strict=True)),
    ]
    return write_workbook(sheet for sheet in every if sheet.rows)


def _joined(parts: Sequence[tuple[str, Worksheet]]) -> Worksheet:
    first = parts[0][1]
    rows = [(name, *row) for name, sheet in parts for row in sheet.rows]
    return Worksheet(first.name, [PORTFOLIO, *first.fields], rows)


def _portfolio_sheets(pack: CommitteeReport, review: PortfolioReview) -> list[Worksheet]:
    results = review.closing.results
    return [
        _daily_risk(review),
        _limit_use(review),
        _daily_limits(review),
        _returns(review),
        _exceptions(review),
        sheets.test_sheet(results.tests),
        _stress(review),
        sheets.liquidity_sheet(results.liquidity),
        _advice(review),
        sheets.holding_risk_sheet(results.holding_risk),
        _holding_series(pack, review),
        _pair_shocks(review),
    ]


def _figures(*heads: str, style: str = TWO) -> list[Field]:
    return [Field(head, style=style) for head in heads]


def _breach_events(pack: CommitteeReport) -> Worksheet:
    heads = ("Breach", "Portfolio", "Event", "As of", "Recorded (UTC)", "By", "Note")
    rows = [
        (
            breach.breach_id,
            breach.portfolio,
            each.kind,
            each.as_of,
            each.recorded_at,
            each.author,
            each.note,
        )
        for breach in pack.breaches
        for each in breach.events
    ]
    return Worksheet("Breach events", [Field(head) for head in heads], rows)


def _daily_risk(review: PortfolioReview) -> Worksheet:
    fields = [
        *map(Field, ("As of", "Run", "Revision", "Currency")),
        *_figures("NAV (that currency)", style=MONEY),
        *_figures(
            "VaR, 1-day 99% (% of NAV)", "ES, 1-day 99% (% of NAV)", "Gross exposure (% of NAV)"
        ),
    ]
    rows = []
    for each in review.month.current:
        run, valuation, figure = each.run, each.results.valuation, headline(each.results.risk)
        shares = (
            100 * x / valuation.nav for x in (figure.var, figure.es, valuation.gross_exposure)
        )
        rows.append((run.as_of, run.run_id, run.revision, run.currency, valuation.nav, *shares))
    return Worksheet("Daily risk", fields, rows)


def _limit_use(review: PortfolioReview) -> Worksheet:
    ends = {"Lowest": "low", "Median": "median", "Highest": "high", "Last": "last"}
    fields = [
        Field("Limit", "name"),
        Field("Measure", "description"),
        *(Field(f"{head} use (% of limit)", f"used_pct.{end}", TWO) for head, end in ends.items()),
        Field("Nights", "nights"),
        Field("Nights in warning", "warning_nights"),
        Field("Nights in breach", "breach_nights"),
    ]
    return sheet_of("Limit use", review.limits, fields)


def _daily_limits(review: PortfolioReview) -> Worksheet:
    fields = [
        Field("As of"),
        Field("Limit"),
        *_figures("Value (%)", "Limit (%)", "Used (% of limit)"),
        Field("Status"),
    ]
    rows = [
        (night.run.as_of, use.name, use.value, use.max, use.used_pct, use.status)
        for night in review.month.nights
        for use in night.results.limits
    ]
    return Worksheet("Daily limits", fields, rows)


def _returns(review: PortfolioReview) -> Worksheet:
    fields = [Field("Date"), *_figures("P&L (% of NAV)", "Cumulative return (%)", "Drawdown (%)")]
    year, pnl = review.year_performance, [day.pnl_pct for day in review.month.backtest]
    columns = (year.days, pnl, year.cumulative_pct, year.drawdown_pct) if year else ()
    return Worksheet("Returns", fields, list(zip(*columns, strict=True)))


def _exceptions(review: PortfolioReview) -> Worksheet:
    fields = [
        Field("Date"),
        Field("Origin"),
        *_figures("Loss (% of NAV)", "VaR, 1-day 99% (% of NAV)", "ES, 1-day 99% (% of NAV)"),
    ]
    for rank in (1, 2, 3):
        fields += [Field(f"Driver {rank}"), *_figures(f"Loss on driver {rank} (% of NAV)")]
    rows = []
    for each in review.exceptions:
        forecast = each.day.forecast
        row: list[object] = [forecast.pnl_date, forecast.origin]
        row += [-each.day.pnl_pct, each.day.headline.var_pct, each.day.headline.es_pct]
        row += [part for driver in each.drivers for part in driver]
        rows.append(row + [None] * (len(fields) - len(row)))
    return Worksheet("Exceptions", fields, rows)


def _stress(review: PortfolioReview) -> Worksheet:
    fields = [
        *map(Field, ("As of", "Scenario", "Kind", "Variant", "Horizon (days)")),
        *_figures("Loss (% of NAV)"),
    ]
    rows = [
        (
            night.run.as_of,
            each.scenario,
            each.kind,
            each.variant,
            each.horizon_days,
            100 * each.loss / night.results.valuation.nav,
        )
        for night in review.month.nights
        for each in night.results.stress
    ]
    return Worksheet("Stress", fields, rows)


def _advice(review: PortfolioReview) -> Worksheet:
    fields = [
        Field("Date"),
        *_figures("Cumulative return as held (%)", "Cumulative return as advised, after costs (%)"),
    ]
    replay = review.advice
    columns = (
        (replay.held.days, replay.held.cumulative_pct, replay.advised.cumulative_pct)
        if replay
        else ()
    )
    return Worksheet("Advice", fields, list(zip(*columns, strict=True)))


def _holding_series(pack: CommitteeReport, review: PortfolioReview) -> Worksheet:
    fields = [
        *map(Field, ("Ticker", "Date", "Currency")),
        *_figures(
            "Adjusted price (that currency)",
            "Log return (%)",
            "Conditional variance (%²)",
            "Ensemble VaR, 1-day 99% (%)",
            style=FOUR,
        ),
    ]
    for rank in (1, 2):
        fields += [
            Field(f"Large holding {rank}"),
            *_figures(f"Covariance with {rank} (%²)", f"Correlation with {rank}", style=FOUR),
        ]
    rows = [row + [None] * (len(fields) - len(row)) for row in _holding_rows(pack, review)]
    return Worksheet("Holding series", fields, rows)


def _holding_rows(pack: CommitteeReport, review: PortfolioReview) -> Iterator[list[object]]:
    """The charted holdings' whole series, and the month's days for all the others."""
    if review.appendix is None:
        return
    for rank, each in enumerate(review.appendix.holdings):
        for at, day in enumerate(review.appendix.days):
            if rank < charted_holdings(pack) or day >= pack.first:
                series = (each.price, each.return_pct, each.variance, each.var_pct)
                row: list[object] = [
                    each.ticker,
                    day,
                    each.currency,
                    *_plain(x[at] for x in series),
                ]
                for other, correlation in each.correlations.items():
                    row += [other, *_plain([each.covariances[other][at], correlation[at]])]
                yield row


def _plain(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _pair_shocks(review: PortfolioReview) -> Worksheet:
    steps = ("Raw", "Uncorrelated", "Re-correlated")
    fields = [
        Field("Ticker"),
        Field("Date"),
        *_figures(*(f"{step} shock (standard deviations)" for step in steps), style=FOUR),
    ]
    pair = review.appendix.pair if review.appendix else None
    rows = (
        [
            (
                ticker,
                day,
                *_plain(x[at, side] for x in (pair.raw, pair.uncorrelated, pair.recorrelated)),
            )
            for side, ticker in enumerate(pair.tickers)
            for at, day in enumerate(pair.days)
        ]
        if pair
        else []
    )
    return Worksheet("Pair shocks", fields, rows)
