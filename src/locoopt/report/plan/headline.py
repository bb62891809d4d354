"""What a plan's report says first: its verdict, its figures, and what is proven and what is not."""

from typing import Literal

import pyarrow as pa

from locoopt.model.results.comparison import PlanFigures
from locoopt.model.results.plan import Summary
from locoopt.report.comparison import COST_TERMS
from locoopt.report.document import Figure, Table
from locoopt.report.plan.work import Work
from locoopt.report.text import counted, gap_in_words, losses_in_words

_TURNOVER_TERMS = {"cost_waiting": "Waiting", "cost_late": "Lateness"}


def verdict(work: Work) -> tuple[str, str, Literal["good", "warning", "bad"], str]:
    """The kind of plan, what it achieves, its state, and that state in a few words."""
    summary, (covered, trains) = work.summary, _cover(work)
    hauled = counted(trains, "train") if covered == trains else f"{covered:,} of {counted(trains, 'train')}"
    words = f"{hauled} hauled by {counted(work.tally.figures.locomotives, 'locomotive')}"
    words += " in each period." if work.tally.period else "."
    kind = "Cyclic locomotive plan" if work.tally.period else "Locomotive plan"
    if summary.now is not None:
        changed = f"{counted(summary.changed_connections or 0, 'connection')} changed" if work.current else "Re-planned"
        kind, words = "Re-plan", f"{words} {changed} as of {summary.now.replace('T', ' ')[:16]}."
    elif summary.is_turnover:
        kind = "Turnover"
    if (priced := _priced(work)) is not None:
        words += f" The cost is {priced.cost:,.0f}."
    if broken := len(work.violations) if work.checked else (summary.breaches or 0) * work.current:
        return kind, words, "bad", counted(broken, "broken rule")
    if covered < trains:
        return kind, words, "warning", f"{trains - covered:,} uncovered"
    if not work.checked:
        return kind, words, "warning", "Not checked"
    if work.current and summary.status == "optimal" and summary.now is None and not summary.is_turnover:
        return kind, words, "good", f"Proven optimal in {'fleet' if summary.cost is None else 'cost'}"
    return kind, words, "good", "Every train covered"


def proofs(work: Work) -> list[str]:
    summary = work.summary
    if not work.checked:
        lines = ["The rules have not been checked: for that, make this report with the plan's scenario."]
    elif work.violations:
        lines = [f"The plan is not valid: it has {counted(len(work.violations), 'broken rule')}."]
    else:
        lines = ["The plan keeps every rule of the scenario."]
    if not work.current:
        why = (
            "The plan or its scenario has changed since it was solved" if summary.trains else "The plan has no summary"
        )
        return [*lines, f"{why}. All figures are counted from its rows, and nothing is known of how good it is."]
    claims = _claims(summary)
    return lines + (claims if work.checked else [f"By its summary: {line[0].lower()}{line[1:]}" for line in claims])


def headline_figures(work: Work) -> list[Figure]:
    own, (covered, trains), summary = work.tally.figures, _cover(work), work.summary
    by_type = own.locomotives_by_type.items()
    types = ", ".join(f"{name}: {count:,}" for name, count in by_type) if len(by_type) > 1 else "in the plan"
    moving = own.hauling_minutes + own.light_minutes + own.towed_minutes
    light = [f"{own.light_km:,.0f} km"] if own.light_km and not own.unmeasured else []
    light += [f"{own.light_minutes / moving:.1%} of moving time"] if moving else []
    costs, fleet = [], [Figure("Locomotives", own.locomotives, note=types)]
    running = [Figure("Light running", own.light_minutes / 60, "h", ", ".join(light))]
    use = Figure("Utilisation", own.utilisation, "%", "of fleet time hauling", 1)
    if (priced := _priced(work)) is not None:
        costs.append(Figure("Cost", priced.cost, note="by term below"))
    if work.current:
        costs.append(
            Figure("Lower bound on cost", summary.cost_bound, note=gap_in_words(summary.cost, summary.cost_bound))
        )
        if summary.is_turnover:
            use = Figure("Useful time", summary.useful_utilisation, "%", "of the fleet's time", 1)
        elif summary.now is None:
            fleet.append(
                Figure("Lower bound", summary.lower_bound, note=gap_in_words(own.locomotives, summary.lower_bound))
            )
        if (bound := summary.light_bound_minutes) is not None:
            running.append(Figure("Lower bound on light", bound / 60, "h", gap_in_words(own.light_minutes, bound)))
        running += [
            Figure("Changed connections", summary.changed_connections, note="from a train to the next"),
            Figure("Called in", summary.called_in, note="locomotives not used before"),
            Figure("Held trains", summary.held_trains, note="waiting for a locomotive"),
        ]
    hauled = Figure("Trains hauled", covered, note=f"of {trains:,}")
    visits = [f"{kind}: {count:,}" for kind, count in zip(work.tally.kinds, work.tally.visits, strict=True) if count]
    stays = Figure("Maintenance", own.maintenance_stays or None, note=", ".join(visits) if work.has_kinds else "visits")
    return [*costs, *fleet, hauled, use, *running, stays]


def cost_table(work: Work) -> list[Table]:
    if (priced := _priced(work)) is None:
        return []
    terms = {label: getattr(priced, name, None) for name, label in (COST_TERMS | _TURNOVER_TERMS).items()}
    given = {label: float(cost) for label, cost in terms.items() if cost is not None}
    shares = [cost / (priced.cost or 1) for cost in given.values()]
    note = "In the currency of the prices."
    if work.summary.is_turnover:
        waiting, late = work.summary.waiting_minutes or 0, work.summary.late_minutes or 0
        note += f" Trains wait {waiting:,.0f} min, and are {late:,.0f} min late."
    return [Table("Cost by term", note, pa.table({"term": list(given), "cost": list(given.values()), "share": shares}))]


def _cover(work: Work) -> tuple[int, int]:
    """Without the timetable, a summary that fits the plan counts journeys better than the rows can."""
    if work.current and not work.checked:
        return work.summary.trains - work.summary.uncovered, work.summary.trains
    return work.tally.figures.covered, work.tally.figures.trains


def _priced(work: Work) -> Summary | PlanFigures | None:
    """What holds the cost and its terms, if the plan is about cost. Only its solver can price a turnover."""
    summary, scenario = work.summary, work.tally.scenario
    if summary.is_turnover or scenario is None:
        return summary if work.current and summary.cost is not None else None
    return work.tally.figures if summary.cost is not None or scenario.settings.objective == "cost" else None


def _claims(summary: Summary) -> list[str]:
    """`optimal` speaks of the first objective alone, so each figure gets a sentence of its own."""
    if summary.now is not None:
        return [claim] if (claim := losses_in_words(summary.uncovered, summary.uncovered_bound)) else []
    lines = []
    if summary.cost is not None:
        rival = "turnover in these steps of time" if summary.is_turnover else "plan for these trains"
        if summary.stopped_by == "proof" if summary.is_turnover else summary.status == "optimal":
            lines.append(f"Proven: no {rival} costs less{'' if summary.is_turnover else ', to within 0.01%'}.")
        elif summary.cost_bound is None:
            lines.append(f"Not proven: a {rival} may cost less.")
        else:
            lines.append(_open(f"a {rival} may cost less", summary.cost, summary.cost_bound, ""))
    if summary.is_turnover:
        return lines
    if summary.lower_bound >= summary.locomotives:
        lines.append("Proven: no plan hauls these trains with fewer locomotives.")
    else:
        doubt = "fewer locomotives may do" + ("" if summary.cost is None else ", perhaps at more cost")
        lines.append(_open(doubt, summary.locomotives, summary.lower_bound, ""))
    if summary.cost is None and summary.light_minutes:
        if (least := summary.light_bound_minutes) is None:
            lines.append("Not proven: this fleet may need less light running.")
        elif least >= summary.light_minutes:
            lines.append("Proven: no plan with this fleet runs light for less.")
        else:
            lines.append(_open("this fleet may need less light running", summary.light_minutes, least, " min"))
    return lines


def _open(doubt: str, value: float, bound: float, unit: str) -> str:
    return f"Not proven: {doubt}, but not under {int(bound):,}{unit} ({gap_in_words(value, bound)})."
