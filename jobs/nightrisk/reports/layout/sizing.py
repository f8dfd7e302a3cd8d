"""Measuring panels, bands and sections before they are drawn. Lengths are in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from nightrisk.reports.layout import charts, tables
from nightrisk.reports.layout.blocks import (
    Band,
    Body,
    Chart,
    Form,
    PageSection,
    Panel,
    Table,
    Tiles,
)
from nightrisk.reports.layout.tables import SMALL_POINTS, SizedTable
from nightrisk.reports.layout.typeface import text_width, wrap

# These mirror report.css.
PAGE_WIDTH = 182.0
COLUMN_GAP = 7.0
PANEL_GAP = 4.2
TITLE_POINTS, TITLE_LINE = 9.4, 4.4
LEAD_POINTS, LEAD_LINE = 9.6, 4.5
NOTE_LINE = 3.2
LEGEND_LINE = 4.2
SECTION_HEAD = 8.6
TILE_INSET = 5.0
FORM_LINE = 14.0
FEWEST_FORM_LINES, MOST_FORM_LINES = 3, 12


@dataclass(eq=False)
class SizedPanel:
    panel: Panel
    width: float
    table: SizedTable | None = None
    elastic_height: float = 0.0

    def __post_init__(self) -> None:
        body = self.panel.body
        if isinstance(body, Table):
            self.table = SizedTable(body, self.width)
        self._highest = 0.0
        if isinstance(body, Chart):
            self.elastic_height, self._highest = body.low, body.high
        if isinstance(body, Form) and not body.roles:
            self.elastic_height = FEWEST_FORM_LINES * FORM_LINE
            self._highest = MOST_FORM_LINES * FORM_LINE
        self._fixed_height = _frame_height(self.panel, self.width) + _body_height(body, self.width)

    @property
    def kind(self) -> str:
        return type(self.panel.body).__name__.lower()

    @property
    def height(self) -> float:
        return self._fixed_height + self.elastic_height + (self.table.height if self.table else 0.0)

    @property
    def svg(self) -> str:
        assert isinstance(self.panel.body, Chart)
        return charts.to_svg(self.panel.body, self.width, self.elastic_height)

    @property
    def headroom(self) -> float:
        return self._highest - self.elastic_height

    @property
    def blank_lines(self) -> int:
        return int(self.elastic_height / FORM_LINE + 0.01)

    def tile_points(self, tiles: Tiles) -> float:
        """The size at which the longest figure fits its tile."""
        room = self.width / len(tiles.tiles) - TILE_INSET
        longest = max(text_width(tile.value, 1, bold=True) for tile in tiles.tiles)
        return min(17.0 if tiles.is_large else 12.0, room / longest)

    def grow(self, by: float) -> None:
        self.elastic_height += min(by, self.headroom)

    def grow_rows(self, by: float) -> None:
        if self.table and self.table.row_count:
            padding = self.table.padding + by / (2 * self.table.row_count)
            self.table.padding = min(padding, tables.MOST_PADDING)


@dataclass(eq=False)
class SizedBand:
    stacks: list[list[SizedPanel]]
    is_optional: bool

    @property
    def panels(self) -> list[SizedPanel]:
        return [panel for stack in self.stacks for panel in stack]

    @property
    def height(self) -> float:
        return max(stack_height(stack) for stack in self.stacks)

    def level(self) -> None:
        """Lets the charts of shorter stacks reach the foot of the band."""
        height = self.height
        for stack in self.stacks:
            for panel in stack:
                panel.grow(height - stack_height(stack))


@dataclass(eq=False)
class SizedSection:
    section: PageSection
    bands: list[SizedBand]
    gap: float = PANEL_GAP
    is_continued: bool = False

    @cached_property
    def _head(self) -> float:
        lead = "" if self.is_continued else self.section.lead
        return SECTION_HEAD + _lines(lead, PAGE_WIDTH, LEAD_POINTS) * LEAD_LINE

    @property
    def height(self) -> float:
        return self._head + sum(self.gap + band.height for band in self.bands)


def sized_section(section: PageSection) -> SizedSection:
    return SizedSection(section, [sized_band(band) for band in section.bands if band.stacks])


def sized_band(band: Band) -> SizedBand:
    unit = (PAGE_WIDTH - COLUMN_GAP * (len(band.stacks) - 1)) / sum(band.shares)
    stacks = [
        [SizedPanel(panel, unit * share) for panel in stack]
        for stack, share in zip(band.stacks, band.shares, strict=True)
    ]
    return SizedBand(stacks, band.is_optional)


def stack_height(stack: Sequence[SizedPanel]) -> float:
    return sum(panel.height for panel in stack) + PANEL_GAP * (len(stack) - 1)


def _lines(text: str, width: float, points: float) -> int:
    return len(wrap(text, width, points)) if text else 0


def _frame_height(panel: Panel, width: float) -> float:
    """Title, caption and note."""
    title = text_width(panel.title, TITLE_POINTS, bold=True)
    title += 2.0 + text_width(panel.caption, SMALL_POINTS)
    head = (1 + int(title // width)) * TITLE_LINE + 1.6 if panel.title else 0.0
    note = _lines(panel.note, width, SMALL_POINTS) * NOTE_LINE + 1.2 if panel.note else 0.0
    return head + note


def _body_height(body: Body, width: float) -> float:
    """What never changes: a paragraph, tiles, a form, or a chart's legend."""
    if isinstance(body, str):
        return _lines(body, width, tables.POINTS) * tables.LINE + 1.0
    if isinstance(body, Tiles):
        room = width / len(body.tiles) - TILE_INSET
        lines = max(
            sum(_lines(text, room, SMALL_POINTS) for text in (tile.label, *tile.details))
            for tile in body.tiles
        )
        return lines * NOTE_LINE + (13.0 if body.is_large else 10.6)
    if isinstance(body, Form):
        return len(body.roles) * FORM_LINE
    if isinstance(body, Chart) and body.legend:
        length = sum(text_width(key.label, SMALL_POINTS) + 8.5 for key in body.legend)
        return (1 + int(length // width)) * LEGEND_LINE
    return 0.0
