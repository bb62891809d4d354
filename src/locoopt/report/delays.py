"""Fitted delays and simulations as plain text for a terminal."""

import pyarrow as pa

from locoopt.model.results.simulation import Simulation
from locoopt.report.text import aligned, counted

_FITS_SHOWN, _CONNECTIONS_SHOWN = 30, 5


def describe_delays(delays: pa.Table) -> str:
    """The rows with the most observations."""
    rows = [("Event", "Where", "Observed", "Late", "Distribution", "p", "90% observed", "90% fitted")]
    for row in delays.sort_by([("observations", "descending")]).slice(0, _FITS_SHOWN).to_pylist():
        details = [f"{name} {row[name]}" for name in ("train", "category", "from", "to") if row[name] is not None]
        rows.append(
            (
                row["event"],
                ", ".join([row["station"], *details]),
                f"{row['observations']:,}",
                f"{row['late_share']:.0%}",
                row["distribution"],
                "-" if row["p_value"] is None else f"{row['p_value']:.2f}",
                f"{row['observed_p90_minutes']:.1f} min",
                f"{row['fitted_p90_minutes']:.1f} min",
            )
        )
    more = [f"and {len(delays) - _FITS_SHOWN:,} more"] if len(delays) > _FITS_SHOWN else []
    return "\n".join([*aligned(rows), *more])


def describe_simulation(simulation: Simulation) -> str:
    """The figures with their 95% confidence intervals, and the most fragile connections."""
    summary = simulation.summary
    early = "" if summary.stopped_by == "finished" else " (stopped early)"
    knock_on = f"{summary.knock_on_minutes_low:,.1f} to {summary.knock_on_minutes_high:,.1f}"
    punctuality = f"{summary.punctuality_low:.1%} to {summary.punctuality_high:.1%}"
    figures = [
        ("Knock-on delay", f"{summary.knock_on_minutes:,.1f} min a run ({knock_on})"),
        (f"Within {summary.punctual_minutes:g} min", f"{summary.punctuality:.1%} of trains ({punctuality})"),
        ("Without knock-on", f"{summary.punctuality_without_knock_on:.1%}"),
        ("Legs with delays", f"{summary.legs_with_delays:,} of {summary.legs:,}"),
    ]
    missed = {
        "Visits past closing": summary.visits_past_closing,
        "Late for appointments": summary.late_for_appointments,
    }
    figures += [(label, f"{mean:,.2f} a run") for label, mean in missed.items() if mean is not None]
    lines = [f"{counted(summary.runs, 'run')} of {counted(summary.trains, 'train')}{early}", "", *aligned(figures)]
    rows = [
        (
            f"{row['from_train']} to {row['to_train']}",
            row["station"],
            f"{row['slack_minutes']:g} min",
            f"{row['missed_share']:.1%}",
            f"{row['knock_on_minutes']:,.1f} min",
        )
        for row in simulation.fragile_connections.slice(0, _CONNECTIONS_SHOWN).to_pylist()
    ]
    if rows:
        lines += ["", *aligned([("Most fragile", "At", "Slack", "Missed", "Knock-on"), *rows])]
    return "\n".join(lines)
