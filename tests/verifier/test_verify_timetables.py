"""A result's own timetable is held to the scenario's."""

from dataclasses import replace

import pyarrow as pa
import pytest

import locoopt

ONE = {"train": "1", "from": "A", "to": "B", "departure": "23:50", "arrival": "00:50", "weight": 900}
TWO = {"train": "2", "from": "B", "to": "A", "departure": "08:00", "arrival": "09:00", "weight": None}
CASES = [
    (None, [ONE, TWO]),
    (None, [ONE | {"departure": "00:05", "arrival": "01:05"}, TWO]),
    (None, [ONE | {"departure": "23:45", "arrival": "00:45"}, TWO]),
    ("train_altered", [ONE | {"departure": "00:06", "arrival": "01:06"}, TWO]),
    ("train_altered", [ONE | {"departure": "23:44", "arrival": "00:44"}, TWO]),
    ("train_altered", [ONE | {"arrival": "00:51"}, TWO]),
    ("train_altered", [ONE | {"weight": 800}, TWO]),
    ("train_altered", [ONE, TWO | {"departure": "08:01", "arrival": "09:01"}]),
    ("train_missing", [ONE]),
    ("train_added", [ONE, TWO, TWO | {"train": "3"}]),
]


@pytest.mark.parametrize(("code", "final"), CASES)
def test_a_train_may_move_within_its_margins_and_nothing_else_may_change(code, final):
    scenario = locoopt.load([ONE | {"earlier_minutes": 5, "later_minutes": 15}, TWO])
    result = replace(locoopt.solve(locoopt.load([ONE, TWO])), trains=pa.Table.from_pylist(final))
    found = [one.code for one in locoopt.verify(scenario, result) if one.code.startswith("train_")]
    assert found == [code] * bool(code)
