"""What the figures mean, in plain words."""

from dataclasses import dataclass

from scipy.special import bdtrc

from nightrisk.domain.backtest import BacktestDay, BacktestTest
from nightrisk.domain.phrases import count
from nightrisk.reports.layout.blocks import Tone
from nightrisk.reports.view import Baseline, ReportView
from nightrisk.reports.wording import level, number, percent

SIGNIFICANCE = 0.05
ZONE_TONES: dict[str, Tone] = {"green": "ok", "yellow": "warning", "red": "breach"}
_ZONE_MEANINGS = {
    "green": "No more exceptions than a sound model gives.",
    "yellow": "More exceptions than expected: bad luck is possible, but review the model.",
    "red": "Too many exceptions to be bad luck: VaR understates the risk.",
}


@dataclass(frozen=True)
class Verdict:
    test: str
    word: str
    tone: Tone
    p: float | None
    meaning: str


def expected_exceptions(test: BacktestTest) -> float:
    return test.days * (1 - test.confidence)


def record(test: BacktestTest) -> str:
    return (
        f"Losses exceeded the 1-day {level(test.confidence)} VaR on {test.exceptions} of "
        f"{count(test.days, 'day')}, where {number(expected_exceptions(test), 1)} would be "
        f"expected. That is the {test.zone} zone."
    )


def backtest_verdicts(test: BacktestTest) -> list[Verdict]:
    """Coverage is judged on exact p-values: a year has too few exceptions for χ²."""
    is_many = test.exceptions > expected_exceptions(test)
    return [
        Verdict(
            "Traffic light (Basel)", test.zone.upper(), ZONE_TONES[test.zone], None, _zone(test)
        ),
        _verdict(
            "Frequency (Kupiec)",
            test.kupiec_exact_p,
            "The number of exceptions fits the confidence level.",
            "Too many exceptions: VaR has been too low."
            if is_many
            else "Too few exceptions: VaR has been too cautious.",
        ),
        _verdict(
            "Independence (Christoffersen)",
            test.independence_exact_p if test.exceptions > 1 else None,
            "Exceptions do not follow one another unusually often.",
            "Exceptions are not independent from day to day: VaR may be slow to react.",
        ),
        _verdict(
            "Both together (Christoffersen)",
            test.christoffersen_exact_p,
            "Number and timing together fit a sound model.",
            "Number and timing together do not fit a sound model.",
        ),
        _verdict(
            "ES, all days (Acerbi-Székely)",
            test.es_z2_p,
            "Losses beyond VaR add up to no more than ES allows.",
            "Losses beyond VaR add up to more than ES allows.",
        ),
        _verdict(
            "ES, exceptions (McNeil-Frey)",
            test.es_residual_p,
            "When VaR was exceeded, the loss was in line with ES.",
            "When VaR was exceeded, the loss was larger than ES said.",
        ),
    ]


def _zone(test: BacktestTest) -> str:
    if test.days < 100:
        return _ZONE_MEANINGS[test.zone]
    chance = percent(100 * float(bdtrc(4, test.days, 1 - test.confidence)), 1)
    span = "years" if test.days == 250 else f"{test.days}-day periods"
    return (
        f"{_ZONE_MEANINGS[test.zone]} A correct {level(test.confidence)} model shows more than "
        f"four exceptions in {chance} of {span}."
    )


def _verdict(test: str, p: float | None, passed: str, failed: str) -> Verdict:
    if p is None:
        return Verdict(test, "UNTESTED", "info", None, "Too few days or exceptions to say.")
    if p < SIGNIFICANCE:
        return Verdict(test, "FAIL", "warning", p, failed)
    return Verdict(test, "PASS", "ok", p, passed)


def against_var(outcome: BacktestDay) -> str:
    var = f"VaR of {percent(outcome.headline.var_pct)}"
    if outcome.is_exception:
        return f"Exception: beyond a {var}"
    return f"Within the previous {var}"


def change(now_pct: float, before_pct: float, since: Baseline) -> str:
    return f"{number(now_pct - before_pct, signed=True)} points since {since.as_of}"


def revision_remark(view: ReportView) -> str | None:
    if not (replaced := view.replaced):
        return None
    old, new = Baseline.of(replaced), view.headline
    return (
        f"This replaces revision {replaced.run.revision} (run {replaced.run.run_id}). "
        f"VaR was {percent(old.var_pct)} ({view.cash(old.var_pct * old.nav / 100)}) and is now "
        f"{view.of_nav(new.var)} ({view.cash(new.var)}); "
        f"ES was {percent(old.es_pct)} and is now {view.of_nav(new.es)}; "
        f"NAV was {view.cash(old.nav)} and is now {view.cash(view.nav)}."
    )


def no_limits(view: ReportView) -> str:
    if view.settings.limit:
        return "Limits were not checked in this run."
    return "No limits are set for this portfolio."
