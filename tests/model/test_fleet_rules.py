"""Faults and notes for a fleet's rules. Tables are written as in `verify_cases`."""

from pathlib import Path

import pytest

import locoopt
from locoopt.model.scenario import build_scenario
from tests.model.cases import MAINTENANCE, faults_of
from tests.model.test_clock import daily
from tests.verifier.verify_cases import BOTH, DAY, HEADERS, OUT, THROUGH, TYPES, USUAL, records

FLEET = {"locomotives": "L A 05:00; M A 05:00"}
TYPED = {"types": TYPES, "locomotives": "L A 05:00 small; M A 05:00 big"}
EXAM = FLEET | {"maintenance_kinds": "exam 1 9"}
ON, HORIZON = {"maintenance": MAINTENANCE}, {"horizon": {"first_day": DAY, "days": 2}}
DAILY = [daily("1", "A", "B", "06:00", "07:00")]
ORDER = [{"train": "o", "from": "A", "to": "B", "ready": f"{DAY} 10:00", "deadline": f"{DAY} 12:00"}]


def tables(given):
    written = (USUAL | given).items()
    return {name: records(HEADERS[name], rows) if isinstance(rows, str) else rows for name, rows in written}


def kinds(text, **more):
    return {"maintenance_kinds": text, **more}


def booked(text, base=EXAM, **more):
    return base | {"appointments": text, **more}


def pinned(text, base=FLEET, **more):
    return base | {"assignments": text, **more}


def opening(start, end, days=None):
    return {"openings": [{"station": "A", "start": start, "end": end, "days": days}]}


# The one fault expected as "code table index column", words of its message, the tables and the settings.
FAULTS = [
    ("missing_value maintenance_kinds 0 interval_hours", "no interval", kinds("exam 1"), {}),
    ("duplicate_key maintenance_kinds 0 kind", "setting", kinds("maintenance 1 9"), ON),
    ("duplicate_key maintenance_kinds 1 kind", "index 0", kinds("a 1 9; a 2 9"), {}),
    ("no_depot maintenance_kinds 0 stations", "there are none", kinds("exam 1 9", stations="A; B; C"), {}),
    ("no_depot maintenance_kinds 0 stations", "a bay", kinds("exam 1 9 - - - B", stations="A yes; B no 0; C"), {}),
    ("too_many_intervals maintenance_kinds - -", "61", kinds(";".join(f"k{n} 1 9 9 9" for n in range(20))), ON),
    ("unknown_kind maintenance_kinds 0 includes", "'fual'", kinds("exam 1 9 - - - - fual; fuel 1 9"), {}),
    ("unknown_kind maintenance_kinds 0 includes", "'all'", kinds("exam 1 9 - - - - all"), {}),
    ("unknown_station maintenance_kinds 0 stations", "'Z'", kinds("exam 1 9 - - - A|Z"), {}),
    ("unknown_type maintenance_kinds 0 types", "'tiny'", kinds("exam 1 9 - - tiny", types=TYPES), {}),
    ("unknown_type links 0 types", "'tiny'", {"types": TYPES, "links": "A B 9 9 big|tiny"}, {}),
    ("missing_km links 0 km", "", kinds("fuel 1 - - 99", links="A B 30"), {}),
    ("missing_km trains 0 km", "", kinds("fuel 1 - - 99", links="B C 30 50"), {}),
    ("unknown_kind counters 0 kind", "'wash'", EXAM | {"counters": "L wash 1"}, {}),
    ("unknown_locomotive counters 0 locomotive", "'N'", EXAM | {"counters": "N exam 1"}, {}),
    ("unknown_locomotive counters - locomotive", "none are listed", kinds("exam 1 9", counters="L exam 1"), {}),
    ("unknown_station locomotives 0 end_station", "'Z'", {"locomotives": "L A 05:00 - - - A|Z"}, {}),
    ("impossible_end locomotives 0 end_by", "end_station", {"locomotives": "L A 05:00 - -1 - B 06:00"}, {}),
    ("unknown_station openings 0 station", "'Z'", {"openings": "Z 06:00 07:00"}, ON),
    ("end_not_after_start openings 0 end", "no time", {"openings": "A 07:00 06:00"}, ON),
    ("mixed_times openings 0 end", "one date", opening(f"{DAY} 06:00", "08:00"), ON),
    ("mixed_offsets openings 0 end", "offset", opening(f"{DAY} 06:00", f"{DAY} 08:00Z"), ON),
    ("needs_clock_times openings 0 days", "both", {"openings": "A 06:00 07:00 1"}, ON),
    ("bad_value openings 0 days", "'often'", opening("06:00", "08:00", "often"), ON),
    ("span_too_long openings 0 end", "a year", opening("06:00", "9999:00"), ON),
    ("not_cyclic openings 0 start", "repeats", {"trains": DAILY, "openings": "A 06:00 07:00"}, ON),
    ("not_cyclic appointments - -", "appointments", {"trains": DAILY, "appointments": "L 06:00 07:00"}, {}),
    ("not_cyclic assignments - -", "assignments", {"trains": DAILY, "assignments": "1 L forbid"}, {}),
    ("not_cyclic counters - -", "counters", {"trains": DAILY, "counters": "L maintenance 1"}, ON),
    ("not_cyclic locomotives - -", "end_station", {"trains": DAILY, "locomotives": "L A 05:00 - - - B"}, {}),
    ("end_not_after_start appointments 0 end", "no time", booked("L 08:00 08:00"), {}),
    ("unknown_kind appointments 0 kind", "is off", booked("L 08:00 09:00 - maintenance"), {}),
    (
        "overlapping_appointments appointments 2 start",
        "index 0",
        booked("L 08:00 12:00; M 08:00 09:00; L 11:59 13:00"),
        {},
    ),
    ("impossible_appointment appointments 0 end", "takes 1 h", booked("L 08:00 08:59 B exam"), {}),
    ("impossible_appointment appointments 0 station", "only at 'A', 'B'", booked("L 08:00 09:00 C exam"), {}),
    (
        "impossible_appointment appointments 0 kind",
        "'small'",
        booked("L 08:00 09:00 B x", TYPED | kinds("x 1 9 - - big")),
        {},
    ),
    ("impossible_appointment appointments 0 start", "`locomotives`, index 1", booked("M 04:59 09:00 A exam"), {}),
    ("impossible_appointment appointments 0 start", "available", booked("M 04:59 09:00 B"), {}),
    (
        "impossible_appointment appointments 0 end",
        "done by",
        booked("L 08:00 09:00 A exam", locomotives="L A 05:00 - - - - 08:59"),
        {},
    ),
    (
        "impossible_appointment appointments 0 end",
        "done by",
        booked("L 08:00 09:00 A", locomotives="L A 05:00 - - - B 08:59"),
        {},
    ),
    (
        "impossible_appointment appointments 0 start",
        "`openings`, index 0",
        booked("L 08:00 09:00 A exam", **opening("06:00", "08:30")),
        {},
    ),
    (
        "impossible_appointment appointments 0 start",
        "'A', 'B'",
        booked("L 08:00 09:00 - exam", openings="A 06:00 08:30; B 08:30 12:00"),
        {},
    ),
    (
        "impossible_appointment appointments 0 station",
        "taken by index 1",
        booked("L 08:59 10:00 A exam; M 08:00 09:00 A exam", stations="A yes 1; B; C"),
        {},
    ),
    ("unknown_train assignments 0 train", "'2'", pinned("2 L require"), {}),
    ("unknown_locomotive assignments - locomotive", "none are listed", {"assignments": "1 L forbid"}, {}),
    ("contradictory_assignments assignments 1 locomotive", "index 0", pinned("1 L require; 1 L forbid"), {}),
    (
        "contradictory_assignments assignments 1 locomotive",
        "forbidden",
        pinned(f"1 L require; 1@{DAY} L forbid", trains=DAILY),
        HORIZON,
    ),
    (
        "contradictory_assignments assignments 1 locomotive",
        "may carry 1",
        pinned("1 L require; 1 M require"),
        {"max_units": 1},
    ),
    (
        "contradictory_assignments assignments 0 locomotive",
        "train '1' at index 1",
        pinned("2 L require; 1 L require", trains=f"{OUT}; 2 B A 06:59 08:00"),
        {},
    ),
    (
        "contradictory_assignments assignments 0 locomotive",
        "`appointments`, index 0",
        pinned("1 L require", appointments="L 06:59 08:00"),
        {},
    ),
    (
        "contradictory_assignments assignments 0 locomotive",
        "`appointments`, index 0",
        pinned("1 L require", appointments="L 05:00 06:01"),
        {},
    ),
    (
        "contradictory_assignments assignments 0 locomotive",
        "'o'",
        pinned("o L require", appointments="L 10:00 12:00", orders=ORDER),
        {},
    ),
    (
        "impossible_assignment assignments 0 locomotive",
        "train's `types`",
        pinned("1 L require", TYPED, trains=f"{OUT} - - big"),
        {},
    ),
    ("impossible_assignment assignments 0 locomotive", "`hauls`", pinned("1 L require", TYPED, hauls="small B C"), {}),
    (
        "impossible_assignment assignments 0 locomotive",
        "from 'B' to 'C'",
        pinned("1 L require", TYPED, trains=THROUGH, links="A B 9; B C 9 9 big"),
        {},
    ),
    ("impossible_assignment assignments 0 locomotive", "available", pinned("1 L require", locomotives="L A 06:01"), {}),
    (
        "impossible_assignment assignments 0 locomotive",
        "done by",
        pinned("1 L require", locomotives="L A 05:00 - - - - 06:59"),
        {},
    ),
]

NOTES = [
    ("doubtful_includes maintenance_kinds 0 includes", kinds("a 1 9 - - - - b; b 1 9 - - - - c; c 1 9"), {}),
    ("no_effect maintenance_kinds 0 includes", kinds("a 1 9 - - - - maintenance"), {}),
    ("no_effect maintenance_kinds 0 includes", kinds("a 1 9 - - big - b; b 1 9 - - small", types=TYPES), {}),
    ("no_effect maintenance_kinds 0 types", kinds("a 1 9 - - big", types=TYPES, locomotives="L A 05:00 small"), {}),
    ("no_effect maintenance_kinds - cost", kinds("a 1 9 - - - - - - 5"), {}),
    ("no_effect - - costs.maintenance", kinds("a 1 9 - - - - - - 5"), {"objective": "cost", "costs.maintenance": 9}),
    ("no_effect counters 0 kind", EXAM | {"counters": "L maintenance 1"}, {}),
    ("no_effect counters 0 kind", TYPED | kinds("exam 1 9 - - big", counters="L exam 1"), {}),
    ("no_effect counters 0 km", EXAM | {"counters": "L exam 1 0 5"}, {}),
    ("no_effect locomotives - km_since_maintenance", EXAM | {"locomotives": "L A 05:00 - 1 5"}, {}),
    ("no_effect stations 0 bays", kinds("fuel 1 9 - - - A - no", stations="A yes 2; B; C"), {}),
    ("no_effect openings 0 station", EXAM | {"openings": "C 06:00 09:00"}, {}),
    ("no_effect openings 0 station", {"openings": "A 06:00 09:00"}, {}),
    ("no_effect openings 1 end", EXAM | {"openings": "A 06:00 07:00; A 08:00 08:59"}, {}),
    ("doubtful_openings openings 0 start", EXAM | {"openings": "A 07:00 09:00; B 07:00 09:00; A 06:00 07:00"}, {}),
    ("doubtful_openings openings 0 start", EXAM | opening("06:30", "06:30"), {}),
    ("no_effect - - end_reserve", {}, {"end_reserve": 0.1}),
    ("no_effect - - end_reserve", {"trains": DAILY}, ON | {"end_reserve": 0.1}),
    ("no_effect links - types", {"links": "A B 30 50 big|small"}, {}),
    ("no_effect - - changes_allowed", {}, {"changes_allowed": False}),
    ("no_effect stations - changes_allowed", {"trains": THROUGH, "stations": "A - - - no; B; C"}, {}),
    ("no_effect assignments 0 train", pinned("1@2031-01-01 L require", trains=DAILY), HORIZON),
    ("no_effect - - maintenance.interval_km", {}, {"maintenance": MAINTENANCE | {"interval_km": 9, "counts": "clock"}}),
    ("unused_rows appointments 0 end", booked("L 04:00 05:00 A"), {}),
    ("implausible_time locomotives 0 end_by", {"locomotives": "L A 05:00 - - - - 04:00"}, {}),
    ("doubtful_station locomotives 0 end_station", {"stations": None, "locomotives": "L A 05:00 - - - B|Z"}, {}),
    ("doubtful_name links 0 types", {"locomotives": "L A 05:00 big", "links": "A B 9 9 bgi"}, {}),
    ("guessed_name counters 0 kind", EXAM | {"counters": "L Exam 1"}, {}),
    ("guessed_name assignments 0 locomotive", pinned("1 l require"), {}),
    ("guessed_name maintenance_kinds 0 includes", kinds("a 1 9 - - - - b,c; b 1 9; c 1 9"), {}),
]

MOVABLE = [row | {"later_minutes": 30} for row in records(HEADERS["trains"], f"{OUT}; 2 B A 06:30 08:00")]
SOUND = {
    "both intervals": ({}, {"maintenance": MAINTENANCE | {"interval_km": 900}}),
    "a table's kind named like the setting": (kinds("maintenance 1 9"), {}),
    "sixty intervals": (kinds(";".join(f"k{n} 1 9 9 9" for n in range(20))), {}),
    "bays where only a kind is done": (kinds("fuel 1 9 - - - C", stations="A; B; C no 1"), {}),
    "no bay, but another kind includes it": (kinds("a 1 9 - - - A b; b 1 9 - - - B", stations="A; B no 0; C"), {}),
    "a stay in the shop without maintenance": ({"locomotives": "L A 04:00 - -1"}, {}),
    "appointments end to end": (booked("L 08:00 09:00 A exam; L 09:00 10:00 A exam", stations="A yes 1; B; C"), {}),
    "a station without openings remains": (booked("L 08:00 09:00 - exam", openings="A 06:00 08:30"), {}),
    "away from before it is available": (booked("L 04:00 06:00"), {}),
    "one train after the other": (pinned("1 L require; 2 L require", trains=BOTH, appointments="L 07:00 08:00"), {}),
    "trains that can move apart": (pinned("1 L require; 2 L require", trains=MOVABLE), {}),
    "an order that can run first": (pinned("o L require", appointments="L 11:00 12:00", orders=ORDER), {}),
    "a run that is required twice": (
        pinned(f"1 L require; 1@{DAY} L require", trains=DAILY),
        HORIZON | {"max_units": 1},
    ),
    "open for ever": (EXAM | opening("2000-01-01", "2999-12-31"), {}),
}


def place(fault):
    return " ".join("-" if part is None else str(part) for part in (fault.code, fault.table, fault.index, fault.column))


@pytest.mark.parametrize(("expected", "words", "given", "settings"), FAULTS, ids=[one[0] for one in FAULTS])
def test_a_contradiction_is_refused_with_its_rows(expected, words, given, settings):
    (fault,) = faults_of(build_scenario, tables(given), settings)
    assert place(fault) == expected
    assert words in fault.message


@pytest.mark.parametrize(("expected", "given", "settings"), NOTES, ids=[one[0] for one in NOTES])
def test_what_has_no_effect_or_is_doubtful_is_noted(expected, given, settings):
    assert [place(note) for note in build_scenario(tables(given), settings).notes] == [expected]


@pytest.mark.parametrize("name", SOUND)
def test_rules_that_can_be_kept_pass_without_a_note(name):
    given, settings = SOUND[name]
    assert build_scenario(tables(given), settings).notes == ()


def test_turning_the_setting_off_leaves_the_other_kinds():
    given = tables(FLEET | kinds("exam 1 9 - - - - maintenance", counters="L maintenance 1"))
    scenario = locoopt.load(locoopt.load(given, ON), {"maintenance": False})
    assert len(scenario.maintenance_kinds) == 1
    assert [note.code for note in scenario.notes] == ["no_effect"] * 2


def test_the_manual_explains_every_code():
    page = (Path(__file__).parents[2] / "docs/scenario.md").read_text(encoding="utf-8")
    assert {code for expected, *_ in FAULTS + NOTES if f"`{(code := expected.split()[0])}`" not in page} == set()
