"""A VaR method needs one `Method` and one line in its registry."""

import numpy as np
import pytest

from riskcore.measures.loss import revalued_loss
from riskcore.methods import METHODS, MethodEntry
from riskcore.methods.method import Method
from tests.support.workspace import QUANTITIES

DAY = "2020-02-14"

LAST_QUARTER = Method(lambda inputs: revalued_loss(inputs.portfolio, inputs.daily_moves[-60:]))


def test_a_new_method_reaches_the_views_the_backtest_and_the_report(workspace, monkeypatch):
    workspace.configure(risk={"official_method": "quarter"})
    refusal = workspace.cli("run").err
    assert "risk.official_method should be 'dcc_filtered'" in refusal

    monkeypatch.setitem(METHODS, "quarter", MethodEntry("Last quarter", f"{__name__}:LAST_QUARTER"))
    workspace.night(DAY, ["--no-mail"])

    prices = workspace.prices.loc[:DAY, list(QUANTITIES)]
    worst = -(prices.pct_change()[-60:] @ (prices.iloc[-1] * list(QUANTITIES.values()))).min()
    var = workspace.risk(DAY)["var"]["quarter"]
    assert [var[1, 0.99], var[10, 0.99]] == pytest.approx([worst, np.sqrt(10) * worst])
    shares = "SELECT SUM(component_var) FROM v_contributions WHERE horizon_days = 1"
    assert workspace.value(f"{shares} AND confidence = 0.99") == pytest.approx(worst)
    assert workspace.value("SELECT MIN(days) FROM v_backtest_tests WHERE method = 'quarter'") == 10
    assert "Last quarter" in (workspace.folder / f"reports/growth/{DAY}.html").read_text()
    assert "reproduces" in workspace.ok("reproduce", 1).out
