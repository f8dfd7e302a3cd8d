"""Adds to a run's settings the rows of the security master that it needs."""

from collections.abc import Iterable, Iterator

from nightrisk.config.file import Config
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.books import Holding
from nightrisk.domain.option_roots import listed_option
from nightrisk.sources.security_master import master_entry, read_master

_TICKER_KEYS = ("underlying", "proxy", "formerly")


def with_securities(
    config: Config, settings: RunSettings, holdings: Iterable[Holding]
) -> RunSettings:
    """The settings, with the master's keys under those of `[instruments]`.

    Only for tickers that the holdings or the settings name, and those that their keys name in
    turn, such as an underlying or a proxy. A change to any other row then makes no revision.
    """
    if not config.files.securities:
        return settings
    tables = read_master(config.folder, config.files)
    instruments = dict(settings.instruments)
    wanted = {name for holding in holdings for name in _named_by(holding) if name}
    wanted |= set(_texts(settings.model_dump(exclude={"instruments", "name"})))
    seen: set[str] = set()
    queue = sorted(wanted)
    for name in queue:  # which grows
        if name in seen:
            continue
        seen.add(name)
        own = instruments.get(name)
        if entry := master_entry(tables, name):
            stated = {key: getattr(own, key) for key in own.model_fields_set} if own else {}
            own = instruments[name] = entry.model_copy(update=stated)
        queue += filter(None, (getattr(own, key, None) for key in _TICKER_KEYS))
    return settings.model_copy(update={"instruments": instruments})


def _named_by(holding: Holding) -> Iterator[str | None]:
    yield from (holding.ticker, holding.proxy)
    if terms := holding.terms:
        yield from (terms.written, terms.underlying)
        yield terms.root and listed_option(terms.root).underlying


def _texts(value: object) -> Iterator[str]:
    """Every text within a dumped section, keys too, since any may be a ticker."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _texts(part)
