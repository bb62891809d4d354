"""The way of every call: token, queue, decoding, work, status, log line."""

import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import grpc
from google.protobuf.descriptor import Descriptor, MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass
from grpc_status import rpc_status

from locoopt.model.allowance import checkpoint, context_with
from locoopt.model.errors import Fault, InputError
from locoopt.model.notes import refuse_notes
from locoopt.service.errors import NotCached, Refusal
from locoopt.service.faults import faults_to_status, miss_to_status
from locoopt.service.limits import Limits
from locoopt.service.messages import RequestReader
from locoopt.service.notes import add_notes
from locoopt.service.security import Protection
from locoopt.service.serving.cache import Cache
from locoopt.service.serving.interpreter import short_turns
from locoopt.service.serving.lanes import STOPPING, Lane
from locoopt.service.serving.monitoring import CallRecord, Monitor
from locoopt.service.wire import count_rows, unknown_field_notes

# Kept back from a deadline for finishing, verifying and sending the plan: a fixed time or, if that is less, a share
# of what is left; and a multiple of the time that decoding took, which measures the scenario and the machine's load.
_RESERVE_SECONDS, _RESERVE_SHARE, _RESERVE_DECODINGS = 0.8, 0.6, 4
_CLOCK_SLACK_SECONDS = 0.05
_LONGEST_REQUEST_ID = 128
_SHORTEST_ROW_BYTES = 2
_GONE = "the caller has gone"


@dataclass
class Call:
    """What a method needs beside its request."""

    read: RequestReader
    stop: threading.Event
    """Set when the caller has gone, or the server must stop."""
    deadline: float
    """By `time.monotonic`."""
    started: float
    cache: Cache

    def time_limit(self, asked: float) -> float:
        """Shortened so that the answer arrives before the deadline. Ask once the request is decoded."""
        now = time.monotonic()
        left = self.deadline - now
        reserve = min(_RESERVE_SECONDS, _RESERVE_SHARE * left) + _RESERVE_DECODINGS * (now - self.started)
        return min(asked, max(left - reserve, 0))


@dataclass(frozen=True)
class _CallAllowance:
    limits: Limits
    context: grpc.ServicerContext

    def allow(self, table: str, rows: int, text_bytes: int) -> None:
        self.limits.check("rows", rows, f"scenario.{table}")
        self.limits.check("arrow_bytes", text_bytes, f"scenario.{table}")

    def checkpoint(self) -> None:
        if not self.context.is_active():
            raise Refusal(grpc.StatusCode.CANCELLED, _GONE)


class Dispatcher:
    """Turns plain functions into gRPC handlers, and knows which calls are in progress."""

    def __init__(self, limits: Limits, protection: Protection, monitor: Monitor, cache: Cache) -> None:
        self._limits, self._protection, self._monitor, self._cache = limits, protection, monitor, cache
        self._calls: dict[threading.Event, Lane] = {}
        self._changed = threading.Condition()
        self._draining = False

    def handler(self, method: MethodDescriptor, work: Callable[[Any, Call], Any], lane: Lane) -> Any:
        """`work` returns the response, or yields the responses of a streaming method."""

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            deadline = _deadline(context)
            turns = short_turns() if lane.name == "quick" else nullcontext()
            with turns, self.admitted(method.name, lane, context) as (record, stop):
                data = _receive(requests, record)
                arrived = time.monotonic()
                with lane.place(stop):
                    record.queued_seconds = time.monotonic() - arrived
                    allowance = context_with(_CallAllowance(self._limits, context))
                    responses = self._respond(method, work, data, stop, deadline)
                    try:
                        while (response := allowance.run(next, responses, None)) is not None:
                            record.response_bytes += len(response)
                            yield response
                    finally:
                        responses.close()  # its work ends before its place is given away

        def answer_once(requests: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
            [response] = answer(requests, context)
            return response

        # On the wire one request is a stream of one. Taken as such, it is not read until the call is admitted.
        if method.server_streaming:
            return grpc.stream_stream_rpc_method_handler(answer)
        return grpc.stream_unary_rpc_method_handler(answer_once)

    def _respond(
        self,
        method: MethodDescriptor,
        work: Callable[[Any, Call], Any],
        data: bytes,
        stop: threading.Event,
        deadline: float,
    ) -> Generator[bytes, None, None]:
        started = time.monotonic()
        request = _parse(data, method.input_type, self._limits)
        read = RequestReader(self._limits, strict=request.strict, noted=getattr(request, "scenario_noted", False))
        read.note(unknown_field_notes(request, data))
        outcome = work(request, Call(read, stop, deadline, started, self._cache))
        try:
            for response in outcome if method.server_streaming else [outcome]:
                checkpoint()
                notes = add_notes(response, read.notes)
                if read.strict:
                    refuse_notes(notes)
                yield response.SerializeToString()
        finally:
            if method.server_streaming:
                outcome.close()

    @contextmanager
    def admitted(
        self, method: str, lane: Lane, context: grpc.ServicerContext
    ) -> Iterator[tuple[CallRecord, threading.Event]]:
        """Lets an authenticated call into its lane, turns errors into statuses, and records how it ended."""
        metadata: Mapping[str, Any] = dict(context.invocation_metadata())
        request_id = metadata.get("x-request-id", "")[:_LONGEST_REQUEST_ID] or None
        record = CallRecord(method, context.peer(), request_id)
        arrived, deadline = time.monotonic(), _deadline(context)
        try:
            with _errors_as_status(context, record):
                self._protection.authenticate(metadata.get("authorization", ""))
                with self._in_progress(lane, context) as stop, lane.admission():
                    yield record, stop
        finally:
            now = time.monotonic()
            if not context.is_active() and record.status != "INTERNAL":
                record.status = "DEADLINE_EXCEEDED" if now > deadline - _CLOCK_SLACK_SECONDS else "CANCELLED"
            record.seconds = now - arrived
            self._monitor.record(record)

    def drain(self, seconds: float) -> None:
        """Refuses new calls, and waits that long at most for those in progress."""
        with self._changed:
            self._draining = True
            self._changed.wait_for(lambda: not self._calls, seconds)

    def hurry(self) -> None:
        """Has working calls answer with their best so far, and turns waiting ones away."""
        with self._changed:
            for stop in self._calls:
                stop.set()
            for lane in set(self._calls.values()):
                lane.wake()

    @contextmanager
    def _in_progress(self, lane: Lane, context: grpc.ServicerContext) -> Iterator[threading.Event]:
        stop = threading.Event()

        def end() -> None:
            stop.set()
            lane.wake()

        with self._changed:
            if self._draining:
                raise Refusal(grpc.StatusCode.UNAVAILABLE, STOPPING)
            self._calls[stop] = lane
        try:
            context.add_callback(end)
            if not context.is_active():  # it ended too early for the callback
                end()
            yield stop
        finally:
            with self._changed:
                del self._calls[stop]
                self._changed.notify_all()


def _deadline(context: grpc.ServicerContext) -> float:
    left = context.time_remaining()
    return float("inf") if left is None else time.monotonic() + left


def _receive(requests: Iterator[bytes], record: CallRecord) -> bytes:
    try:
        data = next(requests)
    except (StopIteration, grpc.RpcError):
        # gRPC has answered an oversized message itself, and does not tell it from a caller who left.
        record.error = "request_not_received"
        raise Refusal(grpc.StatusCode.CANCELLED, "no request was received") from None
    record.request_bytes = len(data)
    return data


def _parse(data: bytes, request_type: Descriptor, limits: Limits) -> Any:
    if len(data) > _SHORTEST_ROW_BYTES * limits.rows:
        count_rows(data, request_type, lambda path, rows: limits.check_rows(rows, path))
    try:
        return GetMessageClass(request_type).FromString(data)
    except DecodeError:
        message = f"the bytes are not a {request_type.full_name}"
        remedy = "send that message as protobuf, with its text in UTF-8"
        raise InputError([Fault("bad_message", message, column="request", remedy=remedy)]) from None


@contextmanager
def _errors_as_status(context: grpc.ServicerContext, record: CallRecord) -> Iterator[None]:
    try:
        yield
        return
    except InputError as error:
        status = rpc_status.to_status(faults_to_status(error.faults))
        context.set_trailing_metadata(status.trailing_metadata)
        code, message, record.error = status.code, status.details, error.faults[0].code
    except NotCached as miss:
        status = rpc_status.to_status(miss_to_status(miss.hashes))
        context.set_trailing_metadata(status.trailing_metadata)
        code, message, record.error = status.code, status.details, f"{'_and_'.join(miss.hashes)}_not_cached"
    except Refusal as refusal:
        code, message = refusal.code, str(refusal)
    except MemoryError:
        code, message = grpc.StatusCode.RESOURCE_EXHAUSTED, "the server has not enough memory for this scenario"
    except grpc.RpcError:
        code, message = grpc.StatusCode.CANCELLED, _GONE
    except Exception:
        code, message = grpc.StatusCode.INTERNAL, "this is a bug in locoopt; the server's log has the details"
        record.error = traceback.format_exc()
    record.status = code.name
    context.abort(code, message)
