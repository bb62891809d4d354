from pathlib import Path

import numpy as np
import pyarrow.compute as pc
import pytest
from scipy.sparse.csgraph import floyd_warshall

from locoopt.formats import load
from locoopt.synthetic import fleet, generate
from locoopt.verifier.plans import verify
from tests.model.cases import faults_of

REGIONAL = {"stations": 40, "depots": 16, "trains_per_day": 592, "paths_per_day": 1254, "days": 10}


@pytest.fixture(scope="module")
def regional():
    return generate(**REGIONAL)


def ends(scenario, table):
    return tuple(pc.index_in(table[end], scenario.stations["station"]).to_numpy() for end in ("from", "to"))


def link_km(scenario):
    km = np.zeros((len(scenario.stations),) * 2)
    km[ends(scenario, scenario.links)] = scenario.links["km"].to_numpy()
    return km + km.T


def test_the_bundled_example_is_current():
    example = Path(__file__).parents[1] / "examples" / "freight"
    assert load(example) == generate(stations=12, trains_per_day=40, days=5, seed=1, maintenance=True)


def test_the_seed_decides_the_scenario():
    first, again, other = (generate(stations=8, trains_per_day=9, days=2, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("stations", [2, 3, 5, 10, 17, 150])
def test_a_network_of_any_size_is_sparse_and_connected(stations):
    scenario = generate(stations=stations, depots=stations, trains_per_day=3, days=2, max_legs=1)
    assert np.isfinite(floyd_warshall(link_km(scenario))).all()
    assert len(scenario.links) <= 1.25 * stations
    assert len(scenario.trains) == 6
    assert all(scenario.stations["depot"].to_pylist())


def test_a_regional_network_has_the_sizes_asked_for(regional):
    assert len(regional.trains["train"].unique()) == len(regional.trains["run"].unique()) == 5920
    assert len(regional.paths["path"].unique()) == 12540
    assert regional.trains["path"].null_count == 0
    assert regional.settings.light_moves == "paths"
    assert 3.2 < len(regional.trains) / 5920 < 4.2
    hours = (regional.trains["arrival"].to_numpy() - regional.trains["departure"].to_numpy()) / np.timedelta64(1, "h")
    assert np.mean((hours >= 1) & (hours <= 3)) > 0.95


def test_every_station_is_near_a_depot(regional):
    depot = regional.stations["depot"].to_numpy()
    assert depot.sum() == 16
    assert floyd_warshall(link_km(regional), unweighted=True)[depot].min(axis=0).max() <= 2


def test_trains_take_shortest_routes_with_unbalanced_flows_and_a_peak(regional):
    (origin, destination), km = ends(regional, regional.trains), link_km(regional)
    first = np.unique(regional.trains["run"].to_numpy(), return_index=True)[1]
    last = np.r_[first[1:], len(origin)] - 1
    shortest = floyd_warshall(km)[origin[first], destination[last]]
    assert np.allclose(np.add.reduceat(km[origin, destination], first), shortest, atol=1)
    surplus = np.bincount(origin, minlength=40) - np.bincount(destination, minlength=40)
    assert np.abs(surplus).sum() / 2 > 0.06 * len(first)
    by_hour = np.bincount(pc.hour(regional.trains["departure"]).to_numpy()[first])
    assert by_hour[17:21].sum() > 1.5 * by_hour[5:9].sum()


def test_with_types_some_trains_need_two_locomotives_and_none_needs_more():
    scenario = generate(stations=9, trains_per_day=99, days=2, types=3, light_moves="none", settings={"max_units": 2})
    strongest = pc.max(scenario.types["max_weight"]).as_py()
    assert len(scenario.types) == 3
    assert strongest < pc.max(scenario.trains["weight"]).as_py() <= 2 * strongest
    assert (scenario.settings.light_moves, scenario.settings.max_units) == ("none", 2)


@pytest.mark.parametrize(
    ("options", "blamed"),
    [
        ({"stations": 1}, "stations"),
        ({"seed": -1}, "seed"),
        ({"days": 1.5}, "days"),
        ({"depots": 0, "maintenance": True}, "depots"),
        ({"paths_per_day": 4}, "paths_per_day"),
        ({"fleet": True, "types": 2}, "types"),
        ({"light_moves": "paths"}, "paths_per_day"),
    ],
)
def test_an_impossible_option_is_named(options, blamed):
    found = faults_of(generate, **{"stations": 5, "trains_per_day": 5, "days": 1} | options)
    assert [(fault.code, fault.column) for fault in found] == [("bad_option", blamed)]


@pytest.mark.parametrize(
    "options",
    [
        {"stations": 2, "trains_per_day": 1, "days": 1},
        {"stations": 12, "trains_per_day": 40, "days": 16},
        {"stations": 30, "trains_per_day": 30, "days": 9, "depots": 1, "paths_per_day": 50, "max_legs": 20},
        {"stations": 7, "trains_per_day": 9, "days": 40, "settings": {"end_reserve": 0.5, "turn_minutes": 90.5}},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_rules_of_a_fleet_can_all_be_kept(monkeypatch, options, seed):
    made, tables = [], fleet.fleet_tables
    monkeypatch.setattr(fleet, "fleet_tables", lambda *given: made.extend(given) or tables(*given))
    scenario = generate(**options, seed=seed, fleet=True)
    _, duties, _, stations, trains = made
    plan = [
        {"locomotive": name, "activity": step.activity, "train": trains.get(step.journey)}
        | {"from": stations[step.origin], "to": stations[step.destination], "kind": step.kind and step.kind.name}
        | {"start": fleet.moment(step.start), "end": fleet.moment(step.end)}
        for name, duty in fleet.named(duties).items()
        for step in duty.steps
    ]
    assert (scenario.notes, verify(scenario, plan)) == ((), [])


def test_a_fleet_brings_every_rule_to_the_same_traffic():
    options = {"stations": 12, "trains_per_day": 40, "days": 7}
    scenario = generate(**options, fleet=True)
    assert (scenario, scenario.trains) == (generate(**options, fleet=True), generate(**options).trains)
    assert {"maintenance_kinds", "counters", "openings", "appointments", "assignments"} <= scenario.tables().keys()
    given = scenario.links["types"], scenario.stations["changes_allowed"], scenario.stations["bays"]
    for column in (*given, scenario.locomotives["end_station"], scenario.appointments["kind"]):
        assert 0 < column.null_count < len(column)
