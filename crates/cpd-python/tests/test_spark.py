"""Real Spark, with two executor processes on loopback."""

import os
import sys
from dataclasses import asdict
from pathlib import Path

import cpdkit
import cpdkit.spark
import numpy as np
import pandas as pd
import pyspark
import pytest
from pyspark.sql import SparkSession

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    # The executors' logs go under Spark's home, and their launcher cannot tell Scala's version.
    home = Path(pyspark.__file__).parent
    scala = next(home.glob("jars/scala-library-*")).name.split("-")[2].rsplit(".", 2)[0]
    os.environ.update(
        SPARK_HOME=str(home),
        SPARK_SCALA_VERSION=scala,
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="localhost",
        PYSPARK_PYTHON=sys.executable,
    )
    session = (
        SparkSession.builder.master("local-cluster[2,1,1024]")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        # Its clocks go back within the fleet's hours.
        .config("spark.sql.session.timeZone", "Europe/Berlin")
        # Wait for both executors. The ratio is of `cores.max`, and without that it is met at once.
        .config("spark.cores.max", "2")
        .config("spark.scheduler.minRegisteredResourcesRatio", "1")
        .config("spark.scheduler.maxRegisteredResourcesWaitingTime", "300s")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    assert session.sparkContext._jsc.sc().getExecutorIds().size() == 2
    yield session
    session.stop()


def fleet(count, rows):
    """Every other series steps, somewhere in its second half."""
    rng = np.random.default_rng(3)
    starts = np.where(np.arange(count) % 2, rng.integers(rows // 2, rows - 20, count), rows)
    values = rng.normal(size=(count, rows)) + 6 * (np.arange(rows) >= starts[:, None])
    values[0, 5] = np.nan
    hours = pd.date_range("2024-10-24", periods=rows, freq="h", tz="UTC", unit="us")
    names = np.repeat([f"unit {unit}" for unit in range(count)], rows)
    return pd.DataFrame(
        {"the.unit": names, "at": hours[np.tile(np.arange(rows), count)], "flow": values.ravel()}
    )


def test_two_thousand_series_give_the_changes_of_detect_many(spark, tmp_path):
    long = fleet(2000, 100)
    long.loc[250, "flow"] = np.inf
    long = long[:-98].sample(frac=1, random_state=0)
    long.to_parquet(tmp_path / "long", index=False)
    found = cpdkit.spark.detect(
        spark.read.parquet(str(tmp_path / "long")), by="the.unit", time="at"
    )
    released = "index time kinds interval p_value columns before after statistic reported_at error"
    assert set(released.split()) <= set(found.columns)
    rows = found.toArrow().to_pylist(maps_as_pydicts="strict")
    expected = []
    for key, detection in cpdkit.detect_many(long, "the.unit", "at").items():
        changes = [asdict(change) for change in detection] if detection.error is None else [{}]
        expected += [{"the.unit": key, "error": detection.error, **change} for change in changes]
    expected = [{name: row.get(name) for name in found.columns} for row in expected]

    def order(row):
        return row["the.unit"], row["index"]

    assert sorted(rows, key=order) == sorted(expected, key=order)
    assert len(rows) > 1000
    assert {row["the.unit"] for row in rows if row["error"]} == {"unit 2", "unit 1999"}


def test_filters_keep_what_they_keep_in_python(spark):
    long = fleet(20, 100)
    filters = {"since": "2024-10-26 16:00", "direction": "up", "min_change": 3}
    found = cpdkit.spark.detect(spark.createDataFrame(long), "the.unit", "at", **filters)
    expected = cpdkit.detect_many(long, "the.unit", "at", **filters).to_pandas()
    assert 0 < len(expected) < 10 and expected["index"].min() >= 64
    assert sorted(row["size"] for row in found.collect()) == sorted(expected["size"])
    with pytest.raises(ValueError, match="`last` is 0"):
        cpdkit.spark.detect(spark.createDataFrame(long), "the.unit", "at", last=0)


def test_timestamps_are_dates_and_a_gap_costs_only_its_column(spark):
    rng, rows = np.random.default_rng(0), np.arange(240)
    table = pd.DataFrame(
        {
            "end": "north",
            "at": pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC", unit="us"),
            "flow": rng.normal(size=240) + 25 * np.clip(rows - 99, 0, 4),
            "rare": np.where(rows < 80, rng.normal(size=240), np.nan),
        }
    )
    # Only a series with dates takes this length.
    found = cpdkit.spark.detect(spark.createDataFrame(table), "end", "at", season_length="1d")
    assert found.columns[11:14] == ["error", "change_end", "size"]
    (expected,) = cpdkit.detect(table, columns=["flow", "rare"], season_length="1d")
    rows = found.select("end", "index", "change_end", "error").collect()
    assert [tuple(row) for row in rows] == [("north", 100, expected.end, None)]


def test_mistakes_are_refused_before_the_job(spark):
    df = spark.createDataFrame([], "id string, t long, x double")
    with pytest.raises(ValueError, match="nearest is `alpha`"):
        cpdkit.spark.detect(df, "id", "t", alpah=0.1)
    with pytest.raises(ValueError, match="no column 'y'"):
        cpdkit.spark.monitor(df, "id", "t", "y")


def test_a_restarted_query_gives_the_alarms_of_an_unbroken_one(spark, tmp_path):
    long, settings = fleet(6, 300), {"train": 100, "false_alarm_every": 1000}
    hours = long["at"].unique()
    (tmp_path / "in").mkdir()

    def run(name):
        stream = spark.readStream.schema("`the.unit` string, at timestamp, flow double").parquet(
            str(tmp_path / "in")
        )
        alarms = cpdkit.spark.monitor(stream, "the.unit", "at", **settings)
        writer = alarms.writeStream.option(
            "checkpointLocation", str(tmp_path / f"{name}-checkpoint")
        )
        writer.trigger(availableNow=True).start(str(tmp_path / name), "parquet").awaitTermination()
        rows = spark.read.parquet(str(tmp_path / name)).toArrow().to_pylist()
        return sorted(rows, key=lambda row: (row["the.unit"], row["index"] or 0))

    for number, (start, end) in enumerate([(0, 60), (60, 200), (200, 300)]):
        part = long[long["at"].isin(hours[start:end])].sample(frac=1, random_state=0)
        part.to_parquet(tmp_path / "in" / f"{number}.parquet", index=False)
        restarted = run("restarted")
    expected = [
        {"the.unit": key, **asdict(alarm), "error": None}
        for key, unit_rows in long.groupby("the.unit")
        for alarm in cpdkit.Monitor(columns="flow", **settings).update_many(unit_rows)
    ]
    assert len(expected) >= 3
    assert restarted == expected == run("unbroken")

    late = long[:2].assign(at=[hours[0], pd.NaT]).astype(long.dtypes)
    late.to_parquet(tmp_path / "in" / "late.parquet", index=False)
    assert "left out 2 rows" in run("restarted")[0]["error"]
