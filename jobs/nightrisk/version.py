"""Which code made a figure."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import riskcore


@cache
def code_version() -> str:
    """The release and a hash of the source, such as `0.1.0+3f2a9c1b`, which tells edits apart."""
    digest = hashlib.sha256()
    for package in (Path(riskcore.__file__).parent, Path(__file__).parent / "analysis"):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('nightrisk')}+{digest.hexdigest()[:8]}"
