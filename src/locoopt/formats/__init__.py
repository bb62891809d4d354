"""Files <-> the model."""

from locoopt.formats.results import check_output, load_plan, load_result, save_result
from locoopt.formats.scenarios import load, save_scenario

__all__ = ["check_output", "load", "load_plan", "load_result", "save_result", "save_scenario"]
