"""SIGKILL at seeded random moments of a firm's nights, on SQLite and PostgreSQL.

    python -m benchmarks.kills [--kills 100] [--seed 1]

The firm is the demo's, with its bonds, future and options. Each night is killed several times,
with its reports, SMTP mail and a chat channel on, and then run to its end. A kill is aimed at a
random moment of a random step, and counted under the step in which it lands. At the end, every view
must equal that of the same nights run undisturbed. It needs the `dev` extra.
"""

import argparse
import hashlib
import json
import os
import random
import re
import select
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.common import markdown
from nightrisk.logs import start_logging, step
from nightrisk.mail.channels import check_channels
from nightrisk.pipeline.publish import Outputs
from nightrisk.service import Service
from nightrisk.sources.demo.funds import FIRST_BOOK
from tests.support.demo import light_demo
from tests.support.faults import assert_same_record, files_in, in_child, record_of, subjects
from tests.support.postgres import PostgresServer
from tests.support.smtp import SmtpServer
from tests.support.web import WebServer
from tests.support.workspace import Folder

Aim = tuple[str, str | None]  # a step, and whose it is

PORTFOLIOS = ("equity", "multi-asset", "demo")
OWN_STEPS = ("ingest", "load", "calibrate", "reconstruct", "assess", "record")
STEPS = ("open", *OWN_STEPS, "publish", "deliver")
AIMS: list[Aim] = [
    ("open", None),
    *((each, name) for name in PORTFOLIOS for each in OWN_STEPS),
    *[("publish", None)] * 3,
    *[("deliver", None)] * 3,
]
KILLS_A_NIGHT = 10
FIRST_DAY = "2018-01-31"
DAYS_APART = 11  # so that a night has days to reconstruct, and often a new month to fit


def main() -> None:
    parser = argparse.ArgumentParser(description="Kill nights at random, and compare the record.")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance, rows = random.Random(options.seed), []
    with tempfile.TemporaryDirectory() as name, PostgresServer() as postgres:
        for label, url in (("SQLite", None), ("PostgreSQL", postgres.new_database())):
            # This process loads what its forked children need. It must post nothing itself, or
            # they would wait for Apprise's threads, which a fork leaves behind.
            calm = firm(Path(name, f"undisturbed {label}"), None)
            calm.night(FIRST_DAY, flags=())
            with SmtpServer(Path(name)) as smtp, WebServer() as chat:
                os.environ["RISK_CHANNELS"] = f"json://127.0.0.1:{chat.port}/hook"
                notify = {"urls_env": "RISK_CHANNELS", "on": ["ok", "warning", "breach"]}
                desk = firm(Path(name, label), url, mail=smtp.settings(), notify=notify)
                check_channels(desk.config.notify)
                kills, days = disturb(desk, options.kills // 2, chance)
                unknown = check_deliveries(desk, smtp, chat, days)
            for day in days[1:]:
                calm.night(day)
            assert_same_record(record_of(desk), record_of(calm))
            assert desk.value("SELECT COUNT(*) FROM v_runs WHERE status = 'running'") == 0
            rows.append((label, len(days), *(kills[each] for each in STEPS), unknown))
    print(markdown(("Database", "Nights", *STEPS, "Left `unknown`"), rows))


def firm(folder: Path, url: str | None, **sections: object) -> Folder:
    """Its first book is moved back, to leave room for many nights, and its PDFs have one page."""
    desk = light_demo(folder, url, **sections)
    for file, old, new in (
        (folder / "positions.csv", FIRST_BOOK, FIRST_DAY),
        (desk.config_file, "[reports]", '[reports]\nsections = ["summary"]'),
    ):
        file.write_text(file.read_text().replace(old, new))
    return desk


def disturb(desk: Folder, count: int, chance: random.Random) -> tuple[Counter[str], list[str]]:
    closes = pd.read_csv(desk.folder / "prices.csv", index_col="date")
    calendar = iter(closes[FIRST_DAY:].index[::DAYS_APART])
    days = [next(calendar)]
    attempt(desk, days[0], None, 0, {})
    seconds: dict[str, float] = {}
    days.append(next(calendar))
    attempt(desk, days[-1], None, 0, seconds)
    kills: Counter[str] = Counter()
    while kills.total() < count:
        days.append(next(calendar))
        aims = chance.sample(AIMS, min(KILLS_A_NIGHT, count - kills.total()))
        for aim in sorted(aims, key=AIMS.index):
            if landed := attempt(desk, days[-1], aim, chance.random() * seconds[aim[0]], seconds):
                kills[landed] += 1
        attempt(desk, days[-1], None, 0, seconds)
    return kills, days


def attempt(
    desk: Folder, day: str, aim: Aim | None, delay: float, seconds: dict[str, float]
) -> str | None:
    """Kill the night `delay` seconds into its `aim`. The step it died in, unless it finished.

    `seconds` learns how long each step takes.
    """
    reader, writer = os.pipe()

    def night() -> None:
        os.dup2(writer, 2)
        start_logging("DEBUG", as_json=True)
        with step("open"):
            summary = Service(desk.config).run(None, date.fromisoformat(day), Outputs())
        if problems := summary.problems():
            print(*problems, sep="\n", flush=True)
            raise SystemExit(1)

    with in_child(night) as process:
        os.close(writer)
        current, began, kill_at = "open", time.monotonic(), None
        for started in _steps_started(reader):
            now = time.monotonic()
            if started:
                if started[0] != current:
                    seconds.setdefault(current, now - began)
                current, began = started[0], now
                kill_at = kill_at or (now + delay if started == aim else None)
            if kill_at and now >= kill_at:
                process.kill()
        seconds.setdefault(current, time.monotonic() - began)
        process.join()
    if process.exitcode not in (0, -signal.SIGKILL):
        raise SystemExit(f"The night of {day} failed in {current}.")
    return current if process.exitcode else None


def _steps_started(reader: int) -> Iterator[Aim | None]:
    """Each step as the JSON log announces it, and None every millisecond in between."""
    with os.fdopen(reader, "rb", buffering=0) as log:
        while True:
            if not select.select([log], [], [], 0.001)[0]:
                yield None
            elif not (line := log.readline()):
                return
            elif line.endswith(b"}\n") and (entry := json.loads(line))["level"] == "DEBUG":
                name = {"draw": "publish"}.get(entry.get("step"), entry.get("step"))
                whose = entry.get("portfolio") if name in OWN_STEPS else None
                yield (name, whose) if name else None


def check_deliveries(desk: Folder, smtp: SmtpServer, chat: WebServer, days: list[str]) -> int:
    """Nothing was lost, doubled or left lying. Returns how many messages' fate is unknown."""
    deliveries, reports = desk.frame("SELECT * FROM v_deliveries"), desk.folder / "reports"
    posts = [json.loads(each.body)["title"].split(":")[0] for each in chat.asked]
    is_post = deliveries.recipient.str.startswith("channel")
    for rows, titles in ((deliveries[~is_post], subjects(smtp)), (deliveries[is_post], posts)):
        nights = list(rows.portfolio + ", " + rows.as_of)
        assert sorted(nights) == sorted(f"{name}, {day}" for name in PORTFOLIOS for day in days)
        arrived = Counter(title.partition("] ")[2] for title in titles)
        assert arrived.keys() <= set(nights)
        for night, status in zip(nights, rows.status, strict=True):
            assert arrived[night] in {"sent": [1], "unknown": [0, 1]}[status]
    archived = dict(deliveries[~is_post][["pdf_path", "pdf_sha256"]].to_numpy())
    for path, digest in archived.items():
        assert hashlib.sha256((reports / path).read_bytes()).hexdigest() == digest
    current = re.compile(r"index\.html|[\w-]+/[\d-]{10}\.(html|pdf|trades\.csv|xlsx)")
    assert [x for x in files_in(reports) if x not in archived and not current.fullmatch(x)] == []
    return int((deliveries.status == "unknown").sum())


if __name__ == "__main__":
    main()
