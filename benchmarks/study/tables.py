"""The study's results as Markdown, by the name of the marker that each belongs under."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from benchmarks.study.books import Book
from benchmarks.study.forecasts import HORIZON_METHODS, Series
from benchmarks.study.scores import by_book, record
from riskcore.arrays import Floats
from riskcore.backtesting.coverage import coverage_pvalues
from riskcore.backtesting.losses import quantile_loss
from riskcore.measures.tail import CONFIDENCES
from riskcore.methods import METHODS
from riskcore.methods.method import method_named

Results = Mapping[str, Series]
"""By the name of the volatility models: see `forecasts.MARGINS`."""

FILTERED = ("dcc_filtered", "dcc_refiltered")
MARGIN_NAMES = {
    "scored": "30 specs, scored weights",
    "equal": "30 specs, equal weights",
    "gjr": "GJR(1,1)-t alone",
    "garch": "GARCH(1,1)-normal alone",
}
ALLOCATION_NAMES = {
    "dcc": "Minimum variance, DCC",
    "ccc": "Minimum variance, CCC",
    "ledoit_wolf_1000": "Ledoit-Wolf, 1,000 days",
    "ledoit_wolf_250": "Ledoit-Wolf, 250 days",
    "equal": "Equal weights",
}
TEXTBOOK = "textbook GARCH(1,1)-DCC-normal"


def tables(results: Results, books: Sequence[Book]) -> dict[str, str]:
    stocks, etfs = ([b for b in books if b.market == market] for market in ("stocks", "etfs"))
    scored = results["scored"]
    return {
        "summary": _summary(results, stocks, etfs),
        "stocks": _one_day(results, stocks),
        "etfs": _one_day(results, etfs),
        "long-short": _one_day(results, [book for book in books if book.is_long_short]),
        "confidences": _confidences(scored, books),
        "shortfall": _shortfall(scored, books),
        "ten-day": _ten_day(scored, books),
        "marginals": _marginals(results, stocks, etfs),
        "allocation": _allocation(scored, stocks, etfs),
        "books": _books(scored, books),
    }


def _summary(results: Results, stocks: Sequence[Book], etfs: Sequence[Book]) -> str:
    scored, books = results["scored"], [*stocks, *etfs]
    columns = []
    for method in FILTERED:
        own = record(scored, books, method)
        rivals = (record(scored, books, "ewma"), record(results["garch"], books, "dcc_normal"))
        on_stocks, on_etfs = (_against_history(scored, g, method) for g in (stocks, etfs))
        ratios = [own.loss_ratios(rival).mean() for rival in rivals]
        kupiec, christoffersen = own.passes()
        columns.append(
            [
                judged(f"{on_stocks:.3f}", on_stocks <= 0.86),
                judged(f"{on_etfs:.3f}", on_etfs <= 0.78),
                *(judged(f"{ratio:.3f}", ratio < 1) for ratio in ratios),
                judged(f"{own.exceptions_pct:.2f}%", 0.85 <= own.exceptions_pct <= 1.25),
                judged(f"{kupiec} of {len(books)}", kupiec >= 0.9 * len(books)),
                judged(f"{christoffersen} of {len(books)}", christoffersen >= 0.8 * len(books)),
            ]
        )
    aims = {
        "Quantile loss ÷ `historical`, stocks": "at most 0.86",
        "Quantile loss ÷ `historical`, ETFs": "at most 0.78",
        "Quantile loss ÷ `ewma`": "under 1",
        f"Quantile loss ÷ {TEXTBOOK}": "under 1",
        "Exceptions, pooled": "0.85% to 1.25%",
        "Books passing Kupiec": "90%",
        "Books passing Christoffersen": "80%",
    }
    header = ["One-day 99% VaR", "Aim", *(f"`{method}`" for method in FILTERED)]
    return table(header, zip(aims, aims.values(), *columns, strict=True))


def _one_day(results: Results, books: Sequence[Book]) -> str:
    records = {f"`{method}`": record(results["scored"], books, method) for method in METHODS}
    records[TEXTBOOK] = record(results["garch"], books, "dcc_normal")
    history, official = records["`historical`"], records["`dcc_filtered`"]
    header = ["Method", "Quantile loss ÷ `historical`", "p against `dcc_filtered`", "Exceptions"]
    rows = (
        [
            name,
            f"{own.loss_ratios(history).mean():.3f}",
            "" if own is official else f"{own.p_against(official):.3f}",
            f"{own.exceptions_pct:.2f}%",
            *own.passes(),
        ]
        for name, own in records.items()
    )
    return table([*header, f"Kupiec, of {len(books)}", "Christoffersen"], rows)


def _confidences(scored: Series, books: Sequence[Book]) -> str:
    def cells(method: str, confidence: float) -> list[object]:
        own = record(scored, books, method, confidence)
        ratio = _against_history(scored, books, method, confidence)
        return [f"{ratio:.3f}", f"{own.exceptions_pct:.2f}%", "{} / {}".format(*own.passes())]

    names = ("loss ratio", "exceptions", "Kupiec / Christoffersen")
    header = [f"{level} {name}" for level in ("95%", "97.5%") for name in names]
    rows = ([f"`{method}`", *cells(method, 0.95), *cells(method, 0.975)] for method in METHODS)
    return table(["Method", *header], rows)


def _shortfall(scored: Series, books: Sequence[Book]) -> str:
    def row(method: str) -> list[object]:
        own = record(scored, books, method, 0.975)
        z2, *passes = own.shortfall_tests()
        gain = own.fz0 - record(scored, books, "historical", 0.975).fz0
        return [f"`{method}`", f"{gain:+.3f}", f"{z2:+.3f}", *passes]

    header = ["Method", "FZ0 loss less `historical`'s", "Mean Z₂", f"Pass Z₂, of {len(books)}"]
    return table([*header, "Pass McNeil-Frey"], map(row, METHODS))


def _ten_day(scored: Series, books: Sequence[Book]) -> str:
    loss = by_book(scored, books, "ten/loss")

    def mean_loss(method: str) -> Floats:
        var = by_book(scored, books, f"ten/{method}")[..., -1]
        return quantile_loss(loss, var, CONFIDENCES[-1]).mean(axis=0)

    def row(method: str) -> list[object]:
        hits = loss[..., None] > by_book(scored, books, f"ten/{method}")
        kupiec, _ = coverage_pvalues(hits[..., -1], CONFIDENCES[-1])
        return [
            f"`{method}`" + " × √10" * method_named(method).is_scaled,
            *(f"{100 * rate:.2f}%" for rate in hits.mean(axis=(0, 1))),
            np.sum(kupiec > 0.05),
            f"{np.mean(mean_loss(method) / mean_loss('historical')):.3f}",
        ]

    header = [f"Method, {len(loss)} forecasts a book", "Over 95% VaR", "Over 97.5%", "Over 99%"]
    header += [f"Kupiec at 99%, of {len(books)}", "99% quantile loss ÷ `historical`"]
    return table(
        header, map(row, sorted(HORIZON_METHODS, key=lambda name: method_named(name).is_scaled))
    )


def _marginals(results: Results, stocks: Sequence[Book], etfs: Sequence[Book]) -> str:
    def rows() -> Iterator[list[object]]:
        scored, books = results["scored"], [*stocks, *etfs]
        for method in FILTERED:
            for marginals, name in MARGIN_NAMES.items():
                ratios = (
                    record(results[marginals], group, method).loss_ratios(
                        record(scored, group, "historical")
                    )
                    for group in (stocks, etfs)
                )
                own = record(results[marginals], books, method)
                p = own.p_against(record(scored, books, method))
                cells = [*(f"{r.mean():.3f}" for r in ratios), f"{p:.3f}" * (marginals != "scored")]
                yield [f"`{method}`", name, *cells, *own.passes()]

    header = ["Method", "Volatility models", "Stocks", "ETFs", "p against scored"]
    return table([*header, "Kupiec", "Christoffersen"], rows())


def _allocation(scored: Series, stocks: Sequence[Book], etfs: Sequence[Book]) -> str:
    def annual(books: Sequence[Book], name: str) -> Floats:
        return by_book(scored, books, f"allocation/{name}").std(axis=0) * np.sqrt(252)

    def cells(books: Sequence[Book], name: str) -> list[object]:
        weights = [scored[f"{book.name}/weights/{name}"] for book in books]
        turnover = np.mean([np.abs(np.diff(held, axis=0)).sum(axis=1) / 2 for held in weights])
        calmer = np.sum(annual(books, name) < annual(books, "dcc"))
        return [
            f"{annual(books, name).mean():.2f}%",
            "" if name == "dcc" else f"{calmer} of {len(books)}",
            f"{turnover:.0%}",
        ]

    names = ("volatility", "calmer than DCC", "turnover")
    header = [f"{market}: {name}" for market in ("Stocks", "ETFs") for name in names]
    rows = ([label, *cells(stocks, n), *cells(etfs, n)] for n, label in ALLOCATION_NAMES.items())
    return table(["Weights", *header], rows)


def _books(scored: Series, books: Sequence[Book]) -> str:
    def cells(book: Book, method: str) -> list[str]:
        own = record(scored, [book], method)
        _, christoffersen = coverage_pvalues(own.loss > own.var, own.confidence)
        ratio = _against_history(scored, [book], method)
        return [f"{ratio:.3f}", f"{own.exceptions_pct:.2f}%", f"{christoffersen[0]:.3f}"]

    def row(book: Book) -> list[object]:
        weights = 100 * np.array(list(book.weights.values()))
        sides = f"{weights.clip(min=0).sum():.0f}/{(-weights).clip(min=0).sum():.0f}"
        return [book.name, len(weights), sides, *(c for m in FILTERED for c in cells(book, m))]

    header = [c for m in FILTERED for c in (f"`{m}` loss ratio", "Exceptions", "Christoffersen p")]
    return table(["Book", "Names", "Long/short", *header], map(row, books))


def _against_history(
    scored: Series, books: Sequence[Book], method: str, confidence: float = 0.99
) -> float:
    own, history = (record(scored, books, name, confidence) for name in (method, "historical"))
    return float(own.loss_ratios(history).mean())


def judged(text: str, is_met: bool) -> str:
    return text if is_met else f"**{text}, missed**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))
