"""An objective of the advice needs one function and one line in its registry."""

import subprocess
import sys

import numpy as np
import pytest

from riskcore.allocation.objectives import OBJECTIVES, Objective

DAY = "2020-02-14"


def equal_weights(covariance, current, free, constraints, *, trade_penalty, band):
    return np.where(free, current[free].mean(), current)


def test_a_new_objective_reaches_the_views_and_the_report(workspace, monkeypatch):
    workspace.configure(rebalance={"objective": "equal"})
    refusal = workspace.cli("run").err
    assert "rebalance.objective" in refusal
    assert "min_variance" in refusal

    toy = Objective("equal", "spreads the money evenly", f"{__name__}:equal_weights")
    monkeypatch.setitem(OBJECTIVES, "equal", toy)
    workspace.night(DAY, ["--no-mail"])

    trades = workspace.frame("SELECT * FROM v_rebalance")
    assert list(trades.target_weight) == pytest.approx([trades.current_weight.mean()] * 3)
    page = (workspace.folder / f"reports/growth/{DAY}.html").read_text()
    assert "Current and equal weights" in page
    assert "This advice spreads the money evenly" in page


def test_reading_a_configuration_loads_no_compiler_or_solver():
    heavy = "{'numba', 'clarabel', 'scipy'} & set(sys.modules)"
    program = f"import sys, nightrisk.config.load; assert not {heavy}"
    subprocess.run([sys.executable, "-c", program], check=True)
