"""Plans that keep or break the rules of a listed fleet, written as in `verify_cases`."""

from tests.verifier.verify_cases import (
    BOTH,
    HAUL,
    LIGHT,
    ONE_BAY,
    OUT,
    PATHS,
    RETURN,
    THROUGH,
    TOWED_BACK,
    TYPES,
    case,
    every,
)


def stay(kind, start="07:00", end="08:00", at="B", locomotive="L", type_name="-"):
    return f"{locomotive} maintenance - {at} {at} {start} {end} {type_name} - {kind}"


def both(hours, km):
    return {"maintenance": {"interval_hours": hours, "interval_km": km, "duration_hours": 1}}


ONWARD, FAR = "1 B C 07:05 08:00", "1 A C 06:00 07:00"
ALL_THE_WAY = f"{HAUL}; L haul {ONWARD}"
FIXED = {"trains": THROUGH, "stations": "A yes; B yes - - no; C no"}
WIRES = {"types": TYPES, "links": "A B 30 50; B C 30 50 big"}
LISTED = {"locomotives": "L A 05:00; M A 05:00"}
EXAM = {"maintenance_kinds": "exam 1 9"}
NESTED = {"trains": BOTH, "maintenance_kinds": "fuel 0.5 - - 60 - B|C - no; exam 1 9 - - - - fuel"}
RESERVE = {"end_reserve": 0.5}

BREACHES = [
    ("R1 haul_barred_by_link L 1 06:00", case(f"L haul {FAR} small", trains=FAR, **WIRES)),
    ("R1 haul_barred_by_link L 1 06:00", case(f"{HAUL} small", types=TYPES, links="B A 30 50 big")),
    ("R1 change_not_allowed M 1 07:05", case(f"{ALL_THE_WAY}; M towed {ONWARD}", **FIXED)),
    ("R1 change_not_allowed M 1 07:05", case(f"{ALL_THE_WAY}; M haul {OUT}", **FIXED)),
    ("R1 change_not_allowed M 1 07:05", case(f"{ALL_THE_WAY}; M haul {OUT}; M towed {ONWARD}", **FIXED)),
    ("R1 change_not_allowed L 1 07:05", case(f"{ALL_THE_WAY}; {stay('-', end='07:05')}", **FIXED)),
    (
        "R1 change_not_allowed M 1 07:05",
        case(f"{ALL_THE_WAY}; M towed {OUT}", {"changes_allowed": False}, trains=THROUGH),
    ),
    ("R4 light_barred_by_link L - 07:00", case(f"{HAUL} small; L light - B C 07:00 07:30 small", **WIRES)),
    (
        "R4 light_barred_by_link L - 07:00",
        case("L light - C A 07:00 08:00 small p", uncovered="1", paths="p C A 07:00 08:00", **WIRES),
    ),
    ("R5 overdue L 2 08:00", case(RETURN, both(2.99, 100), trains=BOTH)),
    ("R5 overdue L 2 08:00", case(RETURN, both(3, 99), trains=BOTH)),
    ("R5 overdue L 1 06:00", case(f"L haul {FAR}", every(99, "km"), trains=FAR)),
    ("R5 overdue L 2 08:00", case(RETURN, trains=BOTH, maintenance_kinds="exam 1 3 1.99 100")),
    ("R5 overdue L 2 08:00", case(RETURN, **NESTED)),
    ("R5 overdue L 2 08:00", case(f"{RETURN}; {stay('fuel')}", counters="L exam 5.01", **NESTED, **LISTED)),
    ("R5 overdue L 1 06:00", case(HAUL, locomotives="L A 04:00 - -2", counters="L exam 6.01", **EXAM)),
    ("R5 overdue L 1 06:00", case(HAUL, locomotives="L A 04:00 - -2 11", maintenance_kinds="fuel 1 - - 60")),
    (
        "R5 overdue L 2 08:00",
        case(f"{RETURN}; {stay('a')}", trains=BOTH, maintenance_kinds="a 1 9 - - - - b; b 1 9 - - - - c; c 1 2"),
    ),
    ("R5 unknown_kind L - 07:00", case(f"{HAUL}; {stay('wash')}", **EXAM)),
    ("R5 unknown_kind L - 07:00", case(f"{HAUL}; {stay('-')}", **EXAM)),
    (
        "R5 kind_not_for_type L - 07:00",
        case(f"{HAUL} big; {stay('fuel', type_name='big')}", types=TYPES, maintenance_kinds="fuel 1 9 - - small"),
    ),
    ("R5 short_maintenance L - 07:00", case(f"{HAUL}; {stay('exam', end='07:59')}", **EXAM)),
    ("R5 not_a_depot L - 07:00", case(f"{HAUL}; {stay('exam')}", maintenance_kinds="exam 1 9 - - - A|C")),
    ("R5 outside_openings L - 07:00", case(f"{HAUL}; {stay('exam')}", openings="B 07:01 09:00", **EXAM)),
    ("R5 outside_openings L - 07:00", case(f"{RETURN}; {stay('fuel')}", openings="B 05:00 07:59", **NESTED)),
    (
        "R5 outside_openings L - 07:00",
        case(f"{HAUL}; {stay('-')}", every(9), openings="B 06:00 07:30; B 07:30 09:00; A 01:00 23:00"),
    ),
    (
        "R5 no_free_bay M - 07:30",
        case(f"{HAUL}; {stay('exam')}; {stay('exam', '07:30', '08:30', locomotive='M')}", stations=ONE_BAY, **EXAM),
    ),
    ("R8 during_appointment L 1 06:00", case(HAUL, appointments="L 06:59 08:00", **LISTED)),
    ("R8 during_appointment L - 07:00", case(f"{HAUL}; {stay('-')}", appointments="L 07:00 08:00", **LISTED)),
    ("R8 appointment_elsewhere L - 07:00", case(HAUL, appointments="L 07:00 08:00 A", **LISTED)),
    ("R8 appointment_elsewhere L - 05:00", case(HAUL, appointments="L 05:00 06:00 B", **LISTED)),
    ("R8 appointment_elsewhere M - 07:00", case(HAUL, appointments="M 07:00 08:00 B", **LISTED)),
    ("R8 appointment_missed M - 07:00", case(HAUL, appointments="M 07:00 08:00 A exam", **LISTED, **EXAM)),
    (
        "R8 appointment_missed L - 07:00",
        case(f"{HAUL}; {stay('exam', '08:00', '09:00')}", appointments="L 07:00 08:00 - exam", **LISTED, **EXAM),
    ),
    ("R9 missed_assignment M 1 06:00", case(ALL_THE_WAY, trains=THROUGH, assignments="1 M require", **LISTED)),
    ("R9 missed_assignment M 1 06:00", case(f"{HAUL}; M towed {OUT}", assignments="1 M require", **LISTED)),
    (
        "R9 missed_assignment M 1 07:05",
        case(f"{ALL_THE_WAY}; M haul {OUT}", trains=THROUGH, assignments="1 M require", **LISTED),
    ),
    ("R9 forbidden_assignment L 1 06:00", case(HAUL, assignments="1 L forbid", **LISTED)),
    (
        "R9 forbidden_assignment L 1@2030-01-07 06:00",
        case(HAUL, trains="1@2030-01-07 A B 06:00 07:00", assignments="1 L forbid", **LISTED),
    ),
    ("R10 ends_elsewhere L 1 06:00", case(HAUL, locomotives="L A 05:00 - - - A|C")),
    ("R10 ends_elsewhere M - -", case(HAUL, locomotives="L A 05:00; M A 05:00 - - - B")),
    ("R10 ends_too_late L - 07:00", case(f"{HAUL}; {stay('-')}", locomotives="L A 05:00 - - - - 07:59")),
    ("R10 short_reserve L 1 06:00", case(HAUL, RESERVE, maintenance_kinds="fuel 1 - - 99.9 - A")),
    (
        "R10 short_reserve L 1 06:00",
        case(f"{HAUL}; {stay('exam')}", RESERVE, maintenance_kinds="fuel 1 - - 99 - A; exam 1 9 - - - B fuel"),
    ),
]

VALID = {
    "towed where the type is barred": case(f"L haul {FAR} big; M towed {FAR} small", trains=FAR, **WIRES),
    "a link's other way has its own types": case(f"{HAUL} small", types=TYPES, links="A B 30 50; B A 30 50 big"),
    "a leg's own link is its line": case(
        f"L haul {FAR} small", trains=FAR, types=TYPES, links="A B 9 9 big; B C 9 9 big; A C 99"
    ),
    "a free path leg on a line for all": case(f"{HAUL} small; {LIGHT} small q", paths=PATHS, **WIRES),
    "the same consist": case(f"{ALL_THE_WAY}; M towed {OUT}; M towed {ONWARD}", **FIXED),
    "a change where the station allows it": case(
        f"{HAUL}; M haul {ONWARD}", {"changes_allowed": False}, trains=THROUGH, stations="A; B - - - yes; C"
    ),
    "both intervals just kept": case(RETURN, both(3, 100), trains=BOTH),
    "the km of a line": case(f"L haul {FAR}", every(100, "km"), trains=FAR),
    "no km for a round trip": case("L haul 1 A A 06:00 07:00", every(1, "km"), trains="1 A A 06:00 07:00"),
    "an included kind is reset": case(f"{RETURN}; {stay('exam')}", **NESTED),
    "a kind in another spelling": case(f"{RETURN}; {stay('FUEL')}", **NESTED),
    "two visits in a row": case(
        f"{RETURN}; {stay('a', end='07:30')}; {stay('b', '07:30')}", trains=BOTH, maintenance_kinds="a .5 2; b .5 2"
    ),
    "a kind that takes no bay": case(f"{RETURN}; {stay('fuel')}", stations="A yes; B yes 0; C", **NESTED),
    "a kind for another type": case(f"{HAUL} big", types=TYPES, maintenance_kinds="fuel 1 - - 1 small"),
    "a counter in place of the locomotive's own": case(HAUL, locomotives="L A 05:00 - 99", counters="L exam 7", **EXAM),
    "the whole of one opening": case(f"{HAUL}; {stay('exam')}", openings="B 06:00 07:30; B 07:00 08:00", **EXAM),
    "a long opening before a short one": case(
        f"{HAUL}; {stay('exam')}", openings="B 01:00 09:00; B 06:00 07:30", **EXAM
    ),
    "appointments on both sides of a train": case(HAUL, appointments="L 05:00 06:00 A; L 07:00 08:00 B", **LISTED),
    "appointments of one that is never used": case(HAUL, appointments="M 01:00 02:00; M 06:00 07:00 A", **LISTED),
    "an appointment with its visit": case(
        f"{HAUL}; {stay('exam')}", appointments="L 07:00 08:00 B exam", **LISTED, **EXAM
    ),
    "an uncovered train needs nobody": case("", uncovered="1", assignments="1 M require", **LISTED),
    "a forbidden one may be towed": case(
        TOWED_BACK, trains=BOTH, locomotives="L A 05:00; M B 05:00", assignments="2 L forbid; 2 M require"
    ),
    "ending just in time": case(HAUL, locomotives="L A 05:00 - - - B|C 07:00; M C 05:00 - - - C 06:00"),
    "just the reserve": case(HAUL, RESERVE, maintenance_kinds="fuel 1 - - 100 - A"),
    "no reserve where it is done": case(HAUL, RESERVE, maintenance_kinds="fuel 1 - - 50 - B"),
    "no reserve without a movement": case(
        f"{HAUL}; {stay('b', at='C', locomotive='M')}",
        RESERVE,
        locomotives="L A 05:00; M C 05:00 - 99",
        maintenance_kinds="a 1 9; b 1 9 - - - C",
    ),
}
