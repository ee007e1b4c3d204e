"""The calls that take whole series."""

import json
import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from . import _columns, _native, _table
from ._reading import Request, in_python, take_options
from ._results import Comparison, Detection, Detections, Method, Scores, Setting
from ._table import Missing, Names, Wish


def spell_durations(value: Any) -> Any:
    """A span of time, or each in a list, as the text that a setting takes."""
    if isinstance(value, np.timedelta64):
        return f"{value.astype('timedelta64[us]') / np.timedelta64(1, 's'):.15g}s"
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.15g}s"
    is_list = isinstance(value, list | tuple) or np.ndim(value) == 1
    return [spell_durations(item) for item in value] if is_list else value


def with_season_length(settings: dict[str, Any]) -> dict[str, Any]:
    return {**settings, "season_length": spell_durations(settings.get("season_length"))}


def read_file(path: str | os.PathLike[str], request: Request) -> _native.File:
    # A file that is not there raises Python's own error for that.
    os.stat(path)
    try:
        return _native.File(path, request)
    except ValueError as error:
        raise ValueError(in_python(str(error))) from None


def detect(
    data: Any,
    method: str = "auto",
    *,
    columns: Names = None,
    time: Any = None,
    missing: Missing | None = None,
    **settings: Any,
) -> Detection:
    """Finds the change points in one time series, offline.

    `data` is a list, an array of rows or of rows by columns, a mapping of columns or of times to
    values, a pandas or Polars object, or the path of a file. `columns` chooses the signals. `time`
    is a column's name or the times themselves; else it is found as the command finds it. The
    command's flags for reading are keywords too, such as `missing_value`. `methods()` lists each
    method's `settings`; auto's `season_length` is a number of rows, a text such as "1d", a
    timedelta, or a list of those. `missing` is "per-column" for auto unless set, and else "skip".

    Raises ValueError for a bad setting or value, and TypeError for data that is not numbers.
    """
    options = take_options(settings)
    settings = with_season_length(settings)
    rule = _native.missing_for(method, settings, missing)
    if isinstance(data, str | os.PathLike):
        if not isinstance(time, str | int | None):
            raise TypeError("with a file, `time` is the name of a column")
        names = [str(name) for name in _columns.as_list(columns)]
        file = read_file(data, Request(names, None if time is None else str(time), rule, options))
        notes = [in_python(note) for note in file.notes]
        return Detection(
            _native.detect_file(file, method, settings), method, file.names, file, notes
        )
    table = _table.read(data, Wish(_columns.as_list(columns), time, options, rule == "per-column"))
    found = _native.detect(table.native(rule), method, settings)
    return Detection(found, method, table.names, table.labels, table.notes)


def detect_many(
    data: Any,
    by: Hashable | Sequence[Hashable],
    time: Any = None,
    values: Names = None,
    method: str = "auto",
    *,
    missing: Missing | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Detections:
    """Finds the changes in each group of a long table, on all cores or on so many `workers`.

    `by` names the columns that tell the series apart, and `values` the signals. Each series is
    sorted by `time`. One that fails has an `error`, and does not stop the others.
    """
    named, keys = _columns.named_columns(data), _columns.as_list(by)
    if named is None or not keys:
        raise TypeError("detect_many needs a data frame or a mapping, and a column to group `by`")
    if workers is not None and not 1 <= workers <= 1024:
        raise ValueError(f"`workers` is {workers}, but it must be from 1 to 1024")
    codes, groups = _table.group_codes([_columns.pick(named, key) for key in keys])
    options = take_options(settings)
    settings = with_season_length(settings)
    rule = _native.missing_for(method, settings, missing)
    wish = Wish(_columns.as_list(values), time, options, rule == "per-column", groups=codes)
    table = _table.read(data, wish, skip=keys)
    outcomes = _native.detect_many(table.native(rule), codes, method, settings, workers or 0)
    result = Detections(keys)
    for group, found in zip(groups, outcomes, strict=True):
        result[group] = Detection(found, method, table.names, table.labels, table.notes, group)
    return result


def score(
    data: Any,
    method: str | None = None,
    *,
    reference: Any = None,
    columns: Names = None,
    time: Any = None,
    missing: Missing = "skip",
    **settings: Any,
) -> Scores:
    """Gives a method's score after each row, on the values as they are.

    With `train=ROWS` or a healthy `reference`, it gives a monitor's score instead, which is the
    unit of its `threshold`.
    """
    wish = Wish(_columns.as_list(columns), time, take_options(settings))
    table, healthy = _table.read(data, wish), None
    if reference is not None:
        baseline = _table.read(
            reference, replace(wish, time=time if isinstance(time, str) else None)
        )
        healthy = (baseline.like(table.names) if table.has_names else baseline).native(missing)
    scores, onsets, order = _native.score(table.native(missing), healthy, method, settings)
    labels = table.labels
    if order is not None:
        rows = np.frombuffer(order, np.uint32)
        labels = [labels[row] for row in rows] if isinstance(labels, Sequence) else labels[rows]
    return Scores(np.frombuffer(scores).copy(), np.frombuffer(onsets, np.int64).copy(), labels)


def compare(
    a: Any,
    b: Any,
    method: str | None = None,
    *,
    columns: Names = None,
    missing: Missing = "skip",
    **settings: Any,
) -> Comparison:
    """Tests whether two samples of independent rows come from one distribution.

    With no method, it runs hotelling and spll, and gives the lower p-value, doubled.
    """
    wish = Wish(_columns.as_list(columns), options=take_options(settings))
    before, after = _table.read(a, wish), _table.read(b, wish)
    after = after.like(before.names) if before.has_names else after
    return Comparison(
        *_native.compare(before.native(missing), after.native(missing), method, settings)
    )


def methods() -> dict[str, Method]:
    """Every method under its name, with its settings."""
    described = {}
    for fields in json.loads(_native.methods()):
        settings = [Setting(**setting) for setting in fields.pop("settings")]
        method = Method(**fields, settings=settings)
        described[method.name] = method
    return described
