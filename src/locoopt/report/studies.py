"""The reports of a simulation and of a corridor."""

from collections.abc import Iterator

import pyarrow.compute as pc

from locoopt.model.results.corridor import CorridorPlan
from locoopt.model.results.simulation import Simulation
from locoopt.report.document import Chart, Document, Figure, Series, Table
from locoopt.report.text import counted

_CONNECTIONS_DRAWN = 12


def simulation_document(simulation: Simulation) -> Document:
    summary, fragile = simulation.summary, simulation.fragile_connections
    punctual = f"95% interval: {summary.punctuality_low:.1%} to {summary.punctuality_high:.1%}"
    knock_on = f"95% interval: {summary.knock_on_minutes_low:,.0f} to {summary.knock_on_minutes_high:,.0f}"
    figures = [
        Figure("Punctuality", summary.punctuality, "%", punctual, 1),
        Figure("Without knock-on", summary.punctuality_without_knock_on, "%", "had no train waited", 1),
        Figure("Knock-on delay a run", summary.knock_on_minutes, "min", knock_on),
        Figure("Fragile connections", len(fragile), note="at which a train ever waited"),
        Figure("Legs with delays", summary.legs_with_delays, note=f"of {summary.legs:,}"),
        Figure("Visits past closing", summary.visits_past_closing, note="in a run, pushed by delays", decimals=2),
        Figure("Late for appointments", summary.late_for_appointments, note="times in a run", decimals=2),
    ]
    sections: list[Chart | Table] = []
    if worst := fragile.slice(0, _CONNECTIONS_DRAWN).to_pylist():
        names = [f"{row['from_train']} to {row['to_train']} at {row['station']}" for row in worst]
        series = Series("Knock-on delay", names, [row["knock_on_minutes"] for row in worst])
        note = "The minutes that the second train waits for its locomotive, as a mean over all runs."
        sections.append(Chart("Costliest connections", note, "Connection", "min", [series], "bars"))
    sections.append(Table("Fragile connections", "Slack is how late the first train may be without harm.", fragile))
    verdict = (
        f"{summary.punctuality:.1%} of {counted(summary.trains, 'train')} arrive within {summary.punctual_minutes:g} "
        f"minutes. Waiting for late locomotives adds {summary.knock_on_minutes:,.0f} minutes to a run of the plan."
    )
    finished = summary.stopped_by == "finished"
    status = counted(summary.runs, "run") + ("" if finished else ", stopped early")
    return Document("Simulation of delays", verdict, "good" if finished else "warning", status, figures, sections)


def corridor_document(plan: CorridorPlan) -> Document:
    summary = plan.summary
    figures = [
        Figure("Expected cost", summary.cost, note="the sum of the next three"),
        Figure("Cost at the yard", summary.yard_cost, note=f"{summary.yard_car_hours:,.0f} car-hours"),
        Figure("Cost at the ports", summary.port_cost, note=f"{summary.port_car_hours:,.0f} car-hours"),
        Figure("Cost of locomotives", summary.locomotive_cost),
        Figure("Locomotives", summary.locomotives, note="by the formula, not rounded", decimals=2),
        Figure("Shortage", summary.shortage_car_hours, note="car-hours awaited"),
    ]
    history = plan.convergence.to_pydict()
    search = [
        Series("Cheapest feasible plan", history["evaluations"], history["best_cost"]),
        Series("Best of the generation, with penalties", history["evaluations"], history["best_fitness"], "second"),
    ]
    occupancy = list(_occupancy(plan))
    kinds = pc.replace_substring(plan.constraints["constraint"], "_", " ")
    constraints = plan.constraints.set_column(0, "constraint", kinds)
    sections: list[Chart | Table] = [
        *occupancy[:1],
        Table("Lines", "The locomotives that each line needs.", plan.fleet),
        Table("Arrivals", "When each train is to reach the yard.", plan.arrivals),
        Table("Constraints", "For a capacity, the value is the greatest risk of exceeding it.", constraints),
        *occupancy[1:],
    ]
    note = "The cost as the search goes on. Each run starts afresh."
    sections.append(Chart("Convergence", note, "Plans priced", "Cost", search, from_zero=False))
    verdict = (
        f"{counted(len(plan.arrivals), 'train')} on {counted(len(plan.fleet), 'line')}, "
        f"at an expected cost of {summary.cost:,.0f}."
    )
    if summary.broken:
        verdict += f" No plan was found within the limits; this one breaks {', '.join(summary.broken)}."
    return Document(
        "Corridor",
        verdict,
        "warning" if summary.broken else "good",
        "Limits broken" if summary.broken else "Within every limit",
        figures,
        sections,
        [Table("Occupancy", "", plan.occupancy), Table("Convergence", "", plan.convergence)],
    )


def _occupancy(plan: CorridorPlan) -> Iterator[Chart]:
    ports = plan.occupancy["port"]
    for port in ports.unique().to_pylist():
        rows = plan.occupancy.filter(ports.is_null() if port is None else pc.field("port") == port).to_pydict()
        series = [
            Series("Expected", rows["hours"], rows["mean_cars"]),
            Series(f"At {plan.summary.confidence * 100:g}% confidence", rows["hours"], rows["high_cars"], "second"),
            Series("Capacity", rows["hours"], rows["capacity_cars"], "limit"),
        ]
        title = "Yard occupancy" if port is None else f"Port {port}"
        yield Chart(title, "The cars that stand there.", "Hours", "Cars", series)
