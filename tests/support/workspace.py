"""A user's folder: a configuration, real prices and a book, driven through the command line."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from email import message_from_bytes, policy
from functools import cache
from unittest.mock import patch

import pandas as pd
import sqlalchemy as sa
import typer

from nightrisk.cli.main import main
from nightrisk.config.load import load_config
from tests.support.data import sample_prices

QUANTITIES = {"AAPL": 1000, "JPM": 600, "XOM": 900}
CASH = 20_000
QUIET = ("--no-mail", "--no-report")
typer.main.get_command = cache(typer.main.get_command)  # or each of thousands of calls rebuilds it

# Small, so that a night takes about a second. Every step of the real one still happens.
LIGHT = {
    "model": {"specs": ["garch(1,1)-normal", "gjr(1,1)-t"], "window": 500, "scoring_months": 6},
    "risk": {"backtest_days": 10, "horizons": [1, 10], "paths": 1000, "challenger_paths": 1000},
    "compute": {"workers": 1},
    "prices": {"source": "csv", "files": ["prices.csv"]},
}
PORTFOLIO = """
[[portfolio]]
name = "growth"
currency = "USD"
positions = "positions.csv"
recipients = ["risk@example.com"]
"""


@dataclass(frozen=True)
class Finished:
    status: int
    output: bytes
    err: str

    @property
    def out(self):
        return self.output.decode()


class Folder:
    """Runs commands on whatever configuration the folder holds."""

    def __init__(self, folder, url=None):
        self.folder = folder
        self.config_file = folder / "nightrisk.toml"
        self.url = url or f"sqlite:///{folder / 'nightrisk.db'}"

    @property
    def config(self):
        return load_config(self.config_file)

    def argv(self, *arguments):
        """The command line for a separate process."""
        return [sys.executable, "-m", "nightrisk", *map(str, arguments), "-c", self.config_file]

    def cli(self, *arguments):
        return run_command(*arguments, "-c", self.config_file)

    def ok(self, *arguments):
        finished = self.cli(*arguments)
        assert finished.status == 0, finished.err
        return finished

    def night(self, as_of, flags=QUIET):
        return self.ok("run", "--as-of", as_of, *flags)

    def ask(self, question):
        """Rows as dictionaries, through `nightrisk query`."""
        return json.loads(self.ok("query", question, "--format", "json").out)

    def frame(self, question):
        return pd.DataFrame(self.ask(question))

    def value(self, sql):
        (row,) = self.ask(sql)
        (value,) = row.values()
        return value

    def execute(self, sql):
        """Tamper with the database directly."""
        engine = sa.create_engine(self.url, poolclass=sa.NullPool)
        with engine.begin() as connection:
            connection.execute(sa.text(sql))

    def risk(self, as_of):
        columns = "method, horizon_days, confidence"
        figures = self.frame(f"SELECT {columns}, var, es FROM v_risk WHERE as_of = '{as_of}'")
        return figures.set_index(columns.split(", ")).sort_index()

    def outbox(self):
        """Saved messages, oldest first."""
        paths = sorted((self.folder / "outbox").glob("*.eml"), key=lambda p: p.stat().st_mtime_ns)
        return [message_from_bytes(path.read_bytes(), policy=policy.default) for path in paths]


class Workspace(Folder):
    def __init__(self, folder, url=None):
        super().__init__(folder, url)
        folder.mkdir(parents=True, exist_ok=True)
        self.prices = sample_prices().loc["2017":"2020-06", [*QUANTITIES, "KO"]].copy()
        self.write_prices()
        self.write_positions(QUANTITIES | {"CASH": CASH})
        self.configure()

    def configure(self, portfolios=PORTFOLIO, **sections):
        """`portfolios` is TOML. Each section's keys lie over the light ones; None removes one."""
        base = LIGHT | {"database": {"url": self.url}}
        lines = []
        for name in base | sections:
            keys = base.get(name, {}) | sections.get(name, {})
            lines.append(f"[{name}]")
            lines += [f"{k} = {json.dumps(v)}" for k, v in keys.items() if v is not None]
        self.config_file.write_text("\n".join([*lines, portfolios]), encoding="utf-8")

    def write_prices(self, prices=None):
        (self.prices if prices is None else prices).to_csv(self.folder / "prices.csv")

    def write_positions(self, quantities, name="positions.csv"):
        lines = [f"{ticker},{quantity}" for ticker, quantity in quantities.items()]
        (self.folder / name).write_text("\n".join(["ticker,quantity", *lines, ""]))


def run_command(*arguments):
    """The real entry point, in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    status = 0
    with patch.object(sys, "argv", ["nightrisk", *map(str, arguments)]):
        try:
            with redirect_stdout(out), redirect_stderr(err):
                main()
        except SystemExit as ending:
            status = ending.code or 0
    out.flush()
    return Finished(status, out.buffer.getvalue(), err.getvalue())
