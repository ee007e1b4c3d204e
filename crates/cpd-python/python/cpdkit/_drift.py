"""Two samples compared: by one named test, or column by column."""

import json
import os
from typing import Any

from . import _columns, _native, _table
from ._comparison import ColumnDrift, Comparison
from ._reading import Options, Request, in_python, reworded, take_options
from ._table import Missing, Names, Wish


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

    With no method it is a check for drift. It tests each column by its type, and its share of
    missing values, and the numeric ones together, under one corrected p-value. `a` and `b` may then
    be paths too. With a method it runs that test alone, on the rows with no missing number.
    """
    wish = Wish(_columns.as_list(columns), options=take_options(settings))
    if method is not None:
        before, after = _table.read(a, wish), _table.read(b, wish)
        after = after.like(before.names) if before.has_names else after
        first, second = (table.native(missing) for table in (before, after))
        return Comparison(*_native.compare(first, second, method, settings))
    notes: list[str] = []
    has_names = all(map(is_named, (a, b)))
    with reworded():
        earlier, later = (source(data, wish, missing, has_names, notes) for data in (a, b))
        shown = _native.drift(earlier, later, settings)
    fields = json.loads(shown["json"])
    fields["columns"] = [ColumnDrift(**column) for column in fields["columns"]]
    result = Comparison(**fields, notes=[*dict.fromkeys(notes), *map(in_python, shown["notes"])])
    vars(result).update(_text=shown["text"], _markdown=shown["markdown"], _html=shown["html"])
    return result


def is_named(data: Any) -> bool:
    if isinstance(data, str | os.PathLike):
        return True
    return not _table.is_by_time(data) and _columns.named_columns(data) is not None


def source(
    data: Any, wish: Wish, missing: str, has_names: bool, notes: list[str]
) -> tuple[Any, Request]:
    """What the native half reads a table from. Unless both have names, the columns go by place."""
    wanted = [str(name) for name in wish.columns]
    if has_names and isinstance(data, str | os.PathLike):
        # A file that is not there raises Python's own error for that.
        os.stat(data)
        return data, Request(wanted, None, missing, wish.options)
    if not has_names:
        table = _table.read(data, wish)
        places = [str(place) for place in range(len(table.names))]
        arrays = [values.copy() for values in table.values.T]
        return (places, arrays), Request(places, None, missing, Options(no_time=True))
    named = _table.flattened(_columns.named_columns(data) or {}, wish.columns)
    readable = _table.readable_columns(named, wish.columns or list(named), wish, notes)
    frame = [str(name) for name in readable], list(readable.values())
    return frame, Request(wanted, None, missing, wish.options)
