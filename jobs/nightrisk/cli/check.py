"""`nightrisk check`: shows how a file of prices, positions, securities or levels is read."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightrisk.cli.output import table_lines
from nightrisk.errors import InputError

if TYPE_CHECKING:
    from nightrisk.config.files import FilesSection
    from nightrisk.domain.books import Holding
    from nightrisk.domain.levels import LevelKind, Levels
    from nightrisk.domain.prices import PriceSeries
    from nightrisk.sources.position_files import Positions

MAX_LEFT_OUT_SHOWN = 30
_CONTRACTS = {
    "bond": "Bonds",
    "future": "Futures",
    "fx_forward": "Currency forwards",
    "option": "Options",
}
_EVIDENT = ("kind", "type", "is_derivative", "written", "description")


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "."
    COMMA = ","


class LevelContent(StrEnum):
    CURVE = "curve"
    SPREAD = "spread"
    VOLATILITY = "volatility"


_LEVEL_KINDS: dict[str, "LevelKind"] = {
    "curve": "par",
    "spread": "spread",
    "volatility": "volatility",
}


def check(
    file: Annotated[Path, typer.Argument(help="A CSV, gzipped CSV, xlsx or XML file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="How to read 01/02/2024, if the file leaves it open.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, if the file leaves it open.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=HEADING", help="Name a column, as in ticker=Code. Repeatable."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", help="Take [files] from this configuration."),
    ] = None,
    levels: Annotated[
        LevelContent | None, typer.Option("--as", help="Read it as levels in percent.")
    ] = None,
) -> None:
    """Show how a file of prices, positions or levels is read, and what is left out."""
    from nightrisk.sources.inspection import inspect_file, inspect_levels

    given = {"date_order": date_order, "decimal": decimal}
    overrides: dict[str, Any] = {key: choice.value for key, choice in given.items() if choice}
    options = _configured(config)
    named = _named_columns(column or [])
    overrides["columns"] = options.columns | named
    options = options.model_copy(update=overrides)
    if levels is None:
        found = inspect_file(file, options, set(named.values()) - {""})
    else:
        found = inspect_levels(file, options, _LEVEL_KINDS[levels])
    if isinstance(content := found.content, list):
        summary = _levels(content)
    elif isinstance(content, tuple):
        rows = [
            {"ticker": name} | each.model_dump(exclude_defaults=True, mode="json")
            for name, each in content
        ]
        summary = {"kind": "securities", "securities": rows}
    else:
        summary = _prices(content) if isinstance(content, dict) else _positions(content)
    summary |= {
        "warnings": [issue.detail for issue in found.issues if issue.is_warning]
        + summary.pop("warnings", []),
        "disclosures": [issue.detail for issue in found.issues if not issue.is_warning],
        "notes": found.notes,
        "left_out": found.left_out,
    }
    typer.echo(
        json.dumps(summary, indent=2, default=str) if as_json else "\n".join(_lines(file, summary))
    )


def _named_columns(pairs: Sequence[str]) -> dict[str, str]:
    from nightrisk.config.files import checked_columns

    parts = [pair.partition("=") for pair in pairs]
    if not all(sign for _, sign, _ in parts):
        raise InputError("--column takes a key and a heading, as in --column ticker=Code.")
    try:
        return checked_columns({key.strip(): text.strip('" ') for key, _, text in parts})
    except ValueError as error:
        raise InputError(f"--column {error}.") from None


def _configured(path: Path | None) -> "FilesSection":
    """The settings that a run would use. No configuration is needed, nor a finished one."""
    from nightrisk.config.files import FilesSection
    from nightrisk.config.load import load_config

    try:
        return load_config(path or Path("nightrisk.toml")).files
    except InputError as error:
        if path:
            typer.echo(f"The configuration was not used. {error}", err=True)
        return FilesSection()


def _prices(prices: Mapping[str, "PriceSeries"]) -> dict[str, Any]:
    series = {
        symbol: {
            "rows": len(each.dates),
            "first": str(each.dates[0]),
            "last": str(each.dates[-1]),
            "first_price": float(each.adjusted[0]),
            "last_price": float(each.adjusted[-1]),
            "last_close": float(each.close[-1]),
            "currency": each.currency,
            "splits": [{"date": str(split.day), "ratio": split.ratio} for split in each.splits],
        }
        for symbol, each in prices.items()
    }
    return {"kind": "prices", "series": series}


def _levels(found: Sequence["Levels"]) -> dict[str, Any]:
    """A curve's tenors, or a file's series."""
    from nightrisk.domain.levels import tenor_label

    series = {}
    for levels in found:
        for tenor in levels.tenors:
            dates, values = levels.column(tenor)
            series[tenor_label(tenor) if tenor else levels.spec.name] = {
                "rows": len(dates),
                "first": str(dates[0]),
                "last": str(dates[-1]),
                "first_pct": float(values[0]),
                "last_pct": float(values[-1]),
                "mean_pct": round(float(values.mean()), 6),
            }
    return {"kind": "curve" if found[0].spec.is_curve else "series", "series": series}


def _positions(positions: "Positions") -> dict[str, Any]:
    """The latest book, and the dates of all."""
    dates = [str(book.day) for book in positions.dated]
    latest = positions.undated or positions.dated[-1].holdings
    return {
        "kind": "positions",
        "as_of": None if positions.undated else dates[-1],
        "dates": dates,
        "holdings": [_holding(each) for each in latest if each.kind == "listed"],
        "other_rows": [_holding(each) for each in latest if each.kind != "listed"],
        "warnings": list(_term_faults(positions)),
    }


def _holding(holding: "Holding") -> dict[str, Any]:
    fields: dict[str, Any] = asdict(holding) | {"is_derivative": holding.is_derivative or None}
    terms = fields.pop("terms") or {}
    fields |= {key: each for key, each in terms.items() if each is not None and key != "place"}
    return {key: value for key, value in fields.items() if value not in (None, "", "listed")}


def _is_contract(row: Mapping[str, Any]) -> bool:
    return "type" in row and "fault" not in row


def _other_tables(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A table of terms for each type of contract, and one of all that is left."""
    for name, title in _CONTRACTS.items():
        chosen = (row for row in rows if _is_contract(row) and row["type"] == name)
        yield from _table(title, [{k: row[k] for k in row if k not in _EVIDENT} for row in chosen])
    rest = [{k: row[k] for k in row if k != "fault"} for row in rows if not _is_contract(row)]
    yield from _table("Cash and unmodelled rows", rest)


def _term_faults(positions: "Positions") -> Iterator[str]:
    for each in positions.undated or positions.dated[-1].holdings:
        if each.terms and each.terms.fault:
            yield f"{each.ticker} ({each.terms.place}) is not priced: {each.terms.fault}"


def _lines(file: Path, summary: Mapping[str, Any]) -> Iterator[str]:
    yield f"{file}: {summary['kind']}"
    yield from (f"  {note}" for note in summary["notes"])
    if summary["kind"] == "prices":
        rows = [
            {"ticker": symbol, **each, "splits": len(each["splits"]) or None}
            for symbol, each in summary["series"].items()
        ]
        yield from _table("Instruments", rows)
    elif "series" in summary:
        yield from _table(
            "Levels", [{"name": key, **row} for key, row in summary["series"].items()]
        )
    elif summary["kind"] == "securities":
        yield from _table("Securities", summary["securities"])
    else:
        if len(dates := summary["dates"]) > 1:
            yield f"  {len(dates)} books, from {dates[0]} to {dates[-1]}"
        when = f"on {summary['as_of']}" if summary["as_of"] else "(undated)"
        yield from _table(f"Stocks and funds {when}", summary["holdings"])
        yield from _other_tables(summary["other_rows"])
    yield from (f"\nWarning: {each}" for each in summary["warnings"])
    yield from (f"\nNote: {each}" for each in summary["disclosures"])
    if left_out := summary["left_out"]:
        yield "\nLeft out"
        yield from (f"  {each}" for each in left_out[:MAX_LEFT_OUT_SHOWN])
        if len(left_out) > MAX_LEFT_OUT_SHOWN:
            yield f"  and {len(left_out) - MAX_LEFT_OUT_SHOWN} more; --json lists them all"


def _table(title: str, rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """The rows under their title, with a column for each key that has a value."""
    if keys := dict.fromkeys(key for row in rows for key in row if row[key] is not None):
        heads = [key.replace("_", " ") for key in keys]
        lines = table_lines(heads, ([row.get(key) for key in keys] for row in rows), _figure)
        yield from (f"\n{title}", *(f"  {line}" for line in lines))


def _figure(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{value:.6g}"
