from dataclasses import replace
from datetime import date, timedelta

import pyarrow as pa
import pytest

import locoopt
from locoopt.model.results.allocation import parse_details, parse_plan
from locoopt.model.results.plan import NO_SUMMARY
from locoopt.planning.replanning.laying import is_cyclic, laid_over
from tests.support.cyclic import cyclic_case

# Each locomotive goes out on one day and comes back on the next.
SHUTTLE = "1 A B 18:00 23:00; 2 B A 08:00 13:00"
LINES = "L haul 1 A B 18:00 23:00; M haul 2 B A 08:00 13:00"


def records(header, text):
    rows = ([None if cell == "-" else cell for cell in line.split()] for line in text.split(";"))
    return [dict(zip(header.split(), row, strict=True)) for row in rows]


def trains(text):
    return records("train from to departure arrival", text)


def cycle(lines=LINES, following="L M; M L"):
    allocation = parse_plan(records("locomotive activity train from to start end", lines), None, None)
    rotations = parse_details({"rotations": records("locomotive next", following)}, None)
    return locoopt.Result(*allocation, NO_SUMMARY, **rotations)


def dated(timetable=SHUTTLE, days=3, settings=None, **tables):
    horizon = {"horizon": {"first_day": "2030-01-09", "days": days}}
    return locoopt.load({"trains": trains(timetable), **tables}, horizon | (settings or {}))


def laid(scenario, result):
    """Each locomotive's work, the codes of the notes, and those of the violations."""
    allocation, notes = laid_over(scenario, result)
    assert allocation.equals(parse_plan(allocation, None, scenario)[0])
    work = {}
    for row in allocation.to_pylist():
        what = (row["train"] or row["activity"]).split("@")[0]
        work.setdefault(row["locomotive"], []).append(f"{what}/{row['start'].day}")
    broken = {one.code for one in locoopt.verify(scenario, allocation)}
    return {name: " ".join(rows) for name, rows in work.items()}, {note.code for note in notes}, broken


def test_each_locomotive_works_its_line_and_then_the_next():
    assert is_cyclic(cycle())
    assert not is_cyclic(locoopt.solve(dated()))
    assert laid(dated(), cycle()) == ({"L": "1/9 2/10 1/11", "M": "2/9 1/10 2/11"}, set(), set())


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6, 7, 9, 10, 11])
def test_a_solved_cycle_is_valid_on_any_dates(seed):
    tables, settings = cyclic_case(seed, uncoupling_minutes=30 * (seed % 2))
    if seed % 3 == 0:
        settings["maintenance"] = {"interval_hours": 200, "duration_hours": 2}
    days = 7 if "days" in tables["trains"][0] else 1 + seed % 3
    horizon = {"horizon": {"cyclic": True, "first_day": "2030-01-10", "days": days}}
    result = locoopt.solve(locoopt.load(tables, settings | horizon), iterations=10)
    first_day = date(2030, 2, 1) + timedelta(seed)
    scenario = locoopt.load(tables, settings | {"horizon": {"first_day": str(first_day), "days": 10}})
    for plan in (result, replace(result, rotation_figures=None)):
        allocation, _ = laid_over(scenario, plan)
        assert not locoopt.verify(scenario, allocation)
        assert len(allocation["locomotive"].unique()) <= result.summary.locomotives


@pytest.mark.parametrize(
    ("light_moves", "fleet", "notes"), [("free", {"L", "M"}, set()), ("none", {"L", "M", "M-2"}, {"cycle_cut"})]
)
def test_a_run_that_sets_out_before_the_first_day_leaves_no_gap(light_moves, fleet, notes):
    timetable = "1 A B 22:00 23:00; 1 B C 03:00 04:00; 2 D B 01:00 02:00; 3 C D 06:00 07:00; 4 B A 12:00 13:00"
    lines = """L haul 4 B A 12:00 13:00; L haul 1 A B 22:00 23:00;
        M haul 2 D B 01:00 02:00; M haul 1 B C 03:00 04:00; M haul 3 C D 06:00 07:00"""
    scenario = dated(timetable, 1, {"light_moves": light_moves})
    work, found, broken = laid(scenario, cycle(lines, "L L; M M"))
    assert not broken
    assert work.keys() <= fleet
    assert found == notes


def test_visits_and_light_moves_follow_the_clocks_when_they_change():
    days = [("30", "+01:00"), ("31", "+02:00")]
    rows = [
        {"train": "1", "from": "A", "to": "B", "departure": f"2030-03-{day} 05:00{zone}"}
        | {"arrival": f"2030-03-{day} 23:00{zone}"}
        for day, zone in days
    ]
    scenario = locoopt.load({"trains": rows, "links": records("from to minutes", "A B 120")}, {"turn_minutes": 30})
    result = cycle("L maintenance - B B 00:00 02:30; L light - B A 02:30 04:30; L haul 1 A B 05:00 23:00", "L L")
    allocation, notes = laid_over(scenario, result)
    starts = [scenario.moment(second).isoformat()[8:] for second in allocation["start"].cast(pa.int64()).to_pylist()]
    assert starts == ["30T05:00:00+01:00", "30T23:00:00+01:00", "31T01:30:00+01:00", "31T05:00:00+02:00"]
    assert not notes
    assert not locoopt.verify(scenario, allocation)


def test_trains_that_differ_from_the_cycle_are_noted():
    rows = trains(SHUTTLE + "; 9 A B 01:00 02:00")
    rows[0] |= {"departure": "18:20", "days": "35"}
    scenario = locoopt.load({"trains": rows}, {"horizon": {"first_day": "2030-01-09", "days": 3}})
    work, notes, broken = laid(scenario, cycle())
    assert work == {"L": "1/9 2/10 1/11", "M": "2/9 2/11"}
    assert notes == {"cycle_times_differ", "cycle_trains_dropped", "cycle_lacks_trains"}
    assert broken == {"not_hauled", "not_there"}


def test_listed_locomotives_take_the_lines_that_begin_where_they_stand():
    def fleet(text):
        links = records("from to minutes", "A B 300; B C 60")
        return dated(locomotives=records("locomotive station available", text), links=links)

    first, second = "1/9 2/10 1/11", "2/9 1/10 2/11"
    assert laid(fleet("X B 00:00; Y A 00:00; Z C 00:00"), cycle()) == ({"X": second, "Y": first}, set(), set())
    assert laid(fleet("Y A 00:00; Z C 00:00"), cycle()) == ({"Y": first, "Z": f"light/9 {second}"}, set(), set())
    assert laid(fleet("X B 00:00"), cycle())[:2] == ({"X": second}, {"cycle_lines_unworked", "cycle_lacks_trains"})
    assert laid(fleet("X B 23:00; Y A 00:00"), cycle())[1] == {"cycle_out_of_reach"}


def test_a_locomotive_that_is_nearly_due_takes_the_line_that_is_maintained_first():
    timetable = "1 A B 06:00 07:00; 2 B A 08:00 09:00; 3 A B 06:00 07:00; 4 B A 20:00 21:00; 5 A A 22:00 23:00"
    lines = """L haul 1 A B 06:00 07:00; L haul 2 B A 08:00 09:00; L maintenance - A A 09:00 10:00;
        L haul 5 A A 22:00 23:00; M haul 3 A B 06:00 07:00; M haul 4 B A 20:00 21:00"""
    scenario = dated(
        timetable,
        1,
        {"maintenance": {"interval_hours": 50, "duration_hours": 1}},
        stations=records("station depot", "A yes; B no"),
        locomotives=records("locomotive station available hours_since_maintenance", "L A 00:00 0; M A 00:00 40"),
    )
    work, _, broken = laid(scenario, cycle(lines))
    assert (work["L"], broken) == ("3/9 4/9", set())


@pytest.mark.parametrize(
    ("scenario", "result", "words"),
    [
        (dated("7 A B 18:00 23:00"), cycle(), "hauls no train"),
        (dated(), replace(cycle(), rotations=None), "no rotations"),
        (dated(), cycle(following="L M; M M"), "do not close at 'L'"),
        (dated(types=[{"type": "x"}, {"type": "y"}]), cycle(), "which the scenario lacks"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused_with_a_remedy(scenario, result, words):
    with pytest.raises(locoopt.InputError, match=words) as refusal:
        laid_over(scenario, result)
    assert refusal.value.faults[0].remedy
