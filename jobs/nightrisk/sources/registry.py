"""The price sources, by the name that `prices.source` gives and that a run pins."""

from nightrisk.errors import InputError
from nightrisk.sources.csv import CsvSource, Overrides
from nightrisk.sources.source import PriceSource
from nightrisk.sources.yahoo.source import YahooSource

SOURCES: dict[str, type[PriceSource]] = {
    "yahoo": YahooSource,
    "csv": CsvSource,
}


def source_layers(name: str) -> tuple[type[PriceSource], ...]:
    """The named source, then `prices.files` lying over it, unless those are the source."""
    if name not in SOURCES:
        raise InputError(f"There is no price source {name!r}. Choose from {', '.join(SOURCES)}.")
    source = SOURCES[name]
    return (source,) if "files" in source.needs else (source, Overrides)
