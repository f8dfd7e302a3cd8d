"""Have the real scheduler fire a night within seconds, whatever today's date is.

with serving(config, service, clock_before_night(config, date(2024, 8, 5))):
    assert smtp_server.arrived.wait(300)

The scheduler catches up first. With an empty run table it therefore runs the trading day before,
unless the test has already run that night.
"""

import threading
import time
from contextlib import contextmanager
from datetime import timedelta

from nightrisk.scheduler import serve
from nightrisk.timetable import night_window


def clock_before_night(config, day, seconds=2.0):
    """A clock that, when first read, is `seconds` short of the first portfolio's night of `day`."""
    calendar = config.run_settings(config.portfolio[0]).calendar
    origin = night_window(calendar, day, config.schedule).start - timedelta(seconds=seconds)
    first_read = []

    def clock():
        if not first_read:
            first_read.append(time.monotonic())
        return origin + timedelta(seconds=time.monotonic() - first_read[0])

    return clock


@contextmanager
def serving(config, service, clock):
    """Leaving the block stops the scheduler, once its work in progress is finished."""
    stop = threading.Event()
    thread = threading.Thread(
        target=serve, args=(config, service), kwargs={"clock": clock, "stop": stop}
    )
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
