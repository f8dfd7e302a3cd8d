"""A populated database of each released format, with the figures that it showed when it was made.

`python -m tests.support.stored_database` writes the current format's. Its prices are simulated.
"""

import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from nightrisk.store.versions import FORMATS
from tests.support.faults import BREACHED, DAY, NEXT_DAY, NO_REPORT
from tests.support.workspace import Workspace

FOLDER = Path(__file__).parents[1] / "nightrisk" / "store" / "stored"
VIEWS = ("v_runs", "v_risk", "v_backtest", "v_contributions", "v_breaches", "v_deliveries")


def restore(version, workspace):
    """Put that format's database in the workspace. Returns the rows that each view had."""
    stored = json.loads(lzma.decompress((FOLDER / f"{version}.json.xz").read_bytes()))
    with closing(sqlite3.connect(workspace.folder / "nightrisk.db")) as connection:
        connection.executescript(stored["sql"])
    return stored["views"]


def simulated_workspace(folder):
    workspace = Workspace(folder)
    prices = workspace.prices
    steps = np.random.default_rng(7).standard_t(6, prices.shape) / 80
    prices[:] = np.round(100 * np.exp(steps.cumsum(axis=0)), 2)
    workspace.write_prices()
    workspace.configure(BREACHED)
    return workspace


def main():
    with tempfile.TemporaryDirectory() as name:
        workspace = simulated_workspace(Path(name))
        workspace.night(DAY, NO_REPORT)
        workspace.ok("breach", "ack", 1, "--by", "desk", "--note", "Selling tomorrow")
        workspace.night(NEXT_DAY, NO_REPORT)
        workspace.execute("DELETE FROM fits")
        with closing(sqlite3.connect(workspace.folder / "nightrisk.db")) as connection:
            sql = "\n".join(connection.iterdump())
        views = {view: workspace.ask(f"SELECT * FROM {view}") for view in VIEWS}
    FOLDER.mkdir(exist_ok=True)
    content = json.dumps({"sql": sql, "views": views}).encode()
    (FOLDER / f"{FORMATS[-1]}.json.xz").write_bytes(lzma.compress(content))


if __name__ == "__main__":
    main()
