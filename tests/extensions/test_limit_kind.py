"""A kind of limit needs one function and one line in its registry."""

import pytest

from nightrisk.limit_kinds import LIMIT_KINDS
from nightrisk.limit_kinds.kind import LimitKind
from tests.support.workspace import CASH, PORTFOLIO, QUANTITIES

DAY = "2020-02-14"
LIMIT = '[[portfolio.limit]]\nmeasure = "cash_pct"\nmax = 1\n'


def cash(book):
    return 100 * book.valuation.cash / book.valuation.nav, "Idle cash, % of NAV"


def test_a_new_kind_reaches_the_views_the_register_and_the_report(workspace, monkeypatch):
    workspace.configure(PORTFOLIO + LIMIT)
    refusal = workspace.cli("run").err
    assert "portfolio.limit.measure" in refusal
    assert "concentration_pct" in refusal

    monkeypatch.setitem(LIMIT_KINDS, "cash_pct", LimitKind("Cash", cash))
    workspace.cli("run", "--as-of", DAY, "--no-mail")

    nav = CASH + sum(n * workspace.prices.loc[DAY, ticker] for ticker, n in QUANTITIES.items())
    (use,) = workspace.ask("SELECT * FROM v_limits")
    assert (use["name"], use["measure"], use["status"]) == ("Cash", "cash_pct", "breach")
    assert use["value"] == pytest.approx(100 * CASH / nav)
    assert workspace.value("SELECT limit_name FROM v_breaches") == "Cash"
    assert "Idle cash, % of NAV" in (workspace.folder / f"reports/growth/{DAY}.html").read_text()

    workspace.configure(PORTFOLIO + LIMIT + "horizon_days = 10")
    assert "sets horizon_days, which cash_pct does not use" in workspace.cli("run").err
