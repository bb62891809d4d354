"""A real fleet's rules in `solve` and `replan`: worked cases, and random ones beside the oracle."""

import threading
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

import locoopt
from locoopt.planning.pricing import small
from locoopt.planning.problem.openings import Openings
from tests.fuzz import fleet_mixtures, fleet_rules
from tests.fuzz.harness import run
from tests.support.seeds import seeds
from tests.support.small_fleet import EXAMPLE

LINKS = [{"from": "A", "to": "B", "minutes": 60, "km": 100}, {"from": "B", "to": "C", "minutes": 60, "km": 100}]


def at(hours):
    return datetime(2030, 1, 7) + timedelta(hours=hours)


def train(name, origin, destination, hours, **more):
    return {"train": name, "from": origin, "to": destination, "departure": at(hours), "arrival": at(hours + 1)} | more


def shuttle(count, every=4):
    return [train(str(number), *("AB", "BA")[number % 2], 2 + every * number) for number in range(count)]


def listed(name, station="A", **more):
    return {"locomotive": name, "station": station, "available": at(0)} | more


def scenario_of(trains, settings=None, **tables):
    return locoopt.load({"trains": trains, "links": LINKS, **tables}, settings)


def solved(scenario, **options):
    result = locoopt.solve(scenario, iterations=60, time_limit=120, **options)
    assert not locoopt.verify(scenario, result)
    assert "plan_rejected" not in [note.code for note in result.summary.notes]
    return result


def visits(result):
    return [(row["kind"], row["from"], row["start"]) for row in result.allocation.to_pylist() if row["kind"]]


def work(result, name):
    rows = result.allocation.to_pylist()
    return [row["train"] or row["kind"] or row["to"] for row in rows if row["locomotive"] == name]


@pytest.fixture(params=["exactly", "by search"])
def either_method(request, monkeypatch):
    if request.param == "by search":
        monkeypatch.setattr(small, "_MOST_LEGS", -1)


def kind(name, hours, **more):
    return {"kind": name, "duration_hours": hours, "stations": "A"} | more


@pytest.mark.usefixtures("either_method")
class TestWorkedCases:
    def test_a_visit_is_made_only_when_needed_and_as_late_as_can_be(self):
        result = solved(scenario_of(shuttle(8), maintenance_kinds=[kind("check", 2, interval_km=650)]))
        assert (result.summary.locomotives, visits(result)) == (1, [("check", "A", at(24))])

    def test_a_longer_kind_stands_in_for_those_that_it_includes(self):
        kinds = [kind("check", 1, interval_km=250), kind("overhaul", 3, interval_km=450, includes="check")]
        result = solved(scenario_of(shuttle(8), maintenance_kinds=kinds))
        assert [name for name, _, _ in visits(result)] == ["check", "overhaul", "check"]

    def test_two_kinds_share_one_stop(self):
        kinds = [kind("check", 2, interval_km=250), kind("fuel", 1, interval_running_hours=2, takes_bay=False)]
        result = solved(scenario_of(shuttle(4), maintenance_kinds=kinds))
        assert (result.summary.locomotives, {name for name, _, _ in visits(result)}) == (1, {"check", "fuel"})

    def test_only_the_types_of_a_kind_have_it(self):
        kinds, types = [kind("fuel", 1, interval_km=250, types="diesel")], [{"type": "diesel"}, {"type": "electric"}]
        for name, count in (("diesel", 1), ("electric", 0)):
            fleet = [listed("X", type=name)]
            result = solved(scenario_of(shuttle(4), maintenance_kinds=kinds, types=types, locomotives=fleet))
            assert (result.summary.uncovered, len(visits(result))) == (0, count)

    def test_a_visit_lies_within_an_opening(self):
        kinds, openings = [kind("check", 1, interval_km=250)], [{"station": "A", "start": "07:00", "end": "08:30"}]
        result = solved(scenario_of(shuttle(4), maintenance_kinds=kinds, openings=openings))
        assert visits(result) == [("check", "A", at(7.5))]

    def test_a_locomotive_falls_due_in_the_works_and_is_maintained_before_it_moves(self):
        away = [{"locomotive": "X", "start": at(8), "end": at(60)}]
        trains, kinds = [*shuttle(2), train("9", "A", "B", 64)], [kind("check", 2, interval_hours=12)]
        result = solved(scenario_of(trains, maintenance_kinds=kinds, locomotives=[listed("X")], appointments=away))
        assert work(result, "X") == ["0", "1", "check", "9"]

    def test_an_appointment_that_names_no_station_is_kept_where_the_locomotive_is(self):
        away = [{"locomotive": "X", "start": at(3), "end": at(6)}]
        result = solved(scenario_of(shuttle(2), locomotives=[listed("X")], appointments=away))
        assert work(result, "X") == ["0", "1"]

    def test_a_spare_that_is_away_where_it_stands_is_not_in_the_fleet(self):
        away = [{"locomotive": "Y", "start": at(3), "end": at(6), "station": "A"}]
        result = solved(scenario_of(shuttle(2), locomotives=[listed("X"), listed("Y")], appointments=away))
        assert (result.summary.locomotives, result.summary.status) == (1, "optimal")

    def test_assignments_say_who_hauls(self):
        pins = [
            {"train": "0", "locomotive": "Y", "rule": "require"},
            {"train": "1", "locomotive": "Y", "rule": "forbid"},
        ]
        result = solved(scenario_of(shuttle(2), locomotives=[listed("X", "B"), listed("Y")], assignments=pins))
        assert (work(result, "X"), work(result, "Y")) == (["1"], ["0"])

    def test_a_locomotive_runs_on_to_the_nearest_of_its_end_stations(self):
        result = solved(scenario_of(shuttle(2), locomotives=[listed("X", end_station="C|B")]))
        assert work(result, "X") == ["0", "1", "B"]

    def test_a_train_after_end_by_is_left_to_others(self):
        result = solved(scenario_of(shuttle(2), locomotives=[listed("X", end_station="A", end_by=at(5))]))
        assert (work(result, "X"), result.uncovered["train"].to_pylist()) == (["0", "A"], ["1"])

    def test_one_with_too_little_left_ends_at_a_depot(self):
        kinds = [kind("check", 9, interval_km=400)]
        result = solved(scenario_of(shuttle(3), {"end_reserve": 0.5}, maintenance_kinds=kinds))
        assert work(result, "L001") == ["0", "1", "2", "A"]

    def test_a_type_keeps_off_a_line_without_wires(self):
        links = [LINKS[0], LINKS[1] | {"types": "diesel"}]
        fleet = [listed("D", type="diesel"), listed("E", type="electric")]
        result = solved(scenario_of([train("1", "A", "C", 2)], links=links, locomotives=fleet))
        assert work(result, "D") == ["1"]

    @pytest.mark.parametrize(("allowed", "fleet"), [(True, 2), (False, 3)])
    def test_a_train_keeps_its_locomotive_where_none_may_change(self, allowed, fleet):
        trains = [train("1", "A", "B", 1), train("1", "B", "C", 9), train("2", "B", "A", 3), train("3", "C", "B", 3)]
        trains.append(train("4", "A", "B", 3.5))
        result = solved(scenario_of(trains, {"changes_allowed": allowed, "light_moves": "none"}))
        assert result.summary.locomotives == fleet + 1


def test_both_intervals_of_the_setting_hold():
    settings = {"maintenance": {"interval_hours": 336, "interval_km": 10_000, "duration_hours": 6}}
    trains, depots = (
        [train("1", "A", "B", 2), train("2", "B", "A", 50)],
        [{"station": name, "depot": True} for name in "ABC"],
    )
    result = solved(
        scenario_of(trains, settings, stations=depots, locomotives=[listed("X", hours_since_maintenance=320)])
    )
    assert work(result, "X") == ["1", "maintenance", "2"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"hauls": [{"type": "x", "from": "A", "to": "B"}, {"type": "x", "from": "B", "to": "C"}]},
            "`hauls` has no row",
        ),
        ({"links": [LINKS[0], LINKS[1] | {"types": "y"}], "types": [{"type": "x"}, {"type": "y"}]}, "off its line"),
    ],
)
def test_the_reason_names_the_pair_and_the_types_of_a_link(tables, words):
    (reason,) = solved(scenario_of([train("1", "A", "C", 2, types="x")], **tables)).uncovered["reason"].to_pylist()
    assert all(part in reason for part in (words, "from A to C", "`links.types`"))


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        (
            {"appointments": [{"locomotive": "X", "start": at(1), "end": at(2), "station": "C"}]},
            "impossible_appointment",
        ),
        ({"locomotives": [listed("X", end_station="C", end_by=at(1))]}, "impossible_end"),
        (
            {"locomotives": [listed("X", end_station="C")], "maintenance_kinds": [kind("k", 1, interval_km=150)]},
            "impossible_end",
        ),
    ],
)
def test_a_duty_that_cannot_be_kept_is_refused_by_name(tables, code):
    with pytest.raises(locoopt.InputError) as refusal:
        solved(scenario_of(shuttle(2), **{"locomotives": [listed("X")]} | tables))
    assert [(fault.code, fault.value) for fault in refusal.value.faults] == [(code, "X")]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"assignments": [{"train": "0", "locomotive": "X", "rule": "forbid"}]}, "each locomotive that may haul"),
        ({"appointments": [{"locomotive": "X", "start": at(1), "end": at(4)}]}, "given appointments;"),
        ({"locomotives": [listed("X", end_station="A", end_by=at(1))]}, "given end_station and end_by;"),
    ],
)
def test_the_reason_names_the_rule_in_the_way(tables, words):
    result = solved(scenario_of(shuttle(1), **{"locomotives": [listed("X")]} | tables))
    assert words in result.uncovered["reason"][0].as_py()


@pytest.mark.parametrize("pinned", [False, True])
def test_the_first_plan_keeps_to_max_locomotives(pinned):
    pins = [{"train": "0", "locomotive": "X", "rule": "require"}, {"train": "1", "locomotive": "Y", "rule": "require"}]
    trains, fleet = [train("0", "A", "B", 2), train("1", "A", "B", 2)], [listed("X", end_by=at(9)), listed("Y")]
    tables = {"assignments": pins} if pinned else {}
    result = solved(scenario_of(trains, {"max_locomotives": 1}, locomotives=fleet, **tables))
    assert (result.summary.locomotives, result.summary.uncovered) == (1, 1)
    assert ("assignment" if pinned else "max_locomotives") in result.uncovered["reason"][0].as_py()


class TestReplans:
    @staticmethod
    def withdrawn(scenario, hours, minutes):
        changes = [{"change": "withdraw", "locomotive": "X", "minutes": minutes}]
        return locoopt.replan(scenario, solved(scenario), changes, now=at(hours))

    @staticmethod
    def booked(station):
        return scenario_of(
            [train("1", "A", "B", 2), train("2", "B", "A", 30)],
            locomotives=[listed("X")],
            maintenance_kinds=[kind("k", 4, interval_hours=24, stations="B|C")],
            stations=[{"station": name, "depot": True, "bays": 1} for name in "ABC"],
            appointments=[{"locomotive": "X", "start": at(10), "end": at(14), "station": station, "kind": "k"}],
        )

    @pytest.mark.parametrize(("minutes", "uncovered"), [(8 * 60, 0), (25 * 60, 0), (None, 1)])
    def test_a_withdrawn_locomotive_keeps_an_appointment_where_it_stands(self, minutes, uncovered):
        result = self.withdrawn(self.booked("B"), 2.5, minutes)
        assert visits(result) == [("k", "B", at(10))]
        assert (len(result.breaches), result.summary.uncovered) == (0, uncovered)

    def test_one_that_it_cannot_reach_is_a_breach(self):
        result = self.withdrawn(self.booked("C"), 2.5, 12 * 60)
        assert (set(result.breaches["rule"].to_pylist()), result.summary.uncovered) == ({"R8"}, 0)

    @pytest.mark.parametrize(
        ("allowed", "words"), [(False, "cannot go on from B"), (True, "no locomotive can get there")]
    )
    def test_a_train_that_was_under_way_is_not_said_to_have_been_left_behind(self, allowed, words):
        trains = [train("1", "A", "B", 2), train("1", "B", "C", 4)]
        scenario = scenario_of(trains, {"changes_allowed": allowed}, locomotives=[listed("X")])
        assert words in self.withdrawn(scenario, 2.5, 600).uncovered["reason"][0].as_py()


def test_the_transfers_name_each_rule_that_they_cannot_honour():
    with pytest.raises(locoopt.InputError) as refusal:
        locoopt.solve(locoopt.load(EXAMPLE), method="transfers")
    for name in ("maintenance_kinds", "openings", "end_reserve", "appointments", "assignments", "end_station"):
        assert name in str(refusal.value)


def test_a_solve_that_is_stopped_at_once_still_keeps_the_duties():
    (stop := threading.Event()).set()
    scenario = locoopt.load(EXAMPLE)
    assert not locoopt.verify(scenario, locoopt.solve(scenario, stop=stop))


def test_a_rotation_has_each_kind():
    trains = [
        {"train": "1", "from": "A", "to": "B", "departure": "06:00", "arrival": "07:00"},
        {"train": "2", "from": "B", "to": "A", "departure": "09:00", "arrival": "10:00"},
    ]
    kinds = [kind("check", 2, interval_hours=72), kind("fuel", 1, interval_km=900, stations="B")]
    openings = [{"station": "A", "start": "11:00", "end": "15:00"}]
    result = solved(scenario_of(trains, maintenance_kinds=kinds, openings=openings))
    assert (result.summary.locomotives, Counter(name for name, _, _ in visits(result))) == (1, {"check": 1, "fuel": 1})


def test_a_large_fleet_finds_room_for_its_long_visits():
    plain = locoopt.generate(stations=10, trains_per_day=60, days=6, maintenance=True, seed=3)
    kinds = [{"kind": "overhaul", "interval_km": 2500, "duration_hours": 30, "includes": "maintenance"}]
    result = solved(locoopt.load(plain.tables() | {"maintenance_kinds": kinds}, plain.settings))
    assert not result.summary.uncovered
    assert "overhaul" in result.allocation["kind"].to_pylist()


class TestReplanning:
    def planned(self, **tables):
        scenario = scenario_of(shuttle(4), **{"locomotives": [listed("X"), listed("Y")]} | tables)
        return scenario, solved(scenario)

    def test_a_locomotive_gives_up_a_late_train_for_its_appointment(self):
        pins = [{"train": "0", "locomotive": "X", "rule": "require"}]
        away = [{"locomotive": "X", "start": at(7.5), "end": at(9), "station": "A"}]
        scenario, plan = self.planned(appointments=away, assignments=pins)
        result = locoopt.replan(scenario, plan, [{"change": "delay", "train": "1", "minutes": 90}], at(3))
        assert (result.summary.uncovered, result.summary.breaches) == (0, 0)
        assert "1" in work(result, "Y")

    def test_one_that_cannot_be_in_time_goes_to_its_appointment_late(self):
        pins = [{"train": "0", "locomotive": "X", "rule": "require"}]
        away = [{"locomotive": "X", "start": at(4), "end": at(20), "station": "A"}]
        scenario, plan = self.planned(appointments=away, assignments=pins)
        result = locoopt.replan(scenario, plan, [{"change": "delay", "train": "0", "minutes": 30}], at(2.1))
        assert (work(result, "X"), set(result.breaches["rule"].to_pylist())) == (["0", "A"], {"R8"})

    def test_one_whose_last_train_is_cancelled_still_gets_home(self):
        scenario, plan = self.planned(locomotives=[listed("X", end_station="A")])
        result = locoopt.replan(scenario, plan, [{"change": "cancel", "train": "3"}], at(12))
        assert (work(result, "X"), result.summary.breaches) == (["0", "1", "2", "A"], 0)

    def test_it_still_ends_with_its_reserve(self):
        scenario = scenario_of(shuttle(4), {"end_reserve": 0.5}, maintenance_kinds=[kind("check", 9, interval_km=400)])
        result = locoopt.replan(scenario, solved(scenario), [{"change": "cancel", "train": "3"}], at(12))
        assert (work(result, "L001"), result.summary.breaches) == (["0", "1", "2", "A"], 0)


@pytest.mark.parametrize("seed", range(40))
def test_the_latest_start_within_an_opening_or_with_a_bay_is_that_of_trying_each(seed):
    random, bays = np.random.default_rng(seed), np.array([1, 2, 3], dtype=np.int32)
    station, start = random.integers(3, size=9), random.integers(30, size=9)
    end = start + random.integers(1, 12, size=9)
    opened, free = (
        Openings.of(np.ones(3, bool), station, start, end),
        Openings.of_bays(bays, np.c_[station, start, end]),
    )
    for where, latest, seconds in random.integers((0, 0, 1), (3, 45, 6), size=(30, 3)):
        own, asked, starts = station == where, np.array([[where], [latest], [seconds]], np.int32), range(-9, latest + 1)
        within = [time for time in starts if (own & (start <= time) & (time + seconds <= end)).any()]
        full = {time for time in range(60) if (own & (start <= time) & (time < end)).sum() >= bays[where]}
        assert max(opened.latest_start(*asked)[0], -99) == max(within, default=-99)
        assert free.latest_start(*asked)[0] == max(
            time for time in starts if full.isdisjoint(range(time, time + seconds))
        )


# The others have brief appointments, one within a train's stop, bays too many to watch, a last move that only makes
# a visit count towards the reserve, and refuelling without bays.
@pytest.mark.parametrize(
    "seed",
    [*seeds(32), 2336, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in (45, 111, 252, 344, 384, 2246))],
)
def test_small_mixtures_equal_the_integer_program(seed):
    run(fleet_rules.case, seed)


@pytest.mark.parametrize("seed", seeds(12))
def test_larger_mixtures_cycles_and_replans_are_valid(seed):
    run(fleet_mixtures.case, seed)
