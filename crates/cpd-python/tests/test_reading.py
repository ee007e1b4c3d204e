"""Python reads as the command does."""

import json
import multiprocessing
import pickle
import subprocess
import sys
from pathlib import Path

import cpdkit
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]
EXPORTS = ROOT / "crates/cpd-cli/tests/exports"
LOADERS = {
    "duration-sorts-rows.csv": {},
    "wide-dates.csv": {},
    "long-no-flags.csv": {},
    "sentinel-run.csv": {},
    "sentinel.csv": {},
    "stars-missing.csv": {"skiprows": 1},
    "toa5.dat": {"skiprows": [0, 2, 3]},
    "grafana-units.csv": {},
    "grafana-ms-and-s.csv": {},
    "true-false.csv": {},
    "dst-zone-names.csv": {},
    "dotted-times.csv": {},
    "cp1252-units.csv": {"encoding": "cp1252"},
    "step.csv.gz": {},
    "uneven-straight-line.csv": {},
    "header-line-break.csv": {},
}


def by_the_command(path):
    command = [ROOT / "target/debug/cpd", "detect", path, "--format", "json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def frames(name):
    path = EXPORTS / name
    if name in LOADERS:
        frame = pd.read_csv(path, **LOADERS[name])
        is_keyed = frame.dtypes.iloc[0].kind == "O" and name != "wide-dates.csv"
        return [frame, frame.set_index(frame.columns[0])] if is_keyed else [frame]
    load = {".json": pd.read_json, ".parquet": pd.read_parquet, ".feather": pd.read_feather}
    return [load[path.suffix](path)]


@pytest.mark.parametrize(
    "name",
    [*LOADERS, "records.json", "columns.json", "lists.json", "step.feather", "parts.parquet"]
    + ["bool.parquet", "struct.parquet", "period.parquet", "weeks.parquet"],
)
def test_a_path_and_its_frame_agree_with_the_command(name):
    expected = by_the_command(EXPORTS / name)
    for data in EXPORTS / name, *frames(name):
        found = cpdkit.detect(data)
        assert found.indices == [change["index"] for change in expected["changes"]]
        assert found.columns == expected["columns"]


def test_a_path_gives_its_times_and_its_errors():
    found = pickle.loads(pickle.dumps(cpdkit.detect(str(EXPORTS / "step.csv.gz"))))
    assert found[0].time == "2024-03-11"
    assert cpdkit.detect(EXPORTS / "sentinel-run.csv", missing_value="none").indices[0] == 30
    assert "detect_many" in "".join(cpdkit.detect(EXPORTS / "long-same-times.csv").notes)
    with pytest.raises(FileNotFoundError):
        cpdkit.detect("readings.csv")
    with pytest.raises(ValueError, match="stray cell"):
        cpdkit.detect(EXPORTS / "far-cell.xls")


def test_a_mapping_of_times_to_values(step):
    days = pd.date_range("2024-01-01", periods=200)
    for keys in list(days), list(days.date), list(days.strftime("%Y-%m-%d")), range(1800, 2000):
        for values in step, [{"x": value} for value in step]:
            (change,) = cpdkit.detect(dict(reversed(list(zip(keys, values, strict=True)))))
            assert (change.index, change.time) == (100, keys[100])


def test_a_column_of_arrays_is_skipped_and_a_float_index_is_a_time(step):
    frame = pd.DataFrame({"x": step, "trace": list(np.ones((200, 3)))}, index=np.arange(200) / 4)
    found = cpdkit.detect(frame)
    assert (found.columns, found[0].time) == (["x"], 25.0)
    assert "skipped 'trace'" in found.notes[0]


def compared(seed):
    rows = np.random.default_rng(seed).normal(size=(400, 2))
    return cpdkit.compare(rows[:200], rows[200:]).p_value


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_hang():
    expected = compared(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(compared, (0,)).get(60) == expected
