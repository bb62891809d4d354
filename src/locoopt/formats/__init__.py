"""Files <-> the model."""

from locoopt.formats.results import check_output, load_changes, load_plan, load_result, load_result_or_plan, save_result
from locoopt.formats.scenarios import load, save_scenario

__all__ = [
    "check_output",
    "load",
    "load_changes",
    "load_plan",
    "load_result",
    "load_result_or_plan",
    "save_result",
    "save_scenario",
]
