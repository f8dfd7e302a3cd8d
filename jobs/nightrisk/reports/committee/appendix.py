"""The pack's model appendix: a row of small charts for each of the largest holdings."""

from collections.abc import Mapping, Sequence
from datetime import date
from statistics import correlation

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nightrisk.domain.committee import CommitteeReport, HoldingHistory, ModelAppendix, PairShocks
from nightrisk.domain.phrases import count
from nightrisk.domain.wording import abridged, number, period
from nightrisk.reports.layout.blocks import Band, Chart, PageSection, Panel, band
from nightrisk.reports.layout.charts import GREY, NAVY, ChartLine, compared, line_chart
from riskcore.pricing.factors import FactorKind, factor_kind, series_of


def charted_holdings(pack: CommitteeReport) -> int:
    """How many of a portfolio's holdings are charted: two pages for a lone one, else one."""
    return 12 if len(pack.reviews) == 1 else 4 if len(pack.reviews) <= 6 else 2


def appendices(pack: CommitteeReport) -> list[PageSection]:
    return [
        _appendix(f"appendix-{at}", review.name, review.appendix, charted_holdings(pack))
        for at, review in enumerate(pack.reviews, start=1)
        if review.appendix
    ]


def _appendix(key: str, name: str, appendix: ModelAppendix, most: int) -> PageSection:
    shown, rest = appendix.holdings[:most], len(appendix.holdings[most:])
    kinds = {factor_kind(each.ticker) for each in appendix.holdings}
    noun = "holding" if kinds <= {FactorKind.PRICE, FactorKind.CURRENCY} else "risk factor"
    lead = (
        f"Daily series from {period(appendix.days[0], appendix.days[-1])}, under the month’s last "
        "model. It was fitted to these same days, so this is no backtest. Covariance and "
        f"correlation are with the largest other {noun}s."
    )
    if rest:
        lead += f" The workbook has the {count(rest, f'smaller {noun}')} too."
    bands = [_holding(appendix.days, holding, 19 if len(shown) > 4 else 26) for holding in shown]
    if appendix.pair:
        bands.append(_pair(appendix.pair))
    return PageSection(key, f"Model appendix: {abridged(name, 50)}", lead, bands)


def _holding(days: Sequence[date], holding: HoldingHistory, height: float) -> Band:
    def chart(*lines: ChartLine, from_zero: bool = True) -> Chart:
        return line_chart(lines, height, from_zero=from_zero, weight=0.6)

    def with_others(
        title: str, unit: str, series: Mapping[str, NDArray[np.float64]]
    ) -> Panel | None:
        lines = compared(
            days,
            *((abridged(series_of(name) or name, 8), y.tolist()) for name, y in series.items()),
        )
        return Panel(title, chart(*lines, from_zero=bool(unit)), unit) if lines else None

    price = ChartLine(f"Price, {holding.currency}", days, holding.price.tolist())
    has_price = bool(np.isfinite(holding.price).any())
    var = ChartLine("1-day 99% VaR", days, (-holding.var_pct).tolist())
    returns = ChartLine("", days, holding.return_pct.tolist(), "#8fb0d3")
    kind = factor_kind(holding.ticker)
    move, unit = ("Change", "points") if kind.moves_in_points else ("Log return", "%")
    if kind not in (FactorKind.PRICE, FactorKind.CURRENCY):
        price, has_price = (
            ChartLine(f"Total change, {unit}", days, np.nancumsum(holding.return_pct).tolist()),
            True,
        )
    variance = ChartLine("Conditional", days, holding.variance.tolist())
    is_plain = not any(
        factor_kind(x).moves_in_points for x in (holding.ticker, *holding.covariances)
    )
    return band(
        Panel(
            abridged(holding.ticker, 15),
            chart(price, from_zero=False) if has_price else "No price.",
        ),
        Panel(move, chart(var, returns), unit),
        Panel("Variance", chart(variance), f"{unit}²"),
        with_others("Covariance", "%²" if is_plain else "own units", holding.covariances),
        with_others("Correlation", "", holding.correlations),
    )


def _pair(pair: PairShocks) -> Band:
    across, up = (abridged(ticker, 12) for ticker in pair.tickers)
    steps = (
        ("Raw shocks", pair.raw, f"{across} across and {up} up, in standard deviations."),
        ("Uncorrelated", pair.uncorrelated, "With each day’s own correlation taken out."),
        ("Re-correlated", pair.recorrelated, "With the next day’s correlation put in."),
    )
    reach = 1.05 * max(4.0, *(float(np.abs(shocks).max()) for _, shocks, _ in steps))
    return band(
        *(
            Panel(
                title, _scatter(shocks, reach), f"correlation {number(_correlation(shocks))}", note
            )
            for title, shocks, note in steps
        )
    )


def _correlation(shocks: NDArray[np.float64]) -> float | None:
    return correlation(*shocks.T.tolist()) if shocks.std(axis=0).all() else None


def _scatter(shocks: NDArray[np.float64], reach: float) -> Chart:
    def draw(axes: Axes) -> None:
        # Dots as the round ends of tiny strokes: one path is far cheaper to draw than many markers.
        x, y = (np.add.outer(column, [0, reach / 1000, np.nan]).ravel() for column in shocks.T)
        axes.plot(x, y, color=NAVY, alpha=0.7, linewidth=1.2, solid_capstyle="round", snap=False)
        axes.axvline(0, color=GREY, linewidth=0.3)
        axes.axhline(0, color=GREY, linewidth=0.3)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(-reach, reach)
        inside = [tick for tick in ticks if abs(tick) < 0.93 * reach]
        axes.set_xticks(inside, [number(tick, 0) for tick in inside])

    return Chart(draw, 50)
