"""Adds the ends of a cycle's lines to the problem of one window."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from locoopt.model.tables.arrays import ANY_WEIGHT, NONE, Ints, Longs, Masks
from locoopt.planning.problem.problem import Legs, LineEnds, Problem, type_bits


def with_line_ends(problem: Problem, station: Ints, start: Ints, types: Masks, reserved: Longs) -> tuple[Problem, Ints]:
    """The problem with a leg and a run for each end; and the new number of each leg, then of each end.

    An end lasts beyond all departures. The problem's legs may be in any order.
    """
    legs, one = problem.legs, np.ones_like(station)
    last = max(legs.departure.max(initial=0), start.max(initial=0)) + 1
    allowed = types[:, None] & type_bits(np.arange(len(problem.available), dtype=np.int32)) > 0
    added: dict[str, Any] = dict.fromkeys(("path", "row", "train", "following"), -one)
    added |= {"origin": station, "destination": station, "departure": start, "metres": 0 * one}
    added |= {"arrival": (last * one).astype(np.int32), "types": types, "types_by_rule": np.c_[types, types, types]}
    added |= {"run": problem.runs + np.arange(len(one), dtype=np.int32), "units": one, "seats": one}
    added |= {"weight": 0 * one, "rating": ANY_WEIGHT * allowed, "locked": one < 0}
    columns = {each.name: np.concatenate((getattr(legs, each.name), added[each.name])) for each in fields(Legs)}
    order = np.lexsort((columns["arrival"], columns["departure"]))
    place = np.argsort(order).astype(np.int32)
    columns["following"] = np.r_[place, NONE].astype(np.int32)[columns["following"]]
    ends = LineEnds(place[len(legs) :], reserved)
    return replace(problem, legs=Legs(**{name: columns[name][order] for name in columns}), line_ends=ends), place
