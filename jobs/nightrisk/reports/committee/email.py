"""The mail that carries the committee pack."""

from nightrisk.config.site import ReportsSection
from nightrisk.domain.committee import CommitteeReport, PortfolioReview
from nightrisk.domain.mail import MailBody
from nightrisk.domain.phrases import count
from nightrisk.domain.wording import limit_used, month_name, percent
from nightrisk.reports.committee.oversight import NOTHING_TO_DECIDE
from nightrisk.reports.email import Email, Item, at_most, email_body


def committee_mail(
    pack: CommitteeReport, options: ReportsSection, *, problem: str | None = None
) -> MailBody:
    """The pack's mail. `problem` says why no PDF is attached."""
    found, status = pack.decisions, pack.status
    matters = [Item(f"{each.portfolio}: {each.text}", tone=each.level) for each in found]
    summary = count(len(found), "decision") if found else "no decisions"
    email = Email(
        subject=f"[{status.upper()}] Risk committee pack, {pack.first:%Y-%m}: {summary} needed",
        status=status,
        title="Risk committee pack",
        subtitle=month_name(pack.first),
        remarks=[*([f"No PDF is attached. {problem}"] if problem else []), *pack.faults],
        parts=[
            ("Decisions needed", at_most(matters, "pack") or [Item(NOTHING_TO_DECIDE)]),
            ("Closing VaR, 1-day 99%", [_portfolio(review) for review in pack.reviews]),
        ],
        closing=[],
    )
    return email_body(email, options, pack=pack)


def _portfolio(review: PortfolioReview) -> Item:
    parts = [
        f"Between {percent(review.var_pct.low)} and {percent(review.var_pct.high)} in the month"
    ]
    if review.coverage.known_pct != 100:
        parts.append(review.coverage.phrase)
    if month := review.month_performance:
        parts.append(f"return {percent(month.return_pct, signed=True)}")
    parts.append(count(len(review.exceptions), "exception"))
    if review.limits:
        parts.append(f"highest limit use {limit_used(review.limits[0].used_pct.high)}")
        if review.month.backfilled:
            parts.append(f"{count(len(review.month.backfilled), 'backfilled day')} not checked")
    return Item(review.name, f"{percent(review.var_pct.last)} of NAV", "; ".join(parts))
