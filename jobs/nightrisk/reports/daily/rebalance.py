"""Page 5: the advised weights, and the trades that would reach them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter

from nightrisk.domain.phrases import count
from nightrisk.domain.rebalance import PRICED_REASONS, Rebalance, Trade
from nightrisk.domain.wording import abridged, number, percent
from nightrisk.reports.daily.drivers import holding_column
from nightrisk.reports.layout import columns as col
from nightrisk.reports.layout.blocks import PageSection, Panel, Table, Tile, Tiles, band
from nightrisk.reports.layout.cells import Cell, paired_bars
from nightrisk.reports.layout.charts import RAMP, ChartLine, height_beside, stacked_chart
from nightrisk.reports.view import ReportView
from riskcore.allocation.objectives import OBJECTIVES

OTHER = "other"
MOST_TRADES = 20
MODELS = {"dcc": "Dynamic (DCC)", "ccc": "Constant (CCC)"}

# As when a takeover bid pins one price: the advice is right, but nobody should follow it.
MANY_TRADES, LOPSIDED = 5, 0.5


def rebalance_page(view: ReportView) -> PageSection | None:
    advice = next((each for each in view.results.rebalances if each.is_configured), None)
    if advice is None:
        return None
    if len(view.results.trades) - len(view.priced) <= 1:
        lead = "With one holding, there is nothing to rebalance."
        if view.priced:
            lead = "There is nothing to rebalance: the advice trades only among shares and funds."
        return PageSection("rebalance", "Rebalance", lead, [])
    is_stacked = len(view.results.trades) <= 10
    height = height_beside(len(view.results.trades), 130, 34)
    paths = [_weights(view, model, height / 2 - 6 if is_stacked else height) for model in MODELS]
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
    largest = max(
        (trade for trade in view.results.trades if trade.fixed_reason not in PRICED_REASONS),
        key=lambda trade: trade.target_weight,
    )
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


def ranked_trades(view: ReportView) -> list[Trade]:
    return sorted(view.results.trades, key=lambda t: (-abs(t.trade_value), -abs(t.current_weight)))


def trade_columns(view: ReportView) -> list[col.Column]:
    quantities = [trade.trade_quantity for trade in ranked_trades(view)[:MOST_TRADES]]
    decimals = 0 if all(each.is_integer() or abs(each) >= 10 for each in quantities) else 2
    weight = partial(col.fraction, unit="% of NAV", is_summed=True)
    weights = attrgetter("current_weight", "target_weight")
    shares = col.Column("Trade", "trade_quantity", "shares", number_format=col.MONEY)
    value = view.money_column("Trade", "trade_value", is_summed=True)
    return [
        holding_column(view),
        weight("Current", "current_weight", sheet="Current weight (of NAV)"),
        weight("Target", "target_weight", sheet="Target weight (of NAV)"),
        col.bar(weights, "Current (light)", 35, unit="and target (dark)", draw=paired_bars),
        col.label("Action", _action, sheet=None),
        replace(shares, show=lambda amount: number(amount or None, decimals, signed=True)),
        replace(value, show=lambda amount: view.money(amount or None, signed=True)),
        col.field("Fixed because", "fixed_reason"),
    ]


def _action(trade: Trade) -> Cell | str:
    if trade.fixed_reason:
        return Cell(f"Fixed: {trade.fixed_reason}", "muted")
    return "Buy" if trade.trade_value > 0 else "Sell" if trade.trade_value < 0 else "Hold"


def _trades(view: ReportView) -> Panel:
    table = Table(trade_columns(view), ranked_trades(view), MOST_TRADES, has_total=True)
    title = OBJECTIVES[view.settings.rebalance.objective].title
    return Panel(f"Current and {title} weights", table, "largest trades first")


def advice_columns(view: ReportView) -> list[col.Column]:
    def moved(head: str, name: str, sheet: str) -> Iterator[col.Column]:
        for side, when in (("before", "now"), ("after", "after")):
            yield col.figure(head, f"{name}_{side}_pct", when, sheet=f"{sheet} {when} (% of NAV)")

    return [
        col.label(
            "Correlation", lambda x: MODELS[x.model] + ", used above" * x.is_configured, sheet=None
        ),
        col.field("Correlation model", "model"),
        col.field("Configured", "is_configured"),
        *moved("Daily volatility", "volatility", "Daily volatility"),
        *moved("VaR, 1-day 99%", "var", "Normal VaR, 1-day 99%,"),
        col.fraction("Turnover", "turnover", decimals=1, sheet="Turnover (of NAV)"),
        view.money_column("Cost", "cost"),
        col.field("Problem", "problem"),
    ]


def _models(view: ReportView) -> Panel:
    table = Table(
        advice_columns(view), view.results.rebalances, is_strong=attrgetter("is_configured")
    )
    note = "VaR here assumes normal returns, so it differs from the official figure."
    if view.priced:
        note += " Bonds and derivatives stay as they are, and count by their deltas."
    return Panel("The advice under each correlation model", table, "% of NAV", note)


def _weights(view: ReportView, model: str, height: float) -> Panel | None:
    """One model's target weights. Both charts name the same holdings, in the same colours."""
    series = {each.label: each for each in view.series(f"weights_{model}")}
    if len(series) < 2 or len(next(iter(series.values())).x) < 2:
        return None
    sizes: dict[str, float] = {}
    for each in (*view.series("weights_dcc"), *view.series("weights_ccc")):
        if each.label != OTHER:
            sizes[each.label] = sizes.get(each.label, 0.0) + sum(map(abs, each.y))
    named = sorted(sizes, key=lambda label: -sizes[label])[: len(RAMP) - 1]
    days = next(iter(series.values())).days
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
