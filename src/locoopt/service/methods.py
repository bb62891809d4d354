"""What each RPC does.

To add one, declare it in service.proto, write a function from its request to its response, and list it in METHODS.
"""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Literal

from locoopt.model.allowance import checkpoint
from locoopt.model.corridor import build_corridor
from locoopt.model.delays import parse_observations
from locoopt.model.errors import Fault, Faults, InputError
from locoopt.model.results.plan import Result
from locoopt.planning.solve import solve
from locoopt.planning.turnover.solve import turnover
from locoopt.service.fields import read_fields, write_record
from locoopt.service.gtfs import export_feed, import_feed
from locoopt.service.messages import wants_arrow, write_result
from locoopt.service.replanning import answer_replan, get_plan
from locoopt.service.reports import read_subject
from locoopt.service.serving.calls import Call
from locoopt.service.sweeps import answer_sweep
from locoopt.service.tables import write_tables
from locoopt.studies.corridor.intervals import corridor
from locoopt.studies.fitting import fit_delays
from locoopt.studies.reporting import compare, make_report
from locoopt.studies.simulation import simulate
from locoopt.v1 import check_pb2, corridor_pb2, delays_pb2, report_pb2
from locoopt.v1 import service_pb2 as rpc
from locoopt.verifier.plans import verify

_SOLVE_SECONDS, _SIMULATE_SECONDS = 10.0, 600.0
_TURNOVER_SECONDS, _CORRIDOR_SECONDS = 60.0, 60.0


def _solve(request: rpc.SolveRequest, call: Call) -> rpc.SolveResponse:
    as_arrow, response = wants_arrow(request.result_format), rpc.SolveResponse()
    write_result(_search(request, call)(), response.result, as_arrow=as_arrow)
    return response


def _solve_stream(request: rpc.SolveStreamRequest, call: Call) -> Iterator[rpc.SolveStreamResponse]:
    as_arrow, search = wants_arrow(request.result_format), _search(request, call)
    for result, last in _as_found(search, call.stop):
        response = rpc.SolveStreamResponse(last=last)
        write_result(result, response.result, as_arrow=as_arrow)
        yield response


def _verify(request: rpc.VerifyRequest, call: Call) -> rpc.VerifyResponse:
    scenario, response = call.read.scenario(request.scenario), rpc.VerifyResponse()
    for violation in verify(scenario, call.read.plan(request.plan, "plan", scenario)):
        checkpoint()
        write_record(violation, response.violations.add())
    return response


def _check(request: check_pb2.CheckRequest, call: Call) -> check_pb2.CheckResponse:
    response = check_pb2.CheckResponse()
    write_record(call.read.check(request.scenario), response)
    return response


def _fit_delays(request: delays_pb2.FitDelaysRequest, call: Call) -> delays_pb2.FitDelaysResponse:
    as_arrow, response = wants_arrow(request.result_format), delays_pb2.FitDelaysResponse()
    options = {"min_observations": request.min_observations} if request.HasField("min_observations") else {}
    observations = parse_observations(call.read.tables(request, "").get("observations", []), found := Faults())
    call.read.note(found.notes)
    delays = fit_delays(observations, **options)
    write_tables({"delays": delays}, response, as_arrow=as_arrow)
    return response


def _simulate(request: delays_pb2.SimulateRequest, call: Call) -> delays_pb2.SimulateResponse:
    as_arrow, response = wants_arrow(request.result_format), delays_pb2.SimulateResponse()
    options = call.read.options(request.options, _SIMULATE_SECONDS)
    if not request.HasField("plan"):
        raise InputError([Fault("missing_value", "there is no plan", column="plan", remedy="send the plan to work")])
    scenario = call.read.scenario(request.scenario)
    plan = call.read.plan(request.plan, "plan", scenario)
    options["time_limit"] = call.time_limit(options["time_limit"])
    simulation = simulate(scenario, plan, **options, stop=call.stop)
    write_record(simulation.summary, response.summary)
    write_tables({"fragile_connections": simulation.fragile_connections}, response, as_arrow=as_arrow)
    return response


def _turnover(request: rpc.TurnoverRequest, call: Call) -> rpc.TurnoverResponse:
    as_arrow, response = wants_arrow(request.result_format), rpc.TurnoverResponse()
    options, scenario = call.read.options(request.options, _TURNOVER_SECONDS), call.read.scenario(request.scenario)
    options["time_limit"] = call.time_limit(options["time_limit"])
    write_result(turnover(scenario, **options, stop=call.stop), response.result, as_arrow=as_arrow)
    return response


def _corridor(request: corridor_pb2.CorridorRequest, call: Call) -> corridor_pb2.CorridorResponse:
    as_arrow, response = wants_arrow(request.result_format), corridor_pb2.CorridorResponse()
    options = call.read.options(request.options, _CORRIDOR_SECONDS)
    settings = read_fields(request.scenario.settings), "scenario.settings"
    scenario = build_corridor(call.read.tables(request.scenario, "scenario"), [settings], Faults())
    call.read.note(scenario.notes)
    options["time_limit"] = call.time_limit(options["time_limit"])
    plan = corridor(scenario, **options, stop=call.stop)
    write_record(plan.summary, response.summary)
    write_tables(plan.tables(), response, as_arrow=as_arrow)
    return response


def _compare(request: report_pb2.CompareRequest, call: Call) -> report_pb2.CompareResponse:
    remedy = "send both plans"
    if absent := [name for name in ("a", "b") if not request.HasField(name)]:
        raise InputError(Fault("missing_value", "there is no plan", column=name, remedy=remedy) for name in absent)
    scenario, response = call.read.scenario(request.scenario), report_pb2.CompareResponse()
    plans = call.read.plan(request.a, "a", scenario), call.read.plan(request.b, "b", scenario)
    write_record(compare(scenario, *plans), response)
    return response


def _make_report(request: report_pb2.MakeReportRequest, call: Call) -> report_pb2.MakeReportResponse:
    scenario = call.read.scenario(request.scenario) if request.HasField("scenario") else None
    report = make_report(read_subject(request, call.read, scenario), scenario, title=request.title)
    return report_pb2.MakeReportResponse(html=report.html, workbook=report.workbook)


METHODS: dict[str, tuple[Callable[[Any, Call], Any], Literal["long", "quick"]]] = {
    "Solve": (_solve, "long"),
    "SolveStream": (_solve_stream, "long"),
    "Replan": (answer_replan, "quick"),
    "GetPlan": (get_plan, "quick"),
    "Verify": (_verify, "quick"),
    "Check": (_check, "long"),
    "FitDelays": (_fit_delays, "long"),
    "Simulate": (_simulate, "long"),
    "Turnover": (_turnover, "long"),
    "Corridor": (_corridor, "long"),
    "Sweep": (answer_sweep, "long"),
    "Compare": (_compare, "long"),
    "MakeReport": (_make_report, "long"),
    "ImportGtfs": (import_feed, "long"),
    "ExportGtfs": (export_feed, "long"),
}
"""Each RPC's function, and the lane in which it queues."""


def _search(request: rpc.SolveRequest | rpc.SolveStreamRequest, call: Call) -> Callable[..., Result]:
    options = call.read.options(request.options, _SOLVE_SECONDS)
    scenario = call.read.scenario(request.scenario)
    start = call.read.plan(request.start, "start", scenario) if request.HasField("start") else None
    options["time_limit"] = call.time_limit(options["time_limit"])
    return partial(solve, scenario, **options, start=start, stop=call.stop)


def _as_found(search: Callable[..., Result], stop: threading.Event) -> Iterator[tuple[Result, bool]]:
    """Each better plan, and whether it is the last. Only the latest is kept for a reader who lags."""
    unsent: dict[str, Result] = {}
    ended: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def found(result: Result) -> None:
        unsent["latest"] = result
        ended.put(False)

    with ThreadPoolExecutor(1, thread_name_prefix="locoopt-search") as pool:
        outcome = pool.submit(search, on_result=found)
        outcome.add_done_callback(lambda _: ended.put(True))
        try:
            while not ended.get():
                if (result := unsent.pop("latest", None)) is not None:
                    yield result, False
            yield outcome.result(), True
        finally:
            stop.set()
