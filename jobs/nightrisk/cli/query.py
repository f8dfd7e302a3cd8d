"""`nightrisk query`."""

import json
import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nightrisk.cli.options import DEFAULT_CONFIG, ConfigFile, Portfolios, date_option, start
from nightrisk.cli.output import say, show_table
from nightrisk.errors import InputError

if TYPE_CHECKING:
    from nightrisk.store.query import Answer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


def query(
    question: Annotated[str | None, typer.Argument(metavar="[NAME|SQL]")] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    portfolios: Portfolios = None,
    as_of: Annotated[date | None, date_option("--as-of", "Only this close.")] = None,
    layout: Annotated[Format, typer.Option("--format")] = Format.table,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")
    ] = None,
) -> None:
    """Ask a named question, or run one SELECT. Read-only. Alone, it lists the questions."""
    from nightrisk.files import write_atomically
    from nightrisk.store.query import Answer, ask, named_questions
    from nightrisk.wiring import visiting_context

    if output and layout is Format.table:
        raise InputError("--output needs --format csv, json or xlsx.")
    if question is None:
        answer = Answer(
            ("name", "question"), [(q.name, q.summary) for q in named_questions().values()]
        )
    else:
        with visiting_context(start(config_file)) as context:
            answer = ask(context.database, question, portfolios or (), as_of)
    if layout is Format.xlsx and sys.stdout.isatty():
        output = output or Path("query.xlsx")
    if layout is Format.table:
        show_table(answer.columns, answer.rows)
        if not answer.rows:
            say("No rows.")
    elif output:
        write_atomically(output, _encoded(answer, layout))
        say(f"Wrote {output}")
    else:
        sys.stdout.buffer.write(_encoded(answer, layout))


def _encoded(answer: "Answer", layout: Format) -> bytes:
    if layout is Format.xlsx:
        from nightrisk.reports.workbook import table_workbook

        return table_workbook("query", answer.columns, answer.rows)
    if layout is Format.csv:
        from nightrisk.reports.text_tables import table_csv

        return table_csv(answer.columns, answer.rows).encode()
    if len(set(answer.columns)) < len(answer.columns):
        raise InputError("Two columns share a name, which JSON cannot show. Rename one with AS.")
    records = [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]
    return (json.dumps(records, indent=2, ensure_ascii=False, default=str) + "\n").encode()
