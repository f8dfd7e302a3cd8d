"""The sheets that are planned must be the pages that are printed."""

import random
import re

import pytest

from nightrisk.config.site import ReportsSection
from nightrisk.reports.layout.blocks import (
    Column,
    Form,
    PageSection,
    Panel,
    Table,
    band,
    text_column,
)
from nightrisk.reports.layout.typeface import shorten, text_width, wrap
from nightrisk.reports.pdf import html_to_pdf
from nightrisk.reports.rendering import Heading, render_document
from tests.support.pages import page_texts


def test_flowing_tables_lose_no_row_and_overrun_no_sheet():
    rng = random.Random(1)
    sections = []
    for part, length in enumerate((3, 70, 0, 14, 40)):
        rows = [["some words " * rng.randint(1, 25), f"#{part}-{at}#"] for at in range(length)]
        table = Table([text_column("Text", 9), Column("Row")], rows, most=30 if part == 4 else None)
        bands = [band(Panel("Rows", table, note="A note."))] if rows else []
        sections.append(PageSection(f"part-{part}", f"Part {part}", "A lead.", bands))
    heading = Heading("Kind", "Title", "Subtitle", "Running", "Footer", "")

    html = render_document("base.html.j2", heading, ReportsSection(), flowing=sections, extra={})

    pages = page_texts(html_to_pdf(html))
    assert len(pages) == html.count('class="sheet"') > 2
    text = " ".join(pages)
    expected = [
        f"#{part}-{at}#" for part, shown in enumerate((3, 70, 0, 14, 30)) for at in range(shown)
    ]
    assert re.findall(r"#\d-\d+#", text) == expected
    assert text.count("and 10 more") == text.count("Part 2") == 1


@pytest.mark.parametrize("rows_above", range(0, 60, 4))
def test_a_form_has_room_for_three_entries_wherever_it_falls(rows_above):
    table = Table([text_column("Text")], [["words"]] * (rows_above + 1))
    bands = [band(Panel("Rows", table)), band(Panel("Minutes", Form(("Owner",))))]
    heading = Heading("Kind", "Title", "Subtitle", "Running", "Footer", "")
    sections = [PageSection("part", "Part", "A lead.", bands)]

    html = render_document("base.html.j2", heading, ReportsSection(), flowing=sections, extra={})

    assert html.count("Owner") >= 3


def test_wrapped_and_shortened_text_fits_its_width():
    text = "A few words, then " + "W" * 60 + " 日本株ファンド" * 3
    lines = wrap(text, 30, 8)
    assert all(text_width(line, 8) <= 30 for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert len(wrap(shorten(text, 30, 8, lines=2), 30, 8)) == 2
    assert shorten("Short", 30, 8, lines=1) == "Short"
