import os
import subprocess
import sys
from functools import partial
from itertools import count, islice

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from nightrisk import workers
from nightrisk.config.site import ComputeSection
from nightrisk.errors import InputError, NightriskError
from nightrisk.executors import TASKS_AHEAD, check_cluster, open_map
from tests.support import tasks
from tests.support.dask import ROOT, DaskCluster, unreachable_address

TWO_PROCESSES = ComputeSection(workers=2)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


@pytest.fixture(scope="module", params=["serial", "processes", "dask"])
def map_(request):
    if request.param == "dask":
        options = ComputeSection(dask=request.getfixturevalue("cluster").address)
    else:
        options = TWO_PROCESSES if request.param == "processes" else ComputeSection(workers=1)
    with threadpool_limits(2), open_map(options) as opened:
        yield opened


def test_every_executor_gives_the_same_bits_in_the_same_order(map_):
    with threadpool_limits(1):
        expected = [tasks.eigenvalues(seed) for seed in range(20)]

    assert list(map_(tasks.eigenvalues, range(20))) == expected
    assert list(map_(tasks.eigenvalues, [])) == []


def test_blas_has_one_thread(map_):
    assert list(map_(tasks.blas_threads, range(4))) == [{1}] * 4


def test_tasks_are_read_only_a_little_ahead(map_):
    endless = count()

    assert list(islice(map_(abs, endless), 5)) == [0, 1, 2, 3, 4]
    assert next(endless) <= 5 + 2 * TASKS_AHEAD


def test_a_tasks_exception_arrives_in_its_turn_and_the_map_lives_on(map_):
    results = iter(map_(tasks.refuse_three, range(9)))

    assert list(islice(results, 3)) == [0, 1, 2]
    with pytest.raises(InputError) as caught:
        next(results)
    assert str(caught.value) == "three is refused"
    assert list(map_(abs, [-1, -2])) == [1, 2]


def test_one_map_can_feed_another(map_):
    assert list(map_(str, map_(abs, range(0, -30, -1)))) == [str(n) for n in range(30)]


def test_arrays_keep_their_read_only_flag(map_):
    frozen = np.ones(3)
    frozen.flags.writeable = False

    assert list(map_(lambda array: array.flags.writeable, [frozen, np.ones(3)])) == [False, True]


def test_workers_are_reused_and_end_with_the_block():
    with open_map(TWO_PROCESSES) as map_:
        assert list(map_(tasks.process_id, [0])) == [os.getpid()]
        used = {pid for _ in range(3) for pid in map_(tasks.process_id, range(6))}

    assert len(used - {os.getpid()}) == 2
    for pid in used:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_killed_local_worker_loses_nothing_unless_its_task_always_kills(tmp_path):
    with open_map(TWO_PROCESSES) as map_:
        squares = list(map_(partial(tasks.square_but_die_once, tmp_path / "died"), range(20)))
        with pytest.raises(NightriskError, match=r"died on the same task.*compute\.workers"):
            list(map_(lambda number: number or tasks.die(number), range(2)))

    assert (tmp_path / "died").exists()
    assert squares == [number**2 for number in range(20)]


def test_a_worker_killed_in_the_middle_of_a_long_reply_hangs_nothing(tmp_path):
    with open_map(TWO_PROCESSES) as map_:
        replies = list(map_(partial(tasks.die_once_while_replying, tmp_path / "died"), range(4)))

    assert (tmp_path / "died").exists()
    assert replies == [bytes(1_000_000)] * 4


def test_a_script_needs_no_main_guard_and_its_busy_workers_die_with_it(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "from nightrisk.config.site import ComputeSection\n"
        "from nightrisk.executors import open_map\n"
        "from tests.support.tasks import announce_and_linger\n"
        "print('script ran', flush=True)\n"
        "with open_map(ComputeSection(workers=2)) as map_:\n"
        "    list(map_(announce_and_linger, range(2)))\n"
    )
    with subprocess.Popen(
        [sys.executable, script],
        env={**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        bufsize=0,
    ) as parent:
        lines = [parent.stdout.readline() for _ in range(3)]
        parent.kill()
        rest, _ = parent.communicate(timeout=60)  # the pipe is open while any worker lives

    assert lines == [b"script ran\n", b"working\n", b"working\n"]
    assert rest == b""
    assert list(tmp_path.iterdir()) == [script]


def test_a_worker_of_another_version_refuses_the_task():
    reply = workers.execute(workers.pack(abs), workers.pack(-1), "0.0.0")

    with pytest.raises(NightriskError, match="same version on every machine"):
        workers.unpack_reply(reply)


def test_an_unreachable_dask_scheduler_is_explained():
    with unreachable_address() as address:
        options = ComputeSection(dask=address, dask_wait_seconds=0.5)
        with open_map(options) as map_, pytest.raises(NightriskError) as caught:
            list(map_(abs, range(2)))

    assert f"The Dask scheduler at {address} cannot be used" in str(caught.value)
    assert "remove compute.dask" in str(caught.value)


def test_dask_survives_one_killed_worker_and_explains_worse(tmp_path):
    with DaskCluster(tmp_path) as cluster:
        options = ComputeSection(dask=cluster.address, dask_wait_seconds=3)
        assert check_cluster(options) == f"{cluster.address} can run 2 tasks at once"
        with open_map(options) as map_:
            squares = list(map_(partial(tasks.square_but_die_once, tmp_path / "died"), range(20)))
            assert (tmp_path / "died").exists()
            assert squares == [number**2 for number in range(20)]

            with pytest.raises(NightriskError, match=r"no workers.*dask worker"):
                list(map_(tasks.die, range(2)))

            cluster.add_workers(1)
            results = iter(map_(tasks.process_id, range(50)))
            assert next(results) == cluster.workers[-1].pid
            cluster.scheduler.kill()
            with pytest.raises(NightriskError, match="cannot be used"):
                list(results)
