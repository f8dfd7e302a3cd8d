"""The morning mail."""

import math

from nightrisk.config.portfolio import RunSettings
from nightrisk.config.site import ReportsSection
from nightrisk.domain.mail import MailBody
from nightrisk.domain.phrases import count, listed
from nightrisk.domain.results import RecordedNight
from nightrisk.reports import verdicts
from nightrisk.reports.digest import Baseline, Digest, worst_stress
from nightrisk.reports.letters import MOST_NAME, Item, Letter, at_most, letter_body
from nightrisk.reports.wording import (
    abridged,
    limit_used,
    long_date,
    method_name,
    number,
    percent,
    with_method_name,
)

MOST_TICKERS = 4
NOTED_KINDS = {
    "Prices repaired": ("unit_break", "split_error", "bad_price", "dividend_added"),
    "Prices restated or overridden": ("restated", "rescaled", "override"),
    "Large moves kept as real": ("jump",),
    "Gaps in past prices": ("gap", "repeated_price"),
    "A proxy stands in": ("proxy", "filled_days"),
    "Not modelled": ("unmodelled",),
}


def daily_mail(
    night: RecordedNight,
    settings: RunSettings,
    options: ReportsSection,
    *,
    problem: str | None = None,
) -> MailBody:
    """Stands alone, without the PDF. `problem` says why no PDF is attached."""
    digest, run = Digest(night, settings), night.run
    remarks = [verdicts.revision_remark(digest), problem and f"No PDF is attached. {problem}"]
    letter = Letter(
        subject=_subject(digest),
        status=digest.status,
        title=run.portfolio,
        subtitle=f"Daily risk at the close of {long_date(run.as_of)}",
        remarks=[remark for remark in remarks if remark],
        parts=[
            ("Actions", _actions(digest)),
            ("Figures", _figures(digest)),
            ("Limits", _limits(digest)),
            ("Largest drivers of 1-day 99% ES", _drivers(digest)),
            ("Data warnings", _warnings(digest)),
            ("Data notes", _notes(digest)),
        ],
        closing=[
            "VaR is the loss exceeded one day in a hundred; ES is the mean loss on those days.",
            f"Run {run.run_id}, {digest.revision}. Method: {method_name(digest.headline.method)}.",
        ],
    )
    return letter_body(letter, options, night=night, settings=settings, digest=digest)


def _subject(digest: Digest) -> str:
    run, var_pct = digest.night.run, digest.pct(digest.headline.var)
    which = f"{abridged(run.portfolio, MOST_NAME)}, {run.as_of}"
    status = f"[{digest.status.upper()}]"
    if digest.replaced:
        figures = f"VaR {percent(var_pct)} (was {percent(Baseline.of(digest.replaced).var_pct)})"
        suffix = "" if digest.status == "ok" else f" {status}"
        return f"[REVISED] {which}: {figures}, {_limit_phrase(digest)}{suffix}"
    var = percent(var_pct, 1 if var_pct >= 0.1 else 2)
    return f"{status} {which}: VaR {var}, {_limit_phrase(digest)}"


def _limit_phrase(digest: Digest) -> str:
    """The most pressing limit, named unless it is on the VaR that the subject has just given."""
    if not digest.limits:
        return "limits not checked" if digest.settings.limit else "no limits set"
    use = digest.limits[0]
    phrase = f"{limit_used(use.used_pct)} of limit"
    if use.measure == "var_pct" and math.isclose(use.value, digest.pct(digest.headline.var)):
        return phrase
    return f"{phrase} ({abridged(use.name, 40)})"


def _actions(digest: Digest) -> list[Item]:
    items = [Item(notice.text, tone=notice.level) for notice in digest.notices]
    if digest.status == "ok":
        items.insert(0, Item("Nothing needs action."))
    return at_most(items, "workbook")


def _figures(digest: Digest) -> list[Item]:
    figure, before, valuation = digest.headline, digest.baseline, digest.results.valuation
    items = []
    for name, amount, earlier in (
        ("VaR", figure.var, before.var_pct if before else None),
        ("ES", figure.es, before.es_pct if before else None),
    ):
        detail = digest.cash(amount)
        if before and earlier is not None:
            detail += f"; {verdicts.change(digest.pct(amount), earlier, before)}"
        items.append(Item(f"{name}, 1-day 99%", f"{digest.of_nav(amount)} of NAV", detail))
    if latest := digest.latest:
        items.append(
            Item(
                "Day’s P&L",
                f"{percent(latest.pnl_pct, signed=True)} of NAV",
                f"{digest.cash(latest.pnl, signed=True)}. {verdicts.against_var(latest)}",
            )
        )
    items.append(Item("NAV, notional" if valuation.is_notional else "NAV", digest.cash(digest.nav)))
    if test := digest.test:
        expected = number(verdicts.expected_exceptions(test), 1)
        record = f"{test.exceptions} in {count(test.days, 'day')}"
        items.append(
            Item("VaR exceptions", record, f"{test.zone.capitalize()} zone; {expected} expected")
        )
    if worst := worst_stress(digest.results):
        detail = f"{worst.scenario}, {count(worst.horizon_days, 'day')}"
        items.append(Item("Worst stress loss", f"{digest.of_nav(worst.loss)} of NAV", detail))
    return items


def _limits(digest: Digest) -> list[Item]:
    items = [
        Item(
            use.name,
            f"{limit_used(use.used_pct)} used",
            f"{percent(use.value)} against {percent(use.max)}; {with_method_name(use.description)}",
            "" if use.status == "ok" else use.status,
        )
        for use in digest.limits
    ]
    return at_most(items, "workbook") or [Item(verdicts.no_limits(digest))]


def _drivers(digest: Digest) -> list[Item]:
    return [
        Item(
            each.ticker,
            f"{percent(digest.es_share(each.component_es), 1)} of ES",
            f"{digest.cash(each.component_es)}; weight {digest.of_nav(each.exposure)} of NAV",
        )
        for each in digest.drivers[:3]
    ]


def _warnings(digest: Digest) -> list[Item]:
    items = [Item(issue.sentence) for issue in digest.issues if issue.is_warning]
    return at_most(items, "workbook") or [Item("None.")]


def _notes(digest: Digest) -> list[Item]:
    """Repairs, gaps and stand-ins that need no action, by holding. The report has the sentences."""
    notes = [issue for issue in digest.issues if not issue.is_warning]
    items = []
    for label, kinds in NOTED_KINDS.items():
        tickers = list(dict.fromkeys(abridged(n.ticker) for n in notes if n.kind in kinds))
        if len(tickers) > MOST_TICKERS:
            tickers[MOST_TICKERS - 1 :] = [f"{len(tickers) - MOST_TICKERS + 1:,} more"]
        items += [Item(f"{label}: {listed(tickers)}.")] if tickers else []
    if notes:
        items.append(Item(f"The workbook has {count(len(notes), 'note')} in all.", tone="muted"))
    return items
