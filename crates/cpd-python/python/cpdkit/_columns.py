"""From one column of any library to floats."""

import datetime
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Cells = Floats | tuple[NDArray[np.int64], int, bool] | list[str]
"""Numbers; counts of so many nanoseconds, and whether they are dates; or texts."""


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
    is_text = array.dtype == object and any(isinstance(cell, str | bytes) for cell in array.flat)
    if array.dtype.kind not in "biufO" or is_text:
        kind = "text" if is_text or array.dtype.kind in "US" else array.dtype
        raise TypeError(f"it holds {kind}, not numbers")
    try:
        return np.require(array, np.float64, ["C", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"it holds something that is not a number: {error}") from None


def is_empty(column: Any) -> bool:
    """Whether it holds nothing but missing values."""
    try:
        return bool(np.isnan(numbers(column)).all())
    except TypeError:
        return False


def temporal(column: Any) -> NDArray[Any] | None:
    """As NumPy's datetime64 in UTC or timedelta64, if it holds dates or spans of time."""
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
    elif (
        is_a(column, "polars", "Series")
        and not column.dtype.is_temporal()
        or isinstance(column, list | tuple)
        and any(np.ndim(cell) for cell in column[:1])
    ):
        return None
    array = np.asarray(column)
    if array.dtype == object:
        first = next((cell for cell in array.flat if cell is not None), None)
        is_date = hasattr(first, "year") or isinstance(first, np.datetime64)
        try:
            if is_date or isinstance(first, datetime.timedelta):
                array = array.astype("datetime64[us]" if is_date else "timedelta64[us]")
        except (TypeError, ValueError):
            return None
    return array if array.dtype.kind in "Mm" else None


def seconds(column: Any) -> Floats | None:
    """Since 1970, if it holds dates or spans of time."""
    array = temporal(column)
    if array is None:
        return None
    spans = (
        array.astype("datetime64[us]") - np.datetime64(0, "us")
        if array.dtype.kind == "M"
        else array
    )
    return np.asarray(spans / np.timedelta64(1, "s"), np.float64)


def cells(column: Any) -> Cells:
    """As the reader takes them. Raises TypeError for what is no number, time or text."""
    stamps = temporal(column)
    if stamps is not None:
        counts = stamps.astype(f"{stamps.dtype.kind}8[us]").view(np.int64)
        return np.ascontiguousarray(counts), 1000, stamps.dtype.kind == "M"
    try:
        return numbers(column)
    except TypeError:
        if is_a(column, "pandas", "Series", "Index"):
            column = column.astype(object).where(column.notna(), None)
        items = column.to_list() if hasattr(column, "to_list") else column
        scalars = str, int, float, np.number, np.bool_, datetime.time, type(None)
        is_flat = not isinstance(items, str) and np.iterable(items)
        if not is_flat or not all(issubclass(kind, scalars) for kind in set(map(type, items))):
            raise
        if not any(isinstance(item, str | datetime.time) or item is None for item in items):
            raise
        return ["" if item is None else str(item) for item in items]


def length(column: Cells) -> int:
    """Raises ValueError unless it is flat."""
    items = column[0] if isinstance(column, tuple) else column
    if isinstance(items, np.ndarray) and items.ndim != 1:
        raise ValueError("the columns must be flat, and of one length")
    return len(items)
