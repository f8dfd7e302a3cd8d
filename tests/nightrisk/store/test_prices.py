from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import given, settings
from hypothesis import strategies as st

from nightrisk.domain.prices import PriceSeries
from nightrisk.domain.splicing import overlay, select, splice
from nightrisk.store.prices import append_prices, latest_batch, load_histories
from nightrisk.store.schema import metadata

NOW = datetime(2024, 1, 1, tzinfo=UTC)
DAYS = np.busday_offset("2023-01-02", np.arange(60))
CLOSE = 50 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, 60)))


def series(close, days=DAYS, adjusted=None):
    close = np.asarray(close, dtype=float)
    adjusted = close if adjusted is None else np.asarray(adjusted, dtype=float)
    return PriceSeries("X", None, days[: len(close)], close, adjusted, np.full(len(close), np.nan))


class Store:
    def __init__(self):
        self.connection = sa.create_engine("sqlite://").connect()
        metadata.create_all(self.connection)

    def put(self, wanted):
        stored = load_histories(self.connection, "file", ["X"], latest_batch(self.connection))
        returned = append_prices(self.connection, "file", stored, [wanted], NOW)["X"].series()
        batch = latest_batch(self.connection)
        np.testing.assert_array_equal(returned.close, self.get(batch).close)
        np.testing.assert_array_equal(returned.adjusted, self.get(batch).adjusted)
        return batch

    def get(self, batch):
        return load_histories(self.connection, "file", ["X"], batch)["X"].series()

    def count(self, table):
        return self.connection.scalar(sa.text(f"SELECT COUNT(*) FROM {table}"))


def growth(prices):
    return prices.adjusted[1:] / prices.adjusted[:-1]


def test_a_dividend_in_adjusted_prices_adds_one_row_and_not_a_history():
    store = Store()
    store.put(series(CLOSE[:59]))
    paid = series(np.append(CLOSE[:59] * 0.99, CLOSE[59]))
    batch = store.put(paid)

    assert (store.count("prices"), store.count("restatements")) == (60, 1)
    np.testing.assert_allclose(store.get(batch).close, paid.close, rtol=1e-12)
    np.testing.assert_array_equal(store.get(batch - 1).close, CLOSE[:59])


def test_a_vendors_rounding_adds_nothing_but_a_cent_does():
    store = Store()
    store.put(series(CLOSE))
    store.put(series([float(f"{close:.6g}") for close in CLOSE]))
    assert store.count("price_batches") == 1

    store.put(series(CLOSE + 0.01 * (np.arange(60) == 59)))
    assert store.count("prices") == 61


def test_a_corrected_volume_is_stored_and_moves_no_price():
    store = Store()
    volume = np.full(60, 1000.0)
    first = store.put(replace(series(CLOSE), volume=volume))
    corrected = np.concatenate([[np.nan, 1001, 5], volume[3:]])
    second = store.put(replace(series(CLOSE * (1 + 1e-7)), volume=corrected))

    assert store.get(second).volume[:4].tolist() == [1000, 1001, 5, 1000]
    assert store.get(first).volume.tolist() == volume.tolist()
    assert store.get(second).close.tobytes() == store.get(first).close.tobytes()
    assert (store.count("prices"), store.count("restatements")) == (62, 0)


def test_a_new_day_leaves_every_earlier_bit_alone():
    store = Store()
    before = store.get(store.put(series(CLOSE[:59])))
    after = store.get(store.put(series(CLOSE)))
    assert after.adjusted[:59].tobytes() == before.adjusted.tobytes()


EDITS = st.tuples(st.sampled_from(["rescale", "correct", "drop", "restore"]), st.integers(1, 59))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(EDITS, min_size=1, max_size=6))
def test_every_batch_reads_back_as_it_was_given(edits):
    store, close, is_present = Store(), CLOSE.copy(), np.ones(60, dtype=bool)
    given_by_batch = {store.put(series(CLOSE)): series(CLOSE)}
    for edit, day in edits:
        if edit == "rescale":
            close[:day] *= 0.97
        elif edit == "correct":
            close[day] *= 1.05
        else:
            is_present[day] = edit == "restore"
        wanted = select(series(close.copy()), is_present)
        given_by_batch[store.put(wanted)] = wanted

    for batch, wanted in given_by_batch.items():
        found = store.get(batch)
        np.testing.assert_array_equal(found.dates, wanted.dates)
        np.testing.assert_allclose(found.close, wanted.close, rtol=1e-10)
        np.testing.assert_allclose(growth(found), growth(wanted), rtol=1e-10)


def test_a_pull_joins_stored_prices_without_a_jump_and_keeps_a_bar_that_it_lacks():
    stored = series([10, 11, 12, 13], adjusted=[1.0, 1.1, 1.2, 1.3])
    fresh = series([11, 13, 14], DAYS[[1, 3, 4]], adjusted=[5.5, 6.5, 7.7])

    kept = splice(stored, fresh, keep_gaps_filled=True)
    assert list(kept.adjusted) == pytest.approx([5, 5.5, 6, 6.5, 7.7])
    assert list(splice(stored, fresh, keep_gaps_filled=False).close) == [10, 11, 13, 14]


def test_a_file_of_only_the_new_day_continues_the_history():
    stored = series([10, 11], adjusted=[1.0, 1.1])
    joined = splice(stored, series([12.1], DAYS[2:]), keep_gaps_filled=False)
    assert list(growth(joined)) == pytest.approx([1.1, 1.1])


def test_an_override_keeps_the_dividend_adjustment():
    base = series([10, 99, 10], adjusted=[9, 89.1, 10])
    fixed = overlay(replace(base, currency="USD"), series([11], DAYS[1:]))
    assert list(fixed.adjusted) == pytest.approx([9, 9.9, 10])
    assert fixed.currency == "USD"
