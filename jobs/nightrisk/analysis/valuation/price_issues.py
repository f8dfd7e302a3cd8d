"""What a reader should know about each price history. Only what is new or harmful warns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from nightrisk.analysis.valuation.histories import AlignedPrices
from nightrisk.analysis.valuation.market import Market
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import listed
from riskcore.arrays import Bools, Dates
from riskcore.market.breaks import REVERSAL_BARS, Break

_MOST_NAMED = 5
_MODEL_DAYS = 1000
_COMPARED_DAYS = 250
_SPLIT_LIKE = 2.8  # real moves this large are far rarer than unrecorded splits
_MANY_GAPS = 0.1  # of the compared days

_KINDS = {
    "unit": IssueKind.UNIT_BREAK,
    "split": IssueKind.SPLIT_ERROR,
    "spike": IssueKind.BAD_PRICE,
    "discarded": IssueKind.BAD_PRICE,
    "withheld": IssueKind.UNIT_BREAK,
    "jump": IssueKind.JUMP,
}
_SENTENCES = {
    "unit": "was quoted in the wrong unit, such as pounds for pence, {}. The prices were rescaled.",
    "split": "was wrongly adjusted for a recorded split {}. The prices were rescaled by its ratio.",
    "spike": "had a misplaced decimal point {}. The prices were rescaled.",
    "discarded": "jumped and came straight back {}. Those prices were left out as bad.",
    "withheld": (
        "moved too far to be believed {}. That may be a change of unit or an unrecorded split, "
        "so the move was left out of its returns."
    ),
    "jump": "moved as far as a split would {}. Nothing shows a fault, so it is taken as real.",
}


def history_issues(name: str, history: AlignedPrices, days: Dates) -> Iterator[DataIssue]:
    """Breaks and gaps. Those of one kind share a sentence."""
    yield from break_issues(name, history.bars.breaks, days)
    gaps = _before_last_run(history.is_missing)
    if gaps.any():
        detail = (
            f"{name} has no price on {_count(days[gaps])} when its market was open. "
            "Such days are gaps, and the move is counted when the price resumes."
        )
        yield DataIssue(
            name, IssueKind.GAP, detail, bool(gaps[-_COMPARED_DAYS:].mean() > _MANY_GAPS)
        )
    frozen = _before_last_run((history.bar >= 0) & history.bars.is_frozen[history.bar])
    if frozen.any():
        detail = (
            f"{name} went on repeating a week-old price on {_count(days[frozen])}. "
            "Such days are gaps, not days without risk."
        )
        yield DataIssue(name, IssueKind.REPEATED_PRICE, detail)


def break_issues(name: str, breaks: Sequence[Break], days: Dates) -> Iterator[DataIssue]:
    recent: date = days[-REVERSAL_BARS:][0].item()
    modelled: date = days[-_MODEL_DAYS:][0].item()
    by_kind = defaultdict(list)
    for each in breaks:
        by_kind[each.kind].append(each)
    for kind, alike in by_kind.items():
        places = [_place(each) for each in alike[-_MOST_NAMED:]]
        if len(alike) > len(places):
            places.append(f"{len(alike) - len(places)} earlier times")
        is_warning = any(
            each.last >= recent or (each.last >= modelled and _is_split_like(each))
            for each in alike
        )
        detail = f"{name} {_SENTENCES[kind].format(listed(places))}"
        yield DataIssue(name, _KINDS[kind], detail, is_warning)


def likeness_issues(market: Market, tickers: Iterable[str]) -> Iterator[DataIssue]:
    """Holdings whose price never moves, or moves exactly as another's does."""
    first_with: dict[bytes, str] = {}
    for ticker in tickers:
        returns_pct = market.returns_pct[ticker][-_COMPARED_DAYS:]
        observed = returns_pct[~np.isnan(returns_pct)]
        if len(observed) <= REVERSAL_BARS:
            continue
        if not observed.any():
            detail = f"{ticker} has not moved in {len(observed)} trading days, so it shows no risk."
            yield DataIssue(ticker, IssueKind.CONSTANT_PRICE, detail)
            continue
        twin = first_with.setdefault((np.round(returns_pct, 6) + 0.0).tobytes(), ticker)
        if twin != ticker:
            detail = f"{ticker} has the same daily returns as {twin}. Check that it is not a copy."
            yield DataIssue(ticker, IssueKind.IDENTICAL_PRICES, detail)


def _is_split_like(each: Break) -> bool:
    size = max(each.factor, 1 / each.factor)
    return each.kind == "jump" and size >= _SPLIT_LIKE and abs(size / round(size) - 1) < 0.06


def _place(each: Break) -> str:
    if each.kind in ("jump", "withheld"):
        return f"on {each.first} ({each.factor - 1:+,.0%})"
    size = f"{each.factor:,.5g} times too high"
    if each.factor < 1:
        size = f"{1 / each.factor:,.5g} times too low"
    days = f"on {each.first}" if each.first == each.last else f"from {each.first} to {each.last}"
    return f"{days} ({size})"


def _before_last_run(flags: Bools) -> Bools:
    """Without the run that reaches the as-of date, which is reported as a stale price."""
    return flags & ~np.logical_and.accumulate(flags[::-1])[::-1]


def _count(days: Dates) -> str:
    if len(days) == 1:
        return f"{days[0]}"
    return f"{len(days)} days between {days[0]} and {days[-1]}"
