"""From lists, arrays and data frames to rows of floats, with their names and times."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import Floats, as_list, is_a, named_columns, numbers, pick, seconds, temporal
from ._roles import check_text, drop_non_signals, find_time, is_time_name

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


def read(
    data: Any,
    columns: Names = None,
    time: Any = None,
    skip: Sequence[Any] = (),
    keeps_gaps: bool = False,
    awaited: Sequence[str] = (),
) -> Table:
    """`time` is a column's name, or else the times themselves. `skip` names no signals.

    With `keeps_gaps`, a column that is mostly empty is a signal too. So are the `awaited` ones,
    which count as empty if they are absent or hold no numbers.
    """
    named, wanted = named_columns(data), as_list(columns)
    is_given = time is not None
    if named is None:
        table = from_array(data, wanted)
    else:
        named = {name: column for name, column in named.items() if name not in skip}
        if not is_given:
            time = find_time(data, named, wanted)
        elif isinstance(time, str | int):
            time, _ = pick(named, time), named.pop(time)
        table = from_columns(with_awaited(named, awaited), wanted, keeps_gaps, awaited)
    if time is not None:
        if isinstance(time, str | int):
            raise ValueError(f"there is no column {time!r}, as the data has no names")
        set_times(table, time, is_given)
    return table


def from_array(data: Any, wanted: list[Any]) -> Table:
    if isinstance(data, str | os.PathLike):
        raise TypeError("this is text or a path, not data; read it first, as with pandas.read_csv")
    try:
        values = numbers(data)
    except TypeError as error:
        raise TypeError(f"cannot read this {type(data).__name__}: {error}") from None
    if values.ndim not in (1, 2):
        raise ValueError(
            f"the data has {values.ndim} dimensions, but needs rows, or rows by columns"
        )
    values = values[:, None] if values.ndim == 1 else values
    if wanted:
        return from_columns(dict(enumerate(values.T)), wanted)
    return Table(values, [str(column) for column in range(values.shape[1])])


def with_awaited(named: dict[Hashable, Any], awaited: Sequence[str]) -> dict[Hashable, Any]:
    keys = {str(name): name for name in named}
    for name in awaited:
        try:
            numbers(named[keys[name]])
        except (KeyError, TypeError):
            named[keys.get(name, name)] = np.full(len(next(iter(named.values()), ())), np.nan)
    return named


def from_columns(
    named: dict[Hashable, Any],
    wanted: list[Any],
    keeps_gaps: bool = False,
    awaited: Sequence[str] = (),
) -> Table:
    used, notes = {}, []
    for name in wanted or named:
        try:
            used[str(name)] = numbers(pick(named, name))
        except TypeError as error:
            if wanted or len(named) == 1:
                raise TypeError(f"cannot use column {name!r}: {error}") from None
            check_text(name, named[name])
            notes.append(f"skipped {name!r}: {error}")
    if not used:
        raise ValueError(f"there is no column of numbers among {list(named)}")
    if len({column.shape for column in used.values()}) > 1 or next(iter(used.values())).ndim != 1:
        raise ValueError(f"the columns {list(used)} must be flat, and of one length")
    if not wanted:
        notes += drop_non_signals(used, keeps_gaps, awaited)
    return Table(np.column_stack(list(used.values())), list(used), True, notes=notes)


def set_times(table: Table, time: Any, is_given: bool) -> None:
    if len(time) != len(table.values):
        raise ValueError(f"there are {len(time)} times for {len(table.values)} rows")
    table.labels = time.array if is_a(time, "pandas", "Series") else time
    if (stamps := temporal(time)) is not None:
        table.times = seconds(stamps)
        table.time_kind = "dates" if stamps.dtype.kind == "M" else "durations"
    elif not is_a(time, "pandas", "MultiIndex"):
        try:
            times = numbers(time)
        except TypeError as error:
            if is_given:
                advice = "pandas.to_datetime reads dates from text"
                raise TypeError(
                    f"the time must be dates or numbers, but {error}; {advice}"
                ) from None
            return
        # An index that is out of order only labels the rows, unless it is named like a time.
        is_label = not is_given and is_a(time, "pandas", "Index") and not is_time_name(time.name)
        if not is_label or time.is_monotonic_increasing:
            table.times = times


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
