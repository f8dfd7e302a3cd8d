"""One-day forecasts for the past days on which no night was run."""

from collections.abc import Iterator, Sequence

from nightrisk.analysis.risk.model_settings import dated_book, joint_settings, one_day_settings
from nightrisk.analysis.risk.one_day import forecast_figure
from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from nightrisk.config.portfolio import RunSettings
from nightrisk.domain.backtest import Forecast
from nightrisk.domain.risk import CONFIDENCES
from riskcore.forecast.fitter import Fitter
from riskcore.walkforward import DayForecast, HeldBook, WalkSettings, walk_forward


def reconstruct(
    snapshot: Snapshot, books: Sequence[ValuedBook], fitter: Fitter
) -> Iterator[tuple[Forecast, ...]]:
    """Month by month, oldest first. Days with too little history before them are left out."""
    settings = snapshot.settings
    walk = WalkSettings(
        joint_settings(settings), one_day_settings(settings), confidences=CONFIDENCES
    )
    held = [HeldBook(book.tickers, dated_book(settings, book)) for book in books]
    by_day = {one.book.day: book for one, book in zip(held, books, strict=True)}
    for month in walk_forward(snapshot.panel, held, walk, fitter):
        yield tuple(_forecast(settings, by_day[day.day], day) for day in month)


def _forecast(settings: RunSettings, book: ValuedBook, day: DayForecast) -> Forecast:
    nav = book.valuation.nav
    return Forecast(
        as_of=book.day,
        pnl_date=book.next_day,
        origin="reconstructed",
        is_pro_forma=book.valuation.is_pro_forma,
        official_method=settings.risk.official_method,
        nav=nav,
        exposures=dict(zip(book.tickers, book.exposures.tolist(), strict=True)),
        figures=tuple(
            forecast_figure(method, confidence, tail, day.volatility[method], nav)
            for method, tails in day.tails.items()
            for confidence, tail in tails.items()
        ),
    )
