"""`python -m tests.pins` prints how far each figure is from its pin. `--write` pins them anew.

Pin anew only a figure that a change is meant to move, in a commit of its own. To compare two
commits to the last digit, write a `--file` at one and read it at the other, on one machine.
"""

import argparse
import tempfile
from pathlib import Path

from tests.pins.desk import live_through
from tests.pins.figures import PINS, paired, read, write

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--write", action="store_true")
parser.add_argument("--file", type=Path, default=PINS)
arguments = parser.parse_args()

with tempfile.TemporaryDirectory() as scratch:
    tables = live_through(Path(scratch) / "desk")
if arguments.write:
    write(tables, arguments.file)
else:
    distances = {}
    for table, column, pinned, now in paired(read(arguments.file), tables):
        if isinstance(pinned, float) and isinstance(now, float):
            distance = abs(now - pinned) / max(abs(pinned), 1)
        else:
            distance = 0 if now == pinned else float("inf")
        distances[table, column] = max(distance, distances.get((table, column), 0))
    for (table, column), distance in sorted(distances.items(), key=lambda pair: -pair[1])[:25]:
        print(f"{distance:8.1e}  {table}.{column}")
