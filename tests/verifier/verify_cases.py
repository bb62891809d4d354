"""Small plans, each valid or with one deliberate breach. Rows are written as words; times are of one day."""

from dataclasses import dataclass, field

from locoopt.model.scenario import build_scenario
from locoopt.verifier.plans import verify

DAY = "2030-01-07"


def records(header, text, offset=""):
    """Rows are parted by `;`. A `-`, or a word left off the end, is an empty cell."""

    def cell(word):
        if word == "-":
            return None
        return f"{DAY} {word}{offset}" if word[2:3] == ":" else word

    names = header.split()
    lines = [line.split() for line in text.split(";") if line.strip()]
    return [dict.fromkeys(names) | dict(zip(names, map(cell, line), strict=False)) for line in lines]


HEADERS = {
    "trains": "train from to departure arrival weight units types path km",
    "stations": "station depot bays turn_minutes changes_allowed",
    "links": "from to minutes km types",
    "paths": "path from to departure arrival",
    "types": "type max_weight available",
    "connections": "from_train to_train rule",
    "hauls": "type from to max_weight",
    "locomotives": "locomotive station available type hours_since_maintenance km_since_maintenance end_station end_by",
    "maintenance_kinds": "kind duration_hours interval_hours interval_running_hours interval_km "
    "types stations includes takes_bay cost",
    "counters": "locomotive kind hours running_hours km",
    "openings": "station start end days",
    "appointments": "locomotive start end station kind",
    "assignments": "train locomotive rule",
}
OUT = "1 A B 06:00 07:00"
BACK = "2 B A 08:00 09:00"
USUAL = {"trains": OUT, "stations": "A yes; B yes; C no", "links": "A B 30 50; B C 30 50"}


@dataclass
class Case:
    plan: str
    tables: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    uncovered: str = ""

    def scenario(self, offset=""):
        tables = {name: records(HEADERS[name], text, offset) for name, text in (USUAL | self.tables).items()}
        return build_scenario(tables, self.settings)

    def rows(self, offset=""):
        return records("locomotive activity train from to start end type path kind", self.plan, offset)

    def violations(self):
        return verify(self.scenario(), self.rows(), records("train", self.uncovered))


def case(plan, settings=None, uncovered="", **tables):
    return Case(plan, tables, settings or {}, uncovered)


def every(interval, counts="clock", duration=1):
    unit = "interval_km" if counts == "km" else "interval_hours"
    return {"maintenance": {unit: interval, "duration_hours": duration, "counts": counts}}


HAUL = f"L haul {OUT}"
RETURN = f"{HAUL}; L haul {BACK}"
LIGHT = "L light - B A 07:00 07:30"
BOTH = f"{OUT}; {BACK}"
THROUGH = f"{OUT}; 1 B C 07:05 08:00"
TWO_RUNS = f"{OUT}; 1 A B 16:00 17:00"
TYPES = "big 2000; small 1000"
PATHS = "p A B 06:00 07:00; q B A 07:00 07:30; q A B 07:30 08:00"
ONE_BAY = "A yes; B yes 1; C no"
TURN = {"turn_minutes": 61}
TOWED_BACK = f"{HAUL}; L towed {BACK}; M haul {BACK}"

# The one violation expected, as "rule code locomotive train time", and the plan.
BREACHES = [
    ("R1 not_hauled - 2 08:00", case(HAUL, trains=BOTH)),
    ("R1 not_hauled - 1 06:00", case("", trains=THROUGH)),
    ("R1 not_hauled - 1 16:00", case(HAUL, trains=TWO_RUNS)),
    ("R1 not_hauled - 1 06:00", case("", uncovered="01")),
    ("R1 partly_hauled - 1 07:05", case(HAUL, trains=THROUGH)),
    ("R1 partly_hauled - 1 07:05", case(HAUL, trains=THROUGH, uncovered="1")),
    ("R1 too_few_units L 1 06:00", case(f"{HAUL}; M towed {OUT}", trains=f"{OUT} - 2")),
    ("R1 too_few_units - 1 06:00", case(f"L towed {OUT}", uncovered="1")),
    ("R1 too_heavy L 1 06:00", case(f"{HAUL} small; M towed {OUT} big", trains=f"{OUT} 1001", types=TYPES)),
    ("R1 too_heavy L 1 06:00", case(f"{HAUL} big", trains=f"{OUT} 1500", types=TYPES, hauls="big B A 1499")),
    ("R1 too_many_units - 1 06:00", case(f"{HAUL}; M towed {OUT}", {"max_units": 1})),
    ("R1 type_not_allowed L 1 06:00", case(f"{HAUL} big", trains=f"{OUT} 9 1 small", types=TYPES, hauls="big B A")),
    ("R1 haul_outside_hauls L 1 06:00", case(f"{HAUL} big", types=TYPES, hauls="big B C")),
    ("R1 unknown_train L 2 08:00", case(RETURN)),
    ("R1 unknown_train L - 08:00", case(f"{HAUL}; L towed - B A 08:00 09:00")),
    ("R1 no_such_leg M 1 06:00", case(f"{HAUL}; M haul 1 A B 06:00 07:01")),
    ("R1 no_such_leg M 1 05:59", case(f"{HAUL}; M haul 1 A B 05:59 07:00")),
    ("R1 no_such_leg M 1 06:00", case(f"{HAUL}; M towed 1 A C 06:00 07:00")),
    ("R1 no_such_leg M 1 06:00", case(f"{HAUL}; M towed 1 C B 06:00 07:00")),
    ("R2 overlap L - 06:59:59", case(f"{HAUL}; L light - B A 06:59:59 07:30")),
    ("R2 not_there L - 07:00", case(f"{HAUL}; L light - C B 07:00 07:30")),
    ("R2 ends_before_start L - 08:00", case(f"{HAUL}; L light - B A 08:00 07:30")),
    ("R2 moves_in_maintenance L - 07:00", case(f"{HAUL}; L maintenance - B A 07:00 08:00")),
    ("R2 unknown_station L - 07:00", case(f"{HAUL}; L light - B Z 07:00 07:30")),
    ("R2 unknown_station M - 07:00", case(f"{HAUL}; M maintenance - Z Z 07:00 08:00", every(9))),
    ("R3 short_turn L 2 08:00", case(RETURN, TURN, trains=BOTH)),
    ("R3 short_uncoupling L - 07:00", case(f"{HAUL}; L light - B A 07:00 07:30", {"uncoupling_minutes": 1})),
    ("R3 short_turn L 2 08:00", case(RETURN, trains=BOTH, stations="A; B no - 60.01; C")),
    ("R3 short_turn L 2 08:00", case(TOWED_BACK, TURN, trains=BOTH)),
    ("R3 short_turn L 2 08:00", case(f"{RETURN}; L maintenance - B B 07:00 08:00", TURN | every(9), trains=BOTH)),
    ("R3 short_turn L 1 06:00", case(f"L light - B A 05:00 05:30; {HAUL}", TURN)),
    ("R3 short_turn L 1 06:00", case(f"L light 1 B A 05:00 05:30; {HAUL}", TURN)),
    ("R4 light_forbidden L - 07:00", case(f"{HAUL}; {LIGHT}", {"light_moves": "none"})),
    ("R4 no_link M - 07:00", case(f"{HAUL}; M light - A C 07:00 09:00")),
    ("R4 too_fast L - 07:00", case(f"{HAUL}; L light - B A 07:00 07:29:59")),
    ("R4 too_fast L - 07:00", case(f"{HAUL}; {LIGHT}", links="A B 30; B A 31")),
    ("R4 off_path L - 07:00", case(f"{HAUL}; {LIGHT}", paths=PATHS)),
    ("R4 off_path L - 07:00", case(f"{HAUL}; {LIGHT} - nowhere", paths=PATHS)),
    ("R4 off_path L - 07:00", case(f"{HAUL}; L light - B A 07:00 07:31 - q", paths=PATHS)),
    ("R4 off_path M - 06:00", case(f"{HAUL}; M light - A B 06:00 07:00", paths=PATHS)),
    (
        "R4 path_taken L - 06:00",
        case("L light - A B 06:00 07:00 - p", uncovered="1", trains=f"{OUT} - - - p", paths=PATHS),
    ),
    ("R4 light_outside_hauls M - 07:00", case(f"{HAUL}; M light - B C 07:00 08:00", types="big", hauls="big A B")),
    (
        "R4 light_outside_hauls L - 07:00",
        case(f"{LIGHT} - q", uncovered="1", types="big", hauls="big B C", paths=PATHS),
    ),
    ("R5 overdue L 2 08:00", case(f"{RETURN}; L light - A B 09:00 09:30", every(2.99), trains=BOTH)),
    ("R5 overdue L 2 08:00", case(TOWED_BACK, every(2.99), trains=BOTH)),
    ("R5 overdue L 2 08:00", case(RETURN, every(1.99, "running"), trains=BOTH)),
    ("R5 overdue L - 07:00", case(f"{HAUL}; {LIGHT}", every(99.9, "km"))),
    ("R5 overdue L - 07:00", case(f"{HAUL}; {LIGHT} - q", every(99.9, "km"), paths=PATHS)),
    ("R5 overdue L 1 06:00", case(HAUL, every(60, "km"), trains=f"{OUT} - - - - 61")),
    ("R5 overdue L 1 06:00", case(HAUL, every(9), locomotives="L A 05:00 - 7.01")),
    ("R5 overdue L 1 06:00", case(HAUL, every(60, "km"), locomotives="L A 05:00 - - 11")),
    ("R5 short_maintenance L - 07:00", case(f"{HAUL}; L maintenance - B B 07:00 07:59", every(9))),
    ("R5 not_a_depot M - 07:00", case(f"{HAUL}; M maintenance - C C 07:00 08:00", every(9))),
    (
        "R5 no_free_bay M - 07:59",
        case(f"{HAUL}; L maintenance - B B 07:00 08:00; M maintenance - B B 07:59 09:00", every(9), stations=ONE_BAY),
    ),
    ("R5 no_free_bay L - 07:00", case(f"{HAUL}; L maintenance - B B 07:00 08:00", stations="A; B yes 0; C")),
    ("R6 too_many_locomotives K 2 08:00", case(f"{HAUL}; K haul {BACK}", trains=BOTH, types="big - 1")),
    ("R6 too_many_locomotives L 1 06:00", case(HAUL, types="big - 0", locomotives="L A 05:00")),
    ("R6 unknown_type L 1 06:00", case(f"{HAUL} huge", trains=f"{OUT} 1500", types=TYPES)),
    ("R6 unknown_type L 1 06:00", case(f"{HAUL} huge", types="standard 1000")),
    ("R6 type_changes L - 07:00", case(f"{HAUL} big; {LIGHT} small", types=TYPES)),
    ("R6 unknown_locomotive M 1 06:00", case(f"{HAUL}; M towed {OUT}", locomotives="L A 05:00")),
    ("R6 wrong_type L 1 06:00", case(f"{HAUL} big", types=TYPES, locomotives="L A 05:00 small")),
    ("R6 starts_elsewhere L 1 06:00", case(HAUL, locomotives="L B 05:00")),
    ("R6 starts_too_early L 1 06:00", case(HAUL, locomotives="L A 06:00:01")),
    ("R6 starts_too_early L 1 06:00", case(HAUL, every(9), locomotives="L A 05:00 - -1.01")),
]

VALID = {
    "a turn of exactly the turn time": case(RETURN, {"turn_minutes": 60}, trains=BOTH),
    "a station's own turn time": case(RETURN, TURN, trains=BOTH, stations="A; B no - 0; C"),
    "staying on a train": case(f"{HAUL}; L haul 1 B C 07:05 08:00", TURN, trains=THROUGH),
    "swapping roles on a train": case(
        f"{HAUL}; M towed {OUT}; L towed 1 B C 07:05 08:00; M haul 1 B C 07:05 08:00", TURN, trains=THROUGH
    ),
    "leaving light at once": case(f"{HAUL}; {LIGHT}", TURN),
    "running light slowly": case(f"{HAUL}; L light - B A 07:00 19:00"),
    "links of no time": case(f"{HAUL}; L light - B C 07:00 07:00; L light - C A 07:00 07:00", links="B C 0; A C 0"),
    "sharing a free path leg": case(f"{HAUL}; {LIGHT} - q; M light - B A 07:00 07:30 - q", paths=PATHS),
    "the free leg of a path in use": case(
        "L light - B A 07:00 07:30 - q; L haul 1 A B 07:30 08:00", trains="1 A B 07:30 08:00 - - - q", paths=PATHS
    ),
    "ratings that add up": case(f"{HAUL} big; M haul {OUT} small", trains=f"{OUT} 3000", types=TYPES),
    "units above max_units": case(f"{HAUL}; M haul {OUT}", {"max_units": 1}, trains=f"{OUT} - 2"),
    "towing a barred type": case(
        f"{HAUL} big; M towed {OUT} small", trains=f"{OUT} - - big", types=TYPES, hauls="small B C"
    ),
    "type labels where there are no types": case(f"{HAUL} ET22; M haul {BACK} EU07", trains=BOTH),
    "nothing covered": case("", uncovered="1"),
    "one run of a train uncovered": case(HAUL, trains=TWO_RUNS, uncovered="1"),
    "arriving just as it falls due": case(RETURN, every(3), trains=BOTH),
    "standing is not running": case(RETURN, every(2, "running"), trains=BOTH),
    "towing is not running": case(TOWED_BACK, every(1, "running"), trains=BOTH),
    "towing adds no km": case(TOWED_BACK, every(50, "km"), trains=BOTH),
    "maintenance within the turn": case(
        f"{RETURN}; L maintenance - B B 07:00 08:00", every(1) | {"turn_minutes": 60}, trains=BOTH
    ),
    "standing overdue until maintained": case(
        f"L maintenance - A A 05:00 06:00; {HAUL}", every(1), locomotives="L A 01:00 - 99"
    ),
    "a bay handed over": case(
        f"{HAUL}; L maintenance - B B 07:00 08:00; M maintenance - B B 08:00 09:00", every(9), stations=ONE_BAY
    ),
    "a stay with maintenance off": case(f"{HAUL}; M maintenance - C C 07:00 07:01"),
    "a listed locomotive needs no turn": case(HAUL, TURN, locomotives="L A 06:00; M C 23:00"),
    "fresh from the shop": case(HAUL, every(1), locomotives="L A 04:00 - -2"),
}
