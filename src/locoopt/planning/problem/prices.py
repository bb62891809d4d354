"""The prices of a problem under the objective `cost`, and the km that they need."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyarrow as pa

from locoopt.model.errors import Fault, quote
from locoopt.model.results.costs import Prices
from locoopt.model.results.distances import Network
from locoopt.model.scenario import Scenario
from locoopt.model.tables.arrays import Flags, Floats, numbers, whole
from locoopt.planning.problem.problem import LightMoves, Links, Movements, Problem

__all__ = ["Prices", "unknown_km", "with_line_lengths", "with_prices"]

_Timed = TypeVar("_Timed", bound=Movements)


def with_line_lengths(scenario: Scenario, problem: Problem) -> Problem:
    """A movement that has neither km nor a link of its own gets the km of its line. Unknown km count as 0."""
    network = Network.of(scenario, problem.stations.names)

    def measured(movements: _Timed, table: pa.Table) -> _Timed:
        return replace(movements, metres=whole(1000 * np.nan_to_num(_km(network, movements, table))))

    return replace(problem, legs=measured(problem.legs, scenario.trains), slots=measured(problem.slots, scenario.paths))


def with_prices(scenario: Scenario, problem: Problem) -> Problem:
    prices = Prices.of(scenario, problem.span)
    return replace(problem, prices=prices, priced_by_distance=bool(prices.light_metre.any()))


def unknown_km(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    """A fault for each price that some movement has no km for. A price that no plan could pay needs none."""
    if (prices := problem.prices) is None:
        return
    network, present = Network.of(scenario, problem.stations.names), problem.available > 0
    legs, slots, links = problem.legs, problem.slots, problem.links

    def fault(name: str, what: str, table: str, ends: Movements | Links, lacking: Flags, more: str) -> Iterator[Fault]:
        if count := int(np.count_nonzero(lacking)):
            first = int(lacking.argmax())
            one, other = (quote(problem.stations.names[int(end[first])]) for end in (ends.origin, ends.destination))
            message = f"{what} has a price per km, but no km are known from {one} to {other}"
            message += f", nor for {count - 1:,} more" * (count > 1)
            own = name != "towed_km" and np.any(numbers(scenario.types[f"{name}_cost"], 0) > 0)
            free = f"set costs.{name}=0" + f" and empty the types' {name}_cost" * bool(own)
            give = "fill in the km of the trains or of their links" if table == "trains" else "give links with km"
            yield Fault("missing_km", message, table=table, column="km", remedy=f"{give}, or {free}{more}")

    unmeasured = np.isnan(_km(network, legs, scenario.trains))
    if prices.haul_metre[present].any():
        yield from fault("haul_km", "hauling", "trains", legs, unmeasured, "")
    if prices.towed_metre:
        yield from fault("towed_km", "towing", "trains", legs, unmeasured & (legs.seats > legs.units), "")
    if prices.light_metre[present].any() and problem.light_moves != LightMoves.NONE:
        tracks = links if problem.light_moves == LightMoves.FREE else slots
        km = network.km(tracks.origin.astype(np.int64), tracks.destination.astype(np.int64))
        lacking = np.isnan(km) & (tracks.types & problem.types_in_stock > 0)
        lacking &= ~_reverse_is_first(links, lacking) if tracks is links else True
        yield from fault("light_km", "running light", "links", tracks, lacking, ", and price it by costs.light_hour")


def _km(network: Network, movements: Movements, table: pa.Table) -> Floats:
    """NaN where they are unknown."""
    km = numbers(table["km"])[movements.row] if "km" in table.column_names else np.full(len(movements), np.nan)
    ends = (end[np.isnan(km)].astype(np.int64) for end in (movements.origin, movements.destination))
    km[np.isnan(km)] = network.km(*ends)
    return km


def _reverse_is_first(links: Links, among: Flags) -> Flags:
    """To count a link once, as its table does, though both of its ways are spelt out."""
    size = np.int64(links.origin.max(initial=0) + 1)
    reverse = np.isin(links.destination * size + links.origin, (links.origin * size + links.destination)[among])
    return np.asarray(reverse & (links.origin > links.destination))
