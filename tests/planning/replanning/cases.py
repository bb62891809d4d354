"""Small running plans, written in a line each. A time is of 7 January 2030, or as in `1/06:00` days later."""

from datetime import datetime, timedelta

import locoopt

START = datetime(2030, 1, 7)


def at(text):
    days, _, clock = text.rpartition("/")
    hours, minutes = map(int, clock.split(":"))
    return START + timedelta(days=int(days or 0), hours=hours, minutes=minutes)


def clock(time):
    days = (time - START).days
    return f"{days}/" * bool(days) + f"{time:%H:%M}"


def records(header, text):
    rows = [dict(zip(header.split(), line.split(), strict=False)) for line in text.split(";") if line.strip()]
    return [{name: at(cell) if ":" in cell else cell for name, cell in row.items()} for row in rows]


def scenario_of(trains, fleet="", links="", settings=None, **tables):
    given = {
        "trains": records("train from to departure arrival", trains),
        "locomotives": [
            {"available": START} | row for row in records("locomotive station hours_since_maintenance", fleet)
        ],
        "links": records("from to minutes km", links),
    }
    return locoopt.load({name: rows for name, rows in (given | tables).items() if rows}, settings)


def plan_of(scenario, **lines):
    """Each locomotive hauls all legs of the trains that it is given."""
    return [
        {"locomotive": name, "activity": "haul", "start": leg["departure"], "end": leg["arrival"]}
        | {column: leg[column] for column in ("train", "from", "to")}
        for name, trains in lines.items()
        for leg in scenario.trains.to_pylist()
        if leg["train"] in trains.split()
    ]


def change(text):
    """`delay train=1 minutes=5`."""
    kind, *cells = text.split()
    pairs = (cell.split("=") for cell in cells)
    return {"change": kind} | {name: at(value) if ":" in value else value for name, value in pairs}


def replanned(scenario, plan, now, *changes, breaches=(), **options):
    """The verifier finds just these codes in it, and the result names them."""
    result = locoopt.replan(scenario, plan, [change(text) for text in changes], at(now), **options)
    assert [one.code for one in locoopt.verify(scenario, result)] == result.breaches["code"].to_pylist() == [*breaches]
    assert "plan_rejected" not in notes(result)
    return result


def work(result, locomotive):
    rows = (row for row in result.allocation.to_pylist() if row["locomotive"] == locomotive)
    return [f"{row['train'] or row['activity']} {row['from']}{row['to']} {clock(row['start'])}" for row in rows]


def haulers(result):
    rows = sorted(result.allocation.to_pylist(), key=lambda row: row["start"])
    return " ".join(f"{row['train']}:{row['locomotive']}" for row in rows if row["activity"] == "haul")


def legs(result):
    rows = result.trains.to_pylist()
    return "; ".join(f"{r['train']} {r['from']} {r['to']} {clock(r['departure'])} {clock(r['arrival'])}" for r in rows)


def lost(result):
    return result.uncovered["train"].to_pylist()


def said(result):
    return result.applied["message"].to_pylist()


def kinds(result):
    return result.differences["kind"].to_pylist()


def notes(result):
    return [note.code for note in result.summary.notes]
