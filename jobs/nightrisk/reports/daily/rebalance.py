"""Page 5: the advised weights, and the trades that would reach them."""

from datetime import date

from nightrisk.domain.phrases import count
from nightrisk.domain.rebalance import Rebalance
from nightrisk.domain.wording import BLANK, abridged, number, percent
from nightrisk.reports.layout.blocks import (
    Cell,
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    Tile,
    Tiles,
    band,
    bar_column,
    label_column,
    paired_bars,
    strong,
    text_column,
)
from nightrisk.reports.layout.charts import RAMP, ChartLine, height_beside, stacked_chart
from nightrisk.reports.view import ReportView
from riskcore.allocation.objectives import OBJECTIVES

OTHER = "other"

# As when a takeover bid pins one price: the advice is right, but nobody should follow it.
MANY_TRADES, LOPSIDED = 5, 0.5


def rebalance_page(view: ReportView) -> PageSection | None:
    advice = next((each for each in view.results.rebalances if each.is_configured), None)
    if advice is None:
        return None
    if len(view.results.trades) == 1:
        return PageSection(
            "rebalance", "Rebalance", "With one holding, there is nothing to rebalance.", []
        )
    is_stacked = len(view.results.trades) <= 10
    height = height_beside(len(view.results.trades), 130, 34)
    paths = [
        _weights(view, model, height / 2 - 6 if is_stacked else height) for model in ("dcc", "ccc")
    ]
    bands = [
        band(Panel("", Tiles(_tiles(view, advice)))),
        band(_trades(view)),
        band(_models(view)),
        *(map(band, paths) if is_stacked else [band(*paths)]),
    ]
    return PageSection("rebalance", "Rebalance", _lead(view, advice), bands)


def _lead(view: ReportView, advice: Rebalance) -> str:
    if advice.problem:
        return f"No trades are advised. {advice.problem}"
    trades = sum(trade.trade_value != 0 for trade in view.results.trades)
    if not trades:
        return "No trades are advised: none within the constraints is worth making."
    largest = max(view.results.trades, key=lambda trade: trade.target_weight)
    ending = "Nothing has been traded."
    if trades >= MANY_TRADES and largest.target_weight > max(LOPSIDED, largest.current_weight):
        ending = (
            f"It puts {percent(100 * largest.target_weight, 0)} in {abridged(largest.ticker)}, "
            "whose calm may not last; rebalance.max_weight spreads it."
        )
    aim = OBJECTIVES[view.settings.rebalance.objective].aim
    return (
        f"{count(trades, 'trade')} would take daily volatility from "
        f"{percent(advice.volatility_before_pct)} to {percent(advice.volatility_after_pct)} of "
        f"NAV. This advice {aim} and ignores expected returns. {ending}"
    )


def _tiles(view: ReportView, advice: Rebalance) -> list[Tile]:
    def moved(label: str, before: float, after: float) -> Tile:
        return Tile(label, percent(after), [f"after the trades; {percent(before)} now"])

    cost_bps = view.settings.rebalance.cost_bps
    return [
        moved(
            "Daily volatility, % of NAV", advice.volatility_before_pct, advice.volatility_after_pct
        ),
        moved("Normal VaR, 1-day 99%, % of NAV", advice.var_before_pct, advice.var_after_pct),
        Tile("Turnover, % of NAV", percent(100 * advice.turnover, 1), ["half of the value traded"]),
        Tile(
            f"Cost, {view.currency}",
            view.money(advice.cost),
            [f"at {cost_bps:g} basis points" if cost_bps else "no trading cost is configured"],
        ),
    ]


def _trades(view: ReportView) -> Panel | None:
    trades = sorted(
        view.results.trades, key=lambda t: (-abs(t.trade_value), -abs(t.current_weight))
    )
    if not trades:
        return None
    decimals = (
        0
        if all(t.trade_quantity.is_integer() or abs(t.trade_quantity) >= 10 for t in trades[:20])
        else 2
    )

    def summed(name: str, start: int) -> Row:
        rest = trades[start:]
        return [
            name,
            number(100 * sum(each.current_weight for each in rest)),
            number(100 * sum(each.target_weight for each in rest)),
            "",
            "",
            "",
            view.money(sum(each.trade_value for each in rest), signed=True),
        ]

    rows: list[Row] = []
    drawn = paired_bars([(each.current_weight, each.target_weight) for each in trades])
    for trade, bar in zip(trades, drawn, strict=True):
        action = "Buy" if trade.trade_value > 0 else "Sell" if trade.trade_value < 0 else "Hold"
        rows.append(
            [
                trade.ticker,
                number(100 * trade.current_weight),
                number(100 * trade.target_weight),
                bar,
                Cell(f"Fixed: {trade.fixed_reason}", "muted") if trade.fixed_reason else action,
                number(trade.trade_quantity, decimals, signed=True)
                if trade.trade_quantity
                else BLANK,
                view.money(trade.trade_value, signed=True) if trade.trade_value else BLANK,
            ]
        )
    columns = [
        text_column("Holding"),
        Column("Current", "% of NAV"),
        Column("Target", "% of NAV"),
        bar_column("Current (light)", "and target (dark)", 35),
        label_column("Action"),
        Column("Trade", "shares"),
        Column("Trade", view.currency),
    ]
    table = Table(
        columns,
        rows,
        most=20,
        rest=lambda shown: summed(count(len(trades) - shown, "other"), shown),
        total=summed("Total", 0),
    )
    title = OBJECTIVES[view.settings.rebalance.objective].title
    return Panel(f"Current and {title} weights", table, "largest trades first")


def _models(view: ReportView) -> Panel:
    names = {"dcc": "Dynamic (DCC)", "ccc": "Constant (CCC)"}
    rows = []
    for each in view.results.rebalances:
        row = [
            names[each.model] + ", used above" * each.is_configured,
            *map(number, (each.volatility_before_pct, each.volatility_after_pct)),
            *map(number, (each.var_before_pct, each.var_after_pct)),
            number(100 * each.turnover, 1),
            view.money(each.cost),
        ]
        rows.append(strong(row) if each.is_configured else row)
    columns = [
        label_column("Correlation"),
        *(Column("Daily volatility", when) for when in ("now", "after")),
        *(Column("VaR, 1-day 99%", when) for when in ("now", "after")),
        Column("Turnover"),
        Column("Cost", view.currency),
    ]
    note = "VaR here assumes normal returns, so it differs from the official figure."
    return Panel("The advice under each correlation model", Table(columns, rows), "% of NAV", note)


def _weights(view: ReportView, model: str, height: float) -> Panel | None:
    """Both charts name the same holdings, in the same colours."""
    series = {each.label: each for each in view.series(f"weights_{model}")}
    if len(series) < 2 or len(next(iter(series.values())).x) < 2:
        return None
    sizes: dict[str, float] = {}
    for each in (*view.series("weights_dcc"), *view.series("weights_ccc")):
        if each.label != OTHER:
            sizes[each.label] = sizes.get(each.label, 0.0) + sum(map(abs, each.y))
    named = sorted(sizes, key=lambda label: -sizes[label])[: len(RAMP) - 1]
    days = [date.fromisoformat(day) for day in next(iter(series.values())).x]
    lines = [
        ChartLine(abridged(label, 14), days, [100 * y for y in series[label].y], colour)
        for label, colour in zip(named, RAMP[1::2] if len(named) <= 2 else RAMP, strict=False)
        if label in series
    ]
    others = [each.y for label, each in series.items() if label not in named]
    if any(map(any, others)):
        lines.append(
            ChartLine("Others", days, [100 * sum(ys) for ys in zip(*others, strict=True)], RAMP[-1])
        )
    title = f"Target weights over time, {model.upper()}"
    return Panel(title, stacked_chart(lines, height), "% of NAV, stacked from the bottom")
