"""Bad input gets one clear message and its exit status, and nothing stored is lost."""

import pytest

from tests.support.workspace import PORTFOLIO, QUANTITIES, QUIET, Workspace, run_command


def text_for_a_price(desk):
    prices = desk.prices.astype(object)
    prices.loc["2019-05-06", "JPM"] = "suspended"
    desk.write_prices(prices)


def only_a_new_listing(desk):
    desk.write_prices(desk.prices.assign(NEW=desk.prices.KO["2020":]))
    desk.write_positions({"NEW": 100})


FAULTS = {
    "missing prices": (lambda desk: (desk.folder / "prices.csv").unlink(), 2, ["prices.csv"]),
    "missing positions": (lambda d: (d.folder / "positions.csv").unlink(), 2, ["positions.csv"]),
    "unknown key": (lambda desk: desk.configure(model={"windw": 600}), 2, ["windw", "window"]),
    "text for a price": (text_for_a_price, 2, ["prices.csv", "line 589", "JPM", "suspended"]),
    "prices end early": (lambda d: d.write_prices(d.prices[:"2020-03-03"]), 2, ["2020-03-03"]),
    "another currency": (lambda d: d.configure(PORTFOLIO.replace("USD", "CAD")), 2, ["USD"]),
    "cannot be valued": (
        lambda desk: desk.write_positions(QUANTITIES | {"ZZZZ": 5}),
        1,
        ["ZZZZ", "[instruments.ZZZZ]"],
    ),
    "too little history": (only_a_new_listing, 1, ["250"]),
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    desk = Workspace(tmp_path_factory.mktemp("bad"))
    desk.night("2020-03-03")
    return desk.folder, desk.risk("2020-03-03")


@pytest.mark.parametrize(("spoil", "status", "words"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_and_loses_nothing(recorded, spoil, status, words):
    folder, figures = recorded
    desk = Workspace(folder)
    spoil(desk)
    failed = desk.cli("run", "--as-of", "2020-03-04", *QUIET)

    assert failed.status == status
    assert failed.err.count("Error:") == 1
    assert "Traceback" not in failed.err
    assert [word for word in words if word not in failed.err] == []
    desk = Workspace(folder)
    assert desk.risk("2020-03-03").equals(figures)
    assert desk.value("SELECT COUNT(*) FROM books") == 1
    assert desk.value("SELECT COUNT(*) FROM v_runs WHERE status NOT IN ('ok', 'failed')") == 0


def test_a_failed_night_is_mailed_and_shown(workspace):
    workspace.write_positions({"ZZZZ": 5, "AAPL": 1})
    assert workspace.cli("run").status == 1

    (mail,) = workspace.outbox()
    assert mail["Subject"].startswith("[FAILED] growth, 2020-06-30")
    assert "ZZZZ" in mail.get_body(("plain",)).get_content()
    assert "ZZZZ" in workspace.ok("status").out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["run", "--as-of", "2020-03-07"], "2020-03-06"),
        (["run", "--as-of", "07/03/2020"], "2024-08-05"),
        (["run", "--portfolio", "value"], "'growth'"),
        (["backfill", "--from", "2020-03-04", "--to", "2020-03-02"], "--from"),
        (["query", "today"], "nightrisk run"),
        (["run", "--nonsense"], "--nonsense"),
    ],
)
def test_bad_usage_exits_2_and_sends_no_mail(workspace, arguments, word):
    refused = workspace.cli(*arguments)
    assert refused.status == 2
    assert word in refused.err
    assert not workspace.outbox()


def test_init_writes_a_valid_workspace_and_overwrites_nothing(tmp_path):
    assert run_command("init", tmp_path).status == 0
    assert run_command("status", "-c", tmp_path / "nightrisk.toml").status == 0
    assert "AAPL" in run_command("check", tmp_path / "positions.csv").out

    (tmp_path / "positions.csv").write_text("mine")
    assert run_command("init", tmp_path).status == 2
    assert (tmp_path / "positions.csv").read_text() == "mine"
