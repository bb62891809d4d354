"""A report's figures come from the plan, and its claims from a summary only while that describes the plan."""

from dataclasses import replace
from datetime import timedelta

import pyarrow as pa
import pytest

import locoopt
from locoopt.report.comparison import describe_comparison
from tests.report.conftest import timetable
from tests.report.test_content import book_of, data_of, rows_of

DAY = "2030-01-07 "
TRAINS = timetable(
    ("1", "A", "B", DAY + "06:00", DAY + "07:00"),
    ("1", "B", "D", DAY + "07:30", DAY + "09:00"),
    ("2", "A", "B", DAY + "14:00", DAY + "16:00"),
)
TRAINS[2]["km"] = 55
RAILWAY = {
    "trains": TRAINS,
    "links": [
        {"from": a, "to": b, "minutes": 30, "km": km} for a, b, km in (("A", "B", 50), ("B", "C", 20), ("C", "D", 5))
    ],
    "types": [{"type": "old", "locomotive_hour_cost": 10, "haul_km_cost": 3}, {"type": "new", "light_km_cost": 7}],
    "stations": [{"station": name, "depot": name == "A"} for name in "ABCD"],
}
PRICES = {"haul_km": 1, "light_hour": 60, "towed_km": 0.5, "change": 100, "maintenance": 1000}


def plan(*rows):
    names = ("locomotive", "type", "activity", "train", "from", "to")
    cells = (row.split() for row in rows)
    return [
        dict(zip(names, row[:6], strict=True))
        | {"start": DAY + row[6], "end": DAY + row[7]}
        | ({"train": None} if row[3] == "-" else {})
        for row in cells
    ]


OWN = plan(
    "X new haul 1 A B 06:00 07:00",
    "X new light - B A 07:00 07:30",
    "X new maintenance - A A 08:00 10:00",
    "X new haul 2 A B 14:00 16:00",
    "Y old towed 1 A B 06:00 07:00",
    "Y old haul 1 B D 07:30 09:00",
)


def figures(report):
    return {figure["label"]: figure["value"] for figure in data_of(report)["figures"]}


def test_a_comparison_counts_and_prices_each_term():
    scenario = locoopt.load(RAILWAY, {"costs": PRICES})
    comparison = locoopt.compare(scenario, OWN, (OWN[:3] + OWN[4:], [{"train": "2"}]))
    own = comparison.a
    assert (own.locomotives, own.covered, own.locomotive_changes, own.maintenance_stays) == (2, 2, 1, 1)
    assert (own.hauling_km, own.light_km, own.towed_km, own.light_minutes) == (50 + 55 + 25, 50, 50, 30)
    assert (own.cost_locomotives, own.cost_hauling, own.cost_light) == (10 * (50 + 10), 105 + 3 * 25, 7 * 50 + 30)
    assert (own.cost_towed, own.cost_changes, own.cost_maintenance, own.cost) == (25, 100, 1000, 2285)
    assert (own.violations, comparison.b.violations, comparison.b.covered, comparison.notes) == ((), (), 1, ())
    assert describe_comparison(comparison)[:2] == [
        "B uses as many locomotives as A, and costs 55 less.",
        "This is not like for like: they cover different numbers of trains.",
    ]


def test_a_comparison_tells_of_broken_rules_and_unknown_km():
    scenario = locoopt.load({"trains": [leg | {"km": None} for leg in TRAINS]})
    comparison = locoopt.compare(scenario, [OWN[0] | {"type": None}], locoopt.solve(scenario))
    assert {one.code for one in comparison.a.violations} == {"partly_hauled", "not_hauled"}
    assert (comparison.b.hauling_km, comparison.b.cost, comparison.notes[0].code) == (None, 500, "missing_km")
    assert "A breaks the rules" in describe_comparison(comparison)[1]


@pytest.mark.parametrize("kind", ["dated", "cyclic", "replan", "uncovered", "turnover"])
def test_the_figures_of_an_untouched_plan_are_its_summarys(results, kind):
    result, scenario = results[kind]
    own, summary = locoopt.compare(scenario, result, result).a, result.summary
    assert (own.covered, own.locomotive_changes) == (summary.trains - summary.uncovered, summary.locomotive_changes)
    for given in (scenario, None):
        assert "has changed" not in " ".join(data_of(locoopt.make_report(result, given))["proofs"])


def test_staying_on_a_train_across_the_seam_is_no_change():
    legs = timetable(("1", "A", "B", "20:00", "23:00"), ("1", "B", "A", "01:00", "21:00"))
    result = locoopt.solve(scenario := locoopt.load({"trains": legs}))
    own = locoopt.compare(scenario, result, result).a
    assert (own.locomotives, own.locomotive_changes, own.cost) == (2, 0, 2 * 24 * 50)


def test_nothing_is_claimed_for_a_valid_plan_that_is_not_the_summarys():
    scenario = locoopt.load(RAILWAY)
    solved = locoopt.solve(scenario)
    own = pa.Table.from_pylist(OWN)
    report = locoopt.make_report(replace(solved, allocation=own), scenario)
    assert (solved.summary.locomotives, figures(report)["Locomotives"]) == (1, 2)
    assert data_of(report)["status"] == "Every train covered"
    assert not {"Proven", "bound", "Progress"} & set(str(data_of(report)).replace('"', " ").replace("'", " ").split())


def test_nothing_is_proven_by_a_plan_that_was_not_checked(results):
    result, _ = results["dated"]
    for scenario in (None, results["cyclic"][1]):
        data = data_of(locoopt.make_report(result, scenario))
        assert data["status"] == "Not checked"
        assert not any(line.startswith("Proven") for line in data["proofs"])


def test_both_gaps_and_the_notes_are_shown():
    scenario = locoopt.load(RAILWAY)
    result = locoopt.solve(scenario)
    note = locoopt.Note("unused_column", "<b> is not used", "trains.csv")
    summary = replace(result.summary, light_bound_minutes=45.0, notes=(note,))
    report = locoopt.make_report(replace(result, summary=summary), scenario)
    assert data_of(report)["proofs"][1:] == [
        "Proven: no plan hauls these trains with fewer locomotives.",
        "Not proven: this fleet may need less light running, but not under 45 min (a gap of 50.0%).",
    ]
    assert (figures(report)["Light running"], figures(report)["Lower bound on light"]) == (1.5, 0.75)
    assert rows_of(book_of(report)["Notes"]) == [{"Note": str(note)}]


@pytest.mark.parametrize(
    ("changed", "status", "proof"),
    [
        ({"cost_bound": 2285.0}, "Proven optimal in cost", "Proven: no plan for these trains costs less, to within"),
        ({"cost_bound": 1828.0, "status": "feasible"}, "Every train covered", "not under 1,828 (a gap of 20.0%)"),
        ({"cost_bound": 2000.0, "cost": 2000.0}, "Every train covered", "has changed since it was solved"),
    ],
)
def test_optimal_speaks_of_cost_alone_under_that_objective(changed, status, proof):
    scenario = locoopt.load(RAILWAY, {"costs": PRICES})
    solved = locoopt.solve(scenario)
    counts = {
        "locomotives": 2,
        "hauling_minutes": 270,
        "light_minutes": 30,
        "towed_minutes": 60,
        "maintenance_stays": 1,
    }
    summary = replace(solved.summary, **{"cost": 2285.0, "lower_bound": 1, **counts, **changed})
    report = locoopt.make_report(replace(solved, allocation=pa.Table.from_pylist(OWN), summary=summary), scenario)
    data = data_of(report)
    assert (data["status"], figures(report)["Cost"]) == (status, 2285)
    assert proof in data["proofs"][1]
    assert not any("Proven: no plan hauls" in line for line in data["proofs"])
    assert [row["Cost"] for row in rows_of(book_of(report)["Cost by term"])] == [600, 180, 380, 25, 100, 1000]


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ({"counts": "clock", "interval_hours": 20}, [13, 12.5, 20, 14, 18, 16]),
        ({"counts": "running", "interval_hours": 20}, [14, 13.5, 20, 18, 20, 18.5]),
        ({"counts": "km", "interval_km": 500}, [50, 0, 500, 445, 500, 475]),
    ],
)
def test_what_is_left_until_maintenance_is_due(rule, left):
    fleet = [{"locomotive": "X", "type": "new", "hours_since_maintenance": 5, "km_since_maintenance": 400}]
    fleet += [{"locomotive": "Y", "type": "old"}, {"locomotive": "Z", "type": "old"}]
    tables = RAILWAY | {"locomotives": [one | {"station": "A", "available": DAY + "05:00"} for one in fleet]}
    tables["trains"] = [TRAINS[0], TRAINS[1] | {"km": 25}, TRAINS[2]]
    scenario = locoopt.load(tables, {"maintenance": rule | {"duration_hours": 2}})
    result = replace(locoopt.solve(scenario, iterations=1), allocation=pa.Table.from_pylist(OWN))
    report = locoopt.make_report(result, scenario)
    assert data_of(report)["timeline"]["due"][0]["left"] == left
    assert [row["Locomotive"] for row in rows_of(book_of(report)["Idle locomotives"])] == ["Z"]


def test_the_counter_of_a_cycle_is_carried_from_line_to_line():
    tables = {"trains": timetable(("1", "A", "A", "06:00", "20:00")), "stations": [{"station": "A", "depot": True}]}
    scenario = locoopt.load(tables, {"maintenance": {"interval_hours": 72, "duration_hours": 2}})
    rows = [("P", "haul", "1", 6, 20), ("Q", "maintenance", None, 1, 3)]
    allocation = pa.Table.from_pylist(
        [
            {"locomotive": line, "activity": does, "train": train, "from": "A", "to": "A"}
            | {"start": timedelta(hours=start), "end": timedelta(hours=end)}
            for line, does, train, start, end in rows
        ]
    )
    rotations = pa.table({"locomotive": list("PQR"), "type": ["standard"] * 3, "next": list("QRP")})
    result = replace(locoopt.solve(scenario, iterations=1), allocation=allocation, rotations=rotations)
    assert data_of(locoopt.make_report(result, scenario))["timeline"]["due"][0]["left"] == [72 - (21 + 24 + 20), 72]


def test_each_locomotive_prints_on_pages_of_its_own(monkeypatch):
    monkeypatch.setattr("locoopt.report.workbook._PAGE_ROWS", 3)
    scenario = locoopt.load(RAILWAY)
    result = replace(locoopt.solve(scenario), allocation=pa.Table.from_pylist(OWN))
    book = book_of(locoopt.make_report(result, scenario))
    sheet = book["Diagrams"]
    tops = [sheet.cell(row + 1, 1).value for row in (1, *(one.id for one in sheet.row_breaks.brk))]
    assert tops == ["Locomotive X, type new", "Locomotive X, type new (continued)", "Locomotive Y, type old"]
    assert [cell.value for cell in sheet[3]][:4] == ["Mon 2030-01-07", "Hauls", "1", "A"]
    fitted = {
        (one.sheet_properties.pageSetUpPr.fitToPage, one.page_setup.fitToHeight, one.print_title_rows) for one in book
    }
    assert fitted == {(True, 0, "$1:$1")}


def test_a_row_is_as_tall_as_its_wrapped_text():
    result = locoopt.solve(locoopt.load(RAILWAY))
    notes = tuple(locoopt.Note("unused_rows", "word " * words) for words in (1, 35))
    sheet = book_of(locoopt.make_report(replace(result, summary=replace(result.summary, notes=notes))))["Notes"]
    assert [sheet.row_dimensions[row].height for row in (2, 3)] == [None, 48]
