"""The .proto files and the model's declarations must agree, since the conversions go by name."""

import inspect
from dataclasses import fields, is_dataclass
from datetime import datetime
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import pytest
from google.protobuf.descriptor import FieldDescriptor

import locoopt
from locoopt.model.changes import CHANGES
from locoopt.model.delays import OBSERVATIONS
from locoopt.model.results.simulation import FRAGILE_CONNECTIONS
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.outputs import ALLOCATION, RESULT_DETAILS, UNCOVERED
from locoopt.service.fields import enum_words, is_map, is_time
from locoopt.service.messages import option_field, read_scenario, write_scenario
from locoopt.service.methods import METHODS
from locoopt.service.tables import field_of, row_types
from locoopt.v1 import check_pb2, delays_pb2, options_pb2, result_pb2, scenario_pb2, service_pb2
from tests.formats.test_fleet_rules import FORMS, with_every_rule
from tests.verifier.verify_cases import case

SCALARS = {
    FieldDescriptor.TYPE_STRING: str,
    FieldDescriptor.TYPE_DOUBLE: float,
    FieldDescriptor.TYPE_INT32: int,
    FieldDescriptor.TYPE_INT64: int,
    FieldDescriptor.TYPE_BOOL: bool,
}
KINDS = {"text": str, "names": [str], "time": datetime, "number": float, "count": int, "flag": bool}


def shape_of_message(message):
    return {field.name: shape_of_field(field) for field in message.fields}


def shape_of_field(field):
    if is_map(field):
        return tuple(shape_of_message(field.message_type).values())
    if is_time(field):
        one = datetime
    elif field.enum_type:
        one = set(enum_words(field.enum_type).values())
    else:
        one = shape_of_message(field.message_type) if field.message_type else SCALARS[field.type]
    return [one] if field.is_repeated else one


def shape_of_hint(hint):
    origin, arguments = get_origin(hint), [argument for argument in get_args(hint) if argument is not NoneType]
    if is_dataclass(hint):
        hints = get_type_hints(hint)
        return {field.name: shape_of_hint(hints[field.name]) for field in fields(hint)}
    if origin in (Union, UnionType):
        return shape_of_hint(*arguments)
    if origin is tuple:
        return [shape_of_hint(arguments[0])]
    return {Literal: set, dict: tuple}[origin](arguments) if origin in (Literal, dict) else hint


@pytest.mark.parametrize(
    ("holder", "specs"),
    [
        (scenario_pb2.Scenario, TABLES.values()),
        (result_pb2.Plan, [ALLOCATION, UNCOVERED, *RESULT_DETAILS.values()]),
        (
            result_pb2.PlanUpdate,
            [UNCOVERED, *(RESULT_DETAILS[name] for name in ("differences", "applied", "breaches"))],
        ),
        (service_pb2.ReplanRequest, [CHANGES]),
        (delays_pb2.FitDelaysRequest, [OBSERVATIONS]),
        (delays_pb2.SimulateResponse, [FRAGILE_CONNECTIONS]),
    ],
)
def test_every_table_has_a_row_message_with_its_columns_and_kinds(holder, specs):
    declared = {
        spec.name: {field_of(column.name): set(column.choices) or KINDS[column.kind] for column in spec.columns}
        for spec in specs
    }
    assert {name: shape_of_message(row) for name, row in row_types(holder.DESCRIPTOR).items()} == declared


def test_every_number_that_a_caller_sends_can_be_told_from_an_unset_one():
    sent = [*scenario_pb2.DESCRIPTOR.message_types_by_name.values(), options_pb2.SolveOptions.DESCRIPTOR]
    numbers = [field for message in sent for field in message.fields if SCALARS.get(field.type, str) is not str]
    assert numbers
    assert [field.full_name for field in numbers if not field.has_presence] == []


def test_every_setting_that_is_not_about_files_has_a_field():
    declared = {name: shape for name, shape in shape_of_hint(locoopt.Settings).items() if name != "columns"}
    assert shape_of_message(scenario_pb2.Settings.DESCRIPTOR) == declared


@pytest.mark.parametrize("record", ["Summary", "Violation"])
def test_every_field_of_a_result_has_its_twin(record):
    assert shape_of_message(getattr(result_pb2, record).DESCRIPTOR) == shape_of_hint(getattr(locoopt, record))


@pytest.mark.parametrize(
    ("function", "method", "message"),
    [
        ("solve", "solve", "SolveOptions"),
        ("solve", "solve_stream", "SolveOptions"),
        ("replan", "replan", "ReplanOptions"),
        ("replan", "replan_differences", "ReplanOptions"),
        ("turnover", "turnover", "TurnoverOptions"),
    ],
)
def test_the_message_and_the_client_have_every_option(function, method, message):
    def options(function, *, but):
        parameters = inspect.signature(function).parameters.values()
        return {one.name: one.default for one in parameters if one.kind is one.KEYWORD_ONLY and one.name not in but}

    function = getattr(locoopt, function)
    local, hints = options(function, but=("stop", "on_progress", "on_result")), get_type_hints(function)
    assert options(getattr(locoopt.Client, method), but=("timeout",)) == local
    declared = {option_field(name): shape_of_hint(hints[name]) for name in local if name not in ("start", "realtime")}
    assert shape_of_message(getattr(options_pb2, message).DESCRIPTOR) == declared


def test_every_field_of_a_check_has_its_twin():
    assert shape_of_message(check_pb2.CheckResponse.DESCRIPTOR) == shape_of_hint(locoopt.Check)


def test_every_rpc_has_a_function():
    assert set(service_pb2.DESCRIPTOR.services_by_name["AllocationService"].methods_by_name) == set(METHODS)


def test_both_solves_take_the_same_request():
    unary, streaming = service_pb2.SolveRequest, service_pb2.SolveStreamRequest
    declared = [
        [(field.name, field.number, field.message_type, field.enum_type) for field in request.DESCRIPTOR.fields]
        for request in (unary, streaming)
    ]
    assert declared[0] == declared[1]


@pytest.mark.parametrize(("form", "offset"), FORMS)
def test_a_fleets_rules_and_the_kinds_of_a_plan_are_judged_alike(client, form, offset):
    scenario = with_every_rule(form, offset)
    rows = "L haul 1 A B 06:00 07:00; L haul 1 B C 07:05 08:00; M maintenance - A A 09:00 10:00 - - exam"
    valid, invalid = (case(plan).rows(offset) for plan in (rows, rows.replace("L", "M").replace("exam", "fuel")))
    assert client.verify(scenario, valid) == []
    assert client.verify(scenario, invalid) == locoopt.verify(scenario, invalid) != []
    assert client.check(scenario).faults == ()
    write_scenario(scenario, message := scenario_pb2.Scenario(), as_arrow=False)
    assert read_scenario(message) == scenario
