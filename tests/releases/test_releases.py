"""What was written against a release, or stored by it, works with this version."""

import pandas as pd
import pytest

from tests.releases.release import RELEASES, copy_desk, restore, run_program
from tests.releases.surface import surface

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def test_its_program_runs_and_nothing_public_is_gone(release, tmp_path):
    desk = copy_desk(release, tmp_path / "desk")
    run_program(release, desk)
    promised = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(promised) - set(surface(desk))) == []


def test_its_database_opens_whole_and_takes_another_night(release, tmp_path, new_url):
    desk = copy_desk(release, tmp_path / "desk", new_url())
    views = restore(release, desk)
    desk.ok("db", "upgrade")

    for view, rows in views.items():
        then = pd.DataFrame(rows)
        now = desk.frame(f"SELECT {', '.join(then)} FROM {view}")
        then, now = (each.sort_values(list(each), ignore_index=True) for each in (then, now))
        pd.testing.assert_frame_equal(now, then, rtol=1e-12, obj=view)

    (first,) = [run for run in views["v_runs"] if run["as_of"] == "2020-03-04"]
    desk.ok("report", "daily", "--run-id", first["run_id"])
    page = (desk.folder / "reports/growth/2020-03-04.html").read_text(encoding="utf-8")
    assert "Single holding" in page
    desk.night("2020-03-06")
    assert desk.value("SELECT days_open FROM v_breaches WHERE limit_name = 'Single holding'") == 3
