"""Gives each lot the terms that its columns, its symbol or its description state."""

import re
from dataclasses import replace
from typing import Any

from nightrisk.domain.debt_names import is_named_callable, unsupported_debt
from nightrisk.domain.terms import ContractType, Terms
from nightrisk.sources.files.date_text import MONTH_FIRST
from nightrisk.sources.files.holding_kinds import CUSIP, Kind
from nightrisk.sources.files.holding_rows import HoldingRow, Lot
from nightrisk.sources.files.term_cells import (
    Spelling,
    TermError,
    is_level,
    proven_order,
    term_value,
)
from nightrisk.sources.files.term_texts import Written, bond_terms, option_terms
from nightrisk.sources.files.words import looks_like_ticker, plain

_KEYS = {
    "future": ("underlying", "expiry"),
    "fx_forward": ("strike", "expiry", "against"),
    "bond": (
        "coupon",
        "maturity",
        "dated_date",
        "frequency",
        "day_count",
        "curve",
        "spread",
        "callable",
    ),
    "option": (
        *("underlying", "strike", "expiry", "right", "exercise"),
        *("volatility", "dividend_yield", "on_future"),
    ),
}
_SAME_DAY = {"expiry": "maturity", "maturity": "expiry"}
_ON_FUTURE = re.compile(r"\bfop\b|futures? options?|options? on futures?")
_MONTH = re.compile(r"20\d\d-?\d\d|[A-Za-z]{3,9}[- ']*(\d\d|\d{4})")
_US_TREASURY = re.compile(r"(US)?912[0-9A-Z]{6}\d?")
_QUOTE_SLACK = 1.005
_NOT_FACE = 50  # a value of so many times face × price ÷ 100 shows a quantity of whole bonds


def table_order(rows: list[HoldingRow]) -> str | None:
    """The order of day and month that a table's dates prove, or else the setting."""
    if not rows:
        return None
    texts = [row.text(key) for row in rows for key in ("date", "expiry", "maturity")]
    texts += [bond_terms(row.text("description").upper()).texts.get("maturity", "") for row in rows]
    return proven_order(texts) or rows[0].sheet.options.date_order


def with_terms(lot: Lot, kind: Kind, date_order: str | None) -> Lot:
    """The lot with its terms. A cell that cannot be right is noted in them, and stops nothing."""
    row, holding = lot.row, lot.holding
    found: dict[str, Any] = {"issuer": row.text("issuer") or None}
    if holding.kind == "other":
        found |= _stated(lot, kind, date_order)
    if not (found := {key: value for key, value in found.items() if value is not None}):
        return lot
    if holding.kind == "other":
        tab = f", sheet {row.sheet.tab}" if row.sheet.tab else ""
        found["place"] = f"{row.sheet.path.name}{tab}, {row.sheet.place(row.line)}"
        own = row.currency("quote_currency") or row.currency("currency")
        found["currency"] = own if own != holding.currency else None
    if found.get("type") == "bond" and holding.quantity is None and holding.value is not None:
        holding = replace(holding, quantity=_face(lot))
    return replace(lot, holding=replace(holding, terms=Terms(**found)))


def _face(lot: Lot) -> float | None:
    face = lot.row.number("face")
    return face and (-abs(face) if lot.size < 0 else face)


def _stated(lot: Lot, kind: Kind, date_order: str | None) -> dict[str, Any]:
    row, symbol = lot.row, lot.holding.ticker
    label = plain(" ".join((row.text("class"), row.text("type"))).strip() or row.section)
    names = (symbol, lot.holding.description.upper())
    if unsupported := _unsupported(lot, kind, label):
        return {"unsupported": unsupported}
    written = Written({})
    if kind in ("option", "other"):
        read = option_terms if kind == "option" else bond_terms
        written = max(map(read, names), key=lambda each: len(each.texts))
    if not (contract := _type(row, kind, label, written)):
        return {}

    is_american = written.is_american or (not date_order and bool(CUSIP.fullmatch(symbol)))
    in_text = Spelling(MONTH_FIRST if is_american else date_order, ".")
    in_column = Spelling(date_order, row.marks.get("strike"))
    terms: dict[str, Any] = {"type": contract, "root": written.texts.get("root")}
    for key in _KEYS[contract]:
        cell = _cell(row, key, contract, label)
        try:
            if text := cell or written.texts.get(key):
                terms[key] = term_value(key, text, in_column if cell else in_text)
        except TermError as error:
            may_be_listed = key in ("maturity", "right") and looks_like_ticker(symbol)
            advice = f' If this is a share or fund, set {key} = "" under [files.columns].'
            terms.setdefault("fault", str(error) + advice * may_be_listed)
    if contract in ("bond", "option") and row.text("price") and row.number("price") is None:
        remedy = "Write it as a decimal, or set files.decimal."
        terms.setdefault("fault", str(TermError("price", row.text("price"), "is unclear", remedy)))
    if contract == "option" and _ON_FUTURE.search(label):
        terms.setdefault("on_future", True)
    if contract == "bond" and (row.text("call_date") or any(map(is_named_callable, names))):
        terms.setdefault("callable", True)
    return terms


def _cell(row: HoldingRow, key: str, contract: ContractType, label: str) -> str:
    """A term's cell, less what an export writes there that is no such term."""
    text = row.text(key) or row.text(_SAME_DAY.get(key, key))
    if key == "right" and not text:
        return next((word for word in label.split() if word in ("call", "put")), "")
    is_month = contract == "future" and key == "expiry" and _MONTH.fullmatch(text)
    is_bill = key == "frequency" and text == "0" and not row.text("coupon").strip("0.,%")
    return "" if is_level(key, text) or is_month or is_bill else text


def _type(row: HoldingRow, kind: Kind, label: str, written: Written) -> ContractType | None:
    if kind in ("option", "future"):
        return kind
    if kind == "derivative":
        is_forward = re.search(r"\b(forwards?|fwd)\b", label)
        is_fx = re.search(r"\b(fx|currency)\b", label) or row.text("against") or row.text("strike")
        return "fx_forward" if is_forward and is_fx else None
    is_stated = row.text("coupon") or row.text("maturity") or plain(row.text("type")) == "bond"
    return "bond" if is_stated or len(written.texts) == 2 else None


def _unsupported(lot: Lot, kind: Kind, label: str) -> str | None:
    row = lot.row
    if re.search(r"\b(warrants?|optionsscheine?)\b", label):
        return "a warrant"
    if re.search(r"\b(swaps?|swaptions?)\b", label):
        return "a swap"
    if kind != "other":
        return None
    if row.number("factor") not in (None, 0, 1):
        return "a bond whose principal is indexed or repaid in parts"
    if re.fullmatch(r"[A-Z]+ (F|FLOAT|V[\d.]+) \d\d/.*", lot.holding.ticker):
        return "a floating-rate note"
    cells = (row.text(key) for key in ("ticker", "description", "coupon", "coupon_type"))
    return next(filter(None, map(unsupported_debt, (label, *cells))), None)


def checked_by_value(lot: Lot) -> Lot:
    """The lot, marked if its value shows that it is not so much face value of a plain bond.

    A broker may describe TIPS like any Treasury, and show the index ratio only in the value.
    """
    holding, terms = lot.holding, lot.holding.terms
    if not (terms and terms.type == "bond" and holding.quantity and holding.price):
        return lot
    per_100 = 100 * (holding.value or 0) / holding.quantity
    if per_100 > _NOT_FACE * holding.price and not terms.currency:
        fault = "by its value, the quantity is not face value. Give that, and a price for 100."
        terms = replace(terms, fault=terms.fault or fault)
    elif (
        terms.coupon
        and not (terms.currency or lot.row.text("coupon"))
        and _US_TREASURY.fullmatch(holding.ticker)
        and per_100 > (holding.price + terms.coupon) * _QUOTE_SLACK
    ):
        what = "an inflation-linked bond, worth more than its price and a year's interest"
        terms = Terms(issuer=terms.issuer, unsupported=what, place=terms.place)
    return replace(lot, holding=replace(holding, terms=terms))
