"""Alarms as rows arrive."""

import datetime
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from . import _columns, _native, _table
from ._reading import Options
from ._report import Report
from ._table import Names, Table, Wish

_KEEPING_CODES = Options(missing_value=["none"])
"""A guess at codes such as -9999 would depend on how the rows come in batches."""


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """An index counts every row that the monitor was given, from 0."""

    index: int
    time: Any
    onset: int
    """The likeliest first index of the new regime."""
    level: str
    """Either "change" or "warning"."""
    score: float
    threshold: float
    columns: list[str]
    """Those responsible, most affected first."""
    direction: str | None
    """Either "up" or "down", if it is the first column's level that moved, or it is an outlier."""
    kind: str = "distribution"
    """What changed: "level", "rate", "spread_up", "spread_down", "stuck", "correlation", "pattern"
    or "distribution". A warning of an outlier has "outlier"."""


def _moment(time: Any) -> tuple[float, str]:
    """A row's time as a number, and its kind. Anything that is no time only labels the row."""
    if time is None:
        return math.nan, "numbers"
    if isinstance(time, np.datetime64 | np.timedelta64):
        origin = np.datetime64(0, "us") if isinstance(time, np.datetime64) else np.timedelta64(0)
        seconds = float((time - origin) / np.timedelta64(1, "s"))  # type: ignore[operator]
        return seconds, "dates" if isinstance(time, np.datetime64) else "durations"
    if isinstance(time, float | int | np.integer | np.floating):
        return float(time), "numbers"
    if _columns.is_a(time, "pandas", "Period"):
        time = time.to_timestamp()
    # pandas' NaT passes for a datetime, whose year is NaN.
    if isinstance(time, datetime.datetime) and time.year >= datetime.MINYEAR:
        return (time if time.tzinfo else time.replace(tzinfo=datetime.UTC)).timestamp(), "dates"
    if isinstance(time, datetime.date) and not isinstance(time, datetime.datetime):
        return (time - datetime.date(1970, 1, 1)).total_seconds(), "dates"
    if isinstance(time, datetime.timedelta):
        return time.total_seconds(), "durations"
    return math.nan, "numbers"


class Monitor:
    """Raises one alarm for each change, at a false-alarm rate that you name.

    It learns from the first `train` rows, 500 unless set, or from a healthy `reference`. It allows
    one false alarm in `false_alarm_every` rows, 10,000 unless set: that is its average run length
    with no change. Or else it uses a fixed `threshold`. Other keywords are the method's settings.

    The method is omnibus, or glr with a `threshold` or one of glr's settings. Seasons are found and
    taken out, by time if the rows have one: `season_length` gives their lengths, and
    `seasons=False` turns that off. With `outliers=True`, a lone extreme value gives an alarm at the
    level "warning". A missing value costs only its column, unless `missing` is "skip" or "error".
    Skipped columns, doubts about the reference, and news of seasons and columns are warnings.

    With `record=True` it keeps an outline of its rows, in bounded memory, for `report()`.

    It can be pickled at any row, and then carries on exactly, with a new record if it keeps one.
    """

    def __init__(
        self,
        method: str | None = None,
        *,
        train: int | None = None,
        reference: Any = None,
        false_alarm_every: float | None = None,
        threshold: float | None = None,
        columns: Names = None,
        missing: Literal["per-column", "skip", "error"] | None = None,
        record: bool = False,
        **settings: Any,
    ) -> None:
        missing = "per-column" if missing is None else missing
        if missing not in ("per-column", "skip", "error"):
            raise ValueError(
                f'`missing` is {missing!r}, but a monitor takes "per-column", "skip" or "error"'
            )
        if train is not None and reference is not None:
            raise ValueError("give `train` or `reference`, not both")
        monitoring = {
            "train": train,
            "false_alarm_every": false_alarm_every,
            "threshold": threshold,
        }
        self._method, self._settings, self._missing = method, {**settings, **monitoring}, missing
        self._wanted = _columns.as_list(columns)
        self._names: list[str] | None = None
        self._native: _native.Monitor | None = None
        self._awaited: list[str] = []
        self._start_record(record)
        _native.Monitor.check(method, self._settings)
        if reference is not None:
            table = self._read(reference, None)
            self._inner(table.values.shape[1]).learn(table.native(missing))
            self._warn()

    def update(self, sample: Any, time: Any = None) -> Alarm | None:
        """Takes one row: a number, a sequence, or a mapping by column. Gives its alarm, if any."""
        moment = _moment(time)
        if isinstance(sample, float | int) or sample is None:
            values = [math.nan if sample is None else sample]
        elif isinstance(sample, Mapping) or _columns.is_a(sample, "pandas", "Series"):
            row = self._read({name: [value] for name, value in sample.items()}, None)
            values = row.values[0].tolist()
            if time is None:
                time = _table.label_at(row.labels, 0)
                moment = moment if row.times is None else (row.times[0], row.time_kind)
        else:
            array = _columns.numbers(sample)
            if array.ndim > 1:
                raise ValueError("`update` takes one row; `update_many` takes several")
            values = array.reshape(-1).tolist()
        inner = self._inner(len(values))
        fields = inner.update(values, *moment, self._missing, self._recording)
        self._warn()
        return None if fields is None else self._alarm(fields, time)

    def update_many(self, data: Any, time: Any = None) -> list[Alarm]:
        """Takes rows in their order, in any form that `detect` takes, and gives their alarms.

        If it fails or is interrupted, it has taken none of them.
        """
        table = self._read(data, time)
        if not len(table.values):
            return []
        inner, first = self._inner(table.values.shape[1]), self.seen
        alarms = inner.update_many(table.native(self._missing), self._recording)
        self._warn()
        return [
            self._alarm(fields, _table.label_at(table.labels, fields[0] - first))
            for fields in alarms
        ]

    @property
    def seen(self) -> int:
        """The rows so far, with those skipped."""
        return self._native.status()[0] if self._native else 0

    @property
    def score(self) -> float | None:
        """The latest row's, if it has one."""
        return self._native.status()[1] if self._native else None

    @property
    def threshold(self) -> float | None:
        """The score above which it is a change; None until it has learned."""
        return self._native.status()[2] if self._native else None

    def report(self, title: str = "") -> Report:
        """One page with the rows so far, the score, the threshold and the alarms."""
        if self._recording is None:
            raise ValueError("only a monitor with `record=True` has a report")
        width = self._native.columns() if self._native else 0
        names = [str(name) for name in self._names or self._wanted or range(width)]
        return Report(self._recording.html(title, names, self._alarm_times))

    def _start_record(self, is_wanted: bool) -> None:
        self._recording = _native.Recording() if is_wanted else None
        self._alarm_times: list[str | None] = []

    def save(self) -> bytes:
        """Its state, which later releases read too. It is empty before the first row."""
        return self._native.save() if self._native else b""

    def restore(self, state: bytes) -> None:
        """Carries on from a state. Raises ValueError if it is damaged, or of other settings."""
        inner = None
        if state:
            columns = len(self._names) if self._names else _native.Monitor.columns_of(state)
            inner = _native.Monitor(self._method, self._settings, columns)
            inner.restore(state)
        self._native = inner
        self._start_record(self._recording is not None)

    def _warn(self) -> None:
        inner = self._inner(0)
        if inner.has_notes():
            for note in inner.take_notes([str(name) for name in self._names or self._wanted]):
                warnings.warn(note, stacklevel=3)

    def _inner(self, columns: int) -> _native.Monitor:
        if self._native is None:
            self._native = _native.Monitor(self._method, self._settings, columns)
        return self._native

    def _read(self, data: Any, time: Any) -> Table:
        """The first rows that have names settle the columns. One that is empty there is awaited."""
        named = _columns.named_columns(data)
        if named is None:
            return _table.read(data, Wish([], time, _KEEPING_CODES))
        keys = {str(name): name for name in named}
        wanted = [keys.get(name, name) for name in self._names or []] or self._wanted
        keeps_gaps = self._missing == "per-column"
        if keeps_gaps and not wanted:
            is_empty = _columns.is_empty
            self._awaited = [str(name) for name, column in named.items() if is_empty(column)]
        table = _table.read(data, Wish(wanted, time, _KEEPING_CODES, keeps_gaps, self._awaited))
        if self._native is None or self._native.columns() == len(table.names):
            self._names = table.names
        for note in table.notes:
            warnings.warn(note, stacklevel=3)
        return table

    def _alarm(self, fields: tuple[Any, ...], time: Any) -> Alarm:
        index, onset, level, score, threshold, columns, direction, kind = fields
        names = self._names or self._wanted
        if self._recording is not None:
            self._alarm_times.append(_table.as_text(time))
        return Alarm(
            index=index,
            time=time,
            onset=onset,
            level=level,
            score=score,
            threshold=threshold,
            columns=[str(names[column] if column < len(names) else column) for column in columns],
            direction=direction,
            kind=kind,
        )

    def __repr__(self) -> str:
        phase = "training" if self.threshold is None else f"threshold {self.threshold:.3f}"
        method = self._native.method() if self._native else self._method or "the default method"
        return f"<Monitor of {method}: {self.seen} rows, {phase}>"

    def __getstate__(self) -> dict[str, Any]:
        names = "method", "settings", "missing", "wanted", "names", "awaited"
        return {
            "version": 1,
            "state": self.save(),
            "record": self._recording is not None,
            **{name: getattr(self, f"_{name}") for name in names},
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if stored["version"] > 1:
            raise ValueError("this monitor was pickled by a newer cpdkit")
        self._method, self._settings = stored["method"], stored["settings"]
        self._missing, self._wanted, self._names = (
            stored["missing"],
            stored["wanted"],
            stored["names"],
        )
        self._awaited = stored.get("awaited", [])
        self._start_record(stored.get("record", False))
        self.restore(stored["state"])
