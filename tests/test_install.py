"""What `make` installs, and on which Pythons."""

import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LINES = (ROOT / "constraints.txt").read_text().splitlines()
PINS = {
    canonicalize_name(name): version
    for name, version in (line.split("==") for line in LINES if not line.startswith("#"))
}
REQUIRED = {
    canonicalize_name(each.name): each.specifier
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for each in map(Requirement, group)
    if each.name != "nightrisk"
}


def test_every_dependency_is_pinned_within_its_bounds():
    assert REQUIRED.keys() <= PINS.keys()
    assert [name for name, bounds in REQUIRED.items() if PINS[name] not in bounds] == []


def test_the_pinned_versions_install_on_the_oldest_python_that_we_name():
    oldest = PROJECT["requires-python"].removeprefix(">=")
    pythons = {
        each.name: SpecifierSet(each.metadata.get("Requires-Python") or "")
        for each in distributions()
        if PINS.get(canonicalize_name(each.name)) == each.version
    }
    if not pythons:
        pytest.skip("this environment was not installed from constraints.txt")

    assert [name for name, allowed in pythons.items() if oldest not in allowed] == []


def test_the_bounds_leave_out_versions_that_are_known_or_likely_to_fail():
    assert "4.13.2" not in REQUIRED["exchange-calendars"]  # it has no Dubai
    major, minor = map(int, PINS["yfinance"].split(".")[:2])
    assert f"{major}.{minor + 1}" not in REQUIRED["yfinance"]  # we use its private names


@pytest.fixture
def make_without_venv(tmp_path):
    """Runs `make` with a Python that lacks ensurepip until a stand-in apt-get is asked for it."""
    shutil.copy(ROOT / "Makefile", tmp_path)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    lack = tmp_path / "ensurepip.py"
    lack.write_text("raise ImportError\n")
    programs = {
        "python3": f'[ "$2" = venv ] && exec mkdir "$3"; exec "{sys.executable}" "$@"',
        "id": 'echo "$USER_ID"',
        "sudo": "exit 1",
        "apt-get": f'case "$*" in *python3.*-venv) rm "{lack}";; esac',
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    def make(user_id):
        return subprocess.run(
            ["make", ".venv/bin/pip"],
            cwd=tmp_path,
            env={"PATH": f"{tmp_path}:{os.environ['PATH']}", "USER_ID": str(user_id)},
            capture_output=True,
            text=True,
        )

    return make


def test_a_user_without_debians_venv_package_is_told_what_to_install(make_without_venv, tmp_path):
    made = make_without_venv(user_id=1000)

    assert made.returncode != 0
    assert f"Run: sudo apt install python3.{sys.version_info.minor}-venv" in made.stderr
    assert not (tmp_path / ".venv").exists()


def test_root_gets_debians_venv_package_installed(make_without_venv, tmp_path):
    assert make_without_venv(user_id=0).returncode == 0
    assert (tmp_path / ".venv").exists()
