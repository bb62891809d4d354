"""A fleet's rules come back from every form that a scenario can take."""

import csv

import pytest

import locoopt
from locoopt.model.parsing.raw import to_raw
from locoopt.model.tables.fleet_rules import FLEET_RULES
from locoopt.model.timetable import shifted, with_timetable
from locoopt.model.upkeep import opening_times
from tests.support.spreadsheets import write_csv, write_xlsx
from tests.verifier.verify_cases import HEADERS, THROUGH, TYPES, records

WRITTEN = {
    "trains": THROUGH,
    "types": TYPES,
    "stations": "A yes 1; B no - - no; C yes",
    "links": "A B 30 50; B C 30 50 big",
    "locomotives": "L A 05:00 big - - C|A 23:00; M A 05:00 small",
    "maintenance_kinds": "fuel 0.5 - 20 600 big A|B - no 40; exam 1 48 - - - - fuel|maintenance",
    "counters": "L fuel - 2 100; M exam 3",
    "appointments": "M 09:00 10:00 A exam; L 12:00 13:00",
    "assignments": "1 L require; 1 M forbid",
}
SETTINGS = {
    "objective": "cost",
    "end_reserve": 0.25,
    "changes_allowed": False,
    "maintenance": {"interval_hours": 99, "interval_km": 999, "duration_hours": 1},
}
FORMS = [(form, offset) for form in ("dated", "clock", "both") for offset in ("", "+05:00")]


def with_every_rule(form="both", offset=""):
    """An appointment fills one opening, so reading that in another offset is a fault."""
    tables = {name: records(HEADERS[name], text, offset) for name, text in WRITTEN.items()}
    clock = [{"station": "A", "start": "09:00", "end": "10:00", "days": "135"}]
    dated = records(HEADERS["openings"], "A 09:00 10:00" if form == "dated" else "C 06:00 20:00", offset)
    tables["openings"] = {"dated": dated, "clock": clock, "both": clock + dated}[form]
    return locoopt.load(tables, SETTINGS)


@pytest.mark.parametrize(("form", "offset"), FORMS)
def test_a_folder_a_workbook_and_new_settings_keep_every_rule(form, offset, tmp_path):
    scenario, folder = with_every_rule(form, offset), tmp_path / "saved"
    assert scenario.notes == ()
    locoopt.save_scenario(scenario, folder)
    sheets = {
        file.stem.replace("_", " ").title(): list(csv.reader(file.read_text().splitlines()))
        for file in folder.glob("*.csv")
    }
    write_xlsx(tmp_path / "book.xlsx", sheets)
    for again in (locoopt.load(folder), locoopt.load(tmp_path / "book.xlsx", SETTINGS), locoopt.load(scenario, {})):
        assert again == scenario
        assert opening_times(again, *again.span) == opening_times(scenario, *scenario.span)
    assert {table.table for table in locoopt.check(scenario).tables} > {spec.name for spec in FLEET_RULES}


def test_another_timetable_keeps_the_rules():
    scenario = with_every_rule()
    delayed = shifted(scenario, [300] * len(scenario.trains))
    for changed in (delayed, with_timetable(scenario, to_raw(delayed.timetable(), "trains"))):
        assert changed.trains != scenario.trains
        assert changed.tables() | {"trains": None} == scenario.tables() | {"trains": None}


def test_the_usual_headers_are_read(tmp_path):
    locoopt.save_scenario(scenario := with_every_rule("clock"), tmp_path)
    headers = {
        "maintenance_kinds": "Maintenance type,Duration (h),Every hours,Every running hours,Interval (km),"
        "Loco classes,Depots,Includes,Needs bay,Cost",
        "counters": "Loco No.,Inspection,Hrs,Running hrs,Km since",
        "appointments": "Loco,From,Until,Location,Kind",
        "assignments": "Train No.,Locomotive ID,Rule",
    }
    for name, header in headers.items():
        file = tmp_path / f"{name}.csv"
        file.write_text("\n".join([header, *file.read_text().splitlines()[1:]]))
    week = [["Depot", "Opens", "Closes", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]]
    write_csv(tmp_path / "openings.csv", [*week, ["A", "9:00", "10:00", "x", "", "x", "", "x", "", ""]])
    again = locoopt.load(tmp_path)
    assert (again, again.notes) == (scenario, ())


def test_a_total_below_the_kinds_is_no_kind(tmp_path):
    locoopt.save_scenario(scenario := with_every_rule(), tmp_path)
    with (tmp_path / "maintenance_kinds.csv").open("a") as file:
        file.write("Total,1.5,48,20,600,,,,,40\n")
    again = locoopt.load(tmp_path)
    assert (again, [note.code for note in again.notes]) == (scenario, ["unused_rows"])
