"""How hot loops are compiled."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_REORDER = {"reassoc", "contract"}  # never "nnan" or "ninf": they switch off tests for NaN
_IMPORT = re.compile(rb"^from riskcore\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use, serially, with the machine code cached wherever a folder allows."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered and fused, so that its loops use vector instructions.

    Results repeat exactly on one kind of processor, and to rounding between kinds.
    """
    return _compile(function, fastmath=_REORDER)


def inlined(function: Function) -> Function:
    """A scalar helper that is merged into the loops of the kernels that call it."""
    options = {**_OPTIONS, "forceinline": True, "fastmath": {"contract"}}
    return cast(Function, numba.njit(**options)(function))


def _compile(function: Function, **options: Any) -> Function:
    # numba names its cache files after the function, and checks only the function's own file.
    # With the stamp in the name, an edit to a callee or constant elsewhere also recompiles.
    function.__qualname__ += "_" + source_stamp(Path(function.__code__.co_filename))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # the package and the home folder are both read-only
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


@cache
def source_stamp(source: Path, package: Path = Path(__file__).parent) -> str:
    """A hash of a file and of every riskcore module that it imports from, however indirectly."""
    digest = hashlib.sha256()
    files = [source]
    for file in files:
        text = file.read_bytes() if file.is_file() else b""
        digest.update(text)
        for module in _IMPORT.findall(text):
            imported = package.joinpath(*module.decode().split(".")).with_suffix(".py")
            if imported not in files:
                files.append(imported)
    return digest.hexdigest()[:10]
