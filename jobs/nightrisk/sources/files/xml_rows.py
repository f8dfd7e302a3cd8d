"""An XML statement's positions as a table, with a column for each attribute."""

import re
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException
from defusedxml.sax import parse

from nightrisk.errors import file_error
from nightrisk.sources.files import limits
from nightrisk.sources.files.content import check_stated_size, unpacked

_STARTS = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(?!(?i:html|table))\w[^>]*>\s*<")
_POSITION = re.compile(r"(?i)(open)?(position|holding)")


class _Positions(ContentHandler):
    """Keeps the attributes of each position, with its line."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.found: list[tuple[int, dict[str, str]]] = []

    def setDocumentLocator(self, locator: Locator) -> None:
        self.locator = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if _POSITION.fullmatch(name) and len(attrs):
            above = self.found[-1][0] if self.found else 1  # the header takes a line before it
            line = max(self.locator.getLineNumber() or 0, above + 1)
            self.found.append((line, dict(attrs.items())))
            if len(self.found) > limits.MAX_POSITION_ROWS:
                raise limits.too_large(str(self.path), limits.MAX_POSITION_ROWS, "positions")


def is_xml(path: Path) -> bool:
    with unpacked(path) as stream:
        return bool(_STARTS.match(stream.read(4096)))


def xml_rows(path: Path) -> list[tuple[int, list[str]]]:
    """A header, and a row for each `OpenPosition`, `Position` or `Holding` element."""
    handler = _Positions(path)
    try:
        with unpacked(path) as stream:
            check_stated_size(path)
            parse(stream, handler, forbid_dtd=True)
    except (SAXParseException, DefusedXmlException, LookupError) as error:
        line = f"line {handler.locator.getLineNumber()}"
        raise file_error(path, "this XML is damaged", "Export it again.", line) from error
    if not handler.found:
        cause = "this is XML with no open positions, perhaps a failed download"
        raise file_error(path, cause, "Export its positions, or save the table as CSV or .xlsx.")
    headings = list(dict.fromkeys(name for _, cells in handler.found for name in cells))
    rows = [(line, [cells.get(name, "") for name in headings]) for line, cells in handler.found]
    return [(rows[0][0] - 1, headings), *rows]
