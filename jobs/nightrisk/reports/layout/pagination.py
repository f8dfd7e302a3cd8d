"""Fits sections to A4 sheets. Lengths are in millimetres.

A paged section that is too long loses its optional bands, then rows from its longest tables, and
takes a second sheet if that is not enough. Flowing sections are never cut, and run from sheet to
sheet. Either way, a sheet with room to spare lets its charts and rows grow.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from nightrisk.reports.layout.blocks import PageSection
from nightrisk.reports.layout.sizing import (
    PANEL_GAP,
    SizedBand,
    SizedPanel,
    SizedSection,
    sized_section,
    stack_height,
)
from nightrisk.reports.layout.tables import SizedTable

PAGE_HEIGHT = 259.0  # a little under the 263 between the margins, for what measuring misses
SECTION_GAP = 7.0
MOST_GAP = 8.0
SPARSE = 0.7 * PAGE_HEIGHT
FULL_ENOUGH = 0.6 * PAGE_HEIGHT
LEAST_SPLIT_ROWS = 5

Worksheet: TypeAlias = list[SizedSection]


def lay_out(
    flowing: Sequence[PageSection], paged: Sequence[PageSection], masthead: float
) -> list[Worksheet]:
    """The flowing sections, then the paged. The first sheet has `masthead` less room."""
    sheets: list[Worksheet] = []

    def room(sheet: int) -> float:
        return PAGE_HEIGHT - (masthead if sheet == 0 else 0.0)

    for section in map(sized_section, flowing):
        _flow(section, sheets, room)
    for section in map(sized_section, paged):
        if sheets and _may_share(sheets[-1], section, room(len(sheets) - 1)):
            sheets[-1].append(section)
        else:
            sheets += [[part] for part in _fitted(section.section, room(len(sheets)))]
    for at, sheet in enumerate(sheets):
        _stretch(sheet, room(at))
    return sheets


def _flow(section: SizedSection, sheets: list[Worksheet], room: Callable[[int], float]) -> None:
    """Goes on from the last sheet, unless that is full enough to let the section stay whole."""
    if not sheets or (
        _sheet_height([*sheets[-1], section]) > room(len(sheets) - 1)
        and section.height <= PAGE_HEIGHT
        and _reach(sheets[-1]) >= FULL_ENOUGH
    ):
        sheets.append([])
    waiting, is_continued = list(section.bands), False
    while True:
        part = SizedSection(section.section, [], is_continued=is_continued)
        sheet, limit = [*sheets[-1], part], room(len(sheets) - 1)
        while waiting:
            fits, left = _split(waiting[0], limit - _sheet_height(sheet) - PANEL_GAP)
            if fits is None and not (sheets[-1] or part.bands):
                fits, left = waiting[0], None  # too tall for any sheet: the renderer breaks it
            if fits is None:
                break
            part.bands.append(fits)
            waiting[:1] = [left] if left else []
        if part.bands or (not section.bands and _sheet_height(sheet) <= limit):
            sheets[-1], is_continued = sheet, True
            if not waiting:
                return
        sheets.append([])


def _split(band: SizedBand, room: float) -> tuple[SizedBand | None, SizedBand | None]:
    """What fits of a band, and what is left. Only a long table that stands alone is divided."""
    if band.height <= room:
        return band, None
    sized, *others = band.panels
    if others or sized.table is None:
        return None, band
    table, shown = sized.table.table, sized.table.shown
    count = min(
        sized.table.rows_within(room - sized.height + sized.table.height), shown - LEAST_SPLIT_ROWS
    )
    if count < LEAST_SPLIT_ROWS:
        return None, band
    top = replace(table, rows=table.rows[:count], most=None)
    bottom = replace(table, rows=table.rows[count:], most=shown - count)
    parts = [
        SizedPanel(replace(sized.panel, body=top, note=""), sized.width),
        SizedPanel(replace(sized.panel, body=bottom), sized.width),
    ]
    for part in parts:
        assert part.table
        part.table.widths = sized.table.widths
    return SizedBand([[parts[0]]], False), SizedBand([[parts[1]]], False)


def _may_share(sheet: Sequence[SizedSection], section: SizedSection, room: float) -> bool:
    is_sparse = min(_reach(sheet), _reach([section])) < SPARSE
    return is_sparse and _sheet_height([*sheet, section]) <= room


def _reach(sheet: Sequence[SizedSection]) -> float:
    """The height with every chart at its tallest."""
    headroom = (max(panel.headroom for panel in band.panels) for band in _bands(sheet))
    return _sheet_height(sheet) + sum(headroom)


def _fitted(section: PageSection, room: float) -> list[SizedSection]:
    """The section on one sheet if it can be cut to fit; else on two, with neither left sparse."""
    if _shrink(whole := sized_section(section), room):
        return [whole]
    pairs = []
    for at in range(1, len(sized_section(section).bands)):
        bands = sized_section(section).bands
        rest = SizedSection(section, bands[at:], is_continued=True)
        pairs.append([SizedSection(section, bands[:at]), rest])
    pairs.sort(key=lambda pair: max(room - _reach(pair[:1]), PAGE_HEIGHT - _reach(pair[1:])))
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
        if stack_height(stack) > height - 1.0:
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
            panel.grow(step)
            panel.grow_rows(step * (panel.table.row_count if panel.table else 0) / 20)
        for section in sheet:
            section.gap = min(section.gap + step / 10, MOST_GAP)
    for band in bands:
        band.level()


def _bands(sections: Sequence[SizedSection]) -> Iterator[SizedBand]:
    return (band for section in sections for band in section.bands)


def _sheet_height(sheet: Sequence[SizedSection]) -> float:
    return sum(section.height for section in sheet) + SECTION_GAP * (len(sheet) - 1)
