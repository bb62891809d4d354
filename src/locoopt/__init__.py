"""Allocates locomotives to a railway timetable, with as few as possible and a bound that proves it."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts without numpy, pyarrow or grpc.
_EXPORTS = {
    "formats": ("load", "load_changes", "load_plan", "load_result", "save_result", "save_scenario"),
    "model.errors": ("Fault", "InputError", "LocooptError"),
    "model.result": ("Progress", "Result", "Stage", "Summary", "Violation"),
    "model.scenario": ("Scenario",),
    "model.settings": ("MaintenanceSettings", "Settings"),
    "planning.replan": ("replan",),
    "planning.solve": ("solve",),
    "planning.verify": ("verify",),
    "service.client": ("Client",),
    "service.errors": ("ServiceError",),
    "service.server": ("Server",),
    "synthetic": ("generate",),
}

__all__ = [
    "Client",
    "Fault",
    "InputError",
    "LocooptError",
    "MaintenanceSettings",
    "Progress",
    "Result",
    "Scenario",
    "Server",
    "ServiceError",
    "Settings",
    "Stage",
    "Summary",
    "Violation",
    "generate",
    "load",
    "load_changes",
    "load_plan",
    "load_result",
    "replan",
    "save_result",
    "save_scenario",
    "solve",
    "verify",
]

if TYPE_CHECKING:
    from locoopt.formats import load, load_changes, load_plan, load_result, save_result, save_scenario
    from locoopt.model.errors import Fault, InputError, LocooptError
    from locoopt.model.result import Progress, Result, Stage, Summary, Violation
    from locoopt.model.scenario import Scenario
    from locoopt.model.settings import MaintenanceSettings, Settings
    from locoopt.planning.replan import replan
    from locoopt.planning.solve import solve
    from locoopt.planning.verify import verify
    from locoopt.service.client import Client
    from locoopt.service.errors import ServiceError
    from locoopt.service.server import Server
    from locoopt.synthetic import generate
else:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
