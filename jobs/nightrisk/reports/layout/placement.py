"""Sections as the templates are given them, each panel with its width. Lengths are in millimetres.

Page breaks and column widths are left to `report.css`. Users' copies of the templates read these
values, so every name here is released.
"""

from dataclasses import dataclass

from nightrisk.reports.layout import charts
from nightrisk.reports.layout.blocks import Band, Cell, Chart, PageSection, Panel, Row, Table, Tiles

PAGE_WIDTH = 182.0  # a chart is drawn at its printed width, so that its text keeps its size
COLUMN_GAP = 7.0


@dataclass(frozen=True)
class PlacedRow:
    cells: list[Cell]


class PlacedTable:
    """The rows that are shown. `uncounted` others are neither shown nor summed in a last row."""

    padding = 0.5

    def __init__(self, table: Table, width: float) -> None:
        shown = table.most if table.most and len(table.rows) > table.most + 1 else len(table.rows)
        rest = [table.rest(shown)] if table.rest and shown < len(table.rows) else []
        self.table, self.width = table, width
        self.rows = [self._placed(row) for row in (*table.rows[:shown], *rest)]
        self.uncounted = 0 if rest else len(table.rows) - shown
        self.total = self._placed(table.total) if table.total else None
        self.head_lines = any(c.head for c in table.columns) + any(c.unit for c in table.columns)

    def _placed(self, row: Row) -> PlacedRow:
        pairs = zip(self.table.columns, row, strict=True)
        return PlacedRow([column.cell(content) for column, content in pairs])

    @property
    def widths(self) -> list[float]:
        """Column widths in proportion to their text, for a template that fixes them itself."""
        needs = [
            3
            + max(
                5,
                len(column.head),
                len(column.unit),
                *(len(r.cells[at].text[:24]) for r in self.rows),
            )
            for at, column in enumerate(self.table.columns)
        ]
        return [self.width * need / sum(needs) for need in needs]


class PlacedPanel:
    blank_lines = 8  # of a form that names no roles

    def __init__(self, panel: Panel, width: float) -> None:
        body = panel.body
        self.panel, self.width, self.kind = panel, width, type(body).__name__.lower()
        self.table = PlacedTable(body, width) if isinstance(body, Table) else None
        self.elastic_height = body.height if isinstance(body, Chart) else 0.0
        self.svg = charts.to_svg(body, width) if isinstance(body, Chart) else ""

    def tile_points(self, tiles: Tiles) -> float:
        """The size of the tiles' figures: smaller where one has too many digits to fit."""
        longest = max(len(tile.value) for tile in tiles.tiles)
        return min(17.0 if tiles.is_large else 12.0, 225 / longest)


class PlacedBand:
    def __init__(self, band: Band) -> None:
        unit = (PAGE_WIDTH - COLUMN_GAP * (len(band.stacks) - 1)) / sum(band.shares)
        self.is_optional = band.is_optional
        self.stacks = [
            [PlacedPanel(panel, unit * share) for panel in stack]
            for stack, share in zip(band.stacks, band.shares, strict=True)
        ]


class PlacedSection:
    gap = 4.2  # above each band
    is_continued = False

    def __init__(self, section: PageSection) -> None:
        self.section = section
        self.bands = [PlacedBand(band) for band in section.bands if band.stacks]
