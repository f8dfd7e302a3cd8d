"""A database that an earlier release left behind still opens, and shows what it showed then."""

import pandas as pd
import pytest

from nightrisk.store.versions import FORMATS
from tests.support.faults import NO_REPORT
from tests.support.stored_database import restore, simulated_workspace


@pytest.mark.parametrize("version", FORMATS)
def test_it_opens_with_equal_figures_and_takes_another_night(tmp_path, version):
    workspace = simulated_workspace(tmp_path)
    views = restore(version, workspace)
    workspace.ok("db", "upgrade")

    for view, rows in views.items():
        then = pd.DataFrame(rows)
        now = workspace.frame(f"SELECT {', '.join(then)} FROM {view}")
        then, now = (each.sort_values(list(each), ignore_index=True) for each in (then, now))
        pd.testing.assert_frame_equal(now, then, rtol=1e-12, obj=view)
    assert "(run 3, revision 1)" in workspace.night("2020-03-06", NO_REPORT).out
    assert workspace.value("SELECT days_open FROM v_breaches") == 3
