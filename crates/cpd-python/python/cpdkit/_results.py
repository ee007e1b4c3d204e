"""What the calls give back."""

import json
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._table import label_at

Regimes = dict[str, dict[str, float]]


@dataclass(frozen=True, kw_only=True)
class Change:
    """One change point. What the method cannot tell is None."""

    index: int
    """The first row of the new regime, counted from 0 in time order."""
    time: Any
    """That row's entry in the time index or column."""
    kinds: list[str] | None
    """Some of level, slope, spread, correlation, distribution and pattern."""
    interval: list[int] | None
    """The lowest and the highest index, with 95% confidence."""
    p_value: float | None
    columns: list[str] | None
    """Those that changed, most affected first."""
    before: Regimes | None
    """By column: its level, its slope per row, and its `spread`, a standard deviation."""
    after: Regimes | None
    statistic: float | None
    reported_at: int | None
    """For an online method, the index at which it reported the change."""
    line: None = field(default=None, repr=False)
    """Only a file has lines."""
    end: int | None = None
    """For a change that took several rows, the index of the first settled one."""
    end_time: Any = None


@dataclass(frozen=True, kw_only=True)
class Outlier:
    """A spike that was set aside."""

    index: int
    time: Any
    column: str
    value: float
    expected: float
    """What would have been usual there."""
    line: None = field(default=None, repr=False)
    """Only a file has lines."""


@dataclass(frozen=True, kw_only=True)
class Season:
    """A season that was taken out of a column."""

    column: str
    length: str
    """Such as "1 day" or "24 rows"."""
    period_rows: float
    period_seconds: float | None
    """None unless the times are dates."""
    proportional: bool
    """Whether it multiplies the level, and is not added to it."""


CHANGE_FIELDS = [name for name in Change.__dataclass_fields__ if name != "line"]
END_FIELDS = ["end", "end_time"]
"""In a table of groups they follow `error`, which has a fixed place."""


def beside_keys(name: str, keys: list[Any]) -> str:
    """The name of one of `END_FIELDS` in a table, where it gives way to a key of that name."""
    return f"change_{name}" if name in keys else name


class _Fields(TypedDict):
    """The native half's `FoundRecord`. It stays a dict, as pickled detections hold one."""

    settings: dict[str, Any] | None
    rows: int
    notes: list[str]
    changes: list[dict[str, Any]]
    """The keyword arguments of each `Change`."""
    possible: NotRequired[list[dict[str, Any]]]
    """Like the next two, it is absent from a failure, and from the first release's pickles."""
    outliers: NotRequired[list[dict[str, Any]]]
    seasons: NotRequired[list[dict[str, Any]]]


@dataclass(frozen=True)
class Plot:
    """A picture, which shows by itself in a notebook."""

    svg: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes it as an SVG file."""
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class Detection:
    """The changes in one series. It can be counted and iterated over, as they can."""

    method: str
    columns: list[str]
    """The columns used."""
    group: Hashable
    error: str | None
    """Why a series of `detect_many` has no result."""
    file = None

    def __init__(
        self,
        found: _native.Found | tuple[int, str],
        method: str,
        columns: list[str],
        labels: Any,
        notes: list[str],
        group: Hashable = None,
    ) -> None:
        self.method, self.columns, self.group = method, columns, group
        self.error = found[1] if isinstance(found, tuple) else None
        self._found, self._labels, self._notes = found, labels, notes

    @cached_property
    def _fields(self) -> _Fields:
        if isinstance(self._found, tuple):
            return {"settings": None, "rows": self._found[0], "notes": [], "changes": []}
        fields: _Fields = json.loads(self._found.json())
        changes = [*fields["changes"], *fields["possible"]]
        for finding in [*changes, *fields["outliers"]]:
            finding["time"] = label_at(self._labels, self._found.row(finding["index"]))
        for change in changes:
            if change["end"] is not None:
                change["end_time"] = label_at(self._labels, self._found.row(change["end"]))
        return fields

    @cached_property
    def changes(self) -> list[Change]:
        return [Change(**change) for change in self._fields["changes"]]

    @cached_property
    def possible(self) -> list[Change]:
        """Turns that a person would point to, but that chance could explain."""
        return [Change(**change) for change in self._fields.get("possible", [])]

    @cached_property
    def outliers(self) -> list[Outlier]:
        return [Outlier(**outlier) for outlier in self._fields.get("outliers", [])]

    @cached_property
    def seasons(self) -> list[Season]:
        return [Season(**season) for season in self._fields.get("seasons", [])]

    @property
    def indices(self) -> list[int]:
        """The index of each change. The length of the series is not among them."""
        return [change["index"] for change in self._fields["changes"]]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Those really used."""
        return dict(self._fields["settings"] or {})

    @property
    def rows(self) -> int:
        """With those that were skipped."""
        return self._fields["rows"]

    @property
    def notes(self) -> list[str]:
        """What was skipped, and any reason for doubt."""
        return [*self._notes, *self._fields["notes"]]

    def to_pandas(self) -> Any:
        """A data frame with a row for each change."""
        import pandas

        return pandas.DataFrame(self._fields["changes"], columns=CHANGE_FIELDS).astype(
            {"end": "Int64"}
        )

    def plot(self) -> Plot:
        """The series with its changes, the possible ones, the fit with its season, and outliers."""
        if self.error is not None:
            raise ValueError(f"there is nothing to plot: {self.error}")
        return Plot(self._svg)

    def _rows_of_changes(self) -> list[int | None]:
        """Where each change stood before the rows were sorted."""
        found = self._found
        return [] if isinstance(found, tuple) else [found.row(index) for index in self.indices]

    def _spell(self, row: int) -> str | None:
        label = label_at(self._labels, row)
        return None if label is None else str(label).removesuffix(" 00:00:00")

    @cached_property
    def _svg(self) -> str:
        title = self.method if self.group is None else str(self.group)
        return "" if isinstance(self._found, tuple) else self._found.svg(title, self._spell)

    @cached_property
    def _text(self) -> str:
        return self._found[1] if isinstance(self._found, tuple) else self._found.text(self._spell)

    def __repr__(self) -> str:
        return "\n".join(
            [f"{self.method}: {self._text}", *(f"note: {note}" for note in self.notes)]
        )

    def __len__(self) -> int:
        return len(self._fields["changes"])

    def __iter__(self) -> Iterator[Change]:
        return iter(self.changes)

    def __getitem__(self, place: int) -> Change:
        return self.changes[place]

    def __getstate__(self) -> dict[str, Any]:
        """The series stays behind, so all that needs it is worked out first."""
        shown = {name: getattr(self, name) for name in ("_fields", "_text", "_svg")}
        return {**vars(self), **shown, "_found": None, "_labels": None}


class Detections(dict[Hashable, Detection]):
    """The detection of each group, under its key."""

    def __init__(self, by: list[Any]) -> None:
        super().__init__()
        self._by = by

    def to_pandas(self) -> Any:
        """A data frame with a row for each change, and one for each series that failed."""
        import pandas

        names = [name for name in CHANGE_FIELDS if name not in END_FIELDS]
        rows = []
        for key, detection in self.items():
            keys = list(key) if len(self._by) > 1 and isinstance(key, tuple) else [key]
            changes = detection._fields["changes"] if detection.error is None else [{}]
            rows += [
                [*keys, *map(change.get, names), detection.error, *map(change.get, END_FIELDS)]
                for change in changes
            ]
        ends = [beside_keys(name, self._by) for name in END_FIELDS]
        frame = pandas.DataFrame(rows, columns=[*self._by, *names, "error", *ends])
        frame = frame.astype({ends[0]: "Int64"})
        return frame if "index" in self._by else frame.astype({"index": "Int64"})

    def __repr__(self) -> str:
        counts = [len(detection) for detection in self.values()]
        failed = sum(detection.error is not None for detection in self.values())
        changed = sum(map(bool, counts))
        return (
            f"{len(self)} series: {changed} changed, {failed} failed; changes in all: {sum(counts)}"
        )


@dataclass(frozen=True, eq=False)
class Scores:
    """A method's score after each row, in time order."""

    score: NDArray[np.float64]
    """NaN where there is none."""
    onset: NDArray[np.int64]
    """The likeliest first index of a new regime; -1 where there is no score."""
    time: Any = field(default=None, repr=False)

    @property
    def index(self) -> NDArray[np.int64]:
        return np.arange(len(self.score), dtype=np.int64)

    def __len__(self) -> int:
        return len(self.score)

    def to_pandas(self) -> Any:
        """A data frame of scores and onsets, by time."""
        import pandas

        onset = pandas.arrays.IntegerArray(self.onset.copy(), self.onset < 0)
        return pandas.DataFrame({"score": self.score, "onset": onset}, index=self.time)


@dataclass(frozen=True)
class Comparison:
    """Whether two samples come from one distribution."""

    method: str
    statistic: float
    p_value: float | None

    def to_pandas(self) -> Any:
        """A data frame of one row."""
        import pandas

        return pandas.DataFrame([vars(self)])


@dataclass(frozen=True)
class Setting:
    """One of a method's keyword arguments."""

    key: str
    default: str
    meaning: str


@dataclass(frozen=True)
class Method:
    """A method, and the commands that take it. `watch` stands for `Monitor`."""

    name: str
    purpose: str
    commands: list[str]
    settings: list[Setting] = field(repr=False)
