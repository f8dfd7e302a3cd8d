"""What a month asks the committee to decide, for both the pack and its mail."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from nightrisk.domain.backtest import BacktestTest
from nightrisk.domain.committee import CommitteeReport, PortfolioReview
from nightrisk.domain.limits import Breach
from nightrisk.domain.phrases import count
from nightrisk.domain.results import headline
from nightrisk.domain.risk import HEADLINE_CONFIDENCE
from nightrisk.reports.verdicts import SIGNIFICANCE, backtest_verdicts
from nightrisk.reports.wording import limit_used, method_name, percent

Level = Literal["breach", "warning", "info"]
NOTHING_TO_DECIDE = "Nothing in the month calls for a decision."
MOST_UNCOVERED_PCT = 5.0


@dataclass(frozen=True)
class Decision:
    level: Level
    portfolio: str
    text: str


def decisions(pack: CommitteeReport) -> list[Decision]:
    """The most urgent first."""
    found = [
        *_on_breaches(pack.breaches),
        *(
            Decision("warning", name, "The month has no results. Find out why.")
            for name in pack.absent
        ),
        *(
            Decision(level, each.name, text)
            for each in pack.reviews
            for level, text in _on_risk(each)
        ),
        *_on_running(pack),
    ]
    return sorted(found, key=lambda decision: ("breach", "warning", "info").index(decision.level))


def pack_status(pack: CommitteeReport) -> Literal["ok", "warning", "breach"]:
    """BREACH while a breach is open at the month's end."""
    levels = {decision.level for decision in decisions(pack)}
    return "breach" if "breach" in levels else "warning" if "warning" in levels else "ok"


def ranked_tests(review: PortfolioReview) -> list[BacktestTest]:
    """Each method's 99% record, the lowest quantile loss first."""
    tests = (
        each for each in review.closing.results.tests if each.confidence == HEADLINE_CONFIDENCE
    )
    return sorted(tests, key=lambda test: test.quantile_loss_pct)


def official_test(review: PortfolioReview) -> BacktestTest | None:
    method = headline(review.closing.results.risk).method
    return next((test for test in ranked_tests(review) if test.method == method), None)


def better_challenger(review: PortfolioReview) -> BacktestTest | None:
    """The best method that beat the official one by more than chance, and passed on coverage."""
    official = official_test(review)
    for test in ranked_tests(review):
        if official is None or test.quantile_loss_pct >= official.quantile_loss_pct:
            break
        if test.dm_p is not None and test.dm_p < SIGNIFICANCE <= test.christoffersen_exact_p:
            return test
    return None


def _on_breaches(breaches: Sequence[Breach]) -> Iterator[Decision]:
    """Each open breach by itself, and a portfolio's closed ones together."""
    closed: dict[str, list[Breach]] = defaultdict(list)
    for breach in breaches:
        if breach.closed_on:
            closed[breach.portfolio].append(breach)
            continue
        unseen = "" if breach.acknowledged_by else " Nobody has acknowledged it."
        yield Decision(
            "breach",
            breach.portfolio,
            f"Breach {breach.breach_id}, of “{breach.limit_name}”, has been open for "
            f"{count(breach.days_open, 'trading day')} and peaked at "
            f"{limit_used(breach.peak_used_pct)} of the limit.{unseen} Cut or approve the risk.",
        )
    for name, group in closed.items():
        unacknowledged = sum(not each.acknowledged_by for each in group)
        peak = limit_used(max(each.peak_used_pct for each in group))
        yield Decision(
            "warning",
            name,
            f"Review the handling of {count(len(group), 'closed breach', 'closed breaches')}, "
            f"which reached {peak} of the limit; see part 3."
            + f" Never acknowledged: {unacknowledged}."
            * bool(unacknowledged),
        )


def _on_risk(review: PortfolioReview) -> Iterator[tuple[Level, str]]:
    results = review.closing.results
    for use in results.limits:
        if use.status == "warning":
            used = limit_used(use.used_pct)
            yield (
                "warning",
                f"“{use.name}” ended at {used} of its limit. Decide whether to act now.",
            )
    if review.month.nights and not review.limits:
        yield "info", "No limits are set. Decide whether to set some."
    if test := official_test(review):
        failed = sum(each.word == "FAIL" for each in backtest_verdicts(test))
        if test.zone != "green" or failed:
            record = f"{count(test.exceptions, 'exception')} in {count(test.days, 'day')}"
            yield (
                "info" if "green" in (test.zone, review.zone_of_real_days) else "warning",
                f"The backtest is in the {test.zone} zone, with {record}"
                + f" ({test.pro_forma_days} pro forma)" * bool(test.pro_forma_days)
                + f", and fails {count(failed, 'test')}" * bool(failed)
                + ". Decide whether to keep the model.",
            )
    if rival := better_challenger(review):
        name = method_name(rival.method)
        yield "info", f"{name} forecast better than the official method. Consider a change."
    if (uncovered := 100 - results.valuation.modelled_pct) > MOST_UNCOVERED_PCT:
        share = percent(uncovered, 1)
        yield (
            "warning",
            f"{share} of gross exposure is proxied, stale or unmodelled. Mend or accept.",
        )


def _on_running(pack: CommitteeReport) -> Iterator[Decision]:
    counts = Counter((incident.portfolio, incident.kind) for incident in pack.incidents)
    for (name, kind), number in counts.items():
        if kind == "missed" and name not in pack.absent:
            text = f"Missed nights left {count(number, 'gap')}; see part 8. Run them, or accept it."
            yield Decision("warning", name, text)
        if kind == "configuration":
            text = f"Ratify or undo {count(number, 'change')} of configuration; see part 8."
            yield Decision("info", name, text)
