"""Where cases run. Each way yields a case's number and outcome as it ends, until `stop` is set."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any

from locoopt._version import __version__
from locoopt.model.errors import Fault, InputError, quote
from locoopt.planning.options import Options
from locoopt.studies.sweeps.grid import Grid
from locoopt.studies.sweeps.task import Failure, Outcome, plan_case, plan_sent_case

Waiting = Mapping[int, Mapping[str, Any]]
Outcomes = Generator[tuple[int, Outcome], None, None]

_WAKE_SECONDS = 0.05
_DIED = "its process died, perhaps for want of memory; run the sweep again, with fewer workers"


def in_this_process(grid: Grid, waiting: Waiting, stop: threading.Event) -> Outcomes:
    for number, values in waiting.items():
        if stop.is_set():
            return
        outcome = plan_case(grid, values, Options().cores, stop)
        if not stop.is_set():  # a search that was cut short cannot be compared with the others
            yield number, outcome


def in_local_processes(grid: Grid, waiting: Waiting, stop: threading.Event, workers: int | None) -> Outcomes:
    """Each process has a pool to itself, so that its death costs one case."""
    from loky import ProcessPoolExecutor  # unlike multiprocessing, it does not run the caller's script again

    def new_pool() -> Any:
        pools.append(ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),)))
        return pools[-1]

    cores, sent, queue = Options().cores, pickle.dumps(grid), list(waiting)[::-1]
    threads_each = 2 if grid.command == "turnover" else grid.options["threads"] or 1
    workers = min(workers or max(cores // threads_each, 1), len(queue))
    pools: list[Any] = []
    idle: list[Any] = []
    running: dict[Future[Outcome], tuple[int, Any]] = {}
    try:
        while (queue or running) and not stop.is_set():
            while queue and len(running) < workers:
                number, pool = queue.pop(), idle.pop() if idle else new_pool()
                task = plan_sent_case, __version__, sent, waiting[number], max(cores // workers, 1)
                try:
                    running[pool.submit(*task)] = number, pool
                except BrokenExecutor:  # it died between two cases
                    queue.append(number)
            for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                if (error := future.exception()) is None:
                    idle.append(pool)
                    yield number, future.result()
                elif not stop.wait(_WAKE_SECONDS):  # Ctrl-C also ends a process that is still starting
                    yield number, Failure(_DIED) if isinstance(error, BrokenExecutor) else Failure.of(error)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=pool not in idle)


def _follow(parent: int) -> None:
    """Leaves Ctrl-C to the sweep's process, and never outlives it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_cluster(grid: Grid, waiting: Waiting, stop: threading.Event, scheduler: str) -> Outcomes:
    with _connect(scheduler) as client:
        # A task rather than scattered data, which would be lost with the worker that holds it.
        sent = client.submit(bytes, pickle.dumps(grid), pure=False)
        running = {
            number: client.submit(plan_sent_case, __version__, sent, dict(values), 1, pure=False)
            for number, values in waiting.items()
        }
        while running and not stop.wait(_WAKE_SECONDS):
            for number in [number for number, future in running.items() if future.done()]:
                try:
                    outcome = running.pop(number).result()
                except (Exception, CancelledError) as error:
                    outcome = Failure.of(error)
                yield number, outcome


def _connect(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        message, remedy = "a scheduler needs Dask", "install locoopt[cluster]"
        raise InputError([Fault("missing_extra", message, column="scheduler", remedy=remedy)]) from None
    try:
        connect: Any = distributed.Client
        return connect(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        message = f"cannot reach a Dask scheduler at {quote(scheduler)} ({error})"
        remedy = "give the address that `dask scheduler` prints, as in tcp://127.0.0.1:8786"
        raise InputError([Fault("no_scheduler", message, column="scheduler", remedy=remedy)]) from None
