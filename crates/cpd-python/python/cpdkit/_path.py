"""The penalty path."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from . import _columns, _native, _table
from ._batch import open_file, warn_of_groups
from ._reading import in_python, reworded, take_options
from ._results import Plot
from ._table import Missing, Names, Wish


@dataclass(frozen=True)
class PathStep:
    """One segmentation on a penalty path."""

    changes: int
    """Their number."""
    cost: float
    """Without penalties."""
    penalty_low: float
    """The lowest penalty at which it is the best."""
    penalty_high: float
    indices: list[int]
    times: list[Any] | None


@dataclass(frozen=True, repr=False)
class PenaltyPath:
    """The best segmentations over a range of penalties. It can be counted and iterated over."""

    segmentations: list[PathStep]
    """By rising penalty, and so from the most changes to the fewest."""
    default_penalty: float
    settings: dict[str, Any]
    """Those really used."""
    rows: int
    columns: list[str]
    notes: list[str]
    _text: str = field(compare=False)
    _svg: str = field(compare=False)

    def at(self, penalty: float) -> PathStep:
        """The best segmentation at a penalty. Raises ValueError if that is outside the path."""
        for step in reversed(self.segmentations):
            if step.penalty_low <= penalty <= step.penalty_high:
                return step
        low, high = self.settings["low"], self.settings["high"]
        raise ValueError(f"the penalty is {penalty}, but the path goes from {low} to {high}")

    def to_pandas(self) -> Any:
        """A data frame with a row for each segmentation."""
        import pandas

        names = [each.name for each in fields(PathStep)]
        return pandas.DataFrame([vars(step) for step in self.segmentations], columns=names)

    def plot(self) -> Plot:
        """The cost against the number of changes."""
        return Plot(self._svg)

    def __len__(self) -> int:
        return len(self.segmentations)

    def __iter__(self) -> Iterator[PathStep]:
        return iter(self.segmentations)

    def __repr__(self) -> str:
        return "\n".join([self._text, *(f"note: {note}" for note in self.notes)])


def path(
    data: Any,
    *,
    columns: Names = None,
    time: Any = None,
    missing: Missing = "skip",
    **settings: Any,
) -> PenaltyPath:
    """Finds every segmentation that pelt gives between the penalties `low` and `high`, by CROPS.

    Those are half and five times pelt's default unless set. The other `settings`, such as `cost`,
    are pelt's, and the data is taken as by `detect`. To see one segmentation in full, call
    `detect(data, "pelt", changes=...)` with the same cost.
    """
    options = take_options(settings)
    rule = _native.missing_for("pelt", {}, missing)
    labels: Any
    with reworded():
        if isinstance(data, str | os.PathLike):
            labels = open_file(data, columns, time, None, rule, options)
            names, notes = labels.names, [in_python(note) for note in labels.notes]
            text = _native.path_of_file(labels, settings, partial(_table.spell, labels))
        else:
            table = _table.read(data, Wish(_columns.as_list(columns), time, options))
            names, notes, labels = table.names, table.notes, table.labels
            text = _native.path(table.native(rule), settings, partial(_table.spell, labels))
    warn_of_groups(notes)
    found, has_times = json.loads(text), _table.label_at(labels, 0) is not None
    steps = []
    for step, rows in zip(found["segmentations"], found["frame_rows"], strict=True):
        times = [_table.label_at(labels, row) for row in rows] if has_times else None
        steps.append(PathStep(**{**step, "times": times}))
    return PenaltyPath(
        steps,
        found["default_penalty"],
        found["settings"],
        found["rows"],
        names,
        [*notes, *found["notes"]],
        found["text"],
        found["svg"],
    )
