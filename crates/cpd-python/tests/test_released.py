"""Holds the package to its released names and signatures.

Each line of test_released.txt is a fact that was read from a released package. The same facts are
read from the installed one, which may have more, but must have those. To add a release's facts to
the list, run this file as a script where that release is installed.
"""

import inspect
from collections.abc import Callable, Iterator
from inspect import Parameter
from pathlib import Path
from typing import Any

import cpdkit
import cpdkit.spark

LIST = Path(__file__).with_suffix(".txt")
# What `len`, `for`, `[]` and a notebook call.
SPECIAL_METHODS = {"__len__", "__iter__", "__getitem__", "_repr_svg_"}
# Only the package builds these, from its private types.
PRIVATE_CONSTRUCTORS = {"cpdkit.Detection", "cpdkit.Detections"}


def signature_facts(name: str, function: Callable[..., Any]) -> Iterator[str]:
    """The required parameters are one fact, since a new one would break every call."""
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            yield f"{name} takes {parameter.kind.description} arguments"
            continue
        if parameter.kind != Parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at position {place}"
        if parameter.kind != Parameter.POSITIONAL_ONLY:
            yield f"{name} takes {parameter.name} by keyword"
        if parameter.default is Parameter.empty:
            required.append(parameter.name)
        else:
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"
    yield f"{name} requires {', '.join(sorted(required)) or 'nothing'}"


def class_facts(name: str, cls: type) -> Iterator[str]:
    if name not in PRIVATE_CONSTRUCTORS:
        yield from signature_facts(name, cls)
    for base in cls.__mro__[:-1]:
        if not base.__module__.startswith("cpdkit"):
            yield f"{name} is a {base.__name__}"
            continue
        for member in {*vars(base), *inspect.get_annotations(base)}:
            if member.startswith("_") and member not in SPECIAL_METHODS:
                continue
            value = getattr(cls, member, None)
            if inspect.isroutine(value) and callable(value):
                yield from signature_facts(f"{name}.{member}", value)
            else:
                yield f"{name} has the attribute {member}"


def facts() -> set[str]:
    found = {f"cpdkit has {name}" for name in vars(cpdkit) if name == "__version__"}
    for module in cpdkit, cpdkit.spark:
        for export in module.__all__:
            name = f"{module.__name__}.{export}"
            value = getattr(module, export)
            if inspect.isclass(value):
                found.update(class_facts(name, value))
            elif callable(value):
                found.update(signature_facts(name, value))
            else:
                found.add(f"{module.__name__} has {export}")
    return found


def released() -> set[str]:
    return set(LIST.read_text(encoding="utf-8").splitlines())


def test_all_that_was_released_is_still_there() -> None:
    assert released(), "the list is empty"
    lost = sorted(released() - facts())
    assert not lost, "released, and no longer true:\n" + "\n".join(lost)


if __name__ == "__main__":
    lines = sorted(released() | facts())
    LIST.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
