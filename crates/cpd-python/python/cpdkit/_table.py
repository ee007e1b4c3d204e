"""From lists, arrays and data frames to rows of floats, with their names and times."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import (
    Cells,
    Floats,
    cells,
    is_a,
    length,
    named_columns,
    numbers,
    pick,
    seconds,
    temporal,
)
from ._reading import Options, Request, in_python

Missing = Literal["skip", "interpolate", "error", "per-column"]
Names = Hashable | Sequence[Hashable] | None


@dataclass
class Table:
    """Rows by columns, in which NaN marks a missing value."""

    values: Floats
    names: list[str]
    has_names: bool = False
    times: Floats | None = None
    labels: Any = None
    """Each row's time, as the user has it."""
    notes: list[str] = field(default_factory=list)
    time_kind: Literal["numbers", "dates", "durations"] = "numbers"

    def native(self, missing: str) -> _native.Frame:
        return _native.Frame(self.values, self.names, self.times, self.time_kind, missing)

    def like(self, names: list[str]) -> "Table":
        """With its columns in the order of these names, if it has names."""
        if self.has_names and self.names != names:
            if sorted(self.names) != sorted(names):
                raise ValueError(f"the columns are {self.names}, but they must be {names}")
            self.values = self.values[:, [self.names.index(name) for name in names]].copy()
            self.names = names
        return self


@dataclass
class Wish:
    """What a call wants of its data."""

    columns: list[Any] = field(default_factory=list)
    time: Any = None
    """A column's name, or else the times themselves."""
    options: Options = field(default_factory=Options)
    keeps_gaps: bool = False
    """Whether a column that is mostly empty is a signal too."""
    awaited: Sequence[str] = ()
    """Signals that count as empty if they are absent or hold no numbers."""
    groups: NDArray[np.uint32] | None = None

    def without_time(self) -> "Wish":
        return replace(self, options=replace(self.options, no_time=True))

    def request(self, columns: Sequence[str] = (), time: str | None = None) -> Request:
        missing = "per-column" if self.keeps_gaps else "skip"
        return Request(list(columns), time, missing, self.options, bool(self.awaited))


def read(data: Any, wish: Wish, skip: Sequence[Any] = ()) -> Table:
    """`skip` names columns that are neither signals nor the time."""
    if is_by_time(data) and wish.time is None:
        keys, data = list(data), list(data.values())
        table = read(rows_as_columns(data), wish.without_time())
        label_by(table, keys, wish, is_sure=True)
        return table
    named = named_columns(data)
    if named is None:
        table = from_array(data, wish)
        if isinstance(wish.time, str | int):
            raise ValueError(f"there is no column {wish.time!r}, as the data has no names")
        if wish.time is not None:
            set_times(table, wish.time, wish)
    else:
        index = data.index if is_a(data, "pandas", "DataFrame", "Series") else None
        named = {name: column for name, column in named.items() if name not in skip}
        table = from_frame(with_awaited(flattened(named, wish.columns), wish.awaited), index, wish)
    if masked := _native.mask_codes(table.values, table.names, wish.request()):
        table.values = np.frombuffer(masked[0]).reshape(table.values.shape)
        table.notes += map(in_python, masked[1])
    return table


def is_by_time(data: Any) -> bool:
    """Whether it is a mapping from times to values, and not from names to columns."""
    if not isinstance(data, Mapping) or not data:
        return False
    key, value = next(iter(data.items()))
    if isinstance(value, Mapping):
        return not any(np.ndim(item) for item in value.values()) and len(data) >= len(value)
    return np.ndim(value) == 0 or (temporal([key]) is not None and len(data) > len(value))


def rows_as_columns(rows: list[Any]) -> Any:
    if not isinstance(rows[0], Mapping):
        return {"0": rows} if np.ndim(rows[0]) == 0 else rows
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def from_array(data: Any, wish: Wish) -> Table:
    if isinstance(data, str | os.PathLike):
        raise TypeError("this is text or a path, which only `detect` takes; read it first")
    try:
        values = numbers(data)
    except TypeError as error:
        raise TypeError(f"cannot read this {type(data).__name__}: {error}") from None
    if values.ndim not in (1, 2):
        raise ValueError(
            f"the data has {values.ndim} dimensions, but needs rows, or rows by columns"
        )
    values = values[:, None] if values.ndim == 1 else values
    values = np.ascontiguousarray(values.T) if wish.options.transpose else values
    if wish.columns:
        columns = [pick(dict(enumerate(values.T)), place) for place in wish.columns]
        return Table(np.column_stack(columns), [str(place) for place in wish.columns], True)
    return Table(values, [str(column) for column in range(values.shape[1])])


def flattened(named: dict[Hashable, Any], kept: list[Any]) -> dict[Hashable, Any]:
    """The fields of a column of mappings are columns, under names that are joined by dots."""
    flat: dict[Hashable, Any] = {}
    for name, column in named.items():
        may_nest = name not in kept and np.iterable(column) and not isinstance(column, Mapping)
        if may_nest and isinstance(next(iter(column), None), Mapping):
            rows = [row if isinstance(row, Mapping) else {} for row in column]
            fields = rows_as_columns(rows).items()
            flat |= flattened({f"{name}.{key}": values for key, values in fields}, kept)
        else:
            flat[name] = column
    return flat


def with_awaited(named: dict[Hashable, Any], awaited: Sequence[str]) -> dict[Hashable, Any]:
    keys = {str(name): name for name in named}
    for name in awaited:
        try:
            numbers(named[keys[name]])
        except (KeyError, TypeError):
            named[keys.get(name, name)] = np.full(len(next(iter(named.values()), ())), np.nan)
    return named


def from_frame(named: dict[Hashable, Any], index: Any, wish: Wish) -> Table:
    """The time is that given, or an index of dates, or else what the reader finds.

    Failing those, any other index labels the rows.
    """
    levels = [] if index is None else map(index.get_level_values, range(index.nlevels))
    time = wish.time
    if time is None and not wish.options.no_time:
        time = next((level for level in levels if temporal(level[:1]) is not None), None)
    elif isinstance(time, str | int):
        time, named = pick(named, time), {name: named[name] for name in named if name != time}
    is_timeless = (time is not None or len(named) == 1) and not wish.options.transpose
    table = from_columns(named, wish.without_time() if is_timeless else wish)
    is_plain = is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    if time is not None:
        set_times(table, time, wish)
    elif table.labels is None and index is not None and not is_plain:
        label_by(table, index, wish)
    return table


def readable_columns(
    named: dict[Hashable, Any], names: list[Any], wish: Wish, notes: list[str]
) -> dict[Hashable, Cells]:
    """Those of these names that the reader can take. `notes` gets one on each other."""
    for name in wish.columns:
        pick(named, name)
    readable: dict[Hashable, Cells] = {}
    for name in names:
        try:
            readable[name] = cells(named[name])
        except TypeError as error:
            if name in wish.columns or len(named) == 1:
                raise TypeError(f"cannot use column {name!r}: {error}") from None
            notes += [] if wish.columns else [f"skipped {name!r}: {error}"]
    if len(set(map(length, readable.values()))) > 1:
        raise ValueError(f"the columns {list(readable)} must be flat, and of one length")
    if not readable:
        raise ValueError(f"there is no column of numbers among {list(named)}")
    return readable


def from_columns(named: dict[Hashable, Any], wish: Wish) -> Table:
    is_settled = bool(wish.columns) and wish.options.no_time
    notes: list[str] = []
    readable = readable_columns(named, wish.columns if is_settled else list(named), wish, notes)
    lengths = set(map(length, readable.values()))
    arrays = {name: each for name, each in readable.items() if isinstance(each, np.ndarray)}
    is_plain = len(arrays) == len(readable) and (is_settled or len(named) == 1)
    if (is_plain and not wish.options.transpose) or lengths == {0}:
        names = [str(name) for name in wish.columns or arrays or readable]
        columns = [arrays.get(name, np.empty(0)) for name in wish.columns or arrays or readable]
        return Table(np.column_stack(columns), names, True, notes=notes)
    table = choose({name: (named[name], each) for name, each in readable.items()}, wish)
    table.notes[:0] = notes
    return table


def choose(columns: dict[Hashable, tuple[Any, Cells]], wish: Wish) -> Table:
    """Lets the reader choose among columns, each as the user has it and as the reader takes it."""
    names = [str(name) for name in columns]
    wanted = [str(name) for name in wish.columns]
    try:
        chosen = _native.choose(
            names, [each for _, each in columns.values()], wish.groups, wish.request(wanted)
        )
    except ValueError as error:
        named = wish.columns or (list(columns) if len(columns) == 1 else [])
        if any(isinstance(columns[name][1], list) for name in named):
            raise BadText(in_python(str(error))) from None
        raise ValueError(in_python(str(error))) from None
    values = np.frombuffer(chosen["values"]).reshape(-1, len(chosen["names"]))
    table = Table(values, wanted or chosen["names"], True, notes=[*map(in_python, chosen["notes"])])
    if chosen["time_column"] is not None:
        time = list(columns.values())[chosen["time_column"]][0]
        table.labels = time.array if is_a(time, "pandas", "Series") else time
    elif chosen["labels"] is not None:
        is_calendar = chosen["is_calendar"]
        table.labels = np.array(chosen["labels"], "datetime64") if is_calendar else chosen["labels"]
    if chosen["times"] is not None:
        table.times = np.frombuffer(chosen["times"])
        table.time_kind = "dates" if chosen["are_dates"] else "numbers"
    return table


class BadText(TypeError, ValueError):
    """A column that must be used holds text that is no value."""


def times_among(labels: Any, name: str, wish: Wish, is_sure: bool) -> Table | None:
    """What the reader makes of some labels as the time, if it takes them for one."""
    request = wish.request(["_signal"], name if is_sure else None)
    request.options = replace(wish.options, no_time=False, transpose=False)
    try:
        column = cells(labels)
        chosen = _native.choose([name, "_signal"], [column, np.zeros(len(labels))], None, request)
    except (TypeError, ValueError) as error:
        if is_sure and len(labels):
            message = f"the time must be dates or numbers, but {in_python(str(error))}"
            raise BadText(message) from None
        return None
    if chosen["times"] is None:
        return None
    table = Table(np.empty(0), [], times=np.frombuffer(chosen["times"]), notes=chosen["notes"])
    table.time_kind = "dates" if chosen["are_dates"] else "numbers"
    return table


def set_times(table: Table, time: Any, wish: Wish) -> None:
    if len(time) != len(table.values):
        raise ValueError(f"there are {len(time)} times for {len(table.values)} rows")
    label_by(table, time, wish, is_sure=True)


def label_by(table: Table, labels: Any, wish: Wish, is_sure: bool = False) -> None:
    """Unless it `is_sure` that they are times, labels that are out of order only name the rows."""
    if len(labels) != len(table.values):
        return
    table.labels = labels.array if is_a(labels, "pandas", "Series") else labels
    if is_a(labels, "pandas", "MultiIndex") or (wish.options.no_time and not is_sure):
        return
    if (stamps := temporal(labels)) is not None:
        table.times = seconds(stamps)
        table.time_kind = "dates" if stamps.dtype.kind == "M" else "durations"
        return
    try:
        if is_sure or labels.is_monotonic_increasing:
            table.times = numbers(labels)
            return
    except TypeError:
        pass
    name = str(getattr(labels, "name", None) or "index")
    if found := times_among(labels, name, wish, is_sure):
        table.times, table.time_kind = found.times, found.time_kind
        table.notes += map(in_python, found.notes)


def group_codes(columns: list[Any]) -> tuple[NDArray[np.uint32], list[Any]]:
    """Each row's group, numbered in order of appearance, and each group's key."""
    codes = None
    for column in columns:
        column_codes = factorize(column)
        codes = (
            column_codes
            if codes is None
            else factorize(codes * (column_codes.max(initial=0) + 1) + column_codes)
        )
    assert codes is not None
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    parts = [keys_at(column, firsts) for column in columns]
    return codes.astype(np.uint32), parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))


def factorize(column: Any) -> NDArray[np.int64]:
    if is_a(column, "pandas", "Series"):
        return np.asarray(column.factorize(use_na_sentinel=False)[0], np.int64)
    array = np.asarray(
        column.rank("dense").fill_null(0) if is_a(column, "polars", "Series") else column
    )
    if array.dtype == object:
        seen: dict[Any, int] = {}
        return np.fromiter((seen.setdefault(key, len(seen)) for key in array), np.int64, len(array))
    _, firsts, codes = np.unique(array, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[codes], np.int64)


def keys_at(column: Any, rows: NDArray[np.intp]) -> list[Any]:
    if is_a(column, "pandas", "Series"):
        return list(column.iloc[rows].tolist())
    return list(
        column.gather(rows).to_list()
        if is_a(column, "polars", "Series")
        else np.asarray(column)[rows].tolist()
    )


def label_at(labels: Any, row: int) -> Any:
    """A row's time, as a plain Python number if it is one of NumPy's."""
    label = None if labels is None else labels[row]
    return (
        label.item()
        if isinstance(label, np.integer | np.floating) and label.dtype.kind != "m"
        else label
    )


def spell(labels: Any, row: int) -> str | None:
    """A row's time as text."""
    return as_text(label_at(labels, row))


def as_text(time: Any) -> str | None:
    return None if time is None else str(time).removesuffix(" 00:00:00")
