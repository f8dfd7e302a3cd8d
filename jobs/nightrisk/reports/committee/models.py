"""Parts 4, 6 and 7 of the pack: exceptions, the model review, and the advice replayed."""

from nightrisk.domain.backtest import BACKTEST_DAYS
from nightrisk.domain.backtest_rules import (
    better_challenger,
    expected_exceptions,
    official_test,
    ranked_tests,
)
from nightrisk.domain.committee import AdviceReplay, CommitteeReport, PortfolioReview
from nightrisk.domain.phrases import count
from nightrisk.domain.results import headline
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.domain.wording import BLANK, abridged, method_name, number
from nightrisk.reports.daily.backtest import challenger_panel, exception_cells, pnl_chart
from nightrisk.reports.layout.blocks import (
    Column,
    PageSection,
    Panel,
    Row,
    Table,
    band,
    label_column,
    tag,
    text_column,
)
from nightrisk.reports.layout.charts import BLUE, ChartLine, line_chart
from nightrisk.reports.verdicts import backtest_verdicts, bad_luck

MOST_IN_DETAIL = 4  # with more portfolios than this, their own tables go to the workbook
REFERENCE_COST_BPS = 10


def exceptions_part(pack: CommitteeReport) -> PageSection:
    days = sum(len(review.month.days) for review in pack.reviews)
    seen = sum(len(review.exceptions) for review in pack.reviews)
    unit = "trading day" if len(pack.reviews) == 1 else "portfolio-day"
    lead = (
        f"Losses exceeded 1-day 99% VaR on {seen} of {count(days, unit)} in the month, where "
        f"{number(days / 100, 1)} would be expected."
    )
    charts = [
        Panel(
            abridged(review.name, 22),
            pnl_chart(outcomes, 50),
            "P&L against 1-day 99% VaR, % of NAV",
        )
        for review in pack.reviews
        if len(pack.reviews) <= MOST_IN_DETAIL or review.exceptions
        if (outcomes := review.month.backtest)
    ]
    bands = [band(_exceptions(pack)), band(_tests(pack)), *map(band, charts[:MOST_IN_DETAIL])]
    return PageSection("exceptions", "4. Exceptions and backtests", lead, bands)


def _exceptions(pack: CommitteeReport) -> Panel | None:
    rows = [
        [
            review.name,
            *exception_cells(each.day),
            ", ".join(f"{abridged(ticker, 16)} {number(loss)}" for ticker, loss in each.drivers)
            or BLANK,
        ]
        for review in pack.reviews
        for each in review.exceptions
    ]
    columns = [
        text_column("Portfolio"),
        label_column("Date"),
        *map(Column, ("Loss", "VaR", "ES")),
        label_column("Forecast"),
        text_column("Largest losses by holding", 120),
    ]
    return (
        Panel("Exceptions in the month", Table(columns, rows), "1-day 99%, % of NAV")
        if rows
        else None
    )


def _tests(pack: CommitteeReport) -> Panel | None:
    rows: list[Row] = [
        [
            review.name,
            str(test.days),
            str(test.exceptions),
            number(expected_exceptions(test), 1),
            *(tag(each.tone, each.word) for each in backtest_verdicts(test)),
        ]
        for review in pack.reviews
        if (test := official_test(review.closing.results))
    ]
    columns = [
        text_column("Portfolio"),
        Column("Days"),
        Column("Exceptions", "seen"),
        Column("Exceptions", "expected"),
        label_column("Traffic", "light"),
        label_column("Frequency", "Kupiec"),
        label_column("Independence", "Christoffersen"),
        label_column("Both", "together"),
        label_column("ES", "all days"),
        label_column("ES", "exceptions"),
    ]
    note = (
        "A test fails when its exact p-value is under 0.05; the workbook has the p-values. "
        + bad_luck(BACKTEST_DAYS, HEADLINE_CONFIDENCE)
    )
    caption = "official 1-day 99% VaR and ES, at the closing run"
    return Panel("Coverage and ES tests", Table(columns, rows), caption, note) if rows else None


def models_part(pack: CommitteeReport) -> PageSection:
    rows = [row for review in pack.reviews if (row := _standing(review))]
    title = "6. Model review"
    if not rows:
        return PageSection("models", title, "There is no backtest yet to compare methods on.", [])
    columns = [
        text_column("Portfolio"),
        label_column("Official method"),
        Column("Rank"),
        label_column("Lowest quantile loss"),
        text_column("Verdict", 120),
    ]
    bands = [band(Panel("Standing of the official method", Table(columns, rows), "1-day 99% VaR"))]
    for review in pack.reviews if len(pack.reviews) <= MOST_IN_DETAIL else ():
        results = review.closing.results
        name = f"{abridged(review.name, 50)}: every method"
        bands.append(band(challenger_panel(results.tests, headline(results.risk).method, name)))
    beaten = sum(better_challenger(review.closing.results) is not None for review in pack.reviews)
    lead = (
        f"A sound challenger clearly beat the official method in {count(beaten, 'portfolio')}."
        if beaten
        else "No sound challenger clearly beat the official method."
    )
    return PageSection("models", title, f"{lead} The appendix shows each model’s workings.", bands)


def _standing(review: PortfolioReview) -> Row | None:
    ranked, official = ranked_tests(review.closing.results), official_test(review.closing.results)
    if official is None:
        return None
    if rival := better_challenger(review.closing.results):
        verdict = f"{method_name(rival.method)} did better by more than chance."
    elif ranked[0] == official:
        verdict = "No challenger did better."
    elif ranked[0].dm_p is None:
        verdict = "There are too few days to tell the methods apart."
    else:
        verdict = "Those ahead are within chance of it, or fail on coverage."
    rank = f"{ranked.index(official) + 1} of {len(ranked)}"
    return [review.name, method_name(official.method), rank, method_name(ranked[0].method), verdict]


def advice_part(pack: CommitteeReport) -> PageSection:
    title = "7. The rebalancing advice, had it been followed"
    replays = [(review.name, review.advice) for review in pack.reviews if review.advice]
    if not replays:
        return PageSection(
            "advice", title, "No advice was given early enough to have an outcome in the month.", []
        )
    columns = [
        text_column("Portfolio"),
        Column("Days"),
        Column("Return", "as held"),
        Column("As advised", "before costs"),
        Column("As advised", "after costs"),
        Column("Volatility", "as held"),
        Column("Volatility", "as advised"),
        Column("Value", "traded"),
        Column("Cost set", "bp"),
        Column("Cost", f"at {REFERENCE_COST_BPS} bp"),
    ]
    note = (
        "The advised book trades to each night’s target weights at that night’s close, which "
        "nobody quite could. Volatility is that of daily returns. The advice aims at low variance, "
        "not high returns, and one month proves little about either."
    )
    ahead = sum(each.advised.return_pct > each.held.return_pct for _, each in replays)
    calmer = sum(
        (each.advised.volatility_pct or 0) < (each.held.volatility_pct or 0) for _, each in replays
    )
    lead = (
        f"Following the advice would have lowered volatility in {calmer} of "
        f"{count(len(replays), 'portfolio')}, and raised the return after costs in {ahead}."
    )
    table = Table(columns, [_advice_row(*pair) for pair in replays])
    charts = [_advice_chart(*pair) for pair in replays if len(pair[1].held.days) > 2]
    across = 2 if len(charts) in (2, 4) else 3
    bands = [
        band(
            Panel(
                "As held and as advised",
                table,
                "% of NAV; bp is basis points of the value traded",
                note,
            )
        )
    ]
    bands += [band(*charts[at : at + across]) for at in range(0, len(charts), across)]
    return PageSection("advice", title, lead, bands)


def _advice_row(name: str, replay: AdviceReplay) -> Row:
    returns = (replay.held.return_pct, replay.before_costs_pct, replay.advised.return_pct)
    return [
        name,
        str(len(replay.held.days)),
        *(number(each, signed=True) for each in returns),
        number(replay.held.volatility_pct),
        number(replay.advised.volatility_pct),
        number(replay.traded_pct, 0),
        f"{replay.cost_bps:g}",
        number(replay.traded_pct * REFERENCE_COST_BPS / 10_000),
    ]


def _advice_chart(name: str, replay: AdviceReplay) -> Panel:
    days = (replay.start, *replay.held.days)
    lines = [
        ChartLine("As held", days, (0, *replay.held.cumulative_pct)),
        ChartLine("As advised, after costs", days, (0, *replay.advised.cumulative_pct), BLUE, True),
    ]
    return Panel(abridged(name, 18), line_chart(lines, 54), "cumulative return, %")
