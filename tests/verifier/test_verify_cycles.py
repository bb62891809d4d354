import pytest

import locoopt
from tests.model.test_clock import daily

TRAINS = [daily("1", "A", "B", "08:00", "12:00"), daily("2", "B", "A", "22:00", "06:00")]
DEPOT = [{"station": "A", "depot": "yes", "bays": 1}, {"station": "B", "depot": "yes", "bays": 1}]


def row(line, activity, train, stations, start, end, kind=None):
    ends = {"from": stations[0], "to": stations[1], "start": start, "end": end}
    return {"locomotive": line, "type": kind, "activity": activity, "train": train, **ends}


def hauls(first="L1", second="L1", kinds=(None, None)):
    return [
        row(first, "haul", "1", "AB", "08:00", "12:00", kinds[0]),
        row(second, "haul", "2", "BA", "22:00", "30:00", kinds[1]),
    ]


def cycle(*lines):
    return [{"locomotive": line, "next": after} for line, after in zip(lines, lines[1:] + lines[:1], strict=True)]


def maintenance(hours):
    return {"maintenance": {"interval_hours": hours, "duration_hours": 1}}


def pin(rule, one, other):
    return {"connections": [{"from_train": one, "to_train": other, "rule": rule}]}


STAY = row("L1", "maintenance", None, "BB", "13:00", "14:00")
LONG_STAYS = [row("L2", "maintenance", None, "BB", "23:00", "37:30")]
CASES = [
    ({}, {"turn_minutes": 120}, hauls(), cycle("L1"), []),
    ({}, {"turn_minutes": 121}, hauls(), cycle("L1"), ["R3 short_turn"]),
    ({}, {"turn_minutes": 600}, hauls(), cycle("L1", "idle"), []),
    ({}, {}, hauls("L1", "L2"), cycle("L1") + cycle("L2"), ["R2 not_there"] * 2),
    ({}, {}, hauls(), None, ["R7 no_rotations"]),
    ({}, {}, hauls("L1", "L2"), cycle("L1"), ["R7 open_rotation"]),
    ({}, {}, hauls(), cycle("L1", "L2")[:1], ["R7 open_rotation"]),
    ({}, {}, [*hauls(), row("L1", "maintenance", None, "AA", "30:00", "31:00")], cycle("L1"), ["R7 outside_period"]),
    ({"types": {"type": ["a", "b"]}}, {}, hauls("L1", "L2", "ab"), cycle("L1", "L2"), ["R7 mixed_types"]),
    ({"types": [{"type": "a", "available": 1}]}, {}, hauls(), cycle("L1", "idle"), ["R6 too_many_locomotives"]),
    ({"stations": DEPOT}, maintenance(22), [*hauls(), STAY], cycle("L1"), []),
    ({"stations": DEPOT}, maintenance(21.9), [*hauls(), STAY], cycle("L1"), ["R5 overdue"]),
    ({"stations": DEPOT}, maintenance(999), hauls(), cycle("L1"), ["R5 never_maintained"]),
    ({"stations": DEPOT}, {}, [*hauls(), STAY, *LONG_STAYS], cycle("L1") + cycle("L2"), ["R5 no_free_bay"]),
    (pin("require", "2", "1"), {}, hauls(), cycle("L1"), []),
    (pin("require", "2", "2"), {}, hauls(), cycle("L1"), ["connections missed_connection"]),
    (pin("forbid", "2", "1"), {}, hauls(), cycle("L1"), ["connections forbidden_connection"]),
]


@pytest.mark.parametrize(("tables", "settings", "plan", "rotations", "broken"), CASES)
def test_the_rules_hold_across_the_seam(tables, settings, plan, rotations, broken):
    scenario = locoopt.load({"trains": TRAINS} | tables, settings)
    assert [f"{one.rule} {one.code}" for one in locoopt.verify(scenario, plan, None, rotations)] == broken


def test_a_breach_tells_its_time_from_the_start_of_the_period():
    scenario = locoopt.load(TRAINS, {"turn_minutes": 121})
    (breach,) = locoopt.verify(scenario, hauls(), rotations=cycle("L1"))
    assert breach.time is None
    assert breach.message.startswith("at 08:00, L1 hauls train 1 from A to B, but it is 1 min short")


def test_a_later_leg_beyond_the_seam_belongs_to_the_line_in_which_it_starts():
    scenario = locoopt.load([daily("1", "A", "B", "22:00", "23:30"), daily("1", "B", "A", "00:30", "02:00")])
    plan = [row("L1", "haul", "1", "BA", "00:30", "02:00"), row("L1", "haul", "1", "AB", "22:00", "23:30")]
    assert locoopt.verify(scenario, plan, rotations=cycle("L1")) == []
