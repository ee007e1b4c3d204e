"""What the reader is asked, in the terms of the command's flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

from ._columns import as_list


@dataclass
class Options:
    """Each is the flag of the same name."""

    missing_value: list[str] = field(default_factory=list)
    transpose: bool = False
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    sheet: str | None = None
    no_time: bool = False


@dataclass
class Request:
    columns: list[str]
    time: str | None
    missing: str
    options: Options
    awaits_empty_columns: bool = False
    label: str | None = None


def take_options(keywords: dict[str, Any]) -> Options:
    """Takes them out of a call's keywords, which leaves the method's settings."""
    given = {each.name: keywords.pop(each.name, None) for each in fields(Options)}
    given["missing_value"] = [str(value) for value in as_list(given["missing_value"])]
    if keywords.pop("no_header", False):
        given["header"] = False
    if "group" in keywords:
        raise ValueError("there is no `group`; give a data frame and `by` to detect_many")
    # Only the command groups by itself.
    keywords.pop("no_group", None)
    return Options(**{name: value for name, value in given.items() if value is not None})


def in_python(text: str) -> str:
    """A note or an error of the reader, with keywords for the command's flags."""
    if "--group" in text:
        return f"{text} to the command, or `by` to detect_many"
    return re.sub(r"--([a-z][a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)


@contextmanager
def reworded() -> Iterator[None]:
    """Gives the reader's errors in Python's terms."""
    try:
        yield
    except ValueError as error:
        raise ValueError(in_python(str(error))) from None
