"""One `map` over this process, local worker processes or a Dask cluster."""

from __future__ import annotations

import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from nightrisk import workers
from nightrisk.config.site import ComputeSection
from nightrisk.errors import InputError, NightriskError

if TYPE_CHECKING:
    from riskcore.parallel import Map, Result, Task

TASKS_AHEAD = 4  # for each worker: enough to hide a slow task, and all that is held in memory
TRIES = 3  # a task that takes this many workers down with it is given up
DASK_CONNECT_SECONDS = 5.0

_log = logging.getLogger(__name__)


@contextmanager
def open_map(options: ComputeSection) -> Iterator[Map]:
    """A map that yields results in order, as they come, and reads tasks only a little ahead.

    Workers start, or Dask is contacted, on the first call with more than one task. They then serve
    every call until the block ends.
    """
    count = options.workers or usable_cores()
    with workers.one_blas_thread():
        if options.dask is None and count == 1:
            yield map
            return
        pool = _Cluster(options) if options.dask else _Processes(count)
        with closing(pool):
            yield cast("Map", partial(_ordered_map, pool))


def check_cluster(options: ComputeSection) -> str:
    """Describe the Dask cluster once it has run a task, or raise what a night would."""
    with closing(_Cluster(options)) as cluster:
        width = cluster.width()
        workers.unpack_reply(cluster.reply(cluster.submit(workers.pack(abs), workers.pack(0))))
    return f"{options.dask} can run {width} tasks at once"


def usable_cores(quota_file: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The cores that this process may use, which in a container are fewer than the machine's."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = cores or 1
    with suppress(OSError, ValueError):  # no such file, or a quota of "max"
        quota, period = map(int, quota_file.read_text().split())
        return min(cores, math.ceil(quota / period))
    return cores


def _ordered_map(
    pool: _Processes | _Cluster, function: Callable[[Task], Result], tasks: Iterable[Task], /
) -> Iterator[Result]:
    rest = iter(tasks)
    first = list(islice(rest, 2))
    if len(first) < 2:
        yield from map(function, first)
        return
    packed_function = workers.pack(function)
    window = TASKS_AHEAD * pool.width()
    waiting: deque[Any] = deque()

    def oldest_result() -> Any:
        reply = pool.reply(waiting[0])  # if this fails, the task is abandoned with the rest
        waiting.popleft()
        return workers.unpack_reply(reply)

    try:
        for task in chain(first, rest):
            waiting.append(pool.submit(packed_function, workers.pack(task)))
            if len(waiting) >= window:
                yield oldest_result()
        while waiting:
            yield oldest_result()
    finally:
        pool.abandon(waiting)


class _Processes:
    """Each thread of a pool feeds one worker process, and replaces it if it dies."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="nightrisk-worker")
        self._workers: dict[int, workers.Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def width(self) -> int:
        return self._count

    def submit(self, function: bytes, task: bytes) -> Future[bytes]:
        return self._threads.submit(self._execute, function, task)

    def reply(self, future: Future[bytes]) -> bytes:
        return future.result()

    def abandon(self, futures: Iterable[Future[bytes]]) -> None:
        for future in futures:
            future.cancel()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _execute(self, function: bytes, task: bytes) -> bytes:
        thread = threading.get_ident()
        for _ in range(TRIES):
            with self._lock:
                if self._closed:
                    raise NightriskError("The worker processes have been stopped.")
                if thread not in self._workers:
                    self._workers[thread] = workers.Worker()
            try:
                return self._workers[thread].execute(function, task)
            except workers.WorkerDiedError as death:
                with self._lock:
                    del self._workers[thread]
                    if not self._closed:
                        _log.warning("A worker process ended with status %s", death)
        raise NightriskError(
            f"{TRIES} worker processes in a row died on the same task. The usual cause is too "
            "little memory: lower compute.workers, or set it to 1 to work in a single process."
        )


class _Cluster:
    """Dask itself moves a dead worker's tasks. It would wait for ever if none were left."""

    def __init__(self, options: ComputeSection) -> None:
        self._address = options.dask
        self._wait_seconds = options.dask_wait_seconds
        self._client: Any = None

    @cached_property
    def _dask(self) -> Any:
        """Loaded at the first task, so that commands that compute nothing do not need it."""
        try:
            import distributed
        except ImportError:
            raise InputError(
                'compute.dask is set, but Dask is not installed. Install the "dask" extra.'
            ) from None
        return distributed

    def width(self) -> int:
        with self._explained():
            if self._client is None:
                self._client = self._dask.Client(
                    self._address,
                    timeout=min(DASK_CONNECT_SECONDS, self._wait_seconds),
                    set_as_default=False,
                )
            return self._await_workers()

    def submit(self, function: bytes, task: bytes) -> Any:
        with self._explained():
            return self._client.submit(
                workers.execute, function, task, workers.own_version(), pure=False
            )

    def reply(self, future: Any) -> bytes:
        with self._explained():
            while True:
                try:
                    return cast(bytes, future.result(timeout=2))
                except TimeoutError:
                    self._await_workers()

    def abandon(self, futures: Iterable[Any]) -> None:
        for future in futures:
            future.release()

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close()

    def _await_workers(self) -> int:
        give_up = time.monotonic() + self._wait_seconds
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() >= give_up:
                raise NightriskError(
                    f"The Dask scheduler at {self._address} has had no workers for "
                    f"{self._wait_seconds:g} seconds. Start some with: dask worker {self._address}"
                )
            time.sleep(0.2)
        return int(threads)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Tasks' own exceptions travel inside their replies, so any other is the cluster's."""
        try:
            yield
        except NightriskError:
            raise
        except self._dask.KilledWorker as error:
            raise NightriskError(
                "Several Dask workers in a row died on the same task. The usual cause is too "
                "little memory: raise their --memory-limit, or start fewer on each machine."
            ) from error
        except Exception as error:
            self.close()  # the next call connects afresh
            raise NightriskError(
                f"The Dask scheduler at {self._address} cannot be used: {error!r}. "
                "Check that `dask scheduler` runs there and that nightrisk is installed on every "
                "machine, or remove compute.dask to work on this machine alone."
            ) from error
