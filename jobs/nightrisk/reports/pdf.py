"""HTML to PDF, in a child process: without fonts, the text engine can crash outright."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from nightrisk.errors import NightriskError
from nightrisk.reports.pdf_child import NO_PANGO, REFUSED_URL

TIMEOUT_SECONDS = 600
_DEBIAN_FIX = "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core"
_MAC_FIX = "brew install pango, and set DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib"
_FIX = f"Install Pango and a font: {_MAC_FIX if sys.platform == 'darwin' else _DEBIAN_FIX}"


def html_to_pdf(html: str, *, timeout_seconds: float = TIMEOUT_SECONDS) -> bytes:
    """The page as a PDF, the same bytes each time. Nothing but `data:` URLs is ever read."""
    with pdf_renderer(timeout_seconds) as render:
        return render(html)


@contextmanager
def pdf_renderer(timeout_seconds: float = TIMEOUT_SECONDS) -> Iterator[Callable[[str], bytes]]:
    """`html_to_pdf` for one page. Its process loads WeasyPrint while the caller draws that page."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "nightrisk.reports.pdf_child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"SOURCE_DATE_EPOCH": "0"},  # else fonts are stamped with the time
    ) as child:
        try:
            yield partial(_render, child, timeout_seconds)
        finally:
            child.kill()


def _render(child: subprocess.Popen[bytes], timeout_seconds: float, html: str) -> bytes:
    try:
        pdf, errors = child.communicate(html.encode(errors="replace"), timeout_seconds)
    except subprocess.TimeoutExpired as error:
        raise NightriskError(
            f"The PDF was not finished after {timeout_seconds:g} seconds. Check the machine's load "
            "and any template overrides, then run `nightrisk report`."
        ) from error
    if child.returncode == 0:
        return pdf
    last_line = (errors.decode(errors="replace").strip().splitlines() or ["no message"])[-1]
    raise NightriskError(_explanation(child.returncode, last_line))


def _explanation(exit_status: int, last_line: str) -> str:
    if exit_status == NO_PANGO:
        return f"The PDF cannot be made, because the Pango library is missing. {_FIX}"
    if exit_status == REFUSED_URL:
        return (
            f"The PDF cannot be made, because a template asks for a file or address ({last_line}). "
            "Reports fetch nothing: embed it as a data: URL, or use reports.logo."
        )
    if exit_status < 0:
        return (
            f"The PDF renderer was stopped by signal {-exit_status}, which usually means that the "
            f"machine has no fonts. {_FIX}"
        )
    return f"The PDF renderer failed ({last_line}). Check any template overrides. {_FIX}"
