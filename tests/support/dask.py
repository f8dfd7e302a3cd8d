"""A real Dask cluster on loopback, started by the commands that the manual gives.

with DaskCluster(tmp_path) as cluster:
    ...  # set compute.dask to cluster.address
    cluster.workers[0].kill()
"""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

HOST = "127.0.0.1"
ROOT = Path(__file__).parents[2]


class DaskCluster:
    """Workers have no nanny, so one that is killed stays dead until `add_workers`."""

    def __init__(self, folder: Path, workers=2):
        self._folder = folder
        self._count = workers
        self._processes: list[subprocess.Popen] = []
        self.workers: list[subprocess.Popen] = []

    def __enter__(self):
        try:
            self._start_scheduler()
            self.add_workers(self._count)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()

    def add_workers(self, count):
        from distributed import Client

        for _ in range(count):
            options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder))
            self.workers.append(self._dask("worker", self.address, *options))
        alive = {worker.pid for worker in self.workers if worker.poll() is None}
        with Client(self.address, timeout=60, set_as_default=False) as client:
            self._await(lambda: alive <= set(client.run(os.getpid, on_error="ignore").values()))

    def _start_scheduler(self):
        file = self._folder / "dask-scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", str(file))
        self._await(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(file.read_text())["address"]

    def _dask(self, *arguments):
        loopback = ("--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0")
        with (self._folder / "dask.log").open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *loopback],
                env={**os.environ, "PYTHONPATH": str(ROOT)},
                cwd=self._folder,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process

    def _await(self, condition):
        give_up = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < give_up, (self._folder / "dask.log").read_text()
            time.sleep(0.2)


@contextmanager
def unreachable_address():
    """A loopback port that is ours, and refuses connections because it does not listen."""
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        yield f"tcp://{HOST}:{reserved.getsockname()[1]}"
