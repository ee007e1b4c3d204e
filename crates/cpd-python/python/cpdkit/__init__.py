"""Finds when a data stream changed.

`detect` takes a whole series, `detect_many` the groups of a long table, and a `Monitor` rows as
they arrive. `cpdkit.spark` runs them on Spark.
"""

from ._batch import compare, detect, detect_many, methods, score
from ._monitor import Alarm, Monitor
from ._native import VERSION
from ._results import Change, Comparison, Detection, Detections, Method, Plot, Scores, Setting

__version__ = VERSION
__all__ = [
    "Alarm",
    "Change",
    "Comparison",
    "Detection",
    "Detections",
    "Method",
    "Monitor",
    "Plot",
    "Scores",
    "Setting",
    "compare",
    "detect",
    "detect_many",
    "methods",
    "score",
]
