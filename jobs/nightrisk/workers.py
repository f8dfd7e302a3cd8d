"""How a task travels to another process and back, and the local processes that receive it.

The standard library's pool shares its pipes and locks between workers, so one that is killed breaks
all the others, or hangs them if it was replying. Here each has its own pipes and loses only its own
task. Workers are fresh interpreters that never import the caller's `__main__`.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import IO, Any, cast

import cloudpickle
from threadpoolctl import threadpool_limits

from nightrisk.errors import NightriskError

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class WorkerDiedError(Exception):
    """The process ended before it replied. The argument is its exit status."""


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
    """Threaded BLAS sums in an order that depends on the cores, which changes the last digits."""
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


class Worker:
    """A child process that runs one task at a time, and exits as soon as its parent is gone."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve_parent; serve_parent()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={
                **os.environ,
                **dict.fromkeys(_THREAD_VARIABLES, "1"),
                "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
            },
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    def execute(self, function: bytes, task: bytes) -> bytes:
        try:
            _write(self._requests, (function, task, own_version()))
            return cast(bytes, pickle.load(self._replies))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            raise WorkerDiedError(self._process.returncode) from None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()


def serve_parent() -> None:
    """The life of a local worker."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a task prints must not be taken for a reply
    requests: queue.SimpleQueue[tuple[bytes, bytes, str]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _write(replies, execute(*requests.get()))
    os._exit(0)


def _listen(requests: queue.SimpleQueue[tuple[bytes, bytes, str]]) -> None:
    """The pipe closes however the parent ends, and this thread sees that even during a task."""
    try:
        pipe = os.fdopen(os.dup(0), "rb")
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _write(pipe: IO[bytes], value: object) -> None:
    pickle.dump(value, pipe, protocol=5)
    pipe.flush()
