"""`make bench`: run each benchmark in its own process, and put its table in the manual."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

BENCHMARKS = ("garch", "dcc", "night", "scaling", "readers")
MANUAL = Path(__file__).parents[1] / "docs" / "performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; default: all")
    for name in parser.parse_args().names or BENCHMARKS:
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        table = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        print(f"## {name}\n\n{table}", flush=True)
        before, _, after = re.split(f"<!-- /?{name} -->", MANUAL.read_text(encoding="utf-8"))
        text = f"{before}<!-- {name} -->\n{table}<!-- /{name} -->{after}"
        MANUAL.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
