"""Printing. Users' text is never read as markup or as a terminal's control codes."""

import io
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import typer

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def escape_unprintable() -> None:
    """Print a letter that the locale lacks as its code, so that no name can stop a night."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: object = "") -> None:
    print(_CONTROL.sub(" ", str(text)), flush=True)


def complain(text: object) -> None:
    print(f"Error: {_CONTROL.sub(' ', str(text))}", file=sys.stderr, flush=True)


def finish(problems: Sequence[str], exit_status: int = 1) -> None:
    """Print the problems, if any, and end with that status."""
    for problem in dict.fromkeys(problems):
        complain(problem)
    if problems:
        raise typer.Exit(exit_status)


def show_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], decimals: int = 4) -> None:
    """Numbers align right, with `decimals` if under 100. No cell is cut to fit the terminal."""
    from rich.cells import cell_len

    values = [list(row) for row in rows]
    is_numeric = [
        any(isinstance(row[at], int | float) for row in values) for at in range(len(columns))
    ]
    lines = [list(columns), *([_cell(value, decimals) for value in row] for row in values)]
    widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        padded = (
            " " * (width - cell_len(text)) + text
            if right
            else text + " " * (width - cell_len(text))
            for text, width, right in zip(line, widths, is_numeric, strict=True)
        )
        print("  ".join(padded).rstrip())


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.{decimals}f}"
    return "" if value is None else _CONTROL.sub(" ", str(value)).replace("\n", " ")
