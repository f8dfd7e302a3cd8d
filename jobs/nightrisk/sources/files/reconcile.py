"""Whatever a positions file says twice must agree: values, totals and repeated rows."""

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise

from nightrisk.domain.books import Holding
from nightrisk.domain.currencies import unit_size, whole_currency
from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.sources.files.holding_rows import HoldingRow, Lot
from nightrisk.sources.files.words import currency_in, plain

PRICE_TOLERANCE = 0.05  # a statement's price and value may be struck at different times
RATE_TOLERANCE = 0.01  # between rows converted at one exchange rate
TOTAL_TOLERANCE = 0.01
ACCRUED_INTEREST = 0.03  # of bonds' value, which a total may include and the rows not
IMMATERIAL = 0.001  # of gross value
# A bond's value over its quantity times its price: per 100, per unit, and per 100 of 1,000.
_BOND_SCALES = (0.01, 1, 10)
_QUOTED_IN = {"GBP": "GBp", "ZAR": "ZAc", "ILS": "ILA", "KWD": "KWF"}  # by their exchanges
_IN_HUNDREDTHS = re.compile(r".*\.(L|JO|TA)|GB\w{10}").fullmatch


def reconcile_values(lots: list[Lot]) -> tuple[list[Lot], list[DataIssue]]:
    """One book's lots in their own units, and a warning if a value is not quantity × price."""
    ratios: dict[str | None, list[float]] = defaultdict(list)
    for lot in lots:
        if lot.holding.kind == "listed" and lot.value_ratio is not None:
            ratios[lot.holding.currency].append(lot.value_ratio)
    rates = _exchange_rates(ratios, is_mixed=len({lot.holding.currency for lot in lots}) > 1)
    gross = math.fsum(abs(lot.amounts.get("value", 0)) for lot in lots)
    wrong = [
        lot
        for lot in lots
        if not _agrees(lot, rates, ratios.get(None, []))
        and abs(lot.amounts["value"] - lot.priced) > IMMATERIAL * gross
    ]
    lots = [_in_own_units(lot, rates if len(ratios) > 1 else {}) for lot in lots]
    if not wrong:
        return lots, []
    first, more = wrong[0], f" In all, {len(wrong):,} rows disagree." if wrong[1:] else ""
    detail = (
        f"{_place(first.row)}: quantity times price makes {first.holding.ticker}"
        f" {first.priced:,.2f}, but its value is {first.amounts['value']:,.2f}.{more} Correct the"
        ' row, or give its currency. If the prices are not current, set price = "" under'
        " [files.columns]."
    )
    if _lacks_multiplier(first):
        detail += ' The value lacks the multiplier: if this is no contract, set multiplier = "".'
    return lots, [DataIssue("", IssueKind.ROW_MISMATCH, detail, is_warning=True)]


def _exchange_rates(ratios: dict[str | None, list[float]], *, is_mixed: bool) -> dict[str, float]:
    """If the values are all in one currency, the rate that most rows of each other one imply."""
    if sum(any(_is_near(r, 1, 0.001) for r in each) for code, each in ratios.items() if code) > 1:
        return {}
    rates = {}
    for code, each in ratios.items():
        median = sorted(each)[len(each) // 2]
        alike = sum(_is_near(ratio, median, RATE_TOLERANCE) for ratio in each)
        if code and alike > len(each) / 2 and (alike > 1 or is_mixed) and _may_be_rate(median):
            rates[code] = median
    return {code: rate for code, rate in rates.items() if not _is_near(rate, 1, PRICE_TOLERANCE)}


def _may_be_rate(ratio: float) -> bool:
    """A power of ten is a slip of scale."""
    return 0 < ratio < math.inf and not _is_near(ratio, 10 ** round(math.log10(ratio)), 0.002)


def _agrees(lot: Lot, rates: dict[str, float], unlabelled: list[float]) -> bool:
    """Whether some convention makes a lot's value its quantity times its price.

    `unlabelled` are the value ratios of the rows that name no currency.
    """
    holding, ratio = lot.holding, lot.value_ratio
    if ratio is None or holding.kind == "cash":
        return True
    if _lacks_multiplier(lot):
        return False
    if holding.kind == "other":  # index ratios, accrued interest and wide quotes come between
        if holding.is_derivative and (holding.notional is not None or not holding.multiplier):
            return True
        scales: tuple[float, ...] = (1,) if holding.multiplier else _BOND_SCALES
        if holding.is_derivative and _may_be_in_hundredths(holding):
            scales = (1, 0.01)
        rate = rates.get(holding.currency or "", 1)
        return any(0.5 < ratio / (scale * each) < 2 for scale in scales for each in (1, rate))
    if _is_near(ratio, rates.get(holding.currency or "", 1), PRICE_TOLERANCE) or _subunit(lot):
        return True
    is_shared = sum(_is_near(ratio, each, RATE_TOLERANCE) for each in unlabelled[:500]) > 1
    return not holding.currency and _may_be_rate(ratio) and (is_shared or "." in holding.ticker)


def _may_be_in_hundredths(contract: Holding) -> bool:
    """Whether its price may be in pence or cents, beside a value in the whole currency."""
    underlying = contract.terms and contract.terms.underlying
    return contract.currency in _QUOTED_IN or bool(_IN_HUNDREDTHS(underlying or contract.ticker))


def _lacks_multiplier(lot: Lot) -> bool:
    """Whether a supposed contract is valued like shares, as a leveraged fund is."""
    multiplier = lot.holding.multiplier or 1
    return multiplier != 1 and _is_near((lot.value_ratio or 0) * multiplier, 1, 0.001)


def _subunit(lot: Lot) -> float | None:
    """The size of the price's unit, if it is a part of the value's, as pence are of pounds."""
    codes = (lot.holding.currency, lot.row.currency_of("price"), lot.row.currency_of("value"))
    sizes = {unit_size(_QUOTED_IN.get(code, code)) for code in codes if code}
    size = 0.01 if _IN_HUNDREDTHS(lot.holding.ticker) else min(sizes, default=1)
    fits = size < 1 and _is_near(lot.value_ratio or 0, size, PRICE_TOLERANCE)
    return size if fits and lot.holding.kind == "listed" else None


def _in_own_units(lot: Lot, rates: dict[str, float]) -> Lot:
    """The lot with its price and value in its currency, where the file shows that they are not."""
    holding, row = lot.holding, lot.row
    price, value, currency = holding.price, holding.value, holding.currency
    priced_in = row.currency_of("price") if price else None
    is_converted = "value" in lot.amounts and value is None
    if price and currency and (subunit := _subunit(lot)):
        if unit_size(currency) == 1:
            price *= subunit
        elif value:
            value /= subunit
    elif price and currency and priced_in and whole_currency(priced_in) == whole_currency(currency):
        price *= unit_size(priced_in) / unit_size(currency)
    elif priced_in or (is_converted and _is_near(lot.value_ratio or 0, 1, PRICE_TOLERANCE)):
        price = None
    if value and holding.kind != "listed" and currency in rates and not row.currency_of("value"):
        is_own = value == lot.amounts.get("quantity")
        value /= 1 if is_own else rates[currency]
    if (price, value) == (holding.price, holding.value):
        return lot
    return replace(lot, holding=replace(holding, price=price, value=value))


def wrong_totals(lots: list[Lot], totals: list[HoldingRow]) -> Iterator[tuple[Lot, DataIssue]]:
    """A warning, with the last lot above it, for the first total of each date that is not met.

    Totals that follow one another, such as long, short and net, pass if one of them does.
    """
    lines, faulty = [lot.row.line for lot in lots], set()
    for place, stack in groupby(totals, key=lambda row: bisect(lines, row.line)):
        nearest = lots[max(place - 1, 0)]
        if (day := nearest.date_text) in faulty:
            continue
        shortfalls = [_shortfall(row, lots, place) for row in stack]
        if all(shortfalls):
            faulty.add(day)
            yield nearest, DataIssue("", IssueKind.TOTAL_MISMATCH, shortfalls[-1], is_warning=True)


def _shortfall(total: HoldingRow, lots: list[Lot], place: int) -> str:
    """How a total differs from every run of rows that it ends or heads; "" if one meets it."""
    name = next((name for name in ("value", "weight", "quantity") if total.number(name)), "")
    if not (stated := total.number(name)):
        return ""
    above, below = (lots[at] for at in range(place - 1, -1, -1)), islice(lots, place, None)
    closest = math.inf
    for sums, slack in chain(_run_sums(total, name, above), _run_sums(total, name, below)):
        gap = min(abs(abs(each) - abs(stated)) for each in sums)
        if math.isnan(sums[0]) or gap <= slack:
            return ""
        closest = min(closest, sums[0], key=lambda each: abs(each - stated))
    return (
        f"{_place(total)}: the total {name} is {stated:,.2f}, but the rows add to {closest:,.2f}."
        " Rows may be missing or doubled. Export the file again, or correct it."
    )


def _run_sums(
    total: HoldingRow, name: str, lots: Iterator[Lot]
) -> Iterator[tuple[list[float], float]]:
    """At each break in one date's rows, what `total` may be of those so far, and within how much.

    A total may leave out cash or derivatives, or say that it is of one side. The sums are NaN once
    a row lacks its amount, or is not in the total's currency.
    """
    words = set(plain(" ".join(total.cells)).split())
    currency = currency_in(total.text("currency") or total.text("ticker"))
    is_by_side = not words.isdisjoint(("long", "longs", "short", "shorts", "gross"))
    net = gross = cash = derivatives = bonds = 0.0
    for lot, following in pairwise(chain(lots, [None])):
        assert lot is not None
        holding = lot.holding
        unstated = {"listed": math.nan, "cash": holding.value if name == "value" else 0}
        amount = _counted(lot, name) if name in lot.amounts else unstated.get(holding.kind) or 0.0
        if currency and lot.value_currency not in (None, currency):
            amount = math.nan
        net, gross = net + amount, gross + abs(amount)
        cash += amount * (holding.kind == "cash")
        derivatives += amount * holding.is_derivative
        bonds += abs(amount) * (holding.kind == "other" and not holding.is_derivative)
        is_last = following is None or following.date_text != lot.date_text
        if is_last or (following and abs(following.row.line - lot.row.line) > 1):
            sums = [net, net - cash, net - derivatives]
            sides = [gross, gross - abs(cash), (gross + net) / 2 - cash, (gross - net) / 2]
            yield sums + sides * is_by_side, TOTAL_TOLERANCE * gross + ACCRUED_INTEREST * bonds
        if is_last:
            return


def _counted(lot: Lot, name: str) -> float:
    """A short's amounts are negative, except the open profit of a contract that has gained."""
    has_gained = lot.holding.is_derivative and (lot.holding.value or 0) > 0
    written = lot.row.number(name) if has_gained and name != "quantity" else None
    return lot.amounts[name] if written is None else written


def repeated_rows(lots: list[Lot]) -> list[DataIssue]:
    """A warning if rows of one book are alike in every cell, and under the same heading."""
    first: dict[tuple[str, ...], Lot] = {}
    repeats = [
        (earlier, lot)
        for lot in lots
        if (earlier := first.setdefault(_fingerprint(lot.row), lot)) is not lot and lot.size
    ]
    if not repeats:
        return []
    earlier, lot = repeats[0]
    more = f", the first of {len(repeats):,} repeats" if repeats[1:] else ""
    detail = (
        f"{_place(lot.row)} repeats {lot.row.sheet.place(earlier.row.line)} ({lot.holding.ticker})"
        f"{more}. All were added together. Remove what is doubled. If the file always has equal"
        ' lots, set files.allow = ["repeated_rows"].'
    )
    return [DataIssue("", IssueKind.REPEATED_ROWS, detail, is_warning=True)]


def _fingerprint(row: HoldingRow) -> tuple[str, ...]:
    return (row.section, *filter(None, map(str.strip, row.cells)))


def _is_near(ratio: float, expected: float, tolerance: float) -> bool:
    return abs(ratio / expected - 1) <= tolerance if expected else not ratio


def _place(row: HoldingRow) -> str:
    sheet = row.sheet
    return ", ".join(filter(None, (sheet.path.name, sheet.tab, sheet.place(row.line))))
