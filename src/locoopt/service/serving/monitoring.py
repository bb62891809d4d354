"""One log line for each call, and Prometheus metrics."""

import json
import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import partial
from wsgiref.simple_server import WSGIServer

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from locoopt.service.errors import ServiceError
from locoopt.service.serving.cache import Cache
from locoopt.service.serving.lanes import Lane
from locoopt.service.transport import host_of

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)

_log = logging.getLogger("locoopt.service")


@dataclass
class CallRecord:
    """The fields of a log line. A request's content has no place here."""

    method: str
    peer: str
    request_id: str | None
    status: str = "OK"
    seconds: float = 0
    queued_seconds: float = 0
    request_bytes: int = 0
    response_bytes: int = 0
    error: str | None = None
    """The code of the first fault, or the traceback of a bug."""


class _CacheCollector(Collector):
    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def collect(self) -> Iterator[Metric]:
        figures = self._cache.figures()
        yield GaugeMetricFamily("locoopt_cache_bytes", "What the cached scenarios and plans take.", figures.size)
        yield GaugeMetricFamily("locoopt_cache_entries", "Cached scenarios and plans.", figures.entries)
        yield CounterMetricFamily("locoopt_cache_evictions", "Entries dropped to make room.", figures.evictions)
        lookups = CounterMetricFamily("locoopt_cache_lookups", "Hashes that callers named.", labels=["kind", "outcome"])
        for labels, count in figures.lookups.items():
            lookups.add_metric(labels, count)
        yield lookups


class Monitor:
    def __init__(self, lanes: Iterable[Lane], cache: Cache) -> None:
        self._registry = registry = prometheus.CollectorRegistry()
        self._http: WSGIServer | None = None
        prometheus.ProcessCollector(registry=registry)
        registry.register(_CacheCollector(cache))
        self._calls = prometheus.Counter("locoopt_calls", "Calls that ended.", ["method", "status"], registry=registry)
        histogram = partial(prometheus.Histogram, labelnames=["method"], buckets=_SECONDS, registry=registry)
        self._seconds = histogram("locoopt_call_seconds", "From a call's arrival to its end.")
        self._queued = histogram("locoopt_queued_seconds", "The time that a call waited for its turn.")
        working = prometheus.Gauge("locoopt_calls_working", "Calls being worked on.", ["lane"], registry=registry)
        waiting = prometheus.Gauge("locoopt_calls_waiting", "Calls in the queue.", ["lane"], registry=registry)
        for lane in lanes:
            working.labels(lane.name).set_function(partial(getattr, lane, "working"))
            waiting.labels(lane.name).set_function(partial(getattr, lane, "waiting"))

    def record(self, call: CallRecord) -> None:
        self._calls.labels(call.method, call.status).inc()
        self._seconds.labels(call.method).observe(call.seconds)
        self._queued.labels(call.method).observe(call.queued_seconds)
        line = {"time": datetime.now(UTC).isoformat(timespec="milliseconds")} | {
            name: round(value, 4) if isinstance(value, float) else value
            for name, value in asdict(call).items()
            if value is not None
        }
        _log.log(logging.ERROR if call.status == "INTERNAL" else logging.INFO, json.dumps(line))

    def publish(self, listen: str) -> str:
        """Serves the metrics over HTTP, and returns HOST:PORT as bound."""
        host, port = host_of(listen), int(listen.rpartition(":")[2])
        try:
            self._http, _ = prometheus.start_http_server(port, host.strip("[]"), self._registry)
        except OSError as error:
            raise ServiceError(f"cannot serve metrics on {listen}: {error.strerror}; choose another address") from error
        return f"{host}:{self._http.server_port}"

    def close(self) -> None:
        if self._http is not None:
            self._http.shutdown()
            self._http.server_close()
            self._http = None
