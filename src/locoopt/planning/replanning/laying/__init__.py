"""A cyclic plan laid over the dates of a scenario, so that it can be re-planned."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from locoopt.model.calendar.clock import WEEK_DAYS
from locoopt.model.changes import refuse_cyclic
from locoopt.model.errors import Note, spell_names
from locoopt.model.results.plan import Result
from locoopt.model.scenario import Scenario
from locoopt.planning.replanning.laying.cycle import read_cycle, unfit
from locoopt.planning.replanning.laying.fleet import given_to_fleet
from locoopt.planning.replanning.laying.joining import as_table, faults_of, joined
from locoopt.planning.replanning.laying.slots import Slots
from locoopt.planning.replanning.laying.tracks import Tracks
from locoopt.planning.replanning.laying.unrolling import Piece, Unrolled, unroll
from locoopt.verifier.rulebook import Rulebook

_FLEET_TABLES = ("locomotives", "counters", "appointments", "assignments")


def is_cyclic(result: Any) -> bool:
    """Whether this is a `Result` whose plan repeats."""
    if not isinstance(result, Result):
        return False
    allocation = result.allocation
    if isinstance(allocation, pa.Table) and "start" in allocation.column_names:
        kind = allocation["start"].type
        if pa.types.is_temporal(kind):
            return not pa.types.is_timestamp(kind)
    return result.rotations is not None


def laid_over(scenario: Scenario, result: Result) -> tuple[pa.Table, tuple[Note, ...]]:
    """The allocation in which each locomotive works its line and then the next, and the notes on it.

    It lacks the trains that the scenario lacks, and nothing is done here about those that the cycle lacks.
    """
    refuse_cyclic(scenario)
    cycle = read_cycle(result, scenario)
    slots = Slots(scenario, cycle)
    if not (phases := slots.best_phases() if slots.trains else []):
        remedy = "give the scenario that it was solved for, with horizon.first_day and horizon.days; or solve this one"
        raise unfit("the cyclic plan hauls no train that the scenario has, between the same stations", remedy)
    rules, emptied = Rulebook(scenario), {name: getattr(scenario, name).slice(0, 0) for name in _FLEET_TABLES}
    tracks = Tracks(Rulebook(replace(scenario, **emptied)) if len(scenario.locomotives) else rules)

    # Where the trains are the same each day, only openings or the fleet can tell on which day the cycle begins.
    tried = []
    for phase in phases[: WEEK_DAYS if len(scenario.openings) or len(scenario.locomotives) else 1]:
        unrolled = unroll(cycle, slots, phase, tracks)
        pieces, unworked, astray = joined(unrolled.pieces, tracks), list[str](), list[str]()
        added = sorted({piece.name for piece in pieces} - cycle.following.keys())
        if len(scenario.locomotives) and pieces:
            pieces, unworked, astray = given_to_fleet(pieces, rules, tracks)
            added = []
        notes = (*_notes(unrolled, added, unworked, astray), *_unknown_trains(scenario, pieces))
        tried.append((len(faults_of(pieces, rules)) if len(phases) > 1 else 0, pieces, notes))
        if not tried[-1][0]:
            break
    _, pieces, notes = min(tried, key=lambda one: one[0])
    if not pieces:
        remedy = "list locomotives of the types that it uses, or solve this scenario"
        raise unfit("no locomotive of the scenario can work a line of the cyclic plan", remedy)
    return as_table(sorted(pieces, key=lambda piece: piece.name), rules), notes


def _note(code: str, names: list[str], message: str, remedy: str) -> Iterator[Note]:
    if names:
        yield Note(code, f"{message}: {spell_names(names)}", remedy=remedy)


def _notes(unrolled: Unrolled, added: list[str], unworked: list[str], astray: list[str]) -> Iterator[Note]:
    message = "the cyclic plan has these trains at other times, and the scenario's are used"
    remedy = "if it has moved them, make its trains.csv the scenario's timetable"
    yield from _note("cycle_times_differ", sorted(unrolled.moved), message, remedy)
    message = "the cyclic plan's work on these trains is dropped on days when the scenario lacks them"
    yield from _note("cycle_trains_dropped", sorted(unrolled.lacking), message, "if they do run, add them")
    message = "the first or last day lacks a run that a rotation needs, so these locomotives are added for those days"
    yield from _note("cycle_cut", added, message, "begin the dates a day earlier, or end them a day later")
    message = "no listed locomotive is left for these lines of the cyclic plan"
    yield from _note("cycle_lines_unworked", unworked, message, "list more locomotives of their types")
    message = "these locomotives cannot reach the first train of their line in time"
    yield from _note("cycle_out_of_reach", astray, message, "check their `station` and `available`")


def _unknown_trains(scenario: Scenario, pieces: list[Piece]) -> Iterator[Note]:
    hauled = {row.train for piece in pieces for row in piece.rows}
    if rest := [str(name) for name in scenario.trains["train"].unique().to_pylist() if name not in hauled]:
        message = "the cyclic plan gives these trains no locomotive, so the re-plan seeks one"
        yield from _note("cycle_lacks_trains", rest, message, "nothing needs doing if they are extra trains")
