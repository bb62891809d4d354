import pyarrow as pa

from locoopt.model.scenario import build_scenario
from locoopt.synthetic import generate


def rows(header, *lines):
    return pa.Table.from_pylist([dict(zip(header.split(), line, strict=True)) for line in lines])


def shuttle(offset="", **settings):
    """One locomotive can work it at turns of up to 20 minutes."""
    trains = rows(
        "train from to departure arrival",
        ("007", "Port", "Győr", f"2026-03-02 06:00{offset}", f"2026-03-02 08:00{offset}"),
        ("008", "Győr", "Port", f"2026-03-02 08:20{offset}", f"2026-03-02 10:20:30{offset}"),
    )
    return build_scenario({"trains": trains}, settings)


def everything(offset=""):
    """Uses every table and column, and has a train that is too heavy to haul."""

    def at(time):
        return f"2026-03-02 {time}{offset}"

    tables = {
        "trains": rows(
            "train from to departure arrival weight units types category path km",
            ("1", "A", "B", at("06:00"), at("07:00"), 900.5, 2, "big|small", "ore", "p", 61.5),
            ("2", "A", "B", at("12:00"), at("13:00"), None, None, None, None, None, None),
            ("3", "B", "A", at("15:00"), at("16:00"), 90000.0, 1, "big", None, None, None),
        ),
        "stations": rows(
            "station name depot bays turn_minutes", ("A", "Port", True, 2, 0.0), ("B", None, False, None, None)
        ),
        "links": rows("from to minutes km", ("A", "B", 50.0, 61.5)),
        "paths": rows(
            "path from to departure arrival",
            ("p", "A", "B", at("06:00"), at("07:00")),
            ("q", "B", "A", at("08:00"), at("09:00")),
        ),
        "types": rows("type max_weight available", ("big", 2000.0, 2), ("small", None, 0)),
        "connections": rows("from_train to_train rule", ("2", "3", "forbid")),
        "hauls": rows("type from to max_weight", ("big", "A", "B", 1500.0)),
        "locomotives": rows(
            "locomotive station available type hours_since_maintenance km_since_maintenance",
            ("b1", "A", at("05:00"), "big", 3.5, 120.0),
            ("b2", "A", at("05:00"), "big", -0.5, None),
        ),
    }
    maintenance = {"interval_hours": 48, "duration_hours": 8, "counts": "running"}
    return build_scenario(tables, {"turn_minutes": 12.5, "max_units": 2, "maintenance": maintenance})


def hard():
    """Its fleet is not soon proven least, so a search lasts as long as it may."""
    return generate(stations=30, trains_per_day=150, days=8, depots=3, types=3, seed=2, maintenance=True)
