"""How a task travels to another process and back, and what a local worker does beside it."""

import gc
import os
import pickle
import shutil
import signal
import threading
import time
import traceback
import uuid
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import cloudpickle
from threadpoolctl import threadpool_limits

from nightrisk.errors import NightriskError

ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # a user's `random.py` in the working folder is not imported
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # loky would take compiling for a leak, and restart
}


def pack(value: object) -> bytes:
    # Protocol 5 keeps an array's read-only flag, and numba compiles once for each state of it.
    return cast(bytes, cloudpickle.dumps(value, protocol=5))


def execute(function: bytes, task: bytes, caller_version: str) -> bytes:
    """Run one packed task in a worker, local or Dask. The reply is for `unpack_reply`."""
    try:
        _prepare(caller_version)
        return pack((pickle.loads(function)(pickle.loads(task)), None))
    except Exception as error:
        return pack((None, _portable(error)))


def unpack_reply(reply: bytes) -> Any:
    """The task's result. If the task raised an exception, so does this."""
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def one_blas_thread() -> threadpool_limits:
    """Limit BLAS to one thread: with more, the order of its sums changes the last digits."""
    import scipy.linalg  # noqa: F401  (only libraries that are already loaded can be limited)

    return threadpool_limits(limits=1)


@cache
def own_version() -> str:
    return version("nightrisk")


@cache
def _prepare(caller_version: str) -> None:
    if caller_version != own_version():
        raise NightriskError(
            f"A worker has nightrisk {own_version()}, but this run has {caller_version}. "
            "Install the same version on every machine, then restart the workers and the scheduler."
        )
    one_blas_thread()


def _portable(error: Exception) -> Exception:
    where = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        pickle.loads(pack(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(where)
    return error


def execute_locally(function: bytes, task: bytes, folder: str) -> Path:
    """Run one packed task, and leave its reply in a new file in `folder`.

    The workers share one pipe to their parent, which would wait for ever for the rest of a long
    reply whose writer was killed. A file's name is short enough to be written whole or not at all.
    """
    file = Path(folder, uuid.uuid4().hex)
    file.write_bytes(execute(function, task, own_version()))
    return file


def follow_parent(parent_id: int, folder: str) -> None:
    """Leave Ctrl-C to the parent. However that ends, clear `folder` and exit, even in a task."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.2)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    gc.set_threshold(50_000)  # as in the parent: loading the libraries makes many objects
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
