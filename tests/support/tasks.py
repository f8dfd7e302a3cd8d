"""Tasks for tests of executors, in a module that workers can import cheaply."""

import os
import select
import signal
import time
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from nightrisk.errors import InputError


def eigenvalues(seed):
    draws = np.random.default_rng(seed).standard_normal((300, 120))
    time.sleep(0.02 * (seed % 3 == 0))  # so that tasks finish out of order
    return np.linalg.eigvalsh(draws.T @ draws).tobytes()


def blas_threads(_):
    return {library["num_threads"] for library in threadpool_info()}


def process_id(_):
    time.sleep(0.05)
    return os.getpid()


def refuse_three(number):
    if number == 3:
        raise InputError("three is refused")
    return number


def square_but_die_once(marker: Path, number):
    if number == 5 and not marker.exists():
        marker.touch()
        die(number)
    return number**2


def die_once_while_replying(marker: Path, number):
    """Only as much reaches the pipe as the system promises to write in one piece."""

    def send_the_start(connection, message):
        framed = len(message).to_bytes(4) + message
        os.write(connection.fileno(), framed[: select.PIPE_BUF])
        die(number)

    if number == 2 and not marker.exists():
        marker.touch()
        Connection._send_bytes = send_the_start
    return bytes(1_000_000)


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def announce_and_linger(_):
    os.write(1, b"working\n")
    time.sleep(600)
