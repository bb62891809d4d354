"""Sets each kernel beside its peers. Benchmarks in one group solve the same input."""

import pytest

_RESULTS = pytest.StashKey[dict]()
_TABLES = pytest.StashKey[dict]()
_OURS = "locoopt"
_ROUNDS = 3


@pytest.fixture
def race(benchmark, request):
    """Times `solve` as one solver's entry for a task, and returns its answer."""

    def run(task, solver, solve):
        benchmark.group = task
        answer = benchmark.pedantic(solve, rounds=_ROUNDS)
        if benchmark.stats:  # absent with --benchmark-disable
            request.config.stash.setdefault(_RESULTS, {}).setdefault(task, {})[solver] = benchmark.stats["min"]
        return answer

    return run


@pytest.fixture
def tabulate(request):
    """Adds a row of figures to a table that is printed at the end."""

    def add(table, row, figures):
        request.config.stash.setdefault(_TABLES, {}).setdefault(table, {})[row] = figures

    return add


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    for table, rows in config.stash.get(_TABLES, {}).items():
        terminalreporter.section(table)
        for row, cells in [("", next(iter(rows.values()))), *((row, cells.values()) for row, cells in rows.items())]:
            terminalreporter.write_line(f"{row:<28}" + "".join(f"{cell:>16}" for cell in cells))
    for task, seconds in config.stash.get(_RESULTS, {}).items():
        terminalreporter.section(task)
        terminalreporter.write_line(f"{'solver':<28}{'best seconds':>14}{f'times {_OURS}':>16}")
        for solver, best in sorted(seconds.items(), key=lambda entry: entry[1]):
            ratio = f"{best / seconds[_OURS]:.1f}" if _OURS in seconds else "-"
            terminalreporter.write_line(f"{solver:<28}{best:>14.4f}{ratio:>16}")
