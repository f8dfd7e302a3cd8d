"""Faults that a user can act on. Each is shown as one message, with its exit status."""

from pathlib import Path


class NightriskError(Exception):
    """A run or delivery failed. The message names the cause and the remedy."""

    exit_status = 1


class InputError(NightriskError):
    """Bad usage, configuration or input file."""

    exit_status = 2


class NoDatabaseError(InputError):
    """Nothing has been run yet."""


class LatePricesError(NightriskError):
    """The source answered, but the latest prices have not come yet."""


class OlderFormatError(InputError):
    """The database needs `nightrisk db upgrade`."""


class LockedError(NightriskError):
    """Another run holds the lock."""

    exit_status = 3


def file_error(path: Path | str, cause: str, remedy: str, place: str = "") -> InputError:
    """Such as `prices.csv, line 7, column AAPL: "abc" is not a price. Correct the cell.`"""
    where = f"{path}, {place}" if place else str(path)
    return InputError(f"{where}: {cause}. {remedy}")
