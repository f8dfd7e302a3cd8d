"""Which holdings a limit covers, and the names under `only` and `exempt` that may be misspelt."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import get_args

from nightrisk.analysis.snapshot import Snapshot
from nightrisk.config.limits import Limit
from nightrisk.config.presets import PRESETS
from nightrisk.domain.books import NO_SECTOR
from nightrisk.domain.terms import ContractType
from nightrisk.limit_kinds.kind import Doubt, Held, Scope, either_way, largest_few

LIKENESS = 0.8


def scope_of(limit: Limit, holdings: Sequence[Held]) -> Scope:
    only, exempt = (frozenset(x.casefold() for x in names) for names in (limit.only, limit.exempt))
    others = (x.names - {x.row.sector.casefold()} for x in holdings if only)
    return Scope(
        only=only,
        exempt=exempt,
        exempts_governments=bool(limit.preset and PRESETS[limit.preset].exempts_governments),
        has_sector=bool(only.difference(*others)),
    )


def unknown_sectors(scope: Scope, holdings: Sequence[Held]) -> Doubt | None:
    """Where a limit covers `only` a sector, the holdings that have none could be in it."""
    if not any(each.row.sector.casefold() in scope.only for each in holdings):
        return None
    unknown = [
        each
        for each in holdings
        if each.row.sector == NO_SECTOR and each.size and not each.row.is_currency
        if not (scope.covers(each) or scope.exempts(each))
    ]
    if not unknown:
        return None
    return either_way(unknown, f"There is no sector for {largest_few(unknown)}.")


def strange_names(snapshot: Snapshot, limit: Limit, holdings: Sequence[Held]) -> Iterator[str]:
    """A sentence for each name that matches nothing held, declared or priced.

    It is usual to exempt what is not held, so there only a near miss is strange.
    """
    if limit.may_be_absent or not (limit.only or limit.exempt):
        return
    known = {name.casefold(): name for name in _known_names(snapshot, holdings) if name}
    for key, names in (("only", limit.only), ("exempt", limit.exempt)):
        for name in (each for each in names if each.casefold() not in known):
            near = get_close_matches(name.casefold(), known, 1, LIKENESS)
            if key == "only" or (near and not name.isupper()):
                guess = f' Is it "{known[near[0]]}"?' if near else ""
                yield (
                    f'Nothing held is called "{name}", which it lists under {key}.{guess} If the '
                    "name is right, set may_be_absent = true."
                )


def _known_names(snapshot: Snapshot, holdings: Sequence[Held]) -> Iterator[str | None]:
    yield from get_args(ContractType)
    yield from (factor.removeprefix("CASH.") for factor in snapshot.panel.tickers)
    for ticker, declared in snapshot.settings.instruments.items():
        yield from (ticker, declared.sector, declared.issuer, declared.currency)
    for each in holdings:
        yield from (each.ticker, each.issuer, each.row.sector, each.currency, each.underlying)
        yield from (code for code, _ in each.currencies)
