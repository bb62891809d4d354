"""Scenarios, options, plans and results to and from their messages."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from locoopt.model.allocation import parse_plan
from locoopt.model.errors import Fault, InputError
from locoopt.model.result import Result, Summary
from locoopt.model.scenario import Scenario, build_scenario
from locoopt.service.fields import read_fields, read_record, write_fields, write_record
from locoopt.service.tables import read_tables, write_tables
from locoopt.v1 import options_pb2, result_pb2, scenario_pb2

_FIELD_OF_OPTION = {"time_limit": "time_limit_seconds"}
_OPTION_OF_FIELD = {field: option for option, field in _FIELD_OF_OPTION.items()}


def write_scenario(scenario: Scenario, message: scenario_pb2.Scenario, *, as_arrow: bool) -> None:
    write_fields(scenario.settings.to_mapping(), message.settings)
    write_tables(scenario.tables(), message, as_arrow=as_arrow)


def read_scenario(message: scenario_pb2.Scenario) -> Scenario:
    return build_scenario(read_tables(message), read_fields(message.settings))


def option_field(option: str) -> str:
    return _FIELD_OF_OPTION.get(option, option)


def write_options(options: Mapping[str, Any], message: options_pb2.SolveOptions) -> None:
    write_fields({option_field(option): value for option, value in options.items()}, message)


def read_options(message: options_pb2.SolveOptions) -> dict[str, Any]:
    """Keyword arguments for `solve`, which checks them."""
    return {_OPTION_OF_FIELD.get(field, field): value for field, value in read_fields(message).items()}


def wants_arrow(table_format: int) -> bool:
    if table_format not in options_pb2.TableFormat.values():
        remedy = "use TABLE_FORMAT_ROWS or TABLE_FORMAT_ARROW"
        raise InputError(
            [Fault("bad_value", f"{table_format} is not a table format", column="result_format", remedy=remedy)]
        )
    return table_format == options_pb2.TABLE_FORMAT_ARROW


def write_plan(allocation: pa.Table, uncovered: pa.Table, message: result_pb2.Plan, *, as_arrow: bool) -> None:
    write_tables({"allocation": allocation, "uncovered": uncovered}, message, as_arrow=as_arrow)


def read_plan(message: result_pb2.Plan, scenario: Scenario) -> tuple[pa.Table, pa.Table]:
    """The allocation and the uncovered trains."""
    tables = read_tables(message)
    return parse_plan(tables.get("allocation", []), tables.get("uncovered"), scenario)


def write_result(result: Result, message: result_pb2.Result, *, as_arrow: bool) -> None:
    write_plan(result.allocation, result.uncovered, message.plan, as_arrow=as_arrow)
    write_record(result.summary, message.summary)


def read_result(message: result_pb2.Result, scenario: Scenario) -> Result:
    return Result(*read_plan(message.plan, scenario), summary=read_record(Summary, message.summary))
