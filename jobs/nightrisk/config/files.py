"""The `[files]` section."""

from typing import Literal

from nightrisk.config.section import Section


class FilesSection(Section):
    """Settles what a price or positions file leaves ambiguous."""

    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
