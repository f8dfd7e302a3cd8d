"""`nightrisk init` and `nightrisk demo`: the files of a new workspace."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from nightrisk.errors import InputError
from nightrisk.files import write_atomically

_STARTER_POSITIONS = """ticker,quantity,sector
AAPL,100,Technology
JNJ,150,Health care
JPM,120,Financials
XOM,200,Energy
CASH,10000,
"""


def write_starter(config_file: Path) -> list[Path]:
    contents = {config_file.name: _template("starter.toml"), "positions.csv": _STARTER_POSITIONS}
    return _write_new(config_file.parent, contents)


def write_demo(config_file: Path) -> list[str]:
    """Returns the dates to run. Writing it again into the same folder is harmless."""
    from nightrisk.sources.samples import sample_book  # pandas is slow to load

    sample = sample_book()
    contents = {
        config_file.name: _template("demo.toml").replace("$SAMPLE", sample.description),
        "prices.csv": sample.prices_csv,
        "positions.csv": sample.positions_csv,
    }
    _write_new(config_file.parent, contents)
    return sample.last_days


def _template(name: str) -> str:
    return files("nightrisk.templates").joinpath("workspace", name).read_text(encoding="utf-8")


def _write_new(folder: Path, contents: Mapping[str, str]) -> list[Path]:
    """Never replaces a file that says something else."""
    wanted = {folder / name: text.encode() for name, text in contents.items()}
    for path, content in wanted.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} already exists, and was left alone. Choose another folder.")
    for path, content in wanted.items():
        write_atomically(path, content)
    return list(wanted)
