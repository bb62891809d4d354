"""Re-plans with the client and server of another checkout, each in a process of its own.

Run as a module, this is that client. It uses only what every release has.
"""

import os
import pickle
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from types import SimpleNamespace

import locoopt
from bench.disruptions import load
from bench.serving import serving


def timed(call, *arguments):
    started = time.perf_counter()
    return call(*arguments), time.perf_counter() - started


@contextmanager
def other_release(src, name, scenario, plan):
    """Yields a function from changes and now to a result's summary and the seconds taken."""
    root = Path(__file__).parent.parent
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(src.resolve()), str(root)])}
    command = [sys.executable, "-m", "bench.other_release"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:

        def ask(*question):
            _send(question, process.stdin)
            return pickle.load(process.stdout)

        package, departures = ask(name, plan.allocation.drop_columns("kind"), plan.uncovered, _numbers(plan.summary))
        assert Path(package).is_relative_to(src.resolve()), f"there is no locoopt in {src}"
        assert departures == scenario.trains["departure"], "the other release has another timetable"
        yield ask


def _send(value, stream):
    pickle.dump(value, stream)
    stream.flush()


def _answer(questions, answers):
    name, allocation, uncovered, figures = pickle.load(questions)
    needed = [one.name for one in fields(locoopt.Summary) if one.default is one.default_factory is MISSING]
    plan = locoopt.Result(allocation, uncovered, locoopt.Summary(**{one: figures[one] for one in needed}))
    _, scenario = load(name)
    with serving() as (address, _), locoopt.Client(address) as client:
        _send((locoopt.__file__, scenario.trains["departure"]), answers)
        while questions.peek(1):
            result, taken = timed(client.replan, scenario, plan, *pickle.load(questions))
            _send((SimpleNamespace(summary=SimpleNamespace(**_numbers(result.summary))), taken), answers)


def _numbers(summary):
    """Records are left out, since their classes move between releases."""
    return {name: value for name, value in vars(summary).items() if isinstance(value, int | float | str)}


if __name__ == "__main__":
    _answer(sys.stdin.buffer, sys.stdout.buffer)
