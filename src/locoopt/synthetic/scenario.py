"""A synthetic network and its traffic, as the tables of a scenario."""

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.errors import Fault, Faults, quote
from locoopt.model.scenario import Scenario, assemble
from locoopt.model.settings.planning import read_settings
from locoopt.model.tables.keys import ranks
from locoopt.model.tables.spec import MAX_COUNT, MAX_TYPES, MAX_YEARS

if TYPE_CHECKING:
    from locoopt.synthetic.traffic import Legs

_MOST_STATIONS = 100_000
_DEPOTS_PER_STATION = 0.4
_MAINTENANCE = {"interval_hours": 48, "duration_hours": 8}
_FLEET: dict[str, Any] = {"light_moves": "free", "uncoupling_minutes": 10, "end_reserve": 0.1}
_SLACK_MINUTES = 120, 240
_WEAKEST_TONNES, _STRONGEST_TONNES = 2000, 5000


def generate(
    *,
    stations: int,
    trains_per_day: int,
    days: int,
    seed: int = 0,
    depots: int | None = None,
    paths_per_day: int = 0,
    light_moves: Literal["free", "paths", "none"] | None = None,
    maintenance: bool = False,
    types: int = 0,
    max_legs: int = 7,
    orders: bool = False,
    settings: Mapping[str, Any] | None = None,
    fleet: bool = False,
) -> Scenario:
    """A synthetic freight network and timetable. The same arguments give the same scenario.

    depots: by default two stations in five.
    paths_per_day: 0 for none, else at least `trains_per_day`; each train takes one, and the rest are free.
    light_moves: by default "paths" if there are paths, else "free".
    maintenance: 8 hours in every 48.
    types: how many rated types there are. With any, trains have weights, and a few need two locomotives.
    max_legs: of the longest train.
    orders: give the trains as orders, with up to 2 hours of slack before and 4 after. It needs paths.
    settings: any others; they override the above, and a turn time of 15 minutes.
    fleet: a listed fleet with every rule of a real one, under which all trains can be hauled. It brings its own types
    and maintenance, and needs timed trains and free light moves.
    """
    from locoopt.synthetic.duties import plan_duties
    from locoopt.synthetic.fleet import fleet_tables
    from locoopt.synthetic.network import lay_network, place_depots
    from locoopt.synthetic.traffic import check_leg_count, draw_flows, draw_journeys
    from locoopt.synthetic.workshops import Railway

    faults = Faults()
    _check(faults, "stations", stations, 2, _MOST_STATIONS)
    _check(faults, "trains_per_day", trains_per_day, 1, MAX_COUNT)
    _check(faults, "days", days, 1, 365 * MAX_YEARS)
    _check(faults, "seed", seed, 0, 2**64 - 1)
    _check(faults, "types", types, 0, MAX_TYPES)
    _check(faults, "max_legs", max_legs, 1, 100)
    chosen = {"turn_minutes": 15, "light_moves": light_moves, "maintenance": _MAINTENANCE if maintenance else False}
    if fleet:
        chosen |= _FLEET | {"light_moves": light_moves or _FLEET["light_moves"]}
    rules = read_settings([(chosen, None), (settings, None)], faults)
    if fleet:
        others = {"types": types, "maintenance": rules.maintenance, "orders": orders}
        _refuse_beside_fleet(faults, others | {"light_moves": rules.light_moves != "free"})
    faults.raise_any()
    depots = max(1, round(_DEPOTS_PER_STATION * stations)) if depots is None else depots
    _check(faults, "depots", depots, 1 if rules.maintenance or fleet else 0, stations)
    if paths_per_day != 0 or orders or rules.light_moves == "paths":
        _check(faults, "paths_per_day", paths_per_day, trains_per_day, MAX_COUNT)
    faults.raise_any()

    per_day = max(paths_per_day, trains_per_day)
    check_leg_count(int(days) * int(per_day))

    random = np.random.default_rng(seed)
    network = lay_network(stations, random)
    day, number = np.divmod(np.arange(days * per_day), per_day)
    loaded = number < trains_per_day
    legs = draw_journeys(network, draw_flows(network, max_legs, random), day, loaded, random)

    names, depot = _names("S", stations), place_depots(network, depots)
    movements = _movements(legs, names)
    trains = movements | {"train": _names("T", int(loaded.sum())).take((np.cumsum(loaded) - 1)[legs.journey])}
    tables: dict[str, Any] = {
        "stations": {"station": names, "depot": depot},
        "links": {
            "from": names.take(network.origin),
            "to": names.take(network.destination),
            "minutes": network.minutes,
            "km": np.round(network.km, 1),
        },
    }
    if paths_per_day:
        trains["path"] = _names("P", len(day)).take(legs.journey)
        tables["paths"] = movements | {"path": trains["path"]}
    if types:
        ratings = np.round(np.linspace(_STRONGEST_TONNES, _WEAKEST_TONNES, types), -1)
        tables["types"] = {"type": _names("class-", types), "max_weight": ratings}
        trains["weight"] = _weights(len(day), random)[legs.journey]
    tables["trains"] = pa.table(trains).filter(pa.array(loaded[legs.journey]))
    if orders:
        tables["orders"] = _as_orders(tables.pop("trains"), random)
    if fleet:
        railway = Railway(network, depot, legs.of(loaded), rules)
        duties = plan_duties(railway, legs.of(loaded), random)
        numbers = dict(zip(legs.journey.tolist(), trains["train"].to_pylist(), strict=True))
        tables |= fleet_tables(railway, duties, depot.tolist(), names.to_pylist(), numbers)
        tables["links"]["types"] = [None if wired else railway.diesel.name for wired in railway.wired]
    return assemble(tables, rules, faults)


def _as_orders(trains: pa.Table, random: np.random.Generator) -> dict[str, Any]:
    """Each train's own path lies within its order's times, so all can be routed."""
    legs = trains.sort_by([("train", "ascending"), ("departure", "ascending")])
    starts = np.unique(ranks(legs["train"].combine_chunks()), return_index=True)[1]
    first, last = legs.take(starts), legs.take(np.r_[starts[1:], len(legs)] - 1)
    before, after = (60 * random.integers(minutes + 1, size=len(starts)) for minutes in _SLACK_MINUTES)
    return {name: first[name] for name in ("train", "from", "weight") if name in legs.column_names} | {
        "to": last["to"],
        "ready": pa.array(first["departure"].to_numpy() - before),
        "deadline": pa.array(last["arrival"].to_numpy() + after),
    }


def _check(faults: Faults, name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        message, remedy = f"{name} cannot be {quote(value)}", f"give a whole number from {least:,} to {most:,}"
        faults.add(Fault("bad_option", message, column=name, value=str(value), remedy=remedy))


def _refuse_beside_fleet(faults: Faults, options: Mapping[str, Any]) -> None:
    for name in (name for name, given in options.items() if given):
        message = "fleet brings its own types and maintenance, and needs timed trains and free light moves"
        faults.add(Fault("bad_option", message, column=name, remedy=f"leave out {name}, or fleet"))


def _names(prefix: str, count: int) -> Any:
    numerals = pc.ascii_lpad(pa.array(np.arange(1, count + 1)).cast(pa.string()), len(str(count)), "0")
    return pc.binary_replace_slice(numerals, 0, 0, prefix)


def _movements(legs: "Legs", names: Any) -> dict[str, Any]:
    from locoopt.synthetic.traffic import FIRST_DAY

    midnight = np.datetime64(FIRST_DAY, "s")
    return {
        "from": names.take(legs.origin),
        "to": names.take(legs.destination),
        "departure": pa.array(midnight + 60 * legs.departure),
        "arrival": pa.array(midnight + 60 * legs.arrival),
    }


def _weights(count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """Mostly light, and about one in twenty beyond the strongest type."""
    return np.round(_STRONGEST_TONNES * (0.15 + 0.95 * random.random(count) ** 2), -1)
