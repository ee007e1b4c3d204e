"""Times a peer on one job. Reads the job as JSON on standard input, and prints its time and answer."""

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

Job = dict[str, Any]
Result = tuple[float, list[float]]


def fastest(work: Callable[[], object], calls: int) -> float:
    """Seconds per call, in the fastest of several batches."""
    return min(timeit.repeat(work, number=calls, repeat=7)) / calls


def kcd(job: Job) -> Result:
    """Times only the two fits of a step, and answers with the score of every 25th step."""
    rows, m, gamma = np.array(job["rows"]), job["window"], job["gamma"]
    onsets = range(m, len(rows) - m + 1, 25)

    def fits(onset: int) -> list[Any]:
        windows = rows[onset - m : onset], rows[onset : onset + m]
        return [OneClassSVM(gamma=gamma, nu=job["nu"]).fit(window) for window in windows]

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


def var(job: Job) -> Result:
    """Answers with the intercept and the coefficients."""
    rows = np.array(job["rows"])
    fit = VAR(rows).fit(1)
    return fastest(lambda: VAR(rows).fit(1), 30), [*fit.intercept, *fit.coefs.ravel()]


def detect(job: Job) -> Result:
    """The package's own call, as far as its list of changes."""
    values, method = np.array(job["values"]), job["method"]
    # Once a large block is freed, malloc keeps its pages between calls, as on the Rust side.
    np.ones(3_000_000)
    seconds = fastest(lambda: cpdkit.detect(values, method).changes, 30)
    return seconds, [float(index) for index in cpdkit.detect(values, method).indices]


def detect_many(job: Job) -> Result:
    """From a long table with a name for each series."""
    names = [f"unit {row // job['rows']}" for row in range(len(job["values"]))]
    long = pd.DataFrame({"unit": pd.Categorical(names), "x": job["values"]})

    def run() -> cpdkit.Detections:
        return cpdkit.detect_many(long, "unit", workers=job["workers"])

    return fastest(run, 1), [float(index) for own in run().values() for index in own.indices]


def read_csv(job: Job) -> Result:
    """Answers with each column's sum. pandas uses every core that it may."""
    if job["cores"] == 1:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return fastest(lambda: pd.read_csv(job["path"]), 1), list(pd.read_csv(job["path"]).sum())


def adwin(job: Job) -> Result:
    """Times its updates alone, and answers with its first alarm from the change on."""
    values, detector, alarms = job["values"], ADWIN(), []
    for index, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected and index >= job["change"]:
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


def fpop(job: Job) -> Result:
    """The first call, which compiles it, is not timed."""
    rows = np.array(job["rows"])
    return changes(lambda: FPOP(penalty=job["penalty"]).fit(rows).predict(rows), 0)


def binseg(job: Job) -> Result:
    """A line is a regression on a constant and the time. A jump of 1 tries every place."""
    rows = np.array(job["rows"])
    design = np.c_[rows, np.ones(len(rows)), np.linspace(-1, 1, len(rows))]
    search = ruptures_rs.Binseg(model="linear", jump=1, min_size=job["min_size"])
    return changes(lambda: search.fit(design).predict(pen=job["penalty"]), 1)


def pelt(job: Job) -> Result:
    """Under the cost of a Gaussian's mean and covariance."""
    rows = np.array(job["rows"])
    search = ruptures_rs.Pelt(model="normal", jump=1, min_size=job["min_size"])
    return changes(lambda: search.fit(rows).predict(pen=job["penalty"]), 1)


if __name__ == "__main__":
    jobs = detect, detect_many, read_csv, adwin, kcd, var, fpop, binseg, pelt
    functions = {function.__name__: function for function in jobs}
    seconds, answer = functions[sys.argv[1]](json.load(sys.stdin))
    json.dump({"seconds": seconds, "answer": answer}, sys.stdout)
