"""Reading rendered reports back, as their readers would see them."""

import io
from html.parser import HTMLParser

from pypdf import PdfReader


class _Text(HTMLParser):
    def __init__(self):
        super().__init__()
        self.parts = []

    def handle_data(self, data):
        if self.lasttag not in ("style", "title"):
            self.parts.append(data)


def visible_text(html: str) -> str:
    parser = _Text()
    parser.feed(html)
    return " ".join(" ".join(parser.parts).split())


def page_texts(pdf: bytes) -> list[str]:
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def text_depth_mm(page) -> float:
    """How far down the sheet its text reaches, leaving the footer aside."""
    depths = []

    def note(operator, operands, matrix, text_matrix):
        if operator == b"TJ":
            points = text_matrix[5] * matrix[3] + matrix[5]
            depths.append((float(page.mediabox.height) - points) * 25.4 / 72)

    page.extract_text(visitor_operand_before=note)
    return max(depth for depth in depths if depth < 281)
