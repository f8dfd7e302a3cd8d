"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightrisk.errors import InputError

if TYPE_CHECKING:
    from nightrisk.config.file import Config

DEFAULT_CONFIG = Path("nightrisk.toml")


def _iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date. Write it like 2024-08-05.") from None


def date_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, parser=_iso_date, metavar="DATE", help=meaning)


ConfigFile = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The configuration file.")
]
Portfolios = Annotated[
    list[str] | None,
    typer.Option("--portfolio", metavar="NAME", help="Only this portfolio. May be repeated."),
]
Author = Annotated[str, typer.Option("--by", metavar="NAME", help="Who says so.")]
Note = Annotated[str, typer.Option("--note", metavar="TEXT", help="Why.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Log each step and its time.")]
JsonLog = Annotated[bool, typer.Option("--log-json", help="Log each step as a line of JSON.")]


def require_signed(author: str, note: str) -> None:
    if not (author.strip() and note.strip()):
        raise InputError("--by and --note cannot be empty: the record says who, and why.")


def start(config_file: Path, verbose: bool = False, log_json: bool = False) -> "Config":
    """Set up logging, read the configuration and close the calendars on its holidays."""
    from nightrisk.config.load import load_config
    from nightrisk.logs import start_logging
    from nightrisk.sources.calendars import declare_holidays
    from nightrisk.sources.registry import SOURCES

    start_logging("INFO" if verbose or log_json else "WARNING", log_json)
    config = load_config(config_file, SOURCES)
    declare_holidays(config.calendars)
    return config
