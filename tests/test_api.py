import ast
import re
import runpy
import tomllib
from pathlib import Path

import pytest

import locoopt

ROOT = Path(__file__).parent.parent

EXAMPLE_OUTPUT = {
    "call_the_service.py": ["violations: 0", "messages: fleet of 1"],
    "compare_two_plans.py": ["fleet of 2, 120 km light, cost 1,040", "fleet of 1, 0 km light, cost 400"],
    "plan_a_week.py": ["(optimal)", "violations: 0", "@2030-01-07"],
    "plan_week_after_week.py": ["violations in the month: 0"],
    "replan_after_a_delay.py": ["connections changed", "violations: 0"],
    "run_a_day.py": [
        "L2 is called in at Mine",
        "40 min earlier",
        "train 103@2026-03-02 waits 35 min",
        "another replica: NOT_FOUND",
        "trains from 101@2026-03-03 to 104@2026-03-04, violations: 0",
    ],
    "solve_a_folder.py": ["violations: 0"],
    "solve_tables.py": ["15 min turns: fleet of 1 (optimal)", "30 min turns: fleet of 2 (optimal)"],
}


def test_every_public_name_is_the_same_at_run_time_and_for_type_checkers():
    imports = [node for node in ast.walk(ast.parse(Path(locoopt.__file__).read_text())) if type(node) is ast.ImportFrom]
    typed = {alias.name: node.module for node in imports if "locoopt" in node.module for alias in node.names}
    lazy = {name: f"locoopt.{module}" for module, names in locoopt._EXPORTS.items() for name in names}
    assert typed == lazy | {"__version__": "locoopt._version"}
    assert sorted(lazy) == sorted(locoopt.__all__) == dir(locoopt)
    assert [getattr(locoopt, name).__name__ for name in lazy] == list(lazy)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="sovle"):
        locoopt.sovle  # noqa: B018


def test_the_manual_mentions_every_public_name():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in locoopt.__all__ if not re.search(rf"`{name}\b", manual)] == []


@pytest.mark.parametrize("example", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_each_example_runs_from_any_folder(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / example), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    assert [line for line in EXAMPLE_OUTPUT.get(example, []) if line not in printed] == []


@pytest.mark.parametrize(
    ("package", "generated", "pattern"),
    [
        ("protobuf", "service_pb2.py", r"Protobuf Python Version: (\S+)"),
        ("grpcio", "service_pb2_grpc.py", r"GRPC_GENERATED_VERSION = '(\S+)'"),
    ],
)
def test_the_oldest_allowed_runtime_is_the_one_the_generated_code_asks_for(package, generated, pattern):
    version = re.search(pattern, (ROOT / "src" / "locoopt" / "v1" / generated).read_text())[1]
    assert f"{package}>={version}" in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
