"""Page 2: where the risk and the day's P&L come from."""

from collections.abc import Sequence
from typing import Literal

from nightrisk.domain.breakdowns import GroupTotal, group_totals
from nightrisk.domain.phrases import count, listed
from nightrisk.domain.wording import BLANK, abridged, number, percent
from nightrisk.reports.layout.blocks import (
    Cell,
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    band,
    bar_column,
    bars,
    facts,
    text_column,
)
from nightrisk.reports.layout.charts import ChartLine, height_beside, line_chart
from nightrisk.reports.view import ReportView
from riskcore.measures.drawdown import growth


def drivers_page(view: ReportView) -> PageSection | None:
    if not (view.drivers or view.results.pnl):
        return None
    sectors, currencies = _by_group(view, "sector"), _by_group(view, "currency")
    hedges, concentration, heat_map = _hedges(view), _concentration(view), _heat_map(view)
    if len(view.series("heat_map")) > 6:
        middle = [
            band(sectors, [currencies, hedges]),
            band(heat_map, concentration, shares=(2.3, 1)),
        ]
    else:
        middle = [band(sectors, currencies), band([heat_map, hedges], concentration)]
    bands = [
        band(_risk_by_holding(view), _pnl_by_holding(view)),
        *middle,
        band(_own_risk(view), is_optional=True),
        band(_cumulative_pnl(view), is_optional=True),
    ]
    return PageSection("drivers", "Drivers", _lead(view), bands)


def _lead(view: ReportView) -> str:
    sentences = []
    top = [
        each for each in view.drivers[: 3 if len(view.drivers) > 4 else 1] if each.component_es > 0
    ]
    if top:
        share = view.es_share(sum(each.component_es for each in top))
        sentences.append(
            f"{listed([abridged(each.ticker) for each in top])} "
            f"{'carry' if len(top) > 1 else 'carries'} {percent(share, 0)} of expected shortfall."
        )
    if pnl := view.results.pnl:
        mover = max(pnl, key=lambda each: abs(each.pnl))
        total = view.cash(sum(each.pnl for each in pnl), signed=True)
        sentences.append(f"The day’s P&L was {total}; {abridged(mover.ticker)} moved it most.")
    return " ".join(sentences)


def _risk_by_holding(view: ReportView) -> Panel | None:
    shares = sorted(view.drivers, key=lambda each: -abs(each.component_es))
    if not shares:
        return None

    def row(name: str, start: int, end: int | None, bar: Cell | str) -> Row:
        es = sum(each.component_es for each in shares[start:end])
        weight = view.pct(sum(each.exposure for each in shares[start:end]))
        return [name, number(weight, 1), view.money(es), number(view.es_share(es), 1), bar]

    drawn = bars([each.component_es for each in shares[:20]])
    table = Table(
        [
            text_column("Holding", 30),
            Column("Weight", "% of NAV"),
            Column("ES", view.currency),
            Column("Share", "% of ES"),
            bar_column(width_pct=30),
        ],
        [
            row(each.ticker, at, at + 1, drawn[at] if at < 20 else "")
            for at, each in enumerate(shares)
        ],
        most=12,
        rest=lambda shown: row(count(len(shares) - shown, "other"), shown, None, ""),
        total=row("Total", 0, None, ""),
    )
    return Panel("Risk by holding", table, "component ES, 1-day 99%")


def _pnl_by_holding(view: ReportView) -> Panel | None:
    holdings = sorted(view.results.pnl, key=lambda each: -abs(each.pnl))
    if not holdings:
        return None

    def summed(name: str, start: int) -> Row:
        return [name, "", view.money(sum(each.pnl for each in holdings[start:]), signed=True), ""]

    drawn = bars([each.pnl for each in holdings], dark_below_zero=True)
    table = Table(
        [
            text_column("Holding", 30),
            Column("Return", "%"),
            Column("P&L", view.currency),
            bar_column(width_pct=30),
        ],
        [
            [
                each.ticker,
                number(each.return_pct, signed=True),
                view.money(each.pnl, signed=True),
                bar,
            ]
            for each, bar in zip(holdings, drawn, strict=True)
        ],
        most=12,
        rest=lambda shown: summed(count(len(holdings) - shown, "other"), shown),
        total=summed("Total", 0),
    )
    return Panel("P&L by holding", table, "previous holdings at this close’s prices")


def _by_group(view: ReportView, by: Literal["sector", "currency"]) -> Panel | None:
    if not view.results.positions:
        return None
    found = group_totals(view.results, by)

    def row(name: str, members: Sequence[GroupTotal]) -> Row:
        es, pnl = sum(each.es for each in members), sum(each.pnl for each in members)
        return [
            name,
            number(view.pct(sum(each.exposure for each in members)), 1),
            view.money(pnl, signed=True) if view.results.pnl else BLANK,
            view.money(es),
            number(view.es_share(es), 1),
        ]

    table = Table(
        [
            text_column(by.capitalize(), 30),
            Column("Weight", "% of NAV"),
            Column("P&L", view.currency),
            Column("ES", view.currency),
            Column("Share", "% of ES"),
        ],
        [row(group.name, [group]) for group in found],
        most=12 if by == "sector" else 6,
        rest=lambda shown: row(count(len(found) - shown, "other"), found[shown:]),
    )
    return Panel(f"By {by}", table, "component ES, 1-day 99%")


def _hedges(view: ReportView) -> Panel | None:
    if not view.drivers:
        return None
    hedges = [each for each in reversed(view.drivers) if each.component_es < 0]
    if not hedges:
        return Panel("Hedges", "No holding reduces expected shortfall.")
    saved = -sum(each.component_es for each in hedges)
    largest = [f"{abridged(each.ticker)} ({view.money(each.component_es)})" for each in hedges[:3]]
    return Panel(
        "Hedges",
        f"{count(len(hedges), 'holding offsets', 'holdings offset')} {view.cash(saved)} of 1-day "
        f"99% ES{', led by' if len(hedges) > 3 else ':'} {listed(largest)}.",
    )


def _concentration(view: ReportView) -> Panel | None:
    if not (profile := view.results.profile):
        return None
    pairs = [
        ("Holdings modelled", f"{len(view.drivers):,}"),
        ("Largest holding, of NAV", percent(100 * profile.largest_weight, 1)),
        ("Five largest, of NAV", percent(100 * profile.top_five_weight, 1)),
        ("Effective holdings", number(profile.effective_holdings, 1)),
        ("Diversification ratio", number(profile.diversification_ratio)),
    ]
    benchmark = abridged(view.settings.benchmark or "the benchmark", 14)
    if profile.beta is not None:
        pairs.append((f"Beta to {benchmark}", number(profile.beta)))
    if profile.tracking_error_pct is not None:
        pairs.append(("Tracking error, a year", percent(profile.tracking_error_pct)))
    note = (
        "Effective holdings: how many equal holdings would be as concentrated. Diversification "
        "ratio: the holdings’ own volatilities, summed, over the book’s."
    )
    return Panel("Concentration", facts(pairs), note=note)


def _heat_map(view: ReportView) -> Panel | None:
    series = view.series("heat_map")
    if len(series) < 2:
        return None
    is_named = all(len(ticker) <= 5 for ticker in series[0].x)
    heads = series[0].x if is_named else [str(at + 1) for at in range(len(series))]
    rows: list[Row] = [
        [
            each.label if is_named else f"{at + 1} {each.label}",
            *(
                Cell(shade=0.0) if ticker == each.label else Cell(number(value), shade=value)
                for ticker, value in zip(each.x, each.y, strict=True)
            ),
        ]
        for at, each in enumerate(series)
    ]
    columns = [
        Column(kind="label", characters=16),
        *(Column(head, kind="heat", width_pct=86 / len(heads)) for head in heads),
    ]
    return Panel(
        "Correlation", Table(columns, rows), "largest holdings, DCC forecast for the next day"
    )


def _own_risk(view: ReportView) -> Panel | None:
    holdings = sorted(view.results.holding_risk, key=lambda each: -each.volatility_pct)
    if not 0 < len(holdings) <= 8:
        return None
    columns = [
        text_column("Holding", 30),
        Column("Daily volatility"),
        Column("VaR, 1-day 95%"),
        Column("VaR, 1-day 99%"),
        Column("Correlation with the book"),
    ]
    rows = [
        [
            each.ticker,
            *map(percent, (each.volatility_pct, each.holding_var_95_pct, each.holding_var_99_pct)),
            number(each.book_correlation),
        ]
        for each in holdings
    ]
    return Panel(
        "Each holding alone", Table(columns, rows), "ensemble forecast, % of its own value"
    )


def _cumulative_pnl(view: ReportView) -> Panel | None:
    if len(view.outcomes) < 5:
        return None
    worth = growth([each.pnl_pct for each in view.outcomes])
    line = ChartLine("", [each.pnl_date for each in view.outcomes], (100 * (worth - 1)).tolist())
    caption = "each day’s hypothetical P&L compounded, %"
    return Panel(
        "Cumulative return",
        line_chart([line], height_beside(2 * len(view.drivers), 100, 32)),
        caption,
    )
