"""Single values and records to and from messages, by field name. Nothing here knows a particular table or setting."""

import dataclasses
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_type_hints

from google.protobuf.descriptor import Descriptor, EnumDescriptor, FieldDescriptor
from google.protobuf.message import Message

from locoopt.model.errors import Fault, InputError
from locoopt.v1.scenario_pb2 import Time

Record = TypeVar("Record")


@cache
def enum_words(enum: EnumDescriptor) -> dict[int, str]:
    """The model's word for each number but 0, which means not given: LIGHT_MOVES_FREE is `free`."""
    prefix = re.sub(r"(?<!^)(?=[A-Z])", "_", enum.name).upper() + "_"
    return {value.number: value.name.removeprefix(prefix).lower() for value in enum.values if value.number}


def enum_numbers(enum: EnumDescriptor) -> dict[str, int]:
    return {word: number for number, word in enum_words(enum).items()}


def is_time(field: FieldDescriptor) -> bool:
    return field.message_type is not None and field.message_type.full_name == Time.DESCRIPTOR.full_name


def is_map(field: FieldDescriptor) -> bool:
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def write_fields(values: Mapping[str, Any], message: Message) -> None:
    """Sets each field to the value of the same name, leaving None unset."""
    descriptor = cast(Descriptor, message.DESCRIPTOR)
    for name, value in values.items():
        if value is None:
            continue
        try:
            _write_field(value, descriptor.fields_by_name[name], message)
        except (ValueError, TypeError) as error:
            fault = Fault("bad_value", f"{name} cannot be {value!r}: {error}", remedy="give a value that it can hold")
            raise InputError([fault]) from error


def read_fields(message: Message) -> dict[str, Any]:
    """The fields that are given, by name, as plain values."""
    values: dict[str, Any] = {}
    for field in cast(Descriptor, message.DESCRIPTOR).fields:
        if field.has_presence and not message.HasField(field.name):
            continue
        value = getattr(message, field.name)
        if field.enum_type is None or value:
            values[field.name] = _read_field(value, field)
    return values


def write_record(record: Any, message: Message) -> None:
    write_fields(dataclasses.asdict(record), message)


def read_record(kind: type[Record], message: Message) -> Record:
    """The dataclass `kind` from the message whose fields have the same names."""
    return _build(kind, read_fields(message))


def _write_field(value: Any, field: FieldDescriptor, message: Message) -> None:
    target = getattr(message, field.name)
    if field.enum_type is not None:
        numbers = enum_numbers(field.enum_type)
        if value not in numbers:
            raise ValueError(f"it must be one of {', '.join(numbers)}")
        setattr(message, field.name, numbers[value])
    elif is_map(field):
        target.update(value)
    elif field.is_repeated and field.message_type is not None:
        for item in value:
            write_fields(item, target.add())
    elif field.is_repeated:
        target.extend(value)
    elif is_time(field) and value.tzinfo is not None:
        target.instant.FromDatetime(value)
    elif is_time(field):
        target.text = value.isoformat()
    elif field.message_type is not None:
        target.SetInParent()
        write_fields(value, target)
    elif field.containing_type is not None and field.containing_type.name == "Note" and isinstance(value, str):
        setattr(message, field.name, value.encode(errors="backslashreplace"))  # a file's name need not be Unicode
    else:
        setattr(message, field.name, value)


def _read_field(value: Any, field: FieldDescriptor) -> Any:
    if field.enum_type is not None:
        # An unknown number goes on as text, for the model to refuse by name.
        return enum_words(field.enum_type).get(value, str(value))
    if is_map(field):
        return dict(sorted(value.items()))
    if field.is_repeated:
        return tuple(value if field.message_type is None else map(read_fields, value))
    if is_time(field):
        return value.instant.ToDatetime(UTC) if value.HasField("instant") else datetime.fromisoformat(value.text)
    return value if field.message_type is None else read_fields(value)


@cache
def _nested_records(kind: Any) -> dict[str, Any]:
    """The dataclass that each field holds, if it holds any."""
    hints = {name: (hint, *get_args(hint)) for name, hint in get_type_hints(kind).items()}
    return {name: part for name, parts in hints.items() for part in parts if dataclasses.is_dataclass(part)}


def _build(kind: type[Record], values: dict[str, Any]) -> Record:
    for name, nested in _nested_records(cast(Any, kind)).items():
        if name in values:
            value = values[name]
            values[name] = (
                tuple(_build(nested, item) for item in value) if isinstance(value, tuple) else _build(nested, value)
            )
    return kind(**values)
