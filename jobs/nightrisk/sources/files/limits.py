"""The largest files that are read. All lie above 5,000 instruments over 30 years of prices."""

from nightrisk.errors import InputError, file_error

MAX_TEXT_BYTES = 3_000_000_000  # after unpacking
MAX_WORKBOOK_BYTES = 2_000_000_000  # after unpacking
MAX_WORKBOOK_CELLS = 50_000_000
MAX_LINE_BYTES = 4_000_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_INSTRUMENTS = 10_000
MAX_PRICES = 100_000_000  # rows times instruments
MAX_POSITION_ROWS = 2_000_000


def too_large(name: str, limit: int, unit: str) -> InputError:
    cause = f"it is over the limit of {limit:,} {unit}"
    return file_error(name, cause, "Leave out what is not needed, or divide it into smaller files.")
