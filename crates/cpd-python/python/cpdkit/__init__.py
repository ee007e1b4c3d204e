"""Finds when a data stream changed.

For offline change point detection, `detect` takes a whole time series, and `detect_many` the groups
of a long table. For online detection, a `Monitor` takes rows as they arrive. `cpdkit.spark` runs
them on Spark.
"""

from ._batch import detect, detect_many, methods, score
from ._comparison import ColumnDrift, Comparison
from ._drift import compare
from ._monitor import Alarm, Monitor
from ._native import VERSION
from ._path import PathStep, PenaltyPath, path
from ._report import Report
from ._results import (
    Change,
    Detection,
    Detections,
    Method,
    Outlier,
    Plot,
    Scores,
    Season,
    Setting,
)

__version__ = VERSION
__all__ = [
    "Alarm",
    "Change",
    "ColumnDrift",
    "Comparison",
    "Detection",
    "Detections",
    "Method",
    "Monitor",
    "Outlier",
    "PathStep",
    "PenaltyPath",
    "Plot",
    "Report",
    "Scores",
    "Season",
    "Setting",
    "compare",
    "detect",
    "detect_many",
    "methods",
    "path",
    "score",
]
