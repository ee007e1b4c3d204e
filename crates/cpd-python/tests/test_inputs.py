import datetime
import pickle
import subprocess
import sys
from pathlib import Path

import cpdkit
import numpy as np
import pandas as pd
import polars as pl
import pytest

ROOT = Path(__file__).parents[3]


def test_every_form_gives_the_same_change(step):
    whole = (10 * step + 50).astype(int)
    forms = [
        list(step),
        tuple(whole.tolist()),
        *(whole.astype(kind) for kind in ("u1", "i2", ">i4", "f2", "f4", "g")),
        np.repeat(step, 3)[::3],
        step[::-1].copy()[::-1],
        np.asfortranarray(np.c_[step, step]),
        np.c_[step, step].tolist(),
        step > 4,
        {"x": step},
        pd.Series(whole, dtype="Int64"),
        pd.DataFrame({"x": step, "note": "ok"}),
        pl.Series(step),
        pl.DataFrame({"x": step, "note": "ok"}),
    ]
    for form in forms:
        assert cpdkit.detect(form).indices == [100], form


def test_names_and_times_come_back(step):
    days = pd.date_range("2024-01-01", periods=200)
    calm = np.random.default_rng(1).normal(size=200)
    frame = pd.DataFrame({"calm": calm, "flow": step}, index=days)
    forms = [
        (frame, days[100]),
        (frame[::-1], days[100]),
        (frame.sample(frac=1, random_state=0), days[100]),
        (frame.tz_localize("Europe/Oslo"), days[100].tz_localize("Europe/Oslo")),
        (frame.to_period(), days[100].to_period("D")),
        (frame.reset_index(), days[100]),
        (frame.set_axis(days.date), days[100].date()),
        (frame.set_axis([f"row {at}" for at in range(200)]), "row 100"),
        (pl.from_pandas(frame.reset_index()), days[100]),
        (pl.DataFrame({"day": days.date.tolist(), "flow": step}), datetime.date(2024, 4, 10)),
    ]
    for data, time in forms:
        (change,) = cpdkit.detect(data)
        assert (change.index, change.time, change.columns) == (100, time, ["flow"])
        assert change.after["flow"]["level"] == pytest.approx(8, abs=0.3)
    assert cpdkit.score(frame[::-1], "glr").to_pandas().index.equals(days)


def test_rows_are_sorted_only_by_what_is_plainly_their_time(step):
    days = pd.Series(pd.date_range("2024-01-01", periods=200))
    shuffled, gap = days.sample(frac=1, random_state=0).array, days.mask(days.index == 7)
    years = pd.DataFrame({"year": range(1800, 2000), "x": step})
    forms = [
        (pd.DataFrame({"signup": shuffled, "at": days, "x": step}), days[100]),
        (pd.DataFrame({"born": shuffled, "never": pd.NaT, "x": step}), None),
        (pd.DataFrame({"date": days, "x": step}).sample(frac=1, random_state=0), days[100]),
        (pd.DataFrame({"at": gap.dt.date, "x": step}), days[100].date()),
        (pd.DataFrame({"at": gap.astype("date32[pyarrow]"), "x": step}), days[100].date()),
        (years[::-1].reset_index(drop=True), 1900),
        (years[::-1].set_index("year"), 1900),
        (years.assign(site="a").set_index(["site", "year"]), ("a", 1900)),
        (pd.DataFrame({"id": 1, "at": days, "x": step}).set_index(["id", "at"]), days[100]),
    ]
    for data, time in forms:
        (change,) = cpdkit.detect(data)
        assert (change.index, change.time, change.columns) == (100, time, ["x"]), data
        assert change.after["x"]["level"] == pytest.approx(8, abs=0.3)
    dated = years.assign(day=days[0]).sample(frac=1, random_state=0)
    assert cpdkit.detect_many(dated, "day")[days[0]].indices == [100]


def test_the_nile_reads_well_and_survives_pickling():
    found = cpdkit.detect(pd.read_csv(ROOT / "examples/nile.csv"))
    for detection in found, pickle.loads(pickle.dumps(found)):
        assert "1899  28     volume  -23%  level fell" in repr(detection)
        assert detection.to_pandas()[["index", "time"]].values.tolist() == [[28, 1899]]
        assert "1 change in 100 rows" in detection.plot()._repr_svg_()


def test_missing_values_keep_their_rows(step):
    gaps = np.where(np.arange(200) // 10 == 1, np.nan, step)
    blanks = [None if np.isnan(value) else value for value in gaps]
    for data in (
        gaps,
        blanks,
        np.ma.masked_invalid(gaps),
        pd.Series(blanks, dtype="Float64"),
        pl.Series(blanks),
    ):
        found = cpdkit.detect(data)
        assert (found.indices, found.rows) == ([100], 200)
        assert "skipped 10" in found.notes[0]
    assert "filled" in cpdkit.detect(gaps, missing="interpolate").notes[0]
    with pytest.raises(ValueError, match="row 10"):
        cpdkit.detect(gaps, missing="error")


@pytest.mark.parametrize(
    ("data", "keywords", "kind", "words"),
    [
        (["1", "2"], {}, TypeError, "text"),
        ([1j, 2j], {}, TypeError, "complex"),
        (np.zeros((2, 2, 2)), {}, ValueError, "3 dimensions"),
        ([], {}, ValueError, "too few rows"),
        ([1.0, np.nan, np.inf], {}, ValueError, "row 2"),
        ({"a": [1, 2], "b": [1]}, {}, ValueError, "one length"),
        (
            {"a": [1, 2, 3], "b": ["1", "oops", "3"]},
            {},
            ValueError,
            'row 1: column "b" holds "oops"',
        ),
        ({"year": [2023], "month": [2], "day": [30], "x": [1]}, {}, ValueError, "2023-02-30"),
        ({"a": [1, 2]}, {"columns": "b"}, ValueError, "no column 'b'"),
        ([1.0] * 50, {"alpah": 0.1}, ValueError, "nearest is `alpha`"),
        ([1.0] * 50, {"alpha": np.nan}, ValueError, "`alpha` is NaN"),
        ([1.0] * 50, {"alpha": object()}, TypeError, "`alpha`"),
        ([1.0] * 50, {"method": "plet"}, ValueError, "nearest is `pelt`"),
        ([1.0] * 50, {"time": [1, 2]}, ValueError, "2 times for 50 rows"),
    ],
)
def test_errors_are_ordinary(data, keywords, kind, words):
    with pytest.raises(kind, match=words):
        cpdkit.detect(data, **keywords)


def test_only_numpy_is_needed():
    script = (
        "import sys; sys.modules.update(pandas=None, polars=None, pyarrow=None); import cpdkit\n"
        "assert cpdkit.detect([0.0] * 20 + [1.0] * 20).indices == [20]\n"
        "assert len(cpdkit.detect_many({'id': ['a', 'b'] * 20, 'x': range(40)}, 'id')) == 2"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_groups_are_sorted_and_fail_alone(step):
    parts = [("a", 1, step), ("a", 2, np.zeros(50)), ("b", 1, step[:2]), (None, 1, step[70:])]
    frames = [pd.DataFrame({"site": a, "id": b, "t": range(len(x)), "x": x}) for a, b, x in parts]
    long = pd.concat(frames).sample(frac=1, random_state=0).astype({"site": object})
    for data in (
        long,
        pl.from_pandas(long),
        {name: column.tolist() for name, column in long.items()},
    ):
        found = cpdkit.detect_many(data, ["site", "id"])
        assert (found["a", 1].indices, found["a", 1][0].time, found["a", 2].indices) == (
            [100],
            100,
            [],
        )
        assert "too few rows" in found["b", 1].error
        assert sorted(found.to_pandas()["index"].dropna()) == [30, 100]
        assert repr(pickle.loads(pickle.dumps(found))).startswith("4 series: 2 changed, 1 failed")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_docs_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = [block.split("```")[0] for block in (ROOT / page).read_text().split("```python\n")[1:]]
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True)


def test_a_monitor_says_which_columns_it_skips():
    with pytest.warns(UserWarning, match="'id': it is a row counter"):
        cpdkit.Monitor().update_many({"id": [1, 2, 3], "x": [5, 3, 9]})
