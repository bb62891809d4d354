"""JSON -> a dataclass, guided by its annotations."""

from dataclasses import MISSING, fields, is_dataclass
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from locoopt.model.errors import quote


def from_json(kind: Any, value: Any, place: str) -> Any:
    """Unknown keys are ignored, and absent ones take their default. Raises ValueError naming the place."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if value is None and type(None) in arguments else from_json(arguments[0], value, place)
    if origin is Literal:  # a later release may know more words
        return from_json(type(arguments[0]), value, place)
    if is_dataclass(kind) and isinstance(value, dict):
        return _record(kind, value, place)
    if origin in (tuple, list) and isinstance(value, list):
        return origin(from_json(arguments[0], item, f"{place}[{index}]") for index, item in enumerate(value))
    if origin is dict and isinstance(value, dict):
        return {key: from_json(arguments[1], item, f"{place}.{key}") for key, item in value.items()}
    if type(value) is kind or (kind is float and type(value) is int):
        return value
    raise ValueError(f"{place} cannot be {quote(value)}")


def _record(kind: Any, value: dict[str, Any], place: str) -> Any:
    hints, found = get_type_hints(kind), {}
    for field in fields(kind):
        if field.name in value:
            found[field.name] = from_json(hints[field.name], value[field.name], f"{place}.{field.name}")
        elif field.default is MISSING and field.default_factory is MISSING:
            raise ValueError(f"{place}.{field.name} is missing")
    return kind(**found)
