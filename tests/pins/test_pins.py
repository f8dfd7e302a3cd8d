"""The figures of release 0.1 stand, within the tolerances of `reproduce`."""

from collections import defaultdict

from nightrisk.analysis.comparison import tolerance
from tests.pins.desk import live_through
from tests.pins.figures import paired, read


def test_every_pinned_figure_stands(tmp_path):
    columns = defaultdict(list)
    for table, column, pinned, now in paired(read(), live_through(tmp_path / "desk")):
        columns[table, column].append((pinned, now))

    moved = []
    for (table, column), pairs in columns.items():
        allowed = tolerance(column, [pinned for pinned, _ in pairs])
        for pinned, now in pairs:
            are_figures = isinstance(pinned, float) and isinstance(now, float)
            if not (abs(now - pinned) <= allowed if are_figures else now == pinned):
                moved.append((table, column, pinned, now))
    assert sum(map(len, columns.values())) > 80_000
    assert moved[:20] == []
