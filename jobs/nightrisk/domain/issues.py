"""Every gap, repair and stand-in that a reader of the figures should know about."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DataIssue:
    """`kind` is a short snake_case code, such as `stale` or `proxy`; `detail` is a full sentence.

    `ticker` is empty when the whole book is concerned. A warning makes the run's status `warning`;
    anything else is a disclosure.
    """

    ticker: str
    kind: str
    detail: str
    is_warning: bool = False
