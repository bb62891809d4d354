"""locoopt generate"""

from typing import Annotated

import typer

from locoopt.cli.arguments import OutFolder, Overrides, Seed
from locoopt.cli.terminal import Terminal
from locoopt.report.text import counted


def generate(
    out: OutFolder,
    stations: Annotated[int, typer.Option(metavar="N", help="Stations in the network.")] = 12,
    trains_per_day: Annotated[int, typer.Option(metavar="N", help="Trains that set out each day.")] = 60,
    days: Annotated[int, typer.Option(metavar="N", help="Days in the timetable.")] = 7,
    depots: Annotated[
        int | None, typer.Option(metavar="N", help="Stations with a depot.", show_default="two in five")
    ] = None,
    paths_per_day: Annotated[
        int, typer.Option(metavar="N", help="Timetabled paths a day: 0, or at least as many as trains.")
    ] = 0,
    types: Annotated[int, typer.Option(metavar="N", help="Rated types of locomotive; trains then have weights.")] = 0,
    maintenance: Annotated[bool, typer.Option("--maintenance", help="Require 8 hours in every 48.")] = False,
    orders: Annotated[bool, typer.Option("--orders", help="Give the trains as orders. Needs paths.")] = False,
    fleet: Annotated[bool, typer.Option("--fleet", help="List a fleet, with every rule of a real one.")] = False,
    seed: Seed = 0,
    overrides: Overrides = None,
    *,
    terminal: Terminal,
) -> None:
    """Write a synthetic scenario of any size."""
    from locoopt.formats import save_scenario
    from locoopt.model.settings.planning import parse_overrides
    from locoopt.synthetic import generate as generate_scenario

    scenario = generate_scenario(
        stations=stations,
        trains_per_day=trains_per_day,
        days=days,
        depots=depots,
        paths_per_day=paths_per_day,
        types=types,
        maintenance=maintenance,
        orders=orders,
        fleet=fleet,
        seed=seed,
        settings=parse_overrides(overrides or []),
    )
    terminal.tell(scenario.notes)
    save_scenario(scenario, out)
    work = counted(len(scenario.orders), "order") if orders else counted(len(scenario.trains), "leg")
    size = f"{counted(scenario.stations.num_rows, 'station')} and {work}"
    terminal.say(f"A synthetic scenario with {size} is written to {out}")
