"""How much of a book is inside its risk figures, which stands beside each of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.results import Valuation

NEARLY_ALL_PCT = 95


@dataclass(frozen=True)
class Coverage:
    """`modelled_pct` of the known gross exposure carries risk, proxied and stale rows included.

    `unsized` counts the holdings whose size is unknown, which that share cannot allow for.
    """

    modelled_pct: float
    unsized: int

    @classmethod
    def of(cls, valuation: Valuation, issues: Iterable[DataIssue]) -> "Coverage":
        unsized = sum(issue.kind is IssueKind.UNKNOWN_SIZE for issue in issues)
        return cls(100 - valuation.unmodelled_pct, unsized)

    @property
    def known_pct(self) -> float | None:
        return None if self.unsized else self.modelled_pct

    @property
    def is_material(self) -> bool:
        """Whether so much is left out that a figure must never be quoted without saying so."""
        return bool(self.unsized) or self.modelled_pct < NEARLY_ALL_PCT

    @property
    def share(self) -> str:
        """Such as "14%". Only the whole book is "100%"."""
        if self.unsized:
            return "unknown"
        if self.modelled_pct < 99 or self.modelled_pct == 100:
            return f"{self.modelled_pct:.0f}%"
        return f"{math.floor(10 * self.modelled_pct) / 10:g}%"

    @property
    def phrase(self) -> str:
        return "modelled share unknown" if self.unsized else f"{self.share} of the book modelled"
