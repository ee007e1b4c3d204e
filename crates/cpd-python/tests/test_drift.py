"""`compare` as a check for drift."""

import pickle
from dataclasses import asdict

import cpdkit
import numpy as np
import pandas as pd
import polars as pl
import pytest
from test_calls import command


def mixed(rng, rows):
    height = rng.normal(size=rows)
    return {
        "height": height,
        "weight": height + rng.normal(size=rows),
        "income": np.where(rng.random(rows) < 0.1, np.nan, rng.lognormal(size=rows)),
        "children": rng.poisson(2, rows),
        "is_member": rng.random(rows) < 0.2,
        "plan": rng.choice(["free", "basic", "pro"], rows, p=[0.7, 0.2, 0.1]).tolist(),
        "town": [f"town {number}" for number in rng.zipf(1.5, rows)],
    }


@pytest.mark.once
def test_with_no_drift_about_one_pair_in_twenty_is_rejected():
    rng = np.random.default_rng(0)
    pairs = ([mixed(rng, rng.integers(50, 150)) for _ in "ab"] for _ in range(1000))
    rejected = sum(cpdkit.compare(*pair).p_value <= 0.05 for pair in pairs)
    print(f"{rejected} of 1,000 were rejected")
    assert 20 <= rejected <= 70


@pytest.mark.parametrize(
    ("column", "alter", "words"),
    [
        ("height", lambda values: values + 0.5, "median rose"),
        ("weight", lambda values: values * 1.6, "interquartile range rose"),
        ("income", lambda values: values.where(values.index % 3 > 0), "missing rose"),
        ("children", lambda values: values.clip(upper=2), "the share of 2 rose"),
        ("is_member", lambda values: ~values, "the share of 1 rose"),
        ("plan", lambda values: values.where(values.index > 25, "trial"), '"trial" rose from 0%'),
    ],
)
def test_each_type_of_column_drifts_as_the_command_says(column, alter, words, tmp_path):
    before = pd.DataFrame(mixed(np.random.default_rng(0), 400))
    after = before.assign(**{column: alter(before[column])})
    result = cpdkit.compare(before, after[after.columns[::-1]])
    assert result.drifted == [column] and words in result.columns[0].description
    before.to_csv(first := tmp_path / "a.csv", index=False)
    after.to_parquet(second := tmp_path / "b.parquet")
    expected = command("compare", first, second)[0]["columns"][0]
    others = cpdkit.compare(first, second), cpdkit.compare(*map(pl.from_pandas, (before, after)))
    for each in result, *others:
        assert asdict(each.columns[0]) == expected


def test_arrays_go_by_place_and_a_method_tests_no_column():
    before = np.random.default_rng(0).normal(size=(200, 2))
    result = pickle.loads(pickle.dumps(cpdkit.compare(before, before + [0, 1])))
    assert result.drifted == ["1"] and "1 of 2 columns drifted" in str(result)
    assert list(result.to_pandas()) == ["method", "statistic", "p_value"]
    by_method = cpdkit.compare(before, before + [0, 1], "hotelling")
    assert by_method.columns == []
    with pytest.raises(ValueError, match="no named method"):
        by_method.report()


def test_a_comparison_of_the_first_release_opens():
    stored = (
        b"ccpdkit._results\nComparison\n)\x81(Vmethod\nVspll\nVstatistic\nF2.5\nVp_value\nF0.5\ndb."
    )
    result = pickle.loads(stored)
    assert result == cpdkit.Comparison("spll", 2.5, 0.5) and result.drifted == []
