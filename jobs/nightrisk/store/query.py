"""Analysts' questions: the named ones, and any single SELECT. Nothing here can write."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from nightrisk.errors import InputError
from nightrisk.logs import redact
from nightrisk.store.database import Database

MAX_ROWS = 1_000_000  # about what a worksheet holds
_LATEST_DATE = "(SELECT MAX(as_of) FROM v_valuation WHERE portfolio = x.portfolio)"
_SQLITE_MAY = (
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
)


@dataclass(frozen=True)
class Question:
    name: str
    summary: str
    sql: str


@dataclass(frozen=True)
class Answer:
    """A query's rows, alike on both databases: dates and times are ISO text, and flags 0 or 1."""

    columns: tuple[str, ...]
    rows: list[tuple[Any, ...]]


def named_questions() -> dict[str, Question]:
    """A question for each file `NN_name.sql`, whose first line is a comment that describes it."""
    questions = {}
    for path in sorted(Path(__file__).with_name("questions").glob("*.sql")):
        comment, sql = path.read_text(encoding="utf-8").split("\n", 1)
        name = path.stem.split("_", 1)[1]
        questions[name] = Question(name, comment.removeprefix("-- "), sql.strip())
    return questions


def ask(
    database: Database, text: str, portfolios: Sequence[str] = (), as_of: date | None = None
) -> Answer:
    """Answer `text`, a question's name or SQL. The database must have been opened read-only.

    `portfolios` and `as_of` keep only those rows. A question about the latest date is then asked
    about `as_of`.
    """
    questions = named_questions()
    name = text.strip().lower().replace("-", "_")
    if name not in questions and name.isidentifier():
        raise InputError(
            f"There is no question named {text!r}. Choose from {', '.join(questions)}, "
            "or give a SELECT statement in quotes: `query` is read-only."
        )
    sql = questions[name].sql if name in questions else text
    if name in questions and as_of:
        sql = sql.replace(_LATEST_DATE, f"'{as_of}'")
    with database.reading() as connection:
        driver: Any = connection.connection.driver_connection
        try:
            description, rows = (_on_sqlite if database.path else _on_postgres)(driver, sql)
        except connection.dialect.loaded_dbapi.Error as error:
            raise _refusal(str(error).splitlines()[0]) from None
    if not description:
        raise _refusal("it is not a SELECT")
    if len(rows) > MAX_ROWS:
        raise InputError(f"The answer has over {MAX_ROWS:,} rows. Narrow it with WHERE or LIMIT.")
    columns = tuple(column[0] for column in description)
    answer = Answer(columns, [tuple(map(_cell, row)) for row in rows])
    return _only(_only(answer, "portfolio", portfolios), "as_of", [str(as_of)] if as_of else ())


def _only(answer: Answer, column: str, values: Sequence[str]) -> Answer:
    if not values:
        return answer
    if column not in answer.columns:
        option = f"--{column.replace('_', '-')}"
        raise InputError(f"The answer has no column {column} to choose by. Leave out {option}.")
    at = answer.columns.index(column)
    return Answer(answer.columns, [row for row in answer.rows if row[at] in values])


def _on_sqlite(driver: sqlite3.Connection, sql: str) -> tuple[Any, list[Any]]:
    """Run SQL under an authoriser: a read-only file still allows ATTACH, VACUUM INTO and PRAGMA."""
    driver.set_authorizer(
        lambda action, *_: sqlite3.SQLITE_OK if action in _SQLITE_MAY else sqlite3.SQLITE_DENY
    )
    try:
        cursor = driver.execute(sql)
        return cursor.description, cursor.fetchmany(MAX_ROWS + 1)
    finally:
        driver.set_authorizer(None)


def _on_postgres(driver: Any, sql: str) -> tuple[Any, list[Any]]:
    """Run SQL in a server-side cursor, which takes one SELECT: not even COPY or SET."""
    with driver.cursor(name="question") as cursor:
        cursor.execute(sql.strip().removesuffix(";"))
        return cursor.description, cursor.fetchmany(MAX_ROWS + 1)


def _refusal(reason: str) -> InputError:
    return InputError(
        redact(
            f"The query was refused: {reason.rstrip('.')}. `query` is read-only and runs a single "
            "SELECT, so nothing was changed. Without an argument it lists the named questions."
        )
    )


def _cell(value: Any) -> Any:
    match value:
        case bool():
            return int(value)
        case Decimal():
            return float(value)
        case datetime():
            return value.isoformat(" ", "microseconds")
        case date():
            return value.isoformat()
        case bytes():
            return value.hex()
    return value
