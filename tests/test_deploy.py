"""The files in deploy/, checked by the tools that will read them, where those are installed."""

import json
import os
import re
import shutil
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[1] / "deploy"
INSTALLED = "/opt/nightrisk/bin/nightrisk"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def run(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


@needs("systemd-analyze")
def test_systemd_understands_every_line_of_the_unit(tmp_path):
    unit = tmp_path / "nightrisk.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace(INSTALLED, sys.executable))

    checked = run("systemd-analyze", "verify", unit)

    assert checked.returncode == 0
    assert unit.name not in checked.stderr  # an unknown key is only a warning


@pytest.mark.parametrize(("secrets", "seen"), [("SMTP_PASSWORD='a b'\n", "a b"), (None, "")])
def test_the_cron_line_passes_on_the_secrets_and_keeps_a_log(tmp_path, secrets, seen):
    command = (DEPLOY / "nightrisk.cron").read_text().splitlines()[-1].split(maxsplit=6)[6]
    command = command.replace(INSTALLED, "sh -c 'echo \"$0 $1 $SMTP_PASSWORD\"'")
    for folder in ("/etc/nightrisk", "/var/lib/nightrisk"):
        command = command.replace(folder, str(tmp_path))
    if secrets:
        (tmp_path / "secrets.env").write_text(secrets)

    assert run("sh", "-c", command, SMTP_PASSWORD="").returncode == 0
    assert (tmp_path / "nightrisk.log").read_text() == f"run -c {seen}\n"


def test_the_cron_line_mails_when_the_night_is_missing(workspace):
    command = (DEPLOY / "nightrisk.cron").read_text().splitlines()[-1].split(maxsplit=6)[6]
    command = command.replace(INSTALLED, f"{sys.executable} -m nightrisk")
    for folder in ("/etc/nightrisk", "/var/lib/nightrisk"):
        command = command.replace(folder, str(workspace.folder))

    finished = run("sh", "-c", command)

    (mail,) = workspace.outbox()
    assert mail["subject"].startswith("[FAILED] growth")
    assert "the prices end on 2020-06-30" in mail.get_body("plain").get_content()
    assert (finished.returncode, finished.stdout[:8]) == (1, "[FAILED]")  # for cron's own mail


@needs("docker-compose")
@pytest.mark.parametrize(
    ("profiles", "extra"), [("", set()), ("dask", {"dask-scheduler", "dask-worker"})]
)
def test_compose_adds_dask_only_on_request_and_publishes_no_port(profiles, extra):
    command = ("docker-compose", "-f", DEPLOY / "compose.yaml", "config", "--format", "json")

    checked = run(*command, POSTGRES_PASSWORD="example", COMPOSE_PROFILES=profiles)

    assert (checked.returncode, checked.stderr) == (0, "")
    services = json.loads(checked.stdout)["services"]
    assert services.keys() == {"nightrisk", "database"} | extra
    assert not any("ports" in service for service in services.values())


def test_the_image_installs_the_pinned_versions_from_files_that_reach_the_build():
    recipe = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    rules = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()

    (constraints,) = re.findall(r"pip install .*--constraint /source/(\S+)", recipe)

    assert (DEPLOY.parent / constraints).is_file()
    last_match = [rule for rule in rules if fnmatch(constraints, rule.lstrip("!"))][-1]
    assert last_match.startswith("!")


def test_the_images_pg_dump_is_as_new_as_the_server_beside_it():
    last_stage = (DEPLOY / "Dockerfile").read_text().split("FROM ")[-1]

    (client,) = re.findall(r"postgresql-client-(\d+)", last_stage)
    (server,) = re.findall(r"image: postgres:(\d+)", (DEPLOY / "compose.yaml").read_text())

    assert int(client) >= int(server)
