"""Which rules a problem has, and which a method honours. A method is used only if it honours them all."""

from dataclasses import dataclass
from enum import Flag, auto

import numpy as np

from locoopt.model.errors import Fault, Faults
from locoopt.planning.problem.problem import Problem


class Rule(Flag):
    """What a problem may have beyond turn times, light moves, towing and one type of locomotive."""

    TYPES = auto()
    """Types that cannot stand in for one another, or not at the same price."""
    LISTED_FLEET = auto()
    MAINTENANCE = auto()
    KINDS = auto()
    """Maintenance that is more than one interval for all types, with one visit that takes a bay."""
    CONNECTIONS = auto()
    OPENINGS = auto()
    END_RESERVE = auto()
    APPOINTMENTS = auto()
    ASSIGNMENTS = auto()
    ENDS = auto()
    LOCKS = auto()
    CYCLE = auto()
    UNCOUPLING = auto()
    FLEET_LIMIT = auto()


_WORDS = {
    Rule.TYPES: "several types",
    Rule.LISTED_FLEET: "the table locomotives",
    Rule.MAINTENANCE: "maintenance",
    Rule.KINDS: "several maintenance intervals, or those of maintenance_kinds",
    Rule.CONNECTIONS: "the table connections",
    Rule.OPENINGS: "the table openings",
    Rule.END_RESERVE: "end_reserve",
    Rule.APPOINTMENTS: "the table appointments",
    Rule.ASSIGNMENTS: "the table assignments",
    Rule.ENDS: "end_station and end_by",
    Rule.LOCKS: "changes_allowed = no",
    Rule.CYCLE: "a cyclic timetable",
    Rule.UNCOUPLING: "uncoupling_minutes",
    Rule.FLEET_LIMIT: "max_locomotives",
}


def rules_of(problem: Problem) -> Rule:
    rule, duties = problem.maintenance, problem.duties
    present = {
        Rule.TYPES: not _types_are_alike(problem),
        Rule.LISTED_FLEET: problem.fleet is not None,
        Rule.MAINTENANCE: bool(problem.maintenance),
        Rule.KINDS: len(rule.counters) > 1 or not (rule.applies.all() and all(kind.takes_bay for kind in rule.kinds)),
        Rule.CONNECTIONS: len(problem.connections) > 0,
        Rule.OPENINGS: rule.openings is not None,
        Rule.END_RESERVE: rule.reserves is not None,
        Rule.APPOINTMENTS: duties is not None and len(duties.appointments) > 0,
        Rule.ASSIGNMENTS: duties is not None and duties.required.size + duties.forbidden.size > 0,
        Rule.ENDS: duties is not None and bool(duties.has_end.any()),
        Rule.LOCKS: bool(problem.legs.locked.any()),
        Rule.CYCLE: problem.period > 0,
        Rule.UNCOUPLING: bool(problem.stations.uncoupling.any()),
        Rule.FLEET_LIMIT: problem.max_locomotives is not None,
    }
    return Rule(sum(rule.value for rule in Rule if present[rule]))


def in_words(rules: Rule) -> list[str]:
    return [_WORDS[rule] for rule in rules]


@dataclass(frozen=True)
class Method:
    name: str
    rules: Rule
    """A rule that is added later is not among them until the method has learnt it."""

    def honours(self, problem: Problem) -> bool:
        return rules_of(problem) in self.rules

    def refuse(self, problem: Problem, remedy: str) -> None:
        """Raises InputError, naming each rule that it cannot honour."""
        faults = Faults()
        for rule in in_words(rules_of(problem) & ~self.rules):
            message = f"the method {self.name} cannot honour {rule}"
            faults.add(Fault("bad_option", message, column="method", value=self.name, remedy=remedy))
        faults.raise_any()


_TRAVEL = Rule.LISTED_FLEET | Rule.UNCOUPLING | Rule.FLEET_LIMIT
FLOW = Method("flow", _TRAVEL | Rule.CYCLE | Rule.LOCKS)
TYPED_FLOWS = Method("typed flows", _TRAVEL | Rule.CYCLE | Rule.TYPES)
TRANSFERS = Method("transfers", _TRAVEL | Rule.TYPES | Rule.MAINTENANCE)
TURNOVER = Method("turnover", Rule.LISTED_FLEET | Rule.TYPES | Rule.MAINTENANCE)
_DUTIES = Rule.APPOINTMENTS | Rule.ASSIGNMENTS | Rule.ENDS
PRICING = Method("pricing", TRANSFERS.rules | Rule.KINDS | Rule.OPENINGS | Rule.END_RESERVE | Rule.LOCKS | _DUTIES)
SEARCH = Method("best", PRICING.rules | Rule.CONNECTIONS | Rule.CYCLE)


def _types_are_alike(problem: Problem) -> bool:
    """Whether any locomotive can stand in for any other."""
    legs, present, fleet = problem.legs, np.flatnonzero(problem.available), problem.fleet
    if fleet is not None and (
        (len(present) > 1 and len(fleet) > problem.available.sum()) or not np.isin(fleet.type, present).all()
    ):
        return False
    if (prices := problem.prices) is not None:
        by_type = np.stack((prices.locomotive, prices.haul_metre, prices.light_metre))[:, present]
        if (by_type != by_type[:, :1]).any():
            return False
    needed = np.maximum(-(-legs.weight[:, None] // np.maximum(legs.rating[:, present], 1)), legs.units[:, None])
    allowed = np.r_[legs.types, problem.slots.types, problem.links.types] & problem.types_in_stock
    return bool(((allowed == problem.types_in_stock) | (allowed == 0)).all() and (needed == needed[:, :1]).all())
