"""Times a peer of a method for a whole series. Reads rows and cpdkit's settings as JSON on stdin,
and prints its time and answer.

Each function imports its peer, as some take seconds to load.
"""

import json
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]
Settings = dict[str, Any]
Result = tuple[float, list[float]]

# A search is run again until it has taken so many seconds.
PATIENCE = 2.0


def timed(search: Callable[[Rows], Iterable[Any]], rows: Rows) -> Result:
    """The fastest run, after one on a part of the rows that compiles whatever needs it."""
    search(rows[: len(rows) // 5])
    times: list[float] = []
    while sum(times) < PATIENCE:
        start = time.perf_counter()
        found = search(rows)
        times.append(time.perf_counter() - start)
    return min(times), [float(place) for place in found]


def ruptures_cost(rows: Rows, settings: Settings) -> Result:
    """A jump of 1 tries every place. A regression needs its column of ones."""
    from ruptures_rs import Pelt

    model = {"median": "l1"}.get(settings["cost"], settings["cost"])
    params = {"order": int(settings["order"])} if model == "ar" else None
    if model == "linear":
        rows = np.c_[rows, np.ones(len(rows))]
    pelt = Pelt(model, min_size=int(settings["min_size"]), jump=1, params=params)
    return timed(lambda rows: pelt.fit(rows).predict(settings["penalty"])[:-1], rows)


def rbf(rows: Rows, settings: Settings) -> Result:
    """Its search in C."""
    from ruptures import KernelCPD

    def search(rows: Rows) -> Any:
        kernel = KernelCPD("rbf", params={"gamma": settings["gamma"]})
        return kernel.fit(rows).predict(pen=settings["penalty"])[:-1]

    return timed(search, rows)


def variance(rows: Rows, settings: Settings) -> Result:
    """Answers under the same penalty, on its cost of half the size. Its own defaults, which add a
    term for each segment's length, are timed too, and the quicker counts."""
    from fastcpd import detect_variance

    same = {"beta": settings["penalty"] / 2, "cost_adjustment": "BIC"}
    seconds, answer = timed(lambda rows: detect_variance(rows, **same).cp_set, rows)
    return min(seconds, timed(lambda rows: detect_variance(rows).cp_set, rows)[0]), answer


def poisson(rows: Rows, settings: Settings) -> Result:
    """Its cost has terms that move no change."""
    from skchange.detectors import PELT
    from skchange.interval_scorers import PoissonCost

    pelt = PELT(PoissonCost(), penalty=settings["penalty"], min_segment_length=2)
    return timed(lambda rows: pelt.fit(rows).predict(rows), rows)


def seeded(rows: Rows, settings: Settings) -> Result:
    """With intervals of every length."""
    from skchange.detectors import SeededBinarySegmentation
    from skchange.interval_scorers import CostChangeScore, L2Cost

    def search(rows: Rows) -> Any:
        detector = SeededBinarySegmentation(
            CostChangeScore(L2Cost()),
            penalty=settings["penalty"],
            min_subinterval_length=2,
            max_interval_length=len(rows),
        )
        return detector.fit(rows).predict(rows)

    return timed(search, rows)


def path(rows: Rows, settings: Settings) -> Result:
    """Answers with the changes of each segmentation, from the most to the fewest."""
    from skchange.detectors import CROPS
    from skchange.interval_scorers import L2Cost

    crops = CROPS(L2Cost(), settings["low"], settings["high"], min_segment_length=2)

    def search(rows: Rows) -> Any:
        by_count = crops.fit(rows).predict_all(rows)["changepoints_lookup"]
        return np.concatenate([by_count[count] for count in sorted(by_count, reverse=True)])

    return timed(search, rows)


def e_divisive(rows: Rows, settings: Settings) -> Result:
    """Its shuffles are seeded, so that its answer repeats. It has no minimum segment length, so a
    change that is nearer than that to one found before is left out."""
    from signal_processing_algorithms.energy_statistics import energy_statistics

    def search(rows: Rows) -> Any:
        np.random.seed(0)
        permutations = int(settings["permutations"])
        kept: list[int] = []
        for place in energy_statistics.e_divisive(rows[:, 0], settings["alpha"], permutations):
            if all(abs(place - other) >= settings["min_size"] for other in kept):
                kept.append(place)
        return sorted(kept)

    return timed(search, rows)


def clasp(rows: Rows, _: Settings) -> Result:
    """It chooses its own window."""
    from claspy.segmentation import BinaryClaSPSegmentation

    return timed(lambda rows: BinaryClaSPSegmentation(n_jobs=1).fit_predict(rows[:, 0]), rows)


if __name__ == "__main__":
    tasks = ruptures_cost, rbf, variance, poisson, seeded, path, e_divisive, clasp
    functions = {function.__name__: function for function in tasks}
    task = json.load(sys.stdin)
    # The peers take the values as they are.
    rows = np.array(task["rows"]) / np.array(task["settings"].get("deviation", 1.0))
    seconds, answer = functions[sys.argv[1]](rows, task["settings"])
    json.dump({"seconds": seconds, "answer": answer}, sys.stdout)
