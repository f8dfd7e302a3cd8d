"""The joint model for one book, as refitted at its close."""

from nightrisk.analysis.risk.model_settings import joint_settings
from nightrisk.analysis.snapshot import Snapshot, ValuedBook
from riskcore.forecast.calibration import refitted_model
from riskcore.forecast.joint import JointModel
from riskcore.forecast.marginals import Known
from riskcore.parallel import Map


def calibrate(
    snapshot: Snapshot, book: ValuedBook, known: Known, map_: Map
) -> tuple[JointModel, dict[str, bytes]]:
    """The nightly refit at the book's day, and the new rows for the cache of fits."""
    panel = snapshot.panel.through(book.day).select(book.tickers)
    return refitted_model(panel, joint_settings(snapshot.settings), known, map_)
