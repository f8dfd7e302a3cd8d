"""Run the study, or resume it, and rewrite the tables of docs/validation.md."""

import argparse
import re
from collections.abc import Mapping
from pathlib import Path

from benchmarks.study.books import load_books
from benchmarks.study.forecasts import MARGINS
from benchmarks.study.results import forecast_books
from benchmarks.study.tables import tables
from nightrisk.config.site import ComputeSection
from nightrisk.executors import open_map

ROOT = Path(__file__).parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("--workers", type=int, help="processes to use (default: all cores)")
    parser.add_argument("--results", type=Path, default=ROOT / "benchmarks" / "results" / "study")
    parser.add_argument(
        "--development",
        action="store_true",
        help="use the books meant for trying ideas, and print the tables instead",
    )
    options = parser.parse_args()
    books = load_books("development" if options.development else "study")
    with open_map(ComputeSection(workers=options.workers)) as map_:
        results = {name: forecast_books(books, name, options.results, map_) for name in MARGINS}
    sections = tables(results, books)
    if options.development:
        print(*(f"{name}\n\n{table}\n" for name, table in sections.items()), sep="\n")
        return
    page = ROOT / "docs" / "validation.md"
    page.write_text(with_tables(page.read_text("utf-8"), sections), "utf-8")
    print(
        sections["summary"], f"Wrote the tables of {page}. Check its prose against them.", sep="\n"
    )


def with_tables(page: str, sections: Mapping[str, str]) -> str:
    """Replace what lies between each `<!-- study: NAME -->` and the next `<!-- end -->`."""
    marked = re.compile(r"(<!-- study: ([\w-]+) -->).*?(<!-- end -->)", re.DOTALL)
    if missing := sections.keys() - {match[2] for match in marked.finditer(page)}:
        raise SystemExit(f"The page has no marker for {', '.join(sorted(missing))}. Add it.")
    return marked.sub(lambda match: f"{match[1]}\n{sections[match[2]]}\n{match[3]}", page)


if __name__ == "__main__":
    main()
