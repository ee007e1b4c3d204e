"""Which column is the time, and which are signals. The rules follow the command's."""

from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ._columns import Floats, is_a, numbers, seconds

TIME_NAMES = {"time", "t", "timestamp", "date", "datetime", "year"}
CALENDAR = [
    ("year", 1000, 9999, "Y"),
    ("month", 1, 12, "M"),
    ("day", 1, 31, "D"),
    ("hour", 0, 24, "h"),
    ("minute", 0, 59, "m"),
    ("second", 0, 60, "s"),
]
"""Each part of a date: its name, its least and greatest value, and its unit in NumPy."""
DATE_PARTS = {part[0] for part in CALENDAR} | {"quarter", "week", "weekday"}


def is_time_name(name: Hashable) -> bool:
    return str(name).lower() in TIME_NAMES


def holds_numbers(column: Any) -> bool:
    return np.asarray(column[:1]).dtype.kind in "iuf"


def is_time_column(name: Hashable, column: Any) -> bool:
    """Whether it holds numbers, and is named like a time."""
    return is_time_name(name) and holds_numbers(column)


def is_in_order(times: Floats, odds: int) -> bool:
    """Whether most are known, and they keep to one direction by these odds."""
    steps = np.diff(times[np.isfinite(times)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return 2 * np.isfinite(times).sum() >= len(times) and odds * min(rises, falls) <= max(
        rises, falls
    )


def is_sequence_of_times(times: Floats) -> bool:
    """Whether few fall behind an earlier one, going up or else going down."""
    behind = (int((signed < np.fmax.accumulate(signed)).sum()) for signed in (times, -times))
    return 20 * min(behind) <= len(times)


def find_dates(columns: dict[Hashable, Any], names: list[Hashable]) -> dict[Hashable, Floats]:
    """The seconds of those columns that hold dates or spans of time, and are not empty."""
    dated = (name for name in names if seconds(columns[name][:100]) is not None)
    found = {name: seconds(columns[name]) for name in dated}
    return {
        name: times
        for name, times in found.items()
        if times is not None and not np.isnan(times).all()
    }


def find_time(data: Any, columns: dict[Hashable, Any], wanted: list[Any]) -> Any:
    """An index of dates, or else a column in order, which is taken out of `columns`.

    That is one of dates, or else of numbers under a time's name, or a date spread over several.
    Sorting by a duration or a birthday would hide every change, so shuffled dates need such a
    name too. Failing those, any other index labels the rows.
    """
    index = data.index if is_a(data, "pandas", "DataFrame", "Series") else None
    for level in map(index.get_level_values, range(index.nlevels)) if index is not None else []:
        if seconds(level[:1]) is not None:
            return level
    free = [name for name in columns if name not in wanted and len(columns) > 1]
    dates = find_dates(columns, free)
    counts = [name for name in free if is_time_column(name, columns[name])]
    has_better = dates or any(str(name).lower() != "year" for name in counts)
    if not has_better and (calendar := take_calendar(columns, free)) is not None:
        return calendar
    for name in chain(
        (name for odds in (20, 2) for name, times in dates.items() if is_in_order(times, odds)),
        (name for name in counts if is_sequence_of_times(numbers(columns[name]))),
        (name for name in dates if is_time_name(name)),
    ):
        return columns.pop(name)
    is_plain = index is None or (
        is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    )
    return None if is_plain else index


def is_whole(values: Floats) -> bool:
    return not (np.abs(values - np.rint(values)) > 0).any()


def take_calendar(columns: dict[Hashable, Any], free: list[Hashable]) -> Any:
    """The dates in columns named year, month and so on, which are taken out of `columns`."""
    keys, names, dates = {str(name).lower(): name for name in free}, [], None
    for part, low, high, unit in CALENDAR:
        if part not in keys or not holds_numbers(columns[keys[part]]):
            break
        values = numbers(columns[keys[part]])
        if (
            np.isnan(values).all()
            or ((values < low) | (values > high)).any()
            or not is_whole(values)
        ):
            break
        if dates is None:
            dates = (values - 1970).astype("datetime64[Y]")
        else:
            earlier, dates = dates, dates + (values - low).astype(f"timedelta64[{unit}]")
            if part == "day" and (late := dates.astype(earlier.dtype) > earlier).any():
                row = late.argmax()
                raise ValueError(f"row {row}: {earlier[row]} has no day {values[row]:.0f}")
        names.append(keys[part])
    if not 2 <= len(names) < len(columns):
        return None
    for name in names:
        del columns[name]
    return dates


def is_counter(name: str, values: Floats) -> bool:
    """Whether it goes in steps of one, or is a data frame's index, which may have gaps."""
    if len(values) < 3 or not is_whole(values[:100]):
        return False
    steps = np.diff(values[np.isfinite(values)])
    units = max(int((steps == 1).sum()), int((steps == -1).sum()))
    is_index = name in ("", "index", "Unnamed: 0") and bool((steps > 0).all())
    return len(steps) >= 2 and is_whole(steps) and (is_index or 10 * units >= 9 * len(steps))


def drop_non_signals(used: dict[str, Floats], keeps_gaps: bool, awaited: Sequence[str]) -> list[str]:
    """Gives a note on each that it takes out. One gives way only while a better one is left."""
    tests: dict[str, Callable[[str, Floats], bool]] = {
        "a part of the date": lambda name, values: name.lower() in DATE_PARTS and is_whole(values),
        "a row counter": is_counter,
    }
    if keeps_gaps:
        tests["empty"] = lambda name, values: name not in awaited and bool(np.isnan(values).all())
    else:
        tests["mostly empty"] = lambda _, values: 2 * int(np.isnan(values).sum()) > len(values)
    notes = []
    for reason, test in tests.items():
        failed = [name for name, values in used.items() if len(used) > 1 and test(name, values)]
        for name in failed if len(failed) < len(used) else []:
            notes.append(f"skipped {name!r}: it is {reason}")
            del used[name]
    return notes


def check_text(name: Hashable, column: Any) -> None:
    """Raises ValueError if it is mostly numbers, which a bad cell has turned into text."""

    def is_bad(cell: Any) -> bool:
        try:
            float(cell if isinstance(cell, str) else 0)
        except ValueError:
            return bool(cell.strip())
        return False

    first = [cell for cell in column[:1000] if isinstance(cell, str) and cell.strip()]
    if 2 * sum(map(is_bad, first)) < len(first):
        for row, cell in enumerate(column):
            if is_bad(cell):
                raise ValueError(
                    f"row {row}: column {name!r} holds {cell[:60]!r}, which is not a number;"
                    " mend it, or name the columns to use"
                )
