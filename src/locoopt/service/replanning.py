"""The server's side of Replan and GetPlan, which work from its cache."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from locoopt.model.changes import parse_changes
from locoopt.model.errors import Fault, InputError, Note, quote
from locoopt.model.results.plan import Result
from locoopt.model.scenario import Scenario
from locoopt.planning.replan import replan
from locoopt.service.errors import NotCached
from locoopt.service.fields import write_record
from locoopt.service.hashes import plan_hash, scenario_hash
from locoopt.service.messages import bare_summary, tables_to_send, time_text, wants_arrow, write_plan, write_result
from locoopt.service.serving.calls import Call
from locoopt.service.tables import row_types, write_tables
from locoopt.v1 import result_pb2, scenario_pb2
from locoopt.v1 import service_pb2 as rpc

_SECONDS = 1.0
_HASH = re.compile("[0-9a-f]{64}")
_COLUMN_BYTES = 1024
"""Charged for each column beside its buffers, so that a flood of small entries is bounded too."""
_DERIVED = 3
"""A scenario is charged this many times its tables: planning keeps with it what it works out from them."""


@dataclass(frozen=True)
class _Held:
    """A scenario or a plan as it was read, with all that reading it again would tell."""

    content: Any
    digest: str
    """Empty if the cache has no room for it."""
    notes: tuple[Note, ...] = ()
    unknown_fields: tuple[Note, ...] = ()
    """Kept apart, since `scenario_noted` does not silence them."""


def answer_replan(request: rpc.ReplanRequest, call: Call) -> rpc.ReplanResponse:
    as_arrow, options = wants_arrow(request.result_format), call.read.options(request.options, _SECONDS)
    if not request.HasField("plan") and not request.plan_hash:
        remedy = "send the running plan, or its hash"
        raise InputError([Fault("missing_value", "there is no plan", column="plan", remedy=remedy)])
    if request.HasField("realtime"):
        options["realtime"] = request.realtime
        call.read.limits.check("realtime_bytes", len(options["realtime"]), "realtime")
    given, now = call.read.tables(request, "").get("changes"), time_text(request.now, "now")
    named = _look_up(_standing_in(request), call)

    held = named.get("scenario") or _read_scenario(request.scenario, call)
    call.read.note(held.unknown_fields)
    call.read.note_scenario(held.notes)
    scenario: Scenario = held.content
    old = named.get("plan") or _read_plan(request.plan, scenario, call)
    call.read.note(old.unknown_fields + old.notes)
    plan = call.read.for_planning(old.content, "plan")
    changes = parse_changes(given, scenario)
    call.read.note(changes.notes)
    options["time_limit"] = call.time_limit(options["time_limit"])
    result = replan(scenario, plan, changes, now, **options, stop=call.stop)

    new = _keep_plan(result, call, needed=request.differences_only)
    response = rpc.ReplanResponse(scenario_hash=held.digest, old_plan_hash=old.digest, plan_hash=new.digest)
    if request.differences_only:
        _write_update(result, response.update, as_arrow=as_arrow)
    else:
        write_result(result, response.result, as_arrow=as_arrow)
    return response


def get_plan(request: rpc.GetPlanRequest, call: Call) -> rpc.GetPlanResponse:
    as_arrow, response = wants_arrow(request.result_format), rpc.GetPlanResponse()
    write_plan(_look_up({"plan": request.plan_hash}, call)["plan"].content, response.plan, as_arrow=as_arrow)
    return response


def _standing_in(request: Any) -> dict[str, str]:
    """The hashes of what the request does not carry, by kind."""
    hashes = {"scenario": request.scenario_hash, "plan": request.plan_hash}
    return {kind: digest for kind, digest in hashes.items() if digest and not request.HasField(kind)}


def _look_up(hashes: dict[str, str], call: Call) -> dict[str, _Held]:
    """By kind. A miss names all that is missing, so that one more call is enough."""
    remedy = "send a hash as Replan returned it"
    if bad := [kind for kind, digest in hashes.items() if not _HASH.fullmatch(digest)]:
        raise InputError(
            Fault("bad_value", f"{quote(hashes[kind])} is not a hash", column=f"{kind}_hash", remedy=remedy)
            for kind in bad
        )
    found = {kind: call.cache.get(kind, digest) for kind, digest in hashes.items()}
    if missing := {kind: hashes[kind] for kind, held in found.items() if held is None}:
        raise NotCached(missing)
    return found


def _read_scenario(message: scenario_pb2.Scenario, call: Call) -> _Held:
    unknown = _unknown_fields("scenario", call)
    digest = scenario_hash(message, unknown)
    held: _Held | None = call.cache.get("scenario", digest, counted=False)
    if held is not None:
        return held
    scenario = call.read.unnoted_scenario(message)
    # One object serves the callers who want its notes and those who do not.
    held = _Held(replace(scenario, notes=()), digest, scenario.notes, unknown)
    tables = [table for table in vars(scenario).values() if isinstance(table, pa.Table)]
    return _keep("scenario", held, _DERIVED * _size([*tables, *scenario.patterns.values()]), call)


def _read_plan(message: result_pb2.Plan, scenario: Scenario, call: Call) -> _Held:
    cyclic = bool(message.rotations) or "rotations" in (*message.arrow_tables, *message.empty_tables)
    plan, notes = call.read.unnoted_plan(message, "plan", scenario, cyclic=cyclic)
    return _keep_plan(plan, call, notes, _unknown_fields("plan", call))


def _keep_plan(
    result: Result, call: Call, notes: tuple[Note, ...] = (), unknown: tuple[Note, ...] = (), *, needed: bool = False
) -> _Held:
    """Only what a request could carry is kept, so that a hit plans as a miss does."""
    summary = bare_summary(result.summary.now, turnover=result.summary.is_turnover)
    plan = replace(result, summary=summary, differences=None, applied=None)
    size = _size(plan.tables().values())
    if needed:
        call.read.limits.check("cache_bytes", size, "differences_only")
    return _keep("plan", _Held(plan, plan_hash(plan, unknown + notes), notes, unknown), size, call)


def _keep(kind: str, held: _Held, size: int, call: Call) -> _Held:
    return call.cache.put(kind, held.digest, held, size) or replace(held, digest="")


def _size(tables: Iterable[pa.Table]) -> int:
    return sum(table.get_total_buffer_size() + _COLUMN_BYTES * table.num_columns for table in tables)


def _unknown_fields(field: str, call: Call) -> tuple[Note, ...]:
    unknown = (note for note in call.read.notes if note.code == "unknown_field")
    return tuple(note for note in unknown if (note.column or "").partition(".")[0] == field)


def _write_update(result: Result, message: result_pb2.PlanUpdate, *, as_arrow: bool) -> None:
    names = row_types(message.DESCRIPTOR)
    tables = {name: table for name, table in tables_to_send(result).items() if name in names}
    write_tables(tables, message, as_arrow=as_arrow)
    write_record(result.summary, message.summary)
