"""The default method: exact where a flow says it all, and a search everywhere else."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from locoopt.model.results.activity import Activity
from locoopt.model.results.plan import StoppedBy
from locoopt.model.tables.arrays import Flags
from locoopt.planning.bounds.value import FlowBounds
from locoopt.planning.control import Deadline, OutOfTime
from locoopt.planning.flow.circulation import imbalance, rounds_of, typed_rounds
from locoopt.planning.flow.relaxation import Relaxation
from locoopt.planning.flow.typed_flows import typed_optima
from locoopt.planning.options import Options
from locoopt.planning.plans.assembly import Steps, assemble
from locoopt.planning.plans.incumbent import Incumbent
from locoopt.planning.plans.plan import Plan
from locoopt.planning.pricing.small import solve_exactly
from locoopt.planning.problem.problem import Problem
from locoopt.planning.problem.rules import FLOW, TRANSFERS, TYPED_FLOWS, Rule, rules_of
from locoopt.planning.search.cyclic import CyclicSearch
from locoopt.planning.search.dated import DatedSearch, DatedWorker
from locoopt.planning.search.driver import Budget
from locoopt.planning.search.idling import keep_duties
from locoopt.planning.search.params import CYCLIC, DEFAULT, Params
from locoopt.planning.transfers import rough_steps, transfers

_FLOW_FIRST = 0.3
"""The share of the time that the flow gets before there is any plan."""
_FIRST_PLAN_SHARE = 0.06
"""That the search gets for one, where the transfers cannot give it. Without locomotives to spare, it takes long."""
_EXACT_SHARE = 0.8
"""That the cheapest flow gets, where it is the plan."""
_SMALL_SHARE = 0.5
"""That an integer program gets, where the problem is small."""
_FLOW_SECONDS_PER_LEG = 1e-5
_TIDYING_SLICES = 8
_TIDYING_STATIONS = 1000
"""Beyond this, preparing the search would take longer than the exact method itself."""
_TIDYING_SCALE = 1e-4
"""So small that no number of changes outweighs a second of light running."""


def best(
    incumbent: Incumbent, options: Options, deadline: Deadline, earlier: Steps | None, params: Params | None = None
) -> StoppedBy:
    """Leaves its plan in `incumbent`, starting from the `earlier` steps. Raises InputError if a cycle cannot repeat."""
    relaxation = Relaxation(incumbent.case.travel, incumbent.case.units)
    if not relaxation.units.any() and incumbent.valid:
        return "proof"
    with suppress(OutOfTime):
        incumbent.begin("minimum fleet")
        bounds = FlowBounds(relaxation, incumbent)
        if relaxation.problem.period:
            return _cyclic(relaxation, bounds, incumbent, options, deadline, params or CYCLIC)
        return _dated(relaxation, bounds, incumbent, options, deadline, earlier, params or DEFAULT)
    return "finished"


def _dated(
    relaxation: Relaxation,
    bounds: FlowBounds,
    incumbent: Incumbent,
    options: Options,
    deadline: Deadline,
    earlier: Steps | None,
    params: Params,
) -> StoppedBy:
    problem, fewest, first_share = relaxation.problem, None, deadline.share(_FLOW_FIRST)
    if not incumbent.valid:
        keep_duties(incumbent)
    if first_share.left > _FLOW_SECONDS_PER_LEG * len(problem.legs):
        with suppress(OutOfTime):
            fewest = relaxation.fewest(first_share)
    if planned := fewest is None:
        _first_plan(incumbent, deadline)
    fleet, start = fewest or relaxation.fewest(deadline)
    incumbent.raise_bound(max(fleet, int(problem.mandatory.sum())))
    if fleet > problem.stock:
        incumbent.raise_least(incumbent.hopeless + 1)
    if incumbent.priced:
        start = _cheapest(relaxation, bounds, fleet, start, incumbent, deadline)
    elif FLOW.honours(problem):
        start = _exact(relaxation, fleet, start, incumbent, deadline)
        bounds.for_best_plan(deadline.share(_FLOW_FIRST))
    if FLOW.honours(problem) and incumbent.settled and not incumbent.terms.mixed:
        if incumbent.terms.changes and len(problem.stations) <= _TIDYING_STATIONS:
            with suppress(OutOfTime):
                _keep_trains_together(
                    DatedSearch(relaxation, start, None, incumbent, options, deadline, params, bounds)
                )
        return "proof"
    if not planned and not incumbent.priced and not incumbent.proven:
        _first_plan(incumbent, deadline)
    search = partial(DatedSearch, relaxation, start, earlier, incumbent, options, params=params, bounds=bounds)
    if not _transfers_serve(problem):
        incumbent.begin("first plan")
        with suppress(OutOfTime):
            working = deadline.share(_FIRST_PLAN_SHARE)
            DatedWorker(search(working), 0).first_plan(rough_steps(incumbent.case.travel, working) or start)
    solve_exactly(incumbent, deadline.share(_SMALL_SHARE))
    deadline.check()
    return search(deadline).run() if relaxation.units.any() else "finished"


def _transfers_serve(problem: Problem) -> bool:
    return rules_of(problem) in TRANSFERS.rules | Rule.CONNECTIONS


def _first_plan(incumbent: Incumbent, deadline: Deadline) -> None:
    """The transfers may miss a connection rule, and then there is none."""
    if _transfers_serve(incumbent.case.problem):
        incumbent.begin("first plan")
        incumbent.offer(transfers(incumbent.case.travel, deadline.share(0.12), deadline)[0])


def _exact(relaxation: Relaxation, fleet: int, start: Steps, incumbent: Incumbent, deadline: Deadline) -> Steps:
    """For a problem that is one flow, of which `start` has the smallest fleet. Returns the best flow's steps."""
    problem, descended = relaxation.problem, None
    if problem.fleet is None and fleet <= problem.stock:
        incumbent.offer(_exact_plan(relaxation, start))
        incumbent.begin("least light running")
        descended = relaxation.descend(fleet, start, deadline)
        if descended is not None and (not relaxation.complete or deadline.passed()):
            incumbent.offer(_exact_plan(relaxation, descended))
            deadline.check()
    elif not incumbent.plan.locomotives:
        _first_plan(incumbent, deadline)
    left_out, steps = (0, descended) if descended and relaxation.complete else relaxation.best(deadline)
    incumbent.raise_least(incumbent.hopeless + left_out)
    run = problem.legs.run
    hauling = np.bincount(steps.movement[steps.activity == Activity.HAUL], minlength=len(run))
    if not np.isin(run[hauling > 0], run[hauling < relaxation.units]).any():
        incumbent.offer(plan := _exact_plan(relaxation, steps))
        # If each run is one locomotive on one leg, the flow weighs up whole runs and nothing else.
        whole = not left_out or np.bincount(run, relaxation.units).max() == 1
        if whole and problem.runs_without(hauling > 0) == incumbent.least[0]:
            incumbent.raise_least(incumbent.least[0], plan.locomotives)
            if not incumbent.priced and (relaxation.complete or not left_out):
                incumbent.raise_value_bound(plan.seconds(Activity.LIGHT), incumbent.least[0], plan.locomotives)
    return steps


def _cheapest(
    relaxation: Relaxation, bounds: FlowBounds, fleet: int, start: Steps, incumbent: Incumbent, deadline: Deadline
) -> Steps:
    """Bounds the cost, and offers the cheapest flow if that is a plan. `start` has the smallest fleet.

    Returns the steps for a search to start from.
    """
    problem, exact = relaxation.problem, FLOW.honours(relaxation.problem)
    if exact and problem.fleet is None and fleet <= problem.stock:
        incumbent.offer(_exact_plan(relaxation, start))
    elif not incumbent.plan.locomotives:
        _first_plan(incumbent, deadline)
    incumbent.begin("least cost" if exact else "bound on cost")
    covered = problem.runs_with(relaxation.units > 0)
    bounds.for_fleet(fleet)
    working = deadline.share(_EXACT_SHARE if exact else DEFAULT.bounding)
    flow = bounds.for_runs(covered, None, working)
    with suppress(OutOfTime):
        if flow is None and exact:
            working.check()
            start = _exact(relaxation, fleet, start, incumbent, working)  # there are too few locomotives
            flow = bounds.for_best_plan(working)
        if flow is not None:
            steps = flow.steps(deadline if exact else working)
            incumbent.enough = len(steps.type)
            if exact:
                incumbent.offer(_exact_plan(relaxation, steps))
    return start


def _exact_plan(relaxation: Relaxation, steps: Steps) -> Plan:
    if relaxation.problem.fleet is None:
        stock = np.cumsum(relaxation.problem.available, dtype=np.int64)
        steps = replace(steps, type=np.searchsorted(stock, np.arange(len(steps.type)), side="right").astype(np.int32))
    return assemble(relaxation.travel, steps)


def _keep_trains_together(shared: DatedSearch) -> None:
    """A flow does not see changes of locomotive within a train."""
    progress = iter(np.arange(_TIDYING_SLICES + 1) / _TIDYING_SLICES)
    shared.incumbent.begin("fewest changes")
    for _ in DatedWorker(shared, 0, _TIDYING_SCALE).anneal(lambda: float(next(progress)), soft=False):
        shared.budget.deadline.check()


def _cyclic(
    relaxation: Relaxation,
    bounds: FlowBounds,
    incumbent: Incumbent,
    options: Options,
    deadline: Deadline,
    params: Params,
) -> StoppedBy:
    problem, (network, flow) = relaxation.problem, relaxation.circulation(deadline)
    search = CyclicSearch(relaxation, incumbent, Budget(options, deadline), params, options.seed, bounds)
    if flow is None and not incumbent.hopeless:
        raise imbalance(problem, relaxation.units)
    if flow is not None:
        incumbent.raise_bound(int(flow @ network.laps))
        search.start = rounds_of(problem, network, flow, int(problem.available.argmax()))
        if FLOW.honours(problem) and incumbent.bound <= problem.available.max():
            search.offer(search.start)
        covered = problem.runs_with(relaxation.units > 0)
        if incumbent.priced:
            bounds.for_fleet(incumbent.bound)
            _cheapest_cycle(search, covered, deadline.share(_EXACT_SHARE if FLOW.honours(problem) else params.bounding))
        else:
            incumbent.raise_value_bound(int(flow @ network.light_seconds.astype(np.int64)), covered, incumbent.bound)
        if incumbent.settled and not incumbent.terms.mixed and not incumbent.terms.changes:
            return "proof"
    limited = flow is None or max(incumbent.bound, incumbent.enough) > problem.stock
    if not incumbent.settled and (
        np.count_nonzero(problem.available) > 1 or limited or (incumbent.priced and FLOW.honours(problem))
    ):
        incumbent.begin("types")
        with suppress(OutOfTime):
            for found in typed_optima(relaxation, deadline.share(0.4)):
                found.raise_bounds(incumbent)
                if found.flows is not None and (rounds := typed_rounds(problem, found.flows)).locomotives:
                    search.typed = rounds
                    if TYPED_FLOWS.honours(problem):
                        search.offer(rounds)
    return search.run()


def _cheapest_cycle(search: CyclicSearch, covered: Flags, deadline: Deadline) -> None:
    problem = search.relaxation.problem
    search.incumbent.begin("least cost" if FLOW.honours(problem) else "bound on cost")
    with suppress(OutOfTime):
        if (flow := search.bounds.for_runs(covered, None, deadline)) is not None:
            search.incumbent.enough = (rounds := flow.rounds(deadline)).locomotives
            if rounds.locomotives <= problem.available.max():
                search.start = rounds
                if FLOW.honours(problem):
                    search.offer(rounds)
