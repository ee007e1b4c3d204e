"""The package against the command, and its behaviour in long calls."""

import json
import os
import pickle
import signal
import subprocess
import threading
import time
import warnings
from dataclasses import asdict
from pathlib import Path

import cpdkit
import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).parent
CPD = os.environ.get("CPD", HERE.parents[2] / "target/debug/cpd")
pytestmark = pytest.mark.filterwarnings("ignore:the reference")


def command(*arguments):
    lines = subprocess.run(
        [CPD, *map(str, arguments), "--format", "json"], capture_output=True, check=True
    ).stdout
    return [json.loads(line) for line in lines.splitlines()]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    values = np.random.default_rng(1).normal(size=(300, 3))
    values[200:, 2] = 3 * values[200:, 2] + 12
    values[17, 1] = np.nan
    frame = pd.DataFrame(values, pd.date_range("2024-01-01", periods=300, name="day"), list("abc"))
    folder = tmp_path_factory.mktemp("files")
    for name, part in ("all", frame), ("first", frame[:100]), ("last", frame[200:]):
        part.to_csv(folder / name)
    return frame, folder


def plain(result, *absent):
    fields = {**asdict(result), "time": str(result.time.date())}
    return {key: value for key, value in fields.items() if key not in absent}


@pytest.mark.once
@pytest.mark.parametrize("name", cpdkit.methods())
def test_every_method_gives_what_the_command_gives(name, files):
    (frame, folder), commands = files, cpdkit.methods()[name].commands
    # sst sees a step in plain noise only with an offset.
    required = {"regression-online": {"window": 20}, "sst": {"offset": 3}}.get(name, {})
    if name == "clasp":
        required = {"columns": "c", "window": 3, "alpha": 0.5}
    watched = {**required, "train": 150, "false_alarm_every": 200}

    def run(verb, settings, *names):
        flags = [f"--set={key}={value}" for key, value in settings.items()]
        flags = [flag.replace("--set=columns", "--columns") for flag in flags]
        return command(verb, *(folder / each for each in names), "--method", name, *flags)

    settings = (
        watched if "watch" in commands and name not in ("kcd", "regression-online") else required
    )
    (theirs,), ours = run("detect", settings, "all"), cpdkit.detect(frame, name, **settings)
    assert theirs["changes"]
    assert [{**plain(change), "line": change.index + 2} for change in ours] == theirs["changes"]
    assert (ours.settings, ours.rows) == (theirs["settings"], theirs["rows"])
    if "watch" in commands:
        alarms = [plain(alarm) for alarm in cpdkit.Monitor(name, **watched).update_many(frame)]
        assert alarms == [
            {key: each[key] for key in alarms[0]} for each in run("watch", watched, "all")
        ]
        scores = np.array([each["score"] for each in run("score", required, "all")], float)
        np.testing.assert_array_equal(cpdkit.score(frame, name, **required).score, scores)
    if "compare" in commands:
        ours = cpdkit.compare(frame[:100], frame[200:][list("cab")], name)
        fields = {"method": ours.method, "statistic": ours.statistic, "p_value": ours.p_value}
        assert {"version": 1, **fields} == run("compare", {}, "first", "last")[0]


def test_the_path_is_the_commands(files):
    frame, folder = files
    (theirs,) = command("path", folder / "all", "--set=cost=median", "--set=low=2")
    from_file = cpdkit.path(folder / "all", cost="median", low=2)
    assert [asdict(step) for step in from_file] == theirs["segmentations"]

    ours = cpdkit.path(frame[::-1], cost="median", low=2)
    assert len(ours) > 3 and (ours.settings, ours.rows) == (theirs["settings"], 300)
    assert [step.indices for step in ours] == [step.indices for step in from_file]
    chosen = ours.at(ours.default_penalty)
    assert chosen.indices == cpdkit.detect(frame, "pelt", cost="median").indices == [200]
    assert chosen.times == [frame.index[200]] and "1 (default)" in repr(ours)
    assert list(ours.to_pandas().changes) == [step.changes for step in ours]
    assert "changes" in ours.plot().svg and pickle.loads(pickle.dumps(ours)) == ours
    assert cpdkit.path([0] * 20 + [1] * 20).segmentations[0].times is None
    with pytest.raises(ValueError, match="path goes from 2"):
        ours.at(1)
    with pytest.raises(ValueError, match="takes `low` and `high`"):
        cpdkit.path(frame, penalty=3)


def test_a_pickled_monitor_carries_on_exactly(step):
    unbroken = cpdkit.Monitor(train=50, threshold=15).update_many(step)
    assert [(alarm.onset, alarm.direction) for alarm in unbroken] == [(100, "up")]
    monitor, alarms = cpdkit.Monitor(train=50, threshold=15), []
    for value in step:
        monitor = pickle.loads(pickle.dumps(monitor))
        alarms.append(monitor.update(value))
    assert [alarm for alarm in alarms if alarm] == unbroken
    with pytest.raises(ValueError, match="`threshold` 15"):
        cpdkit.Monitor(train=50, threshold=9).restore(monitor.save())


def test_a_pickle_of_version_1_still_opens(step):
    """It was made from the first 90 rows."""
    monitor = pickle.loads((HERE / "monitor-1.pickle").read_bytes())
    assert [(alarm.onset, alarm.columns) for alarm in monitor.update_many({"x": step[90:]})] == [
        (100, ["x"])
    ]


def test_a_monitor_keeps_its_columns_and_takes_all_rows_or_none(files):
    frame, _ = files
    monitor = cpdkit.Monitor(reference=frame[:150], threshold=20)
    with pytest.raises(ValueError, match="row 1"):
        monitor.update_many([[0, 0, 0], [0, 0, np.inf]])
    assert monitor.seen == 0
    alarms = [
        monitor.update(row[["c", "a", "b"]].to_dict(), day)
        for day, row in frame[150:215].iterrows()
    ]
    assert [(alarm.onset, alarm.columns) for alarm in alarms if alarm] == [(50, ["c"])]
    with pytest.warns(UserWarning, match="too short"):
        cpdkit.Monitor(train=30).update_many(frame)


NOISE = np.random.default_rng(2).normal(size=3_000_000)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cpdkit.detect(NOISE, "regression-online"),
        lambda: cpdkit.score(NOISE, "regression-online"),
        lambda: cpdkit.Monitor("regression-online").update_many(NOISE),
        lambda: cpdkit.detect_many({"id": NOISE > 0, "x": NOISE}, "id", method="regression-online"),
    ],
)
def test_ctrl_c_interrupts_and_other_threads_run_meanwhile(call):
    """Each call would take minutes, and the signal comes from a thread that needs the GIL."""
    # A process that starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    start = time.monotonic()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        call()
    assert time.monotonic() - start < 30


@pytest.mark.parametrize("parts", [[], ["hour"], ["day", "month", "year", "hour"]])
def test_counters_and_dates_are_no_signals_as_for_the_command(parts, step, tmp_path):
    hours = pd.date_range("2023-12-28", periods=200, freq="h")
    frame = pd.DataFrame({**{part: getattr(hours, part) for part in parts}, "x": step})
    frame.drop(index=range(0, 80, 2)).to_csv(tmp_path / "rows")
    frame, (expected,) = pd.read_csv(tmp_path / "rows"), command("detect", tmp_path / "rows")
    for found in cpdkit.detect(frame), cpdkit.detect_many(frame.assign(id="a"), "id")["a"]:
        assert (found.columns, found.indices) == (expected["columns"], [60]) == (["x"], [60])
        assert found[0].p_value == pytest.approx(expected["changes"][0]["p_value"], rel=1e-6, abs=0)
        assert found[0].time == (hours[100] if "year" in parts else None)


def hourly_load():
    hours = np.arange(24 * 14)
    noise = np.random.default_rng(0).normal(size=len(hours))
    load = 20 + 50 * (hours % 24 > 8) + noise + 8 * (hours >= 300)
    frame = pd.DataFrame({"load": load}, pd.date_range("2024-01-01", periods=len(hours), freq="h"))
    # Rows are missing, so that only their times keep the season in step.
    return frame[hours % 29 != 5]


@pytest.mark.parametrize(
    "spell",
    [lambda t: t, pd.Timestamp.to_pydatetime, pd.Timestamp.to_numpy, lambda t: t.value // 10**6],
)
def test_a_monitor_takes_out_a_season_by_the_time(spell):
    frame, one_by_one = hourly_load(), cpdkit.Monitor(train=200, false_alarm_every=1e6)
    with warnings.catch_warnings(record=True, action="always") as told:
        whole = cpdkit.Monitor(train=200, false_alarm_every=1e6).update_many(frame)
        alarms = [one_by_one.update(value, spell(time)) for time, value in frame.load.items()]
    assert any('1 day is taken out of "load"' in str(warning.message) for warning in told)
    assert [(alarm.onset, alarm.kind) for alarm in whole] == [(289, "level")]
    assert [alarm.score for alarm in alarms if alarm] == [whole[0].score]


def test_a_monitor_awaits_a_column_that_starts_late():
    noise = (
        np.random.default_rng(1).normal(size=(900, 2)) + [0, 6] * (np.arange(900) >= 800)[:, None]
    )
    monitor, alarms = cpdkit.Monitor(false_alarm_every=1e6), []
    with warnings.catch_warnings(record=True, action="always") as told:
        for row, (a, b) in enumerate(noise):
            cells = {"a": a, "b": b if row >= 600 else None, "remark": "hot" if row > 9 else None}
            alarms.append(monitor.update(cells))
            monitor = pickle.loads(pickle.dumps(monitor)) if row % 100 == 0 else monitor
    assert any('"b" has values' in str(warning.message) for warning in told)
    assert [(alarm.onset, alarm.columns) for alarm in alarms if alarm] == [(800, ["b"])]


def test_a_monitor_warns_of_outliers_and_skips_gaps_if_asked():
    rows = np.random.default_rng(2).normal(size=(700, 2))
    rows[600] = [20, np.nan]
    found = cpdkit.Monitor(outliers=True).update_many(rows)
    assert [(alarm.index, alarm.level, alarm.kind) for alarm in found] == [
        (600, "warning", "outlier")
    ]
    assert cpdkit.Monitor(outliers=True, missing="skip").update_many(rows) == []
    with pytest.raises(ValueError, match="600"):
        cpdkit.Monitor(missing="error").update_many(rows)
