"""Other people and programs at work while a night runs, on both databases."""

import time
from contextlib import ExitStack
from datetime import date, timedelta

from nightrisk import scheduler
from nightrisk.service import Service
from tests.support.faults import (
    DAY,
    NEXT_DAY,
    NO_REPORT,
    PATIENCE_SECONDS,
    assert_same_record,
    assert_undisturbed,
    held_before,
    in_child,
    record_of,
    subjects,
    undisturbed,
)
from tests.support.scheduling import clock_before_night

IN_THE_RECORDING_TRANSACTION = "nightrisk.pipeline.night.prune_fits"
RUN = ("run", "--as-of", NEXT_DAY, *NO_REPORT)


def test_a_second_run_exits_3_and_an_analyst_sees_only_whole_nights(any_desk, smtp):
    any_desk.night(DAY)
    with held_before(IN_THE_RECORDING_TRANSACTION, any_desk, *RUN):
        for command in (RUN, ("backfill", "--from", DAY, "--to", DAY), ("db", "upgrade")):
            second = any_desk.cli(*command)
            assert second.status == 3
            assert "Another run holds the lock" in second.err
        assert_same_record(record_of(any_desk), undisturbed(DAY))
        assert "UTC: running" in any_desk.ok("status").out

    assert_undisturbed(any_desk, DAY, NEXT_DAY)
    assert subjects(smtp) == [f"[BREACH] growth, {NEXT_DAY}"]


def test_a_breach_is_acknowledged_during_a_run(any_desk):
    any_desk.night(DAY)
    with held_before("nightrisk.pipeline.night.assess_night", any_desk, *RUN):
        any_desk.ok("breach", "ack", 1, "--by", "desk", "--note", "Selling tomorrow")

    (breach,) = any_desk.ask("SELECT * FROM v_breaches")
    assert (breach["status"], breach["days_open"]) == ("acknowledged", 2)
    found, expected = record_of(any_desk), dict(undisturbed(DAY, NEXT_DAY))
    for changed in ("v_breaches", "v_breach_events", "sizes"):
        del found[changed], expected[changed]
    assert_same_record(found, expected)
    assert "reproduces" in any_desk.ok("reproduce", 2).out


def test_two_schedulers_run_each_night_once_across_the_clock_change(any_desk, smtp, monkeypatch):
    days = (NEXT_DAY, "2020-03-06", "2020-03-09")
    any_desk.night(days[0])
    config = any_desk.config
    monkeypatch.setattr(scheduler, "RETRY_WHEN_LOCKED", timedelta(seconds=0.5))

    def serve():
        clock = clock_before_night(config, date(2020, 3, 9))
        scheduler.serve(config, Service(config, clock), clock=clock)

    with ExitStack() as stack:
        both = [stack.enter_context(in_child(serve)) for _ in range(2)]
        give_up = time.monotonic() + PATIENCE_SECONDS
        while len(smtp.received) < 2:
            assert time.monotonic() < give_up
            time.sleep(0.1)
        for process in both:
            process.terminate()
            process.join(PATIENCE_SECONDS)
            assert process.exitcode == 0

    assert subjects(smtp) == [f"[BREACH] growth, {day}" for day in days[1:]]
    assert any_desk.value("SELECT COUNT(*) FROM v_runs") == 3
    assert_undisturbed(any_desk, *days, whenever=True)
