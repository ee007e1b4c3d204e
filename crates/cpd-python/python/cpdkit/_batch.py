"""The calls that take whole series."""

import json
import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any, Literal

import numpy as np

from . import _columns, _native, _table
from ._filters import filters
from ._reading import Request, in_python, reworded, take_options
from ._results import Detection, Detections, Method, Scores, Setting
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


def row_labels(data: Any, label: Any) -> tuple[list[str | None] | None, list[Any]]:
    """Each row's label, from a column's name or the labels themselves; and the column to skip."""
    if label is None:
        return None, []
    skipped = [label] if isinstance(label, str | int) else []
    if skipped:
        named = _columns.named_columns(data) or {}
        if label not in named and label in getattr(getattr(data, "index", None), "names", ()):
            named = {label: data.index.get_level_values(label)}
        label = _columns.pick(named, label)
    return [None if text is None else str(text) for text in label], skipped


def warn_of_groups(notes: list[str]) -> None:
    """Several series that are taken as one give a meaningless answer, which a note could hide."""
    for note in notes:
        if "but are taken as one" in note:
            warnings.warn(note, stacklevel=3)


def check_labels(labels: list[str | None] | None, table: _table.Table) -> None:
    if labels is not None and len(labels) != len(table.values):
        raise ValueError(f"there are {len(labels)} labels for {len(table.values)} rows")


def open_file(
    path: str | os.PathLike[str], columns: Names, time: Any, label: Any, missing: str, options: Any
) -> _native.File:
    if not all(isinstance(name, str | int | None) for name in (time, label)):
        raise TypeError("with a file, `time` and `label` are names of columns")
    names = [str(name) for name in _columns.as_list(columns)]
    time, label = (None if name is None else str(name) for name in (time, label))
    # A file that is not there raises Python's own error for that.
    os.stat(path)
    return _native.File(path, Request(names, time, missing, options, label=label))


def detect(
    data: Any,
    method: str = "auto",
    *,
    columns: Names = None,
    time: Any = None,
    missing: Missing | None = None,
    label: Any = None,
    min_change: float | str | None = None,
    direction: Literal["up", "down"] | None = None,
    kind: str | Sequence[str] | None = None,
    since: Any = None,
    last: int | None = None,
    top: int | None = None,
    **settings: Any,
) -> Detection:
    """Finds the change points in one time series, offline.

    `data` is a list, an array of rows or of rows by columns, a mapping of columns or of times to
    values, a pandas or Polars object, or the path of a file. `columns` chooses the signals. `time`
    is a column's name or the times themselves; else it is found as the command finds it. The
    command's flags for reading are keywords too, such as `missing_value`. `methods()` lists each
    method's `settings`; auto's `season_length` is a number of rows, a text such as "1d", a
    timedelta, or a list of those. `missing` is "per-column" for auto unless set, and else "skip".

    `label` is a column that names each row, as a commit does. The filters keep only the changes of
    at least `min_change` (such as "5%", or a number in the column's units), in one `direction`, of
    some `kind`, `since` a time or a label, in the `last` rows, or the `top` ones by rank. A change
    passes if any one of its columns passes them all.

    Raises ValueError for a bad setting or value, and TypeError for data that is not numbers.
    """
    options = take_options(settings)
    settings = with_season_length(settings)
    rule = _native.missing_for(method, settings, missing)
    wanted = filters(min_change, direction, kind, since, last, top)
    if isinstance(data, str | os.PathLike):
        with reworded():
            file = open_file(data, columns, time, label, rule, options)
            found = _native.detect_file(file, method, settings, wanted)
        notes = [in_python(note) for note in file.notes]
        warn_of_groups(notes)
        return Detection(found, method, file.names, file, notes, label_of=file.label)
    labels, skipped = row_labels(data, label)
    wish = Wish(_columns.as_list(columns), time, options, rule == "per-column")
    table = _table.read(data, wish, skip=skipped)
    check_labels(labels, table)
    warn_of_groups(table.notes)
    wanted.find_label(labels)
    with reworded():
        spell = partial(_table.spell, table.labels)
        found = _native.detect(table.native(rule), method, settings, wanted, spell)
    label_of = None if labels is None else labels.__getitem__
    return Detection(found, method, table.names, table.labels, table.notes, label_of=label_of)


def detect_many(
    data: Any,
    by: Hashable | Sequence[Hashable],
    time: Any = None,
    values: Names = None,
    method: str = "auto",
    *,
    missing: Missing | None = None,
    workers: int | None = None,
    label: Any = None,
    min_change: float | str | None = None,
    direction: Literal["up", "down"] | None = None,
    kind: str | Sequence[str] | None = None,
    since: Any = None,
    last: int | None = None,
    top: int | None = None,
    **settings: Any,
) -> Detections:
    """Finds the changes in each group of a long table, on all cores or on so many `workers`.

    `by` names the columns that tell the series apart, and `values` the signals. Each series is
    sorted by `time`. One that fails has an `error`, and does not stop the others. `label` and the
    filters are those of `detect`.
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
    wanted = filters(min_change, direction, kind, since, last, top)
    labels, skipped = row_labels(data, label)
    table = _table.read(data, wish, skip=[*keys, *skipped])
    check_labels(labels, table)
    wanted.find_label(labels)
    with reworded():
        frame, spell = table.native(rule), partial(_table.spell, table.labels)
        outcomes = _native.detect_many(
            frame, codes, method, settings, workers or 0, (wanted, spell)
        )
    result, label_of = Detections(keys), None if labels is None else labels.__getitem__
    for group, found in zip(groups, outcomes, strict=True):
        result[group] = Detection(
            found, method, table.names, table.labels, table.notes, group, label_of
        )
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


def methods() -> dict[str, Method]:
    """Every method under its name, with its settings."""
    described = {}
    for fields in json.loads(_native.methods()):
        settings = [Setting(**setting) for setting in fields.pop("settings")]
        method = Method(**fields, settings=settings)
        described[method.name] = method
    return described
