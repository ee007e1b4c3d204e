"""Sizes, ranks and filters."""

import pickle
from dataclasses import asdict
from datetime import UTC, datetime

import cpdkit
import numpy as np
import pandas as pd
import polars as pl
import pytest
from test_calls import command


@pytest.fixture(scope="module")
def bench():
    """`a` rose 20% at row 30. At row 73, `a` fell by half and `b` rose 10%."""
    noise = np.random.default_rng(0).normal(size=(2, 80))
    return pd.DataFrame(
        {
            "day": pd.date_range("2024-01-01", periods=80),
            "commit": [f"c{row}" for row in range(80)],
            "a": np.repeat([500, 600, 300], [30, 43, 7]) + noise[0],
            "b": np.repeat([200, 220], [73, 7]) + noise[1],
        }
    )


@pytest.mark.parametrize(
    ("filters", "indices"),
    [
        ({"last": 10, "direction": "up", "min_change": "5%"}, [73]),
        ({"direction": "up", "min_change": "15%"}, [30]),
        ({"min_change": 150}, [73]),
        ({"since": "2024-01-31"}, [30, 73]),
        ({"since": "2024-02-01"}, [73]),
        ({"since": "c74"}, []),
        ({"kind": "spread,slope"}, []),
        ({"top": 1}, [73]),
    ],
)
def test_frames_files_and_groups_filter_as_the_command_does(bench, filters, indices, tmp_path):
    bench.to_csv(path := tmp_path / "bench.csv", index=False)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in filters.items()]
    expected = command("detect", path, "--label=commit", *flags)[0]
    assert [change["index"] for change in expected["changes"]] == indices
    fleet = pd.concat([bench.assign(host="x"), bench.assign(host="y")])
    for found in [
        *(cpdkit.detect(data, label="commit", **filters) for data in (bench, bench[::-1], path)),
        cpdkit.detect(pl.from_pandas(bench), label="commit", **filters),
        cpdkit.detect_many(fleet, "host", label="commit", **filters)["y"],
    ]:
        assert found.filtered_out == expected["filtered_out"]
        for change, wanted in zip(found, expected["changes"], strict=True):
            fields = "label", "rank", "direction", "columns"
            assert [asdict(change)[name] for name in fields] == [wanted[name] for name in fields]
            assert change.relative_size == pytest.approx(wanted["relative_size"])


def test_a_time_with_no_zone_is_on_the_frames_clock(bench):
    series = bench.set_index("day")["b"].tz_localize("Asia/Tokyo")
    day = bench["day"][73]
    assert cpdkit.detect(series, since=day).indices == [73]
    assert cpdkit.detect(series, since=day.to_datetime64()).indices == [73]
    assert cpdkit.detect(series, since=datetime(2024, 3, 14, tzinfo=UTC)).indices == []
    assert cpdkit.detect(series.to_numpy(), since=74).indices == []


@pytest.mark.parametrize(
    ("filters", "words"),
    [
        ({"min_change": "-5%"}, "min_change"),
        ({"direction": "sideways"}, "up"),
        ({"kind": ["mean"]}, "level"),
        ({"last": 0}, "`last` is 0"),
        ({"top": 1.5}, "`top` is 1.5"),
        ({"since": "soon"}, "`since` is"),
        ({"label": ["one"]}, "1 labels for 80 rows"),
    ],
)
def test_a_bad_filter_is_refused(bench, filters, words):
    with pytest.raises(ValueError, match=words):
        cpdkit.detect(bench, **filters)


def test_tables_have_the_sizes_and_survive_a_pickle(bench):
    found = cpdkit.detect(bench, label="commit")
    assert found.to_pandas()["rank"].tolist() == [2, 1]
    again = pickle.loads(pickle.dumps(found))
    assert "| `c73` | `a` | **-50%** |" in again.to_markdown() and again[1].label == "c73"
    with pytest.raises(ValueError, match="left its series behind"):
        again.report()


def test_a_fleet_is_summed_up_worst_first(bench):
    parts = [bench.assign(size=name, a=bench[name]) for name in "ba"]
    fleet = cpdkit.detect_many(pd.concat([*parts, bench[:2].assign(size="c")]), "size", "day", "a")
    lines = fleet.summary().splitlines()
    assert lines[0] == "2 of 3 series changed, and 1 could not be searched; worst first"
    assert [line[0] for line in lines[2:4]] == ["a", "b"]
    assert fleet.to_pandas()["change_size"][0] == pytest.approx(20, abs=2)
