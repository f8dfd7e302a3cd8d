"""The `[curves.NAME]` and `[series]` sections."""

import datetime as dt
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from nightrisk.config.section import Patterns, Section, Ticker
from nightrisk.domain.levels import USUAL_LAG_DAYS


def _fred_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]{1,60}", text.strip()):
        raise ValueError('should be the ID of a FRED series, such as "BAMLC0A4CBBB"')
    return text.strip().upper()


class _LevelsSection(Section):
    files: Patterns = ()
    lag_days: int = Field(default=USUAL_LAG_DAYS, ge=0, le=60)
    real_moves: tuple[dt.date, ...] = ()


class CurveSection(_LevelsSection):
    """FRED's curve is the US Treasury's par yields."""

    source: Literal["files", "fred"] = "files"
    kind: Literal["par", "zero"] = "par"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.files) == (self.source == "fred"):
            raise ValueError('needs either files = ["curve.csv"] or source = "fred"')
        if self.source == "fred" and self.kind != "par":
            raise ValueError("takes par yields from FRED; remove its kind")
        return self


class SeriesSection(_LevelsSection):
    """`fred` gives the ID of each series that comes from there. Any other is a file's column."""

    fred: dict[Ticker, Annotated[str, AfterValidator(_fred_id)]] = {}
