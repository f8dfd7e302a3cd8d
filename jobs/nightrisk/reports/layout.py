"""Fits sections to A4 sheets, by measuring them before they are drawn.

A section that is too long loses its optional bands, then rows from its longest tables. One that is
short lets its charts and rows grow, and a very short one shares a sheet. What still does not fit
takes a second sheet, so nothing is ever cut off. Lengths are in millimetres.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from nightrisk.reports import charts, tables
from nightrisk.reports.blocks import Band, Body, Chart, Form, Panel, Section, Table, Tiles
from nightrisk.reports.tables import SMALL_POINTS, SizedTable
from nightrisk.reports.typeface import text_width, wrap

# These mirror report.css.
PAGE_WIDTH = 182.0
COLUMN_GAP = 7.0
PANEL_GAP = 4.2
TITLE_POINTS, TITLE_LINE = 9.4, 4.4
LEAD_POINTS, LEAD_LINE = 9.6, 4.5
NOTE_LINE = 3.2
LEGEND_LINE = 4.2
SECTION_HEAD = 8.6
SECTION_GAP = 7.0
TILE_INSET = 5.0
FORM_LINE = 14.0

PAGE_HEIGHT = 259.0  # a little under the 263 between the margins, for what measuring misses
MOST_GAP = 8.0
SPARSE = 0.7 * PAGE_HEIGHT


@dataclass(eq=False)
class SizedPanel:
    panel: Panel
    width: float
    table: SizedTable | None = None
    chart_height: float = 0.0

    def __post_init__(self) -> None:
        body = self.panel.body
        if isinstance(body, Table):
            self.table = SizedTable(body, self.width)
        if isinstance(body, Chart):
            self.chart_height = body.low
        self._fixed_height = _frame_height(self.panel, self.width) + _body_height(body, self.width)

    @property
    def kind(self) -> str:
        return type(self.panel.body).__name__.lower()

    @property
    def height(self) -> float:
        return self._fixed_height + self.chart_height + (self.table.height if self.table else 0.0)

    @property
    def svg(self) -> str:
        assert isinstance(self.panel.body, Chart)
        return charts.to_svg(self.panel.body, self.width, self.chart_height)

    def tile_points(self, tiles: Tiles) -> float:
        """The size at which the longest figure fits its tile."""
        room = self.width / len(tiles.tiles) - TILE_INSET
        longest = max(text_width(tile.value, 1, bold=True) for tile in tiles.tiles)
        return min(17.0 if tiles.is_large else 12.0, room / longest)

    def grow_chart(self, by: float) -> None:
        if isinstance(self.panel.body, Chart):
            self.chart_height = min(self.chart_height + by, self.panel.body.high)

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
        return max(_stack_height(stack) for stack in self.stacks)

    def level(self) -> None:
        """Lets the charts of shorter stacks reach the foot of the band."""
        height = self.height
        for stack in self.stacks:
            for panel in stack:
                panel.grow_chart(height - _stack_height(stack))


@dataclass(eq=False)
class SizedSection:
    section: Section
    bands: list[SizedBand]
    gap: float = PANEL_GAP

    @property
    def height(self) -> float:
        lead = _lines(self.section.lead, PAGE_WIDTH, LEAD_POINTS) * LEAD_LINE
        return SECTION_HEAD + lead + sum(self.gap + band.height for band in self.bands)


def paged(sections: Sequence[Section], masthead: float) -> list[list[SizedSection]]:
    """Sheets of sections. The first sheet has `masthead` millimetres less room."""
    sheets: list[list[SizedSection]] = []

    def room(sheet: int) -> float:
        return PAGE_HEIGHT - (masthead if sheet == 0 else 0.0)

    for section in map(_sized, sections):
        if sheets and _may_share(sheets[-1], section, room(len(sheets) - 1)):
            sheets[-1].append(section)
        else:
            sheets += [[part] for part in _fitted(section.section, room(len(sheets)))]
    for at, sheet in enumerate(sheets):
        _stretch(sheet, room(at))
    return sheets


def flowing(sections: Sequence[Section]) -> list[SizedSection]:
    """Sections at their natural size, to run on from page to page."""
    sized = [_sized(section) for section in sections]
    for band in _bands(sized):
        for panel in band.panels:
            if panel.table:
                panel.table.padding = 1.5 * tables.PADDING
        band.level()
    return sized


def _sized(section: Section) -> SizedSection:
    return SizedSection(section, [_sized_band(band) for band in section.bands if band.stacks])


def _sized_band(band: Band) -> SizedBand:
    unit = (PAGE_WIDTH - COLUMN_GAP * (len(band.stacks) - 1)) / sum(band.shares)
    stacks = [
        [SizedPanel(panel, unit * share) for panel in stack]
        for stack, share in zip(band.stacks, band.shares, strict=True)
    ]
    return SizedBand(stacks, band.is_optional)


def _may_share(sheet: Sequence[SizedSection], section: SizedSection, room: float) -> bool:
    is_sparse = min(_reach(sheet), _reach([section])) < SPARSE
    return is_sparse and _sheet_height([*sheet, section]) <= room


def _reach(sheet: Sequence[SizedSection]) -> float:
    """The height with every chart at its tallest."""
    return _sheet_height(sheet) + sum(
        max(
            panel.panel.body.high - panel.chart_height if isinstance(panel.panel.body, Chart) else 0
            for panel in band.panels
        )
        for band in _bands(sheet)
    )


def _fitted(section: Section, room: float) -> list[SizedSection]:
    """The section on one sheet if it can be cut to fit; else on two, divided most evenly."""
    if _shrink(whole := _sized(section), room):
        return [whole]
    bands = [band for band in section.bands if band.stacks]
    rest = replace(
        section, key=f"{section.key}-continued", title=f"{section.title}, continued", lead=""
    )
    pairs = [
        [_sized(replace(section, bands=bands[:at])), _sized(replace(rest, bands=bands[at:]))]
        for at in range(1, len(bands))
    ]
    pairs.sort(key=lambda pair: abs(room - pair[0].height - PAGE_HEIGHT + pair[1].height))
    fitting = (pair for pair in pairs if _shrink(pair[0], room) and _shrink(pair[1], PAGE_HEIGHT))
    return next(fitting, [whole])


def _shrink(section: SizedSection, room: float) -> bool:
    """Cuts the section down, and says whether it now fits."""
    for band in reversed(list(section.bands)):
        if band.is_optional and section.height > room:
            section.bands.remove(band)
    while section.height > room:
        cuts = [cut for band in section.bands if (cut := _tables_to_cut(band))]
        if not cuts:
            return False
        for table in max(cuts, key=lambda cut: max(table.height for table in cut)):
            table.shrink()
    return True


def _tables_to_cut(band: SizedBand) -> list[SizedTable]:
    """One table from each of the tallest stacks, or none if cutting would save no room."""
    chosen, height = [], band.height
    for stack in band.stacks:
        if _stack_height(stack) > height - 1.0:
            cuttable = [panel.table for panel in stack if panel.table and panel.table.can_shrink]
            if not cuttable:
                return []
            chosen.append(max(cuttable, key=lambda table: table.shown))
    return chosen


def _stretch(sheet: Sequence[SizedSection], room: float) -> None:
    """Spends spare room a little at a time, on charts and rows alike, and last on the gaps."""
    bands = list(_bands(sheet))
    panels = [panel for band in bands for panel in band.panels]
    for _ in range(200):
        spare = room - _sheet_height(sheet)
        if spare < 0.5:
            break
        step = min(1.0, spare / (2 * len(panels) or 1))
        for panel in panels:
            panel.grow_chart(step)
            panel.grow_rows(step * (panel.table.row_count if panel.table else 0) / 20)
        for section in sheet:
            section.gap = min(section.gap + step / 10, MOST_GAP)
    for band in bands:
        band.level()


def _bands(sections: Sequence[SizedSection]) -> Iterator[SizedBand]:
    return (band for section in sections for band in section.bands)


def _sheet_height(sheet: Sequence[SizedSection]) -> float:
    return sum(section.height for section in sheet) + SECTION_GAP * (len(sheet) - 1)


def _stack_height(stack: Sequence[SizedPanel]) -> float:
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
