"""The scheduler's real jobs, after days away."""

from datetime import UTC, datetime

from nightrisk.service import Service
from tests.support.faults import (
    BREACHED,
    ONE_PAGE,
    Moment,
    assert_undisturbed,
    files_in,
    kill_before,
    subjects,
)

COMMITTEE = {"recipients": ["committee@example.com"]}
FEBRUARY = "Risk committee pack, 2020-02"


def live(desk, start, end):
    clock = Moment(datetime(*start, tzinfo=UTC))
    clock.run_until(datetime(*end, tzinfo=UTC), desk.config, Service(desk.config, clock))


def test_a_week_with_a_holiday_a_half_day_and_a_month_end_is_caught_up_once(desk, smtp):
    days = ("2019-11-26", "2019-11-27", "2019-11-29", "2019-12-02", "2019-12-03")
    desk.configure(BREACHED, mail=smtp.settings(), reports=ONE_PAGE, committee=COMMITTEE)
    desk.night(days[0])
    live(desk, (2019, 12, 3, 22), (2019, 12, 4, 1))
    live(desk, (2019, 12, 4, 2), (2019, 12, 4, 4))  # a restart finds nothing to do

    nights = [f"[BREACH] growth, {day}" for day in days[1:]]
    assert subjects(smtp) == [*nights[:2], "[BREACH] Risk committee pack, 2019-11", *nights[2:]]
    assert all(len(mail.attachments) == 1 for mail in smtp.received)
    assert desk.value("SELECT COUNT(*) FROM v_runs") == len(days)
    assert_undisturbed(desk, *days, whenever=True)


def test_a_pack_that_cannot_be_built_is_mailed_once_and_stays_owed(desk, smtp):
    desk.configure(BREACHED, mail=smtp.settings(), committee=COMMITTEE)
    desk.write_prices(desk.prices[:"2020-02-27"])  # so the month's only night fails
    live(desk, (2020, 2, 29, 12), (2020, 2, 29, 15))
    assert subjects(smtp) == ["[FAILED] growth, 2020-02-28", f"[FAILED] {FEBRUARY}"]
    assert not Service(desk.config).packed_months()

    desk.write_prices()
    desk.night("2020-02-28")
    kill_before("pathlib.Path.replace", desk, "report", "committee", "--mail")  # still owed
    live(desk, (2020, 2, 29, 16), (2020, 2, 29, 18))
    assert subjects(smtp)[2:] == [f"[BREACH] {FEBRUARY}"]
    assert {mail.recipients for mail in smtp.received[1:]} == {("committee@example.com",)}
    pack = files_in(desk.folder / "reports" / "committee")
    assert pack == ["2020-02.html", "2020-02.pdf", "2020-02.xlsx"]
