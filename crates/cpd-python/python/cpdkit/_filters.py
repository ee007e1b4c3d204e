"""Which changes to keep, in the terms of the command's flags."""

import datetime
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._columns import as_list


@dataclass
class Filters:
    """As the native half takes them."""

    min_change: str | None
    direction: str | None
    kind: list[str]
    since: str | None
    last: int | None
    top: int | None
    since_row: int | None = None
    """The row that `since` names, if it is a label."""

    def find_label(self, labels: Sequence[str | None] | None) -> None:
        if labels is not None and self.since is not None:
            self.since_row = _native.find_label([label or "" for label in labels], self.since)


def filters(
    min_change: float | str | None,
    direction: str | None,
    kind: str | Sequence[str] | None,
    since: Any,
    last: int | None,
    top: int | None,
) -> Filters:
    if isinstance(since, np.timedelta64 | datetime.timedelta):
        since = since / np.timedelta64(1, "s")
    return Filters(
        None if min_change is None else str(min_change),
        direction,
        [word.strip() for words in as_list(kind) for word in str(words).split(",")],
        None if since is None else str(since),
        count("last", last),
        count("top", top),
    )


def count(name: str, value: Any) -> int | None:
    if value is not None and not (hasattr(value, "__index__") and 1 <= value < 2**63):
        raise ValueError(f"`{name}` is {value!r}, but it must be a whole number from 1")
    return None if value is None else operator.index(value)
