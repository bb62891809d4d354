"""What is worked out from a table, kept for as long as that table lives. A re-plan meets the same ones every time."""

import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import pyarrow as pa

_Value = TypeVar("_Value")
_kept: dict[int, dict[str, tuple[tuple[Any, ...], Any]]] = {}


def memo(table: pa.Table, name: str, given: tuple[Any, ...], find: Callable[[], _Value]) -> _Value:
    """`given` is all else that the value depends on. Only the latest is kept, and nobody may change it.

    Neither may refer to `table` itself, or that would never be freed.
    """
    found = _kept.get(id(table), {}).get(name)
    if found is not None and all(map(_same, found[0], given)):
        value: _Value = found[1]
        return value
    remember(table, name, given, value := find())
    return value


def remember(table: pa.Table, name: str, given: tuple[Any, ...], value: Any) -> None:
    if id(table) not in _kept:
        weakref.finalize(table, _kept.pop, id(table), None)
    _kept.setdefault(id(table), {})[name] = given, value


def _same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, int | pa.Array | pa.Table) and type(one) is type(other) and one == other)
