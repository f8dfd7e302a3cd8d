"""`portfolio.confirmed`: the one way to say that what looks wrong with a date's book is right."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.issues import DataIssue, IssueKind

DOUBT_LASTS = timedelta(days=35)  # a month-end statement, and the days that it takes to come
_FILE_DOUBTS = (IssueKind.ROW_MISMATCH, IssueKind.TOTAL_MISMATCH, IssueKind.REPEATED_ROWS)


def how_to_confirm(settings: RunSettings, day: date) -> str:
    """The end of a sentence."""
    if settings.confirmed:
        return f"add {day} to the list `confirmed` under [[portfolio]]."
    return f"set confirmed = [{day}] under [[portfolio]]."


def with_confirmation(
    settings: RunSettings, book_day: date, issues: Iterable[DataIssue]
) -> Iterator[DataIssue]:
    """The issues, where a positions file at odds with itself warns until its book is confirmed."""
    for issue in issues:
        if not (issue.is_warning and issue.kind in _FILE_DOUBTS):
            yield issue
        elif book_day in settings.confirmed:
            yield replace(issue, is_warning=False)
        else:
            remedy = f"If the file is right, {how_to_confirm(settings, book_day)}"
            yield replace(issue, detail=f"{issue.detail} {remedy}")
