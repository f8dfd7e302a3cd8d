"""What a reader should know about each price history. Only what is new or harmful warns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from nightrisk.analysis.valuation.histories import AlignedPrices, Bars
from nightrisk.analysis.valuation.market import Market
from nightrisk.analysis.valuation.refusals import instrument_table
from nightrisk.config.portfolio import Instrument
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.domain.phrases import listed
from riskcore.arrays import Bools, Dates
from riskcore.market.breaks import REVERSAL_BARS, Break
from riskcore.market.splits import shares_per_original

_MOST_NAMED = 5
_COMPARED_DAYS = 250
_CLOSE_RISE = 0.05
_MANY_GAPS = 0.1  # of the compared days

_KINDS = {
    "unit": IssueKind.UNIT_BREAK,
    "split": IssueKind.SPLIT_ERROR,
    "spike": IssueKind.BAD_PRICE,
    "discarded": IssueKind.BAD_PRICE,
    "withheld": IssueKind.UNIT_BREAK,
}
_SENTENCES = {
    "unit": "was quoted in the wrong unit, such as pounds for pence, {}. The prices were rescaled.",
    "split": "was wrongly adjusted for a recorded split {}. The prices were rescaled by its ratio.",
    "spike": "had a misplaced decimal point {}. The prices were rescaled.",
    "discarded": "jumped and came straight back {}. Those prices were left out as bad.",
    "withheld": (
        "moved too far to be believed {}. That may be a change of unit or an unrecorded split, "
        "so the move was left out of its returns. Correct the price, or settle the move with "
        "real_moves, false_moves or splits under {table}."
    ),
}


def history_issues(
    name: str, history: AlignedPrices, days: Dates, lag_days: int
) -> Iterator[DataIssue]:
    """Breaks and gaps. Those of one kind share a sentence. A gap within `lag_days` is expected."""
    yield from break_issues(name, history.bars.breaks, days)
    gaps = _before_last_run(history.is_missing)
    if gaps.any():
        detail = (
            f"{name} has no price on {_count(days[gaps])} when its market was open. "
            "Such days are gaps, and the move is counted when the price resumes."
        )
        unexpected = gaps & (history.missed_days(days, np.arange(len(days))) > lag_days)
        if is_warning := bool(unexpected[-_COMPARED_DAYS:].mean() > _MANY_GAPS):
            detail += (
                " If it is priced weekly or monthly, set price_lag_days under "
                f"{instrument_table(name)} to the days that it may go without."
            )
        yield DataIssue(name, IssueKind.GAP, detail, is_warning)
    is_repeated = history.bars.is_frozen | history.bars.is_copied
    frozen = _before_last_run((history.bar >= 0) & is_repeated[history.bar])
    if frozen.any():
        detail = (
            f"{name} went on repeating an old price on {_count(days[frozen])}. "
            "Such days are gaps, not days without risk."
        )
        yield DataIssue(name, IssueKind.REPEATED_PRICE, detail)


def break_issues(name: str, breaks: Sequence[Break], days: Dates) -> Iterator[DataIssue]:
    recent: date = days[-REVERSAL_BARS:][0].item()
    by_kind = defaultdict(list)
    for each in breaks:
        by_kind[each.kind].append(each)
    for kind, alike in by_kind.items():
        places = [_place(each) for each in alike[-_MOST_NAMED:]]
        if len(alike) > len(places):
            places.append(f"{len(alike) - len(places)} earlier times")
        is_warning = any(each.last >= recent for each in alike)
        detail = f"{name} {_SENTENCES[kind].format(listed(places), table=instrument_table(name))}"
        yield DataIssue(name, _KINDS[kind], detail, is_warning)


def close_issues(name: str, bars: Bars, declared: Instrument, days: Dates) -> Iterator[DataIssue]:
    """A new rise of the close against the adjusted close. Whatever is paid out makes it fall."""
    first = max(int(np.searchsorted(bars.dates, days[-REVERSAL_BARS:][0])) - 1, 0)
    dates = bars.dates[first:]
    traded = np.log(bars.close[first:] * shares_per_original(dates, bars.splits))
    steps = np.expm1(np.diff(traded - bars.log_adjusted[first:]))
    explained = {*declared.real_moves, *bars.left_out.tolist(), *(d.first for d in bars.doubts)}
    for day, step in zip(dates[1:].tolist(), steps.tolist(), strict=True):
        if step > _CLOSE_RISE and day not in explained:
            detail = (
                f"The close of {name} rose {step:.0%} against its adjusted close on {day}, which "
                "no dividend does. Give the right prices in a file under prices.files, or confirm "
                f"them with real_moves = [{day}] under {instrument_table(name)}."
            )
            yield DataIssue(name, IssueKind.JUMP, detail, is_warning=True)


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


def _place(each: Break) -> str:
    if each.kind == "withheld":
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
