import math
import threading

import pytest

import locoopt
from tests.support.delays import fixed, with_delays

DAY = "2030-01-07 "
LEG = ("train", "from", "to", "departure", "arrival")
SHUTTLE = [("1", "A", "B", "06:00", "07:00"), ("2", "B", "A", "07:20", "08:20"), ("3", "A", "B", "08:35", "09:35")]


def timetable(legs, delays, day=DAY, tables=None, **settings):
    trains = [dict(zip(LEG, (*leg[:3], day + leg[3], day + leg[4]), strict=True)) for leg in legs]
    return locoopt.load({"trains": trains, "delays": delays, **(tables or {})}, {"turn_minutes": 10, **settings})


def fragile(simulation, *columns):
    rows = simulation.fragile_connections.select(["from_train", "to_train", *columns]).to_pylist()
    return [tuple(row.values()) for row in rows]


def one_locomotive(*activities):
    names = ("activity", "train", "from", "to", "start", "end")
    rows = [dict(zip(names, (*row[:4], DAY + row[4], DAY + row[5]), strict=True)) for row in activities]
    return [{"locomotive": "L", **row} for row in rows]


def test_a_late_locomotive_passes_on_what_the_slack_cannot_absorb():
    scenario = timetable(SHUTTLE, [fixed(18, train="1")])
    simulation = locoopt.simulate(scenario, locoopt.solve(scenario), runs=3)
    assert fragile(simulation, "slack_minutes", "knock_on_minutes") == [("1", "2", 10, 8), ("2", "3", 5, 3)]
    summary = simulation.summary
    assert (summary.knock_on_minutes_low, summary.knock_on_minutes, summary.knock_on_minutes_high) == (11, 11, 11)
    assert (summary.punctuality, summary.punctuality_without_knock_on) == pytest.approx((1 / 3, 2 / 3), abs=1e-6)
    assert (summary.trains, summary.legs_with_delays) == (3, 1)


def test_the_intervals_hold_the_exact_means_about_95_times_in_100():
    scenario = timetable(SHUTTLE[:2], [fixed(20, train="1", late_share=0.5, distribution="exponential")])
    result = locoopt.solve(scenario)
    summaries = [locoopt.simulate(scenario, result, seed=seed).summary for seed in range(60)]
    knock_on, punctuality = 0.5 * 20 * math.exp(-10 / 20), 1 - 0.25 * (math.exp(-5 / 20) + math.exp(-15 / 20))
    assert sum(one.knock_on_minutes_low < knock_on < one.knock_on_minutes_high for one in summaries) >= 52
    assert sum(one.punctuality_low < punctuality < one.punctuality_high for one in summaries) >= 52
    assert max(one.knock_on_minutes_high - one.knock_on_minutes_low for one in summaries) < 0.4 * knock_on


def test_a_train_that_keeps_its_locomotive_is_late_by_its_own_fault():
    scenario = timetable([SHUTTLE[0], ("1", "B", "C", "07:01", "08:00")], [fixed(30, station="B")])
    simulation = locoopt.simulate(scenario, locoopt.solve(scenario), runs=2)
    assert (simulation.summary.knock_on_minutes, simulation.summary.punctuality, fragile(simulation)) == (0, 0, [])


@pytest.mark.parametrize(
    ("between", "slack"),
    [
        ([("light", None, "B", "A", "07:30", "09:00"), ("maintenance", None, "A", "A", "09:00", "10:00")], 90),
        ([("maintenance", None, "B", "B", "07:00", "08:00"), ("light", None, "B", "A", "08:00", "09:00")], 80),
    ],
)
def test_light_moves_and_maintenance_take_only_what_they_need(between, slack):
    legs = [SHUTTLE[0], ("2", "A", "B", "10:00", "11:00")]
    depots = {"stations": {"station": ["A", "B"], "depot": [True, True]}}
    rule = {"interval_hours": 20, "duration_hours": 0.5}
    scenario = timetable(legs, [fixed(100, train="1")], tables=depots, maintenance=rule)
    plan = one_locomotive(("haul", *legs[0]), *between, ("haul", *legs[1]))
    simulation = locoopt.simulate(scenario, plan, runs=2)
    assert fragile(simulation, "slack_minutes", "knock_on_minutes") == [("1", "2", slack, 100 - slack)]


def test_a_train_with_two_late_locomotives_waits_once():
    scenario = timetable(SHUTTLE[:2], [fixed(18, train="1")])
    plan = one_locomotive(*(("haul", *leg) for leg in SHUTTLE[:2]))
    simulation = locoopt.simulate(scenario, plan + [row | {"locomotive": "M"} for row in plan], runs=2)
    assert fragile(simulation, "missed_share", "knock_on_minutes") == [("1", "2", 1, 8)]


@pytest.mark.parametrize(
    ("legs", "late", "expected"),
    [
        ([("1", "A", "B", "22:00", "23:50"), ("2", "B", "A", "00:10", "02:00")], 18, ("1", "2", 10, 8)),
        ([("1", "A", "B", "23:00", "25:00"), ("2", "B", "A", "01:20", "03:00")], 18, ("1", "2", 10, 8)),
        ([("1", "A", "B", "06:00", "55:00"), ("2", "B", "A", "07:20", "09:00")], 18, ("1", "2", 10, 8)),
        (
            [("1", "A", "C", "22:00", "23:55"), ("1", "C", "B", "24:05", "25:00"), ("2", "B", "A", "01:20", "03:00")],
            25,
            ("1", "2", 10, 15),
        ),
    ],
)
def test_delay_crosses_the_seam_of_a_cyclic_plan(legs, late, expected):
    scenario = timetable(legs, [fixed(late, "departure", station="A")], day="", light_moves="none")
    simulation = locoopt.simulate(scenario, locoopt.solve(scenario), runs=2)
    assert fragile(simulation, "slack_minutes", "knock_on_minutes") == [expected]
    assert (simulation.summary.trains, simulation.summary.knock_on_minutes) == (2, expected[-1])


def test_a_result_is_simulated_on_its_final_timetable():
    scenario = timetable(SHUTTLE, [fixed(18, train="1")])
    change = [{"change": "delay", "train": "2", "minutes": 5}]
    result = locoopt.replan(scenario, locoopt.solve(scenario), change, DAY + "05:00")
    assert fragile(locoopt.simulate(scenario, result, runs=2), "knock_on_minutes") == [("1", "2", 3), ("2", "3", 3)]


def test_more_coverage_never_needs_fewer_locomotives_and_lessens_knock_on_delay():
    trains = locoopt.generate(stations=6, trains_per_day=60, days=2, seed=1)
    scenarios = [with_delays(trains, delay_coverage=coverage) for coverage in (0.2, 0.5, 0.9)]
    results = [locoopt.solve(scenario) for scenario in scenarios]
    fleets = [result.summary.locomotives for result in results]
    assert fleets[0] <= fleets[1] <= fleets[2] > fleets[0]
    assert [locoopt.verify(trains, result) for result in results] == [[], [], []]
    low, _, high = (locoopt.simulate(*pair).summary for pair in zip(scenarios, results, strict=True))
    assert high.knock_on_minutes_high < low.knock_on_minutes_low


def test_a_stopped_simulation_sums_up_the_runs_so_far():
    scenario, stop = timetable(SHUTTLE, [fixed(18, train="1")]), threading.Event()
    stop.set()
    summary = locoopt.simulate(scenario, locoopt.solve(scenario), runs=10**6, stop=stop).summary
    assert (summary.stopped_by, summary.knock_on_minutes) == ("interrupt", 11)
    assert summary.runs < 10**6


@pytest.mark.parametrize(
    ("delays", "legs", "runs", "code"),
    [
        ([], SHUTTLE, 5, "no_delays"),
        ([fixed(1)], SHUTTLE, 0, "bad_option"),
        ([fixed(1)], SHUTTLE[::2], 5, "bad_plan"),
        ([fixed(1)], [("1", "A", "B", "06:01", "07:00")], 5, "bad_plan"),
    ],
)
def test_what_cannot_be_simulated_is_refused(delays, legs, runs, code):
    with pytest.raises(locoopt.InputError) as refusal:
        locoopt.simulate(timetable(SHUTTLE, delays), one_locomotive(*(("haul", *leg) for leg in legs)), runs=runs)
    assert [fault.code for fault in refusal.value.faults] == [code]


def test_a_locomotive_that_stands_for_a_whole_line_has_that_much_more_slack():
    scenario = timetable(SHUTTLE[:2], [fixed(3000, train="2")], day="")
    plan = [
        dict(zip(("train", "from", "to", "start", "end"), leg, strict=True), locomotive="L", activity="haul")
        for leg in SHUTTLE[:2]
    ]
    rotations = {"locomotive": ["L", "K"], "type": ["standard"] * 2, "next": ["K", "L"]}
    slack = 48 * 60 - 140 - 10
    assert ("2", "1", slack) in fragile(locoopt.simulate(scenario, plan, rotations, runs=2), "slack_minutes")


def in_the_shop(minutes_late, **tables):
    kinds = [
        {"kind": "fuel", "interval_hours": 99, "duration_hours": 0.5},
        {"kind": "exam", "interval_hours": 99, "duration_hours": 2},
    ]
    tables |= {"maintenance_kinds": kinds, "stations": [{"station": name, "depot": True} for name in "AB"]}
    tables["locomotives"] = [{"locomotive": "L", "station": "A", "available": DAY + "05:00"}]
    legs = [("1", "A", "B", "06:00", "07:00"), ("2", "B", "A", "12:00", "13:00")]
    scenario = timetable(legs, [fixed(minutes_late, train="1")], tables=tables)
    visits = [("maintenance", None, "B", "B", *times) for times in (("07:00", "08:00"), ("08:00", "10:00"))]
    rows = one_locomotive(("haul", *legs[1]), *visits, ("haul", *legs[0]))
    plan = [row | {"kind": kind} for row, kind in zip(rows, (None, "fuel", "exam", None), strict=True)]
    assert locoopt.verify(scenario, plan) == []
    return locoopt.simulate(scenario, plan, runs=2)


def test_each_visit_takes_the_time_of_its_own_kind():
    simulation = in_the_shop(160)
    assert fragile(simulation, "slack_minutes", "knock_on_minutes") == [("1", "2", 150, 10)]
    assert (simulation.summary.visits_past_closing, simulation.summary.late_for_appointments) == (None, None)


@pytest.mark.parametrize(
    ("minutes", "past_closing", "late"), [(30, 0, 0), (31, 0, 1), (61, 1, 1), (91, 1, 2), (181, 2, 2)]
)
def test_missed_openings_and_appointments_are_counted(minutes, past_closing, late):
    booked = [("08:00", "10:00", "exam"), ("11:00", "11:30", None)]
    summary = in_the_shop(
        minutes,
        openings=[
            {"station": "B", "start": "06:00", "end": "10:30"},
            {"station": "B", "start": "06:30", "end": "07:30"},
        ],
        appointments=[{"locomotive": "L", "start": DAY + a, "end": DAY + b, "kind": kind} for a, b, kind in booked],
    ).summary
    assert (summary.visits_past_closing, summary.late_for_appointments) == (past_closing, late)
