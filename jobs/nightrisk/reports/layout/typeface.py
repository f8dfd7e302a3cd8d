"""The report's one typeface: embedding it, and measuring text set in it."""

import base64
import io
import unicodedata
from functools import cache
from importlib.resources import files

from fontTools import subset
from fontTools.ttLib import TTFont

FAMILY = "Report Sans"
FONT_STACK = f"'{FAMILY}', 'DejaVu Sans', sans-serif"
MM_PER_POINT = 25.4 / 72
_FACES = {400: "SourceSansPro-Regular.ttf", 600: "SourceSansPro-Semibold.ttf"}


def _open(weight: int) -> TTFont:
    content = (files("font_source_sans_pro") / "files" / _FACES[weight]).read_bytes()
    return TTFont(io.BytesIO(content), recalcTimestamp=False, recalcBBoxes=False)


@cache
def font_faces() -> str:
    """CSS that embeds both weights.

    Kerning and ligatures are dropped, so that text is exactly as wide as measured here, and can be
    searched and copied letter for letter.
    """
    rules = []
    for weight in _FACES:
        font = _open(weight)
        options = subset.Options(hinting=False, notdef_outline=True)
        for table in {"BASE", "GDEF", "GPOS", "GSUB"} & set(font.keys()):
            del font[table]  # the subsetter would first parse them, which takes most of a second
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=font.getBestCmap())
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(packed := io.BytesIO())
        rules.append(
            f"@font-face {{ font-family: '{FAMILY}'; font-weight: {weight}; "
            f"src: url(data:font/woff;base64,{base64.b64encode(packed.getvalue()).decode()}); }}"
        )
    return "\n".join(rules)


@cache
def _advances(weight: int) -> dict[str, float]:
    font = _open(weight)
    metrics, em = font["hmtx"], font["head"].unitsPerEm
    return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def text_width(text: str, points: float, *, bold: bool = False) -> float:
    """In millimetres. A character that the typeface lacks gets a generous guess."""
    advances = _advances(600 if bold else 400)
    ems = sum(advances.get(character) or _guess(character) for character in text)
    return ems * points * MM_PER_POINT


def _guess(character: str) -> float:
    return 1.05 if unicodedata.east_asian_width(character) in "WF" else 0.75


def wrap(text: str, width: float, points: float, *, bold: bool = False) -> list[str]:
    """The lines that the text takes in `width` millimetres. An overlong word is broken."""
    lines, used = [""], 0.0
    space = text_width(" ", points, bold=bold)
    for word in text.split():
        length = text_width(word, points, bold=bold)
        if lines[-1] and used + length > width:
            lines.append("")
            used = 0.0
        for piece in [word] if length <= width else word:
            step = text_width(piece, points, bold=bold)
            if lines[-1] and used + step > width:
                lines.append("")
                used = 0.0
            lines[-1] += piece
            used += step
        lines[-1] += " "
        used += space
    return [line.rstrip(" ") for line in lines]


def shorten(text: str, width: float, points: float, lines: int, *, bold: bool = False) -> str:
    """The text, ended with an ellipsis if it would take more than `lines` lines."""
    if len(wrap(text, width, points, bold=bold)) <= lines:
        return text
    fits, too_long = 0, len(text)
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if len(wrap(text[:middle] + "…", width, points, bold=bold)) <= lines:
            fits = middle
        else:
            too_long = middle
    return text[:fits].rstrip() + "…"
