"""auto through the package: dates, gaps, and all that it reports beside the changes."""

import pickle
from datetime import timedelta
from pathlib import Path

import cpdkit
import numpy as np
import pandas as pd
import polars as pl
import pytest

HOURS = pd.date_range("2024-01-01", periods=672, freq="h", unit="us")
LOAD = np.random.default_rng(0).normal(size=672) + 20 * ((HOURS.hour >= 9) & (HOURS.hour < 17))
EPOCH = 1_704_067_200 + 3600 * np.arange(672)
DAY = cpdkit.Season(
    column="0", length="1 day", period_rows=24, period_seconds=86_400, proportional=False
)


@pytest.mark.parametrize(
    "time",
    [
        HOURS,
        HOURS.tz_localize("UTC"),
        HOURS.to_period(),
        HOURS.to_numpy(),
        list(HOURS.to_pydatetime()),
        pl.Series(HOURS.to_numpy()),
        EPOCH,
        1000 * EPOCH,
    ],
)
def test_dates_of_any_library_give_a_season_of_the_calendar(time):
    found = cpdkit.detect(LOAD, time=time)
    assert (found.seasons, found.indices) == ([DAY], [])
    assert "with season" in found.plot().svg


@pytest.mark.parametrize("time", [None, HOURS - HOURS[0], EPOCH.astype("timedelta64[s]")])
def test_rows_and_durations_are_no_dates(time):
    (season,) = cpdkit.detect(LOAD, time=time, season_length=24).seasons
    assert (season.length, season.period_seconds) == ("24 rows", None)


@pytest.mark.parametrize(
    "length",
    [
        "1d",
        24,
        ["1d", 168],
        timedelta(days=1),
        pd.Timedelta("1D"),
        np.timedelta64(1, "D"),
        (timedelta(days=1), "1w"),
    ],
)
def test_season_length_takes_many_forms(length):
    assert cpdkit.detect(LOAD, time=HOURS, season_length=length).seasons[0] == DAY


def test_gaps_go_by_the_method(step):
    rare = np.where(np.arange(200) < 40, np.random.default_rng(1).normal(size=200), np.nan)
    data = {"target": step, "rare": rare}
    found = cpdkit.detect({**data, "none": np.full(200, np.nan)})
    assert (found.indices, found.columns) == ([100], ["target", "rare"])
    assert "left out the missing values of 160 of the rows" in found.notes[1]
    assert cpdkit.detect(data, columns=list(data), missing="skip").indices == []
    assert cpdkit.detect(data, "pelt").columns == ["target"]
    for call in (
        lambda: cpdkit.detect(data, "pelt", missing="per-column"),
        lambda: cpdkit.score(data, "glr", missing="per-column"),
        lambda: cpdkit.compare(data, data, missing="per-column"),
    ):
        with pytest.raises(ValueError, match="cannot take gaps"):
            call()


def test_a_group_may_lack_a_column_and_be_keyed_by_end(step):
    long = {"end": np.repeat(["a", "b"], 200), "x": np.tile(step, 2)}
    long["y"] = np.concatenate([LOAD[:200] % 1, np.full(200, np.nan)])
    table = cpdkit.detect_many(long, "end").to_pandas()
    assert table[["end", "index"]].to_numpy().tolist() == [["a", 100], ["b", 100]]
    assert list(table.columns[11:14]) == ["error", "change_end", "end_time"]


def test_ends_and_outliers_have_times_and_outlive_a_pickle():
    values = np.random.default_rng(0).normal(size=120) + 25 * np.clip(np.arange(120) - 59, 0, 4)
    values[20] = 40
    found = pickle.loads(pickle.dumps(cpdkit.detect(values, time=HOURS[:120])))
    assert [(each.index, each.end, each.end_time) for each in found] == [(60, 63, HOURS[63])]
    assert [(each.index, each.time, each.value) for each in found.outliers] == [(20, HOURS[20], 40)]
    assert "1 outlier set aside" in repr(found)


def test_a_possible_change_is_no_change(step):
    found = cpdkit.detect(step[70:130], time=HOURS[:60], alpha=1e-100)
    assert [(each.index, each.time) for each in found.possible] == [(30, HOURS[30])]
    assert len(found) == 0
    assert "chance could explain" in repr(found)


def test_a_detection_pickled_by_the_first_release_still_opens():
    found = pickle.loads(Path(__file__).with_name("detection-1.pickle").read_bytes())
    assert [(change.index, change.end, change.end_time) for change in found] == [(10, None, None)]
    assert (found.possible, found.outliers, found.seasons) == ([], [], [])
    assert found.to_pandas()["end"].isna().all()
    assert found[0] == cpdkit.Change(**vars(found[0]))
