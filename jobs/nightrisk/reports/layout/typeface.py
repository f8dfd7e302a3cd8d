"""The report's one typeface, embedded in each document."""

import base64
import io
from functools import cache
from importlib.resources import files

from fontTools import subset
from fontTools.ttLib import TTFont

FAMILY = "Report Sans"
FONT_STACK = f"'{FAMILY}', 'DejaVu Sans', sans-serif"
_FACES = {400: "SourceSansPro-Regular.ttf", 600: "SourceSansPro-Semibold.ttf"}


@cache
def font_faces() -> str:
    """CSS that embeds both weights.

    Kerning and ligatures are dropped, so that text can be searched and copied letter for letter.
    """
    rules = []
    for weight, name in _FACES.items():
        content = (files("font_source_sans_pro") / "files" / name).read_bytes()
        font = TTFont(io.BytesIO(content), recalcTimestamp=False, recalcBBoxes=False)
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
