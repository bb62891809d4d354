from typing import NamedTuple

import pytest

from locoopt.cli import main

SHUTTLE = """train,from,to,departure,arrival
101,Port,Mine,2026-03-02 06:00,2026-03-02 08:00
102,Mine,Port,2026-03-02 08:20,2026-03-02 10:20
103,Port,Mine,2026-03-02 11:00,2026-03-02 13:00
"""


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Run(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def shuttle(tmp_path):
    """One locomotive can work it at turns of up to 20 minutes."""
    folder = tmp_path / "shuttle"
    folder.mkdir()
    (folder / "trains.csv").write_text(SHUTTLE)
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "plan"
