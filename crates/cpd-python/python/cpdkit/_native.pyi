from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._columns import Cells
from ._filters import Filters
from ._reading import Request

VERSION: str

_Alarm: TypeAlias = tuple[int, int, str, float, float, list[int], str | None, str]

_Spell: TypeAlias = Callable[[int], str | None]
_Spellers: TypeAlias = tuple[_Spell, _Spell | None]
_Member: TypeAlias = tuple[str, Found | tuple[int, str], _Spellers, list[str]]
_Source: TypeAlias = tuple[str | PathLike[str] | tuple[list[str], list[Cells]], Request]

class _Shown(TypedDict):
    json: str
    notes: list[str]
    text: str
    markdown: str
    html: str

class Recording:
    def html(self, title: str, names: list[str], times: list[str | None]) -> str: ...

class Frame:
    def __init__(
        self,
        values: NDArray[np.float64],
        names: list[str],
        times: NDArray[np.float64] | None,
        time_kind: str,
        missing: str,
    ) -> None: ...

class _Chosen(TypedDict):
    names: list[str]
    values: bytes
    time_column: int | None
    labels: list[str] | None
    is_calendar: bool
    times: bytes | None
    are_dates: bool
    notes: list[str]

class File:
    names: list[str]
    notes: list[str]
    def __init__(self, path: str | PathLike[str], request: Request) -> None: ...
    def label(self, index: int) -> str | None: ...
    def __getitem__(self, index: int) -> str | None: ...

class Found:
    def row(self, index: int) -> int: ...
    def json(self) -> str: ...
    def text(self, spellers: _Spellers) -> str: ...
    def markdown(self, title: str, spellers: _Spellers) -> str: ...
    def svg(self, title: str, spellers: _Spellers) -> str: ...

class Monitor:
    def __init__(self, method: str | None, settings: dict[str, Any], columns: int) -> None: ...
    @staticmethod
    def check(method: str | None, settings: dict[str, Any]) -> None: ...
    @staticmethod
    def columns_of(state: bytes) -> int: ...
    def learn(self, reference: Frame) -> None: ...
    def update(
        self,
        values: list[float],
        time: float,
        time_kind: str,
        missing: str,
        recording: Recording | None,
    ) -> _Alarm | None: ...
    def update_many(self, frame: Frame, recording: Recording | None) -> list[_Alarm]: ...
    def columns(self) -> int: ...
    def status(self) -> tuple[int, float | None, float | None]: ...
    def method(self) -> str: ...
    def has_notes(self) -> bool: ...
    def take_notes(self, names: list[str]) -> list[str]: ...
    def save(self) -> bytes: ...
    def restore(self, state: bytes) -> None: ...

def missing_for(method: str, settings: dict[str, Any], given: str | None) -> str: ...
def detect(
    frame: Frame, method: str, settings: dict[str, Any], filters: Filters, spell: _Spell
) -> Found: ...
def detect_file(file: File, method: str, settings: dict[str, Any], filters: Filters) -> Found: ...
def choose(
    names: list[str], columns: list[Cells], groups: NDArray[np.uint32] | None, request: Request
) -> _Chosen: ...
def mask_codes(
    values: NDArray[np.float64], names: list[str], request: Request
) -> tuple[bytes, list[str]] | None: ...
def detect_many(
    frame: Frame,
    groups: NDArray[np.uint32],
    method: str,
    settings: dict[str, Any],
    workers: int,
    filtering: tuple[Filters, _Spell],
) -> list[Found | tuple[int, str]]: ...
def score(
    frame: Frame, reference: Frame | None, method: str | None, settings: dict[str, Any]
) -> tuple[bytes, bytes, bytes | None]: ...
def compare(
    before: Frame, after: Frame, method: str | None, settings: dict[str, Any]
) -> tuple[str, float, float | None]: ...
def drift(before: _Source, after: _Source, settings: dict[str, Any]) -> _Shown: ...
def report(title: str, members: list[_Member]) -> str: ...
def summary(members: list[_Member]) -> tuple[str, str]: ...
def methods() -> str: ...
