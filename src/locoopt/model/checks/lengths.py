"""Maintenance that counts km needs the length of every movement."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.results.distances import Network, codes
from locoopt.model.settings.planning import Settings
from locoopt.model.tables.arrays import Flags, distinct
from locoopt.model.tables.keys import match

_BOTH_WAYS = ("from", "to"), ("to", "from")


def check_km(tables: Mapping[str, TypedTable], settings: Settings) -> None:
    links, trains, paths = tables["links"], tables["trains"], tables["paths"]
    if links.damaged:
        return
    network = links.to_arrow()
    _report(links, ~links.known("km"), "fill in its km")
    if "km" not in trains.damaged:
        _report(trains, without_line(trains, network, ~trains.known("km")), "fill in its km, or add a link with km")
    _report(tables["relations"], without_line(tables["relations"], network), "add a link with km")
    # Without `links`, light moves follow the paths, and paths have no km.
    if settings.light_moves == "paths" or (settings.light_moves == "free" and not links.given) or len(tables["orders"]):
        _report(paths, without_line(paths, network), "add a link with km")


def without_line(legs: TypedTable, links: pa.Table, among: Flags | bool = True) -> Flags:
    """The legs that have neither a link nor a chain of links. One that ends where it starts has 0 km."""
    ends = [legs["from"], legs["to"]]
    both_ways = [pa.chunked_array(links[a].chunks + links[b].chunks, pa.string()) for a, b in _BOTH_WAYS]
    lacking = among & legs.known("from", "to") & (match(ends, [way.combine_chunks() for way in both_ways]) < 0)
    lacking &= np.asarray(pc.not_equal(*ends).fill_null(False))
    if len(links) and lacking.any():
        stations = distinct(both_ways[0])
        origin, destination = (codes(end, stations) for end in ends)
        asked = lacking & (np.minimum(origin, destination) >= 0)
        network = Network(stations, links, np.ones(len(links)), np.ones(len(links)))
        lacking[asked] = np.isnan(network.km(origin[asked], destination[asked]))
    return np.asarray(lacking)


def _report(table: TypedTable, lacking: Flags, remedy: str) -> None:
    table.report_rows(
        "missing_km",
        "km" if "km" in table.columns else "to",
        lacking & table.known("from", "to"),
        lambda i: f"maintenance counts km, but none are given from {table.quote('from', i)} to {table.quote('to', i)}",
        remedy,
    )
