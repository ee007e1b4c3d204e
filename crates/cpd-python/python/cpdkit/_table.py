"""From lists, arrays and data frames to rows of floats, with their names and times."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native

Floats = NDArray[np.float64]
Missing = Literal["skip", "interpolate", "error"]
Names = Hashable | Sequence[Hashable] | None

TIME_NAMES = {"time", "t", "timestamp", "date", "datetime", "year"}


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

    def native(self, missing: str) -> _native.Frame:
        return _native.Frame(self.values, self.names, self.times, missing)

    def like(self, names: list[str]) -> "Table":
        """With its columns in the order of these names, if it has names of its own."""
        if self.has_names and self.names != names:
            if sorted(self.names) != sorted(names):
                raise ValueError(f"the columns are {self.names}, but they must be {names}")
            self.values = self.values[:, [self.names.index(name) for name in names]].copy()
            self.names = names
        return self


def is_a(data: Any, library: str, *classes: str) -> bool:
    """Whether it is of a library's classes. That library is not imported for the purpose."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, name) for name in classes))


def as_list(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if hasattr(names, "__iter__") and not isinstance(names, str) else [names]


def named_columns(data: Any) -> dict[Hashable, Any] | None:
    """The columns of a data frame, a mapping or a series of pandas or Polars."""
    if is_a(data, "pandas", "DataFrame"):
        if not data.columns.is_unique:
            raise ValueError(f"two columns have one name, among {list(data.columns)}")
        return dict(data.items())
    if is_a(data, "polars", "DataFrame"):
        return {column.name: column for column in data.get_columns()}
    if is_a(data, "pandas", "Series") or is_a(data, "polars", "Series"):
        return {"0" if data.name in (None, "") else data.name: data}
    return dict(data) if isinstance(data, Mapping) else None


def pick(columns: dict[Hashable, Any], name: Hashable) -> Any:
    if name not in columns:
        raise ValueError(f"there is no column {name!r}, only {list(columns)}")
    return columns[name]


def numbers(column: Any) -> Floats:
    """Raises TypeError unless it holds real numbers."""
    if is_a(column, "polars", "Series"):
        if not (column.dtype.is_numeric() or str(column.dtype) in ("Boolean", "Null")):
            raise TypeError(f"it holds {column.dtype}, not numbers")
        column = column.cast(float).to_numpy()
    elif is_a(column, "pandas", "Series", "Index"):
        is_numeric = column.dtype.kind in "biuf"
        column = column.to_numpy(np.float64 if is_numeric else object, na_value=np.nan)
    elif np.ma.isMaskedArray(column):
        return np.where(np.ma.getmaskarray(column), np.nan, numbers(column.data))
    array = np.asarray(column)
    # NumPy would turn text, and even times, into floats.
    is_text = array.dtype == object and any(isinstance(own, str | bytes) for own in array.flat)
    if array.dtype.kind not in "biufO" or is_text:
        kind = "text" if is_text or array.dtype.kind in "US" else array.dtype
        raise TypeError(f"it holds {kind}, not numbers")
    try:
        return np.require(array, np.float64, ["C", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"it holds something that is not a number: {error}") from None


def seconds(column: Any) -> Floats | None:
    """Since 1970, if it holds dates or spans of time."""
    if is_a(column, "pandas", "Series", "Index"):
        if is_a(column, "pandas", "MultiIndex"):
            return None
        if is_a(column.dtype, "pandas", "ArrowDtype") and column.dtype.kind == "M":
            column = sys.modules["pandas"].to_datetime(column.to_numpy(object), utc=True)
        array = column.array
        if hasattr(array, "to_timestamp"):
            array = array.to_timestamp()
        column = array.tz_convert(None) if getattr(array, "tz", None) else array
        if str(column.dtype) != "object" and column.dtype.kind not in "Mm":
            return None
        if str(column.dtype) == "object":
            is_missing, column = np.asarray(column.isna()), np.array(column)
            column[is_missing] = None
    elif is_a(column, "polars", "Series") and not column.dtype.is_temporal():
        return None
    array = np.asarray(column)
    if array.dtype == object and hasattr(next((own for own in array.flat if own), None), "year"):
        array = array.astype("datetime64[us]")
    if array.dtype.kind not in "Mm":
        return None
    spans = (
        array.astype("datetime64[us]") - np.datetime64(0, "us")
        if array.dtype.kind == "M"
        else array
    )
    return np.asarray(spans / np.timedelta64(1, "s"), np.float64)


def is_time_name(name: Hashable) -> bool:
    return str(name).lower() in TIME_NAMES


def is_time_column(name: Hashable, column: Any) -> bool:
    """Whether it holds numbers, and is named like a time."""
    return is_time_name(name) and np.asarray(column[:1]).dtype.kind in "iuf"


def is_in_order(times: Floats, odds: int) -> bool:
    """Whether most are known, and they keep to one direction by these odds."""
    steps = np.diff(times[np.isfinite(times)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return 2 * np.isfinite(times).sum() >= len(times) and odds * min(rises, falls) <= max(
        rises, falls
    )


def is_sequence_of_times(times: Floats) -> bool:
    """Whether few fall behind an earlier one, going up or else going down."""
    behind = (int((own < np.fmax.accumulate(own)).sum()) for own in (times, -times))
    return 20 * min(behind) <= len(times)


def find_dates(columns: dict[Hashable, Any], names: list[Hashable]) -> dict[Hashable, Floats]:
    """The seconds of those columns that hold dates or spans of time, and are not empty."""
    dated = (name for name in names if seconds(columns[name][:100]) is not None)
    found = {name: seconds(columns[name]) for name in dated}
    return {name: own for name, own in found.items() if own is not None and not np.isnan(own).all()}


def find_time(data: Any, columns: dict[Hashable, Any], wanted: list[Any]) -> Any:
    """An index of dates, or else a column in order, which is taken out of `columns`.

    That is one of dates, or else of numbers under a time's name. Sorting by a duration or a
    birthday would hide every change, so shuffled dates need such a name too.
    Failing those, any other index labels the rows.
    """
    index = data.index if is_a(data, "pandas", "DataFrame", "Series") else None
    for level in map(index.get_level_values, range(index.nlevels)) if index is not None else []:
        if seconds(level[:1]) is not None:
            return level
    free = [name for name in columns if name not in wanted and len(columns) > 1]
    dates = find_dates(columns, free)
    counts = (name for name in free if is_time_column(name, columns[name]))
    for name in chain(
        (name for odds in (20, 2) for name, own in dates.items() if is_in_order(own, odds)),
        (name for name in counts if is_sequence_of_times(numbers(columns[name]))),
        (name for name in dates if is_time_name(name)),
    ):
        return columns.pop(name)
    is_plain = index is None or (
        is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    )
    return None if is_plain else index


def read(data: Any, columns: Names = None, time: Any = None, skip: Sequence[Any] = ()) -> Table:
    """`time` is a column's name, or else the times themselves. `skip` names no signals."""
    named, wanted = named_columns(data), as_list(columns)
    is_given = time is not None
    if named is None:
        table = from_array(data, wanted)
    else:
        named = {name: own for name, own in named.items() if name not in skip}
        if not is_given:
            time = find_time(data, named, wanted)
        elif isinstance(time, str | int):
            time, _ = pick(named, time), named.pop(time)
        table = from_columns(named, wanted)
    if time is not None:
        if isinstance(time, str | int):
            raise ValueError(f"there is no column {time!r}, as the data has no names")
        set_times(table, time, is_given)
    return table


def from_array(data: Any, wanted: list[Any]) -> Table:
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


def from_columns(named: dict[Hashable, Any], wanted: list[Any]) -> Table:
    used, notes = {}, []
    for name in wanted or named:
        try:
            used[str(name)] = numbers(pick(named, name))
        except TypeError as error:
            if wanted or len(named) == 1:
                raise TypeError(f"cannot use column {name!r}: {error}") from None
            notes.append(f"skipped {name!r}: {error}")
    if not wanted:
        sparse = [name for name, own in used.items() if 2 * np.isnan(own).sum() > len(own)]
        for name in sparse if len(sparse) < len(used) else []:
            notes.append(f"skipped {name!r}: it is mostly empty")
            del used[name]
    if not used:
        raise ValueError(f"there is no column of numbers among {list(named)}")
    if len({own.shape for own in used.values()}) > 1 or next(iter(used.values())).ndim != 1:
        raise ValueError(f"the columns {list(used)} must be flat, and of one length")
    return Table(np.column_stack(list(used.values())), list(used), True, notes=notes)


def set_times(table: Table, time: Any, is_given: bool) -> None:
    if len(time) != len(table.values):
        raise ValueError(f"there are {len(time)} times for {len(table.values)} rows")
    table.labels = time.array if is_a(time, "pandas", "Series") else time
    table.times = seconds(time)
    if table.times is None and not is_a(time, "pandas", "MultiIndex"):
        try:
            times = numbers(time)
        except TypeError as error:
            if is_given:
                raise TypeError(f"the time must be dates or numbers, but {error}") from None
            return
        # An index that is out of order only labels the rows, unless it is named like a time.
        is_label = not is_given and is_a(time, "pandas", "Index") and not is_time_name(time.name)
        if not is_label or time.is_monotonic_increasing:
            table.times = times


def group_codes(columns: list[Any]) -> tuple[NDArray[np.uint32], list[Any]]:
    """Each row's group, numbered in order of appearance, and each group's key."""
    codes = None
    for column in columns:
        own = factorize(column)
        codes = own if codes is None else factorize(codes * (own.max(initial=0) + 1) + own)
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
        return np.fromiter((seen.setdefault(own, len(seen)) for own in array), np.int64, len(array))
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
