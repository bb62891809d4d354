"""Notes on kinds, counters and openings that are valid, but have no effect or are likely not what is meant."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from locoopt.model.calendar.openings import lay_out_openings, spans
from locoopt.model.checks.clashes import clashes
from locoopt.model.checks.effects import NO_EFFECT
from locoopt.model.checks.fleet import Listed
from locoopt.model.errors import quote, spell_names
from locoopt.model.parsing.conversion import TypedTable
from locoopt.model.tables.arrays import NONE, listed_names, numbers
from locoopt.model.tables.keys import ranks
from locoopt.model.upkeep import COUNTER_COLUMNS, PLAIN_KIND, Kind

if TYPE_CHECKING:
    from locoopt.model.scenario import Scenario

_OFF = f"the setting {PLAIN_KIND} is off"


def _note(table: TypedTable, code: str, column: str, messages: Iterable[str | None], remedy: str) -> None:
    """There is a message, or None, for each row."""
    said = list(messages)
    table.note_rows(code, column, np.array([bool(one) for one in said], np.bool_), lambda i: str(said[i]), remedy)


def note_kinds(table: TypedTable, kinds: Mapping[str, Kind], types: set[str]) -> None:
    """`types` are those that a plan may use."""
    own = [kinds[name] for name in table["kind"].to_pylist()]

    def unclosed(kind: Kind) -> str | None:
        for name in sorted(kind.includes):
            if more := sorted(kinds[name].includes - kind.includes - {kind.name}):
                return f"{quote(kind.name)} includes {quote(name)}, but not what that includes: {spell_names(more)}"
        return None

    def needless(kind: Kind, stated: str | None) -> str | None:
        for name in sorted(listed_names(stated) - {kind.name}):
            if name not in kinds or kinds[name].types.isdisjoint(kind.types):
                return f"including {quote(name)} has no effect, since {'no type needs both' if name in kinds else _OFF}"
        return None

    remedy = "list every kind that it resets, since nothing is implied"
    _note(table, "doubtful_includes", "includes", map(unclosed, own), remedy)
    _note(table, NO_EFFECT, "includes", map(needless, own, table["includes"].to_pylist()), "remove it from the list")
    unneeded = (
        f"kind {quote(kind.name)} has no effect, since no locomotive is of its types" * kind.types.isdisjoint(types)
        for kind in own
    )
    _note(table, NO_EFFECT, "types", unneeded, "check how the types are spelt")


def note_counters(table: TypedTable, kinds: Mapping[str, Kind], fleet: Listed) -> None:
    own = [kinds.get(name) for name in table["kind"].to_pylist()]
    types = [fleet.types[place] for place in fleet.places(table["locomotive"])]

    def idle(kind: Kind | None, type_name: str) -> str | None:
        if kind and type_name in kind.types:
            return None
        reason = f"kind {quote(kind.name)} is not for type {quote(type_name)}" if kind else _OFF
        return f"this row has no effect, since {reason}"

    _note(table, NO_EFFECT, "kind", map(idle, own, types), "correct the kind, or remove the row")
    for measure, column in COUNTER_COLUMNS.items():
        uncounted = (
            f"{column} has no effect, since kind {quote(kind.name)} has no such interval"
            if kind and used and measure not in kind.limits
            else None
            for kind, used in zip(own, numbers(table[column], 0), strict=True)
        )
        _note(table, NO_EFFECT, column, uncounted, "give what the kind counts")


def note_openings(table: TypedTable, kinds: Sequence[Kind], scenario: "Scenario") -> None:
    stations, rows = table["station"].to_pylist(), table.to_arrow()
    start, end, _ = spans(rows)
    quickest: dict[str, int] = {}
    for kind in sorted(kinds, key=lambda kind: -kind.seconds):
        quickest |= dict.fromkeys(kind.stations, kind.seconds)
    idle = (
        f"this opening has no effect, since no maintenance is done at {quote(name)}" * (name not in quickest)
        for name in stations
    )
    _note(table, NO_EFFECT, "station", idle, "make it a depot, or name it in the stations of a kind")
    short = (
        f"this opening of {seconds / 3600:g} h is shorter than any maintenance that is done at {quote(name)}"
        * bool(seconds < quickest.get(name, 0))
        for name, seconds in zip(stations, end - start, strict=True)
    )
    _note(table, NO_EFFECT, "end", short, "a maintenance lies within one opening, so make it longer or remove it")

    first, last = (0, scenario.period) if scenario.period else scenario.span
    row, opens, closes = lay_out_openings(rows, scenario, first, last)
    rival, met = clashes(ranks(table["station"])[row], opens, closes + 1), np.full(len(table), NONE)
    met[row[rival != NONE]] = row[rival[rival != NONE]]

    def message(index: int) -> str:
        other = "its own last repeat" if met[index] == index else f"that at {table.place(met[index])}"
        return f"this opening touches or overlaps {other}, but no maintenance can reach from one into the other"

    remedy = "write them as one row, as in 06:00 to 126:00 on day 1; a station that never closes needs no rows"
    table.note_rows("doubtful_openings", "start", met != NONE, message, remedy)
