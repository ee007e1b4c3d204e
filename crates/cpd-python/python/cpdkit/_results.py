"""What the calls give back."""

import json
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native

# The first release's pickles look for it here.
from ._comparison import Comparison as Comparison  # noqa: PLC0414
from ._report import Report
from ._table import label_at, spell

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
    size: float | None = None
    """The move of its first column, with its sign, in that column's units."""
    relative_size: float | None = None
    """That move as a share of the value before: -0.72 for a fall of 72%."""
    direction: str | None = None
    """Either "up" or "down"."""
    rank: int | None = None
    """1 for the change that matters most in its series."""
    label: str | None = None
    """That of its first row."""
    effects: dict[str, dict[str, Any]] | None = None
    """By column: its own `index`, the `kind` of its move, `size`, `relative_size`, `direction`."""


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
END_FIELDS = CHANGE_FIELDS[CHANGE_FIELDS.index("end") :]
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
    filtered_out: NotRequired[int]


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
        label_of: Callable[[int], str | None] | None = None,
    ) -> None:
        self.method, self.columns, self.group = method, columns, group
        self.error = found[1] if isinstance(found, tuple) else None
        self._found, self._labels, self._notes = found, labels, notes
        self._label_of = label_of

    @cached_property
    def _fields(self) -> _Fields:
        if isinstance(self._found, tuple):
            return {"settings": None, "rows": self._found[0], "notes": [], "changes": []}
        fields: _Fields = json.loads(self._found.json())
        changes = [*fields["changes"], *fields["possible"]]
        for finding in [*changes, *fields["outliers"]]:
            finding["time"] = label_at(self._labels, self._found.row(finding["index"]))
        for change in changes:
            if self._label_of is not None:
                change["label"] = self._label_of(self._found.row(change["index"]))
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
    def filtered_out(self) -> int:
        """The number of changes that the filters left out."""
        return self._fields.get("filtered_out", 0)

    @property
    def notes(self) -> list[str]:
        """What was skipped, and any reason for doubt."""
        return [*self._notes, *self._fields["notes"]]

    def to_pandas(self) -> Any:
        """A data frame with a row for each change."""
        import pandas

        return pandas.DataFrame(self._fields["changes"], columns=CHANGE_FIELDS).astype(
            {"end": "Int64", "rank": "Int64"}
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

    def report(self, title: str | None = None) -> Report:
        """One page with a summary, large plots that zoom, and the tables."""
        return Report(_native.report(title or self._name, [self._member()]))

    def to_markdown(self) -> str:
        """The changes as a table for a pull request."""
        if self.error is not None:
            raise ValueError(f"there is nothing to show: {self.error}")
        return self._markdown

    def _member(self) -> "_native._Member":
        """As one of the series of a report or a summary."""
        if self._found is None:
            raise ValueError("a pickled detection has left its series behind; detect it again")
        notes = [*self.notes, f"the method is {self.method}"]
        return self._title, self._found, self._spellers, notes

    @property
    def _title(self) -> str:
        return self.method if self.group is None else str(self.group)

    @property
    def _name(self) -> str:
        """Its group, or else its first columns."""
        named = ", ".join(self.columns[:3]) + (", …" if self.columns[3:] else "")
        return named if self.group is None else str(self.group)

    @property
    def _spellers(self) -> "_native._Spellers":
        return partial(spell, self._labels), self._label_of

    @cached_property
    def _svg(self) -> str:
        found = self._found
        return "" if isinstance(found, tuple) else found.svg(self._title, self._spellers)

    @cached_property
    def _text(self) -> str:
        found = self._found
        return found[1] if isinstance(found, tuple) else found.text(self._spellers)

    @cached_property
    def _markdown(self) -> str:
        found = self._found
        if found is None:
            raise ValueError("this detection was pickled with no Markdown; detect it again")
        return "" if isinstance(found, tuple) else found.markdown(self._name, self._spellers)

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
        names = () if self._found is None else ("_fields", "_text", "_svg", "_markdown")
        shown = {name: getattr(self, name) for name in names}
        return {**vars(self), **shown, "_found": None, "_labels": None, "_label_of": None}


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
        frame = frame.astype({beside_keys(name, self._by): "Int64" for name in ("end", "rank")})
        return frame if "index" in self._by else frame.astype({"index": "Int64"})

    def summary(self) -> str:
        """The series that changed, worst first, and how many false findings to expect."""
        return _native.summary([each._member() for each in self.values()])[0]

    def to_markdown(self) -> str:
        """The table of each series that changed, and then the summary, for a pull request."""
        tables = [each.to_markdown() + "\n" for each in self.values() if len(each)]
        return "".join(tables) + _native.summary([each._member() for each in self.values()])[1]

    def report(self, title: str | None = None) -> Report:
        """One page with a sortable table of small plots, and each series in full."""
        members = [each._member() for each in self.values()]
        return Report(_native.report(title or f"{len(self)} series", members))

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
