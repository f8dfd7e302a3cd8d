"""Every gap, repair and stand-in that a reader of the figures should know about."""

import re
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

    @property
    def sentence(self) -> str:
        """The detail, led by its ticker unless it names it already."""
        if not self.ticker or re.search(rf"(?<!\w){re.escape(self.ticker)}(?!\w)", self.detail):
            return self.detail
        return f"{self.ticker}: {self.detail}"
