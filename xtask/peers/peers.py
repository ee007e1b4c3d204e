"""Times a peer on one task. Reads the task as JSON on stdin, and prints its time and answer."""

import json
import os
import sys
import timeit
from collections.abc import Callable
from typing import Any

import cpdkit
import numpy as np
import pandas as pd
import ruptures_rs
from river.drift import ADWIN
from skchange.detectors import FPOP
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import OneClassSVM
from statsmodels.tsa.api import VAR

Task = dict[str, Any]
Result = tuple[float, list[float]]


def fastest(work: Callable[[], object], calls: int) -> float:
    """Seconds per call, in the fastest of several batches."""
    return min(timeit.repeat(work, number=calls, repeat=7)) / calls


def kcd(task: Task) -> Result:
    """Times only the two fits of a step, and answers with the score of every 25th step."""
    rows, m, gamma = np.array(task["rows"]), task["window"], task["gamma"]
    onsets = range(m, len(rows) - m + 1, 25)

    def fits(onset: int) -> list[Any]:
        windows = rows[onset - m : onset], rows[onset : onset + m]
        return [OneClassSVM(gamma=gamma, nu=task["nu"]).fit(window) for window in windows]

    def product(a: Any, b: Any) -> float:
        kernel = rbf_kernel(a.support_vectors_, b.support_vectors_, gamma=gamma)
        return float(a.dual_coef_[0] @ kernel @ b.dual_coef_[0])

    def score(onset: int) -> float:
        past, future = fits(onset)
        spread = sum(np.arccos(s.offset_[0] / product(s, s) ** 0.5) for s in (past, future))
        cosine = product(past, future) / (product(past, past) * product(future, future)) ** 0.5
        return float(np.arccos(cosine) / spread)

    seconds = fastest(lambda: [fits(onset) for onset in onsets], 1) / len(onsets)
    return seconds, [score(onset) for onset in onsets]


def var(task: Task) -> Result:
    """Answers with the intercept and the coefficients."""
    rows = np.array(task["rows"])
    fit = VAR(rows).fit(1)
    return fastest(lambda: VAR(rows).fit(1), 30), [*fit.intercept, *fit.coefs.ravel()]


def detect(task: Task) -> Result:
    """The package's own call, as far as its list of changes."""
    values, method = np.array(task["values"]), task["method"]
    # Once a large block is freed, malloc keeps its pages between calls, as on the Rust side.
    np.ones(3_000_000)
    seconds = fastest(lambda: cpdkit.detect(values, method).changes, 30)
    return seconds, [float(index) for index in cpdkit.detect(values, method).indices]


def detect_many(task: Task) -> Result:
    """From a long table with a name for each series."""
    names = [f"unit {row // task['rows']}" for row in range(len(task["values"]))]
    long = pd.DataFrame({"unit": pd.Categorical(names), "x": task["values"]})

    def run() -> cpdkit.Detections:
        return cpdkit.detect_many(long, "unit", workers=task["workers"])

    return fastest(run, 1), [float(index) for found in run().values() for index in found.indices]


def read(task: Task) -> Result:
    """Answers with each column's sum, over the rows that have every value."""
    if task["cores"] == 1:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # It counts the cores as it is imported.
    import polars as pl

    def load() -> Any:
        if task["path"].endswith(".parquet"):
            return pl.read_parquet(task["path"])
        return pl.read_csv(task["path"], try_parse_dates="dates" in task["path"])

    return fastest(load, 1), list(load().drop_nulls().select(pl.col(pl.Float64)).sum().row(0))


def adwin(task: Task) -> Result:
    """Times its updates alone, and answers with its first alarm from the change on."""
    values, detector, alarms = task["values"], ADWIN(), []
    for index, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected and index >= task["change"]:
            alarms.append(float(index))

    def watch() -> None:
        update = detector.update
        for value in values:
            update(value)

    return fastest(watch, 1) / len(values), alarms[:1]


def changes(search: Callable[[], Any], ends: int) -> Result:
    """Answers with the changes, less the last `ends` numbers, which are the series' length."""
    found = [float(place) for place in search()]
    return fastest(search, 1), found[: len(found) - ends]


def fpop(task: Task) -> Result:
    """The first call, which compiles it, is not timed."""
    rows = np.array(task["rows"])
    return changes(lambda: FPOP(penalty=task["penalty"]).fit(rows).predict(rows), 0)


def binseg(task: Task) -> Result:
    """A line is a regression on a constant and the time. A jump of 1 tries every place."""
    rows = np.array(task["rows"])
    design = np.c_[rows, np.ones(len(rows)), np.linspace(-1, 1, len(rows))]
    search = ruptures_rs.Binseg(model="linear", jump=1, min_size=task["min_size"])
    return changes(lambda: search.fit(design).predict(pen=task["penalty"]), 1)


def pelt(task: Task) -> Result:
    """Under the cost of a Gaussian's mean and covariance."""
    rows = np.array(task["rows"])
    search = ruptures_rs.Pelt(model="normal", jump=1, min_size=task["min_size"])
    return changes(lambda: search.fit(rows).predict(pen=task["penalty"]), 1)


if __name__ == "__main__":
    tasks = detect, detect_many, read, adwin, kcd, var, fpop, binseg, pelt
    functions = {function.__name__: function for function in tasks}
    seconds, answer = functions[sys.argv[1]](json.load(sys.stdin))
    json.dump({"seconds": seconds, "answer": answer}, sys.stdout)
