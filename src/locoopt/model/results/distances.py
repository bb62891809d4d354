"""The line that a movement takes over a scenario's links, its km, and the types that may not take it."""

from collections import defaultdict
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from locoopt.model.memo import memo
from locoopt.model.parsing.times import unix_seconds
from locoopt.model.tables.arrays import Flags, Ints, Longs, listed_names

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario

Pair = tuple[int, int]
Floats = NDArray[np.float64]


def codes(column: Any, names: Any) -> NDArray[np.int64]:
    """Each value's place among the names, or -1."""
    return np.asarray(pc.index_in(column.cast(pa.string()), names).fill_null(-1), dtype=np.int64)


def floats(column: Any) -> Floats:
    """NaN where there is no value."""
    return np.asarray(column.cast(pa.float64()).fill_null(np.nan), dtype=np.float64)


class Network:
    """Links between numbered stations, with their seconds and km. A link holds both ways unless both are given."""

    def __init__(self, stations: Any, ends: pa.Table, seconds: Any, km: Floats) -> None:
        """Rows of `ends` with the same `from` and `to` make one link, of their means."""
        self.size = len(stations)
        rows = pa.table({end: codes(ends[end], stations) for end in ("from", "to")} | {"seconds": seconds})
        rows = rows.append_column("km", pa.array(km, from_pandas=True))
        means = rows.group_by(["from", "to"], use_threads=False).aggregate([("seconds", "mean"), ("km", "mean")])
        given: dict[Pair, tuple[float, float]] = {
            (row["from"], row["to"]): (
                max(row["seconds_mean"], 1),
                np.nan if row["km_mean"] is None else row["km_mean"],
            )
            for row in means.to_pylist()
            if row["from"] != row["to"]
        }
        self.links = {(to, origin): link for (origin, to), link in given.items()} | given

    @staticmethod
    def of(scenario: "Scenario", stations: Any) -> "Network":
        """`stations` must hold all of the scenario's."""
        if len(links := scenario.links):
            return memo(
                links,
                "network",
                (stations,),
                lambda: Network(stations, links, 60 * floats(links["minutes"]), floats(links["km"])),
            )
        legs = scenario.paths if len(scenario.paths) else scenario.trains
        km = floats(legs["km"]) if "km" in legs.column_names else np.full(len(legs), np.nan)
        return Network(stations, legs, unix_seconds(legs["arrival"]) - unix_seconds(legs["departure"]), km)

    def graph(self) -> Any:
        """The seconds of each link, as a sparse matrix."""
        from scipy.sparse import csr_array

        ends = np.array(list(self.links), np.int32).reshape(-1, 2)
        seconds = np.array([seconds for seconds, _ in self.links.values()], np.float64)
        return csr_array((seconds, (ends[:, 0], ends[:, 1])), shape=(self.size, self.size))

    def lines(self, pairs: list[Pair]) -> dict[Pair, list[int]]:
        """The stations of each pair's link, else of its quickest chain of links. A pair with neither is left out."""
        found, unlinked = {}, defaultdict(list)
        for origin, destination in pairs:
            if (origin, destination) in self.links:
                found[origin, destination] = [origin, destination]
            elif origin != destination:
                unlinked[origin].append(destination)
        if not unlinked:
            return found
        from scipy.sparse.csgraph import dijkstra

        graph = self.graph()
        for origin, destinations in unlinked.items():
            before = dijkstra(graph, indices=[origin], return_predecessors=True)[1][0]
            for destination in destinations:
                line = [destination]
                while before[line[-1]] >= 0:
                    line.append(int(before[line[-1]]))
                if line[-1] == origin:
                    found[origin, destination] = line[::-1]
        return found

    def km(self, origin: NDArray[np.int64], destination: NDArray[np.int64]) -> Floats:
        """Of each pair's line; NaN if that is unknown, and 0 if it ends where it starts."""
        keys, which = np.unique(origin * self.size + destination, return_inverse=True)
        pairs = [divmod(key, self.size) for key in keys.tolist()]
        known = {pair: sum(self.links[link][1] for link in pairwise(line)) for pair, line in self.lines(pairs).items()}
        return np.array([known.get(pair, 0 if pair[0] == pair[1] else np.nan) for pair in pairs], np.float64)[which]


def barred_types(scenario: "Scenario", stations: Any, origin: Ints | Longs, destination: Ints | Longs) -> Flags:
    """[pair, type by name]: whether `links.types` bars it anywhere on the pair's line.

    `origin` and `destination` are places in `stations`, which must hold all of the scenario's.
    """
    links, types = scenario.links, scenario.types["type"].sort().to_pylist()
    if links["types"].null_count == len(links):
        return np.zeros((len(origin), len(types)), dtype=np.bool_)
    lists = links["types"].to_pylist()
    bars = {text: sum(1 << n for n, name in enumerate(types) if name not in listed_names(text)) for text in {*lists}}
    ends = zip(codes(links["from"], stations).tolist(), codes(links["to"], stations).tolist(), strict=True)
    given = {pair: bars[text] if listed_names(text) else 0 for pair, text in zip(ends, lists, strict=True)}
    on_link = {(to, start): bar for (start, to), bar in given.items()} | given
    keys, which = np.unique(origin.astype(np.int64) * len(stations) + destination, return_inverse=True)
    pairs = [divmod(key, len(stations)) for key in keys.tolist()]
    unlinked = [pair for pair in pairs if pair not in on_link]
    lines = Network.of(scenario, stations).lines(unlinked) if unlinked else {}
    on_line = {pair: reduce(or_, map(on_link.__getitem__, pairwise(line))) for pair, line in lines.items()} | on_link
    masks = np.array([on_line.get(pair, 0) for pair in pairs], dtype=np.uint64)
    return np.asarray(masks[:, None] >> np.arange(len(types), dtype=np.uint64) & np.uint64(1), dtype=np.bool_)[which]
