"""Whether two sets of results agree."""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from nightrisk.domain.phrases import count

# Another processor or BLAS build rounds differently, which moves an optimiser's last digits.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-8


def differences(stored: Any, fresh: Any, place: str = "") -> Iterator[str]:
    """A line for each value that differs, in nested dataclasses and tuples."""
    if is_dataclass(stored) and is_dataclass(fresh):
        for name in (field.name for field in fields(stored)):
            inner = f"{place}.{name}".lstrip(".")
            yield from differences(getattr(stored, name), getattr(fresh, name), inner)
    elif isinstance(stored, tuple) and isinstance(fresh, tuple):
        if len(stored) != len(fresh):
            yield f"{place}: {count(len(stored), 'row')} stored, {len(fresh)} recomputed"
            return
        for line, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from differences(*pair, f"{place}[{line}]")
    elif not _agree(stored, fresh):
        yield f"{place}: stored {stored!r}, recomputed {fresh!r}"


def _agree(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return bool(stored == fresh)
