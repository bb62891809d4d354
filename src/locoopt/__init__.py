"""Allocates locomotives to a railway timetable, with as few as possible and a bound that proves it."""

from importlib import import_module
from typing import TYPE_CHECKING

from locoopt._version import __version__ as __version__

# Each name is imported on first use, so that the command line starts without numpy, pyarrow or grpc.
_EXPORTS = {
    "formats": ("load", "load_changes", "load_plan", "load_result", "save_result", "save_scenario"),
    "formats.checking": ("check",),
    "formats.corridors": ("load_corridor", "load_corridor_plan", "save_corridor_plan"),
    "formats.delays": ("load_observations", "save_delays", "save_simulation"),
    "formats.gtfs.importing": ("save_gtfs_import",),
    "formats.reports": ("save_report",),
    "formats.template": ("save_template",),
    "model.corridor": ("Corridor", "CorridorSettings"),
    "model.results.check": ("Check",),
    "model.results.comparison": ("Comparison", "PlanFigures"),
    "model.results.corridor": ("CorridorPlan", "CorridorSummary"),
    "model.errors": ("Fault", "InputError", "LocooptError", "Note"),
    "model.notes": ("refuse_notes",),
    "model.results.gtfs": ("GtfsImport", "GtfsSummary"),
    "model.results.report": ("Report",),
    "model.results.plan": ("Progress", "Result", "Stage", "Summary", "Violation"),
    "model.scenario": ("Scenario",),
    "model.settings.planning": ("CostSettings", "HorizonSettings", "MaintenanceSettings", "Settings"),
    "model.results.simulation": ("Simulation", "SimulationSummary"),
    "model.results.sweep": ("Sweep", "SweepCase"),
    "planning.replan": ("replan",),
    "planning.solve": ("solve",),
    "planning.turnover.solve": ("turnover",),
    "verifier.plans": ("verify",),
    "service.calling.replanning": ("PlanUpdate",),
    "service.client": ("Client",),
    "service.errors": ("ServiceError",),
    "service.server": ("Server",),
    "studies.corridor.intervals": ("corridor", "corridor_trains"),
    "studies.fitting": ("fit_delays",),
    "studies.gtfs": ("export_gtfs", "import_gtfs"),
    "studies.reporting": ("compare", "make_report"),
    "studies.simulation": ("simulate",),
    "studies.sweeps.sweep": ("sweep",),
    "synthetic": ("generate",),
}

__all__ = [
    "Check",
    "Client",
    "Comparison",
    "Corridor",
    "CorridorPlan",
    "CorridorSettings",
    "CorridorSummary",
    "CostSettings",
    "Fault",
    "GtfsImport",
    "GtfsSummary",
    "HorizonSettings",
    "InputError",
    "LocooptError",
    "MaintenanceSettings",
    "Note",
    "PlanFigures",
    "PlanUpdate",
    "Progress",
    "Report",
    "Result",
    "Scenario",
    "Server",
    "ServiceError",
    "Settings",
    "Simulation",
    "SimulationSummary",
    "Stage",
    "Summary",
    "Sweep",
    "SweepCase",
    "Violation",
    "check",
    "compare",
    "corridor",
    "corridor_trains",
    "export_gtfs",
    "fit_delays",
    "generate",
    "import_gtfs",
    "load",
    "load_changes",
    "load_corridor",
    "load_corridor_plan",
    "load_observations",
    "load_plan",
    "load_result",
    "make_report",
    "refuse_notes",
    "replan",
    "save_corridor_plan",
    "save_delays",
    "save_gtfs_import",
    "save_report",
    "save_result",
    "save_scenario",
    "save_simulation",
    "save_template",
    "simulate",
    "solve",
    "sweep",
    "turnover",
    "verify",
]

if TYPE_CHECKING:
    from locoopt.formats import load, load_changes, load_plan, load_result, save_result, save_scenario
    from locoopt.formats.checking import check
    from locoopt.formats.corridors import load_corridor, load_corridor_plan, save_corridor_plan
    from locoopt.formats.delays import load_observations, save_delays, save_simulation
    from locoopt.formats.gtfs.importing import save_gtfs_import
    from locoopt.formats.reports import save_report
    from locoopt.formats.template import save_template
    from locoopt.model.corridor import Corridor, CorridorSettings
    from locoopt.model.errors import Fault, InputError, LocooptError, Note
    from locoopt.model.notes import refuse_notes
    from locoopt.model.results.check import Check
    from locoopt.model.results.comparison import Comparison, PlanFigures
    from locoopt.model.results.corridor import CorridorPlan, CorridorSummary
    from locoopt.model.results.gtfs import GtfsImport, GtfsSummary
    from locoopt.model.results.plan import Progress, Result, Stage, Summary, Violation
    from locoopt.model.results.report import Report
    from locoopt.model.results.simulation import Simulation, SimulationSummary
    from locoopt.model.results.sweep import Sweep, SweepCase
    from locoopt.model.scenario import Scenario
    from locoopt.model.settings.planning import CostSettings, HorizonSettings, MaintenanceSettings, Settings
    from locoopt.planning.replan import replan
    from locoopt.planning.solve import solve
    from locoopt.planning.turnover.solve import turnover
    from locoopt.service.calling.replanning import PlanUpdate
    from locoopt.service.client import Client
    from locoopt.service.errors import ServiceError
    from locoopt.service.server import Server
    from locoopt.studies.corridor.intervals import corridor, corridor_trains
    from locoopt.studies.fitting import fit_delays
    from locoopt.studies.gtfs import export_gtfs, import_gtfs
    from locoopt.studies.reporting import compare, make_report
    from locoopt.studies.simulation import simulate
    from locoopt.studies.sweeps.sweep import sweep
    from locoopt.synthetic import generate
    from locoopt.verifier.plans import verify
else:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
