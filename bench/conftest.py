"""Sets each kernel beside its peers, and gathers the figures of a run."""

from pathlib import Path

import pytest

from bench import figures

_TABLES = pytest.StashKey[dict]()
_OURS = "locoopt"
_ROUNDS = 3


def pytest_addoption(parser):
    parser.addoption(
        "--save-run", nargs="?", const=figures.SAVED, type=Path, help="Save the figures, by default for docs/."
    )
    parser.addoption("--compare-run", default=figures.SAVED, type=Path, help="Show the figures of this saved run too.")


@pytest.fixture
def tabulate(request):
    """Adds a row of figures to a table that is printed at the end. Returns the table."""

    def add(table, row, cells):
        rows = request.config.stash.setdefault(_TABLES, {}).setdefault(table, {})
        rows[row] = cells
        return rows

    return add


@pytest.fixture
def race(benchmark, tabulate):
    """Times `solve` as one solver's entry for a task, and returns its answer."""

    def run(task, solver, solve):
        benchmark.group = task
        answer = benchmark.pedantic(solve, rounds=_ROUNDS)
        if benchmark.stats:  # absent with --benchmark-disable
            rows = tabulate(task, solver, {"best seconds": benchmark.stats["min"]})
            for cells in rows.values() if _OURS in rows else ():
                cells[f"times {_OURS}"] = cells["best seconds"] / rows[_OURS]["best seconds"]
        return answer

    return run


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    tables = config.stash.get(_TABLES, {})
    terminalreporter.write(figures.markdown(tables, figures.read(config.getoption("--compare-run"))))
    if file := config.getoption("--save-run"):
        figures.save(tables, file)
