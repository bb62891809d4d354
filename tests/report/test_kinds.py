"""Kinds of maintenance, appointments and openings in a report and its workbook."""

from datetime import datetime

import openpyxl
import pytest

import locoopt
from tests.report.test_content import book_of, data_of, rows_of
from tests.support.small_fleet import planned_example


@pytest.fixture(scope="module")
def example():
    return planned_example()


def test_each_kind_has_its_own_price(example):
    result, scenario = example
    kinds = scenario.maintenance_kinds.drop_columns("cost").append_column("cost", [[10, None, 5000]])
    settings = scenario.settings.to_mapping() | {"objective": "cost", "costs": {"maintenance": 200}}
    priced = locoopt.load(scenario.tables() | {"maintenance_kinds": kinds}, settings)
    assert locoopt.compare(priced, result, result).a.cost_maintenance == 3 * 10 + 200 + 5000
    rows = rows_of(book_of(locoopt.make_report(result, priced))["Maintenance by kind"])
    assert [tuple(row.values()) for row in rows] == [
        ("fuel", 3, 1.5, 30),
        ("inspection", 1, 6, 200),
        ("overhaul", 1, 48, 5000),
    ]


def test_the_workbook_names_the_kinds_and_has_the_fleet_afterwards(example):
    book = book_of(locoopt.make_report(*example))
    printed = {cell for row in book["Diagrams"].values for cell in row}
    assert {"Maintenance: fuel", "Maintenance: overhaul", "fuel in 280 km"} <= printed
    assert [row["Locomotive"] for row in rows_of(book["Final locomotives"])] == ["D1", "D2", "E1", "E2"]
    assert len(rows_of(book["Until due"])) == len(rows_of(book["Final counters"])) == 10
    assert [rows_of(book["Locomotives"])[0][f"{does} km"] for does in ("Hauling", "Light", "Towed")] == [2100, 230, 0]


def test_a_depot_is_closed_between_its_openings(example):
    timeline = data_of(locoopt.make_report(*example))["timeline"]
    ((station, closed),) = timeline["closed"]
    hours = [[5.5 + second / 3600 for second in times] for times in closed]
    assert (timeline["stations"][station], hours[:2], hours[-1][0]) == ("Port", [[5.5, 6], [22, 30]], 4 * 24 + 22)


def test_an_edited_workbook_keeps_the_kinds_and_drops_the_final_tables(example, tmp_path):
    result, scenario = example
    locoopt.save_result(result, tmp_path, scenario, locoopt.make_report(*example))
    file = tmp_path / "allocation.xlsx"
    assert locoopt.load_result(file, scenario).final_counters == result.final_counters
    book = openpyxl.load_workbook(file)
    (visit,) = (row for row in book["By locomotive"].rows if row[-1].value == "inspection")
    visit[-2].value = datetime(2030, 1, 12, 4)
    book.save(file)
    edited = locoopt.load_result(file, scenario)
    assert sorted(edited.allocation["kind"].drop_null().to_pylist()) == [*["fuel"] * 3, "inspection", "overhaul"]
    assert (locoopt.verify(scenario, edited), edited.final_locomotives) == ([], None)
    assert rows_of(book_of(locoopt.make_report(edited, scenario))["Final locomotives"])[0]["Available"].hour == 4
