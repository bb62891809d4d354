"""The tables of a scenario."""

from dataclasses import replace

from locoopt.model.tables.fleet_rules import FLEET_RULES
from locoopt.model.tables.spec import (
    MAX_DELAY_MINUTES,
    MAX_HOURS,
    MAX_KM,
    MAX_MINUTES,
    MAX_PRICE,
    MAX_TONNES,
    ColumnSpec,
    TableSpec,
)

FROM = ColumnSpec("from", "text", "The station where it starts.", needed=True, refers_to="stations")
TO = ColumnSpec("to", "text", "The station where it ends.", needed=True, refers_to="stations")
_LEG = (
    FROM,
    TO,
    ColumnSpec("departure", "time", "When it leaves `from`.", needed=True),
    ColumnSpec("arrival", "time", "When it reaches `to`; later than `departure`.", needed=True),
)
_DAYS = ColumnSpec("days", "text", "With clock times: the days on which it sets out, as in `12345`. Empty: all.")
_DATE = ColumnSpec("date", "text", "With clock times: the date on which it sets out.", folded=True)
_ARRIVAL_DAY = ColumnSpec(
    "arrival_day", "count", "With clock times: the midnights that pass before it arrives.", maximum=366, folded=True
)

TRAINS = TableSpec(
    "trains",
    "The timetable, one row a leg. Locomotives may change between the legs of a train.",
    (
        ColumnSpec("train", "text", "The train's number or name.", needed=True),
        *_LEG,
        ColumnSpec("weight", "number", "Tonnes to haul. Empty: any locomotive is enough.", maximum=MAX_TONNES),
        ColumnSpec("units", "count", "The fewest locomotives that haul it.", default=1, minimum=1, maximum=99),
        ColumnSpec("types", "names", "The types that may haul it. Empty: any.", refers_to="types"),
        ColumnSpec("category", "text", "A label of your own."),
        ColumnSpec("path", "text", "The path that this leg takes.", refers_to="paths"),
        ColumnSpec("km", "number", "The leg's length. Empty: that of its link.", maximum=MAX_KM),
        _DAYS,
        ColumnSpec("earlier_minutes", "number", "How much earlier the train may run. Empty: 0.", maximum=MAX_MINUTES),
        ColumnSpec("later_minutes", "number", "How much later the train may run. Empty: 0.", maximum=MAX_MINUTES),
        ColumnSpec("max_units", "count", "The most locomotives on this leg. Empty: the setting.", minimum=1),
        _DATE,
        _ARRIVAL_DAY,
    ),
)
_STATIONS = TableSpec(
    "stations",
    "If given, it lists every station that another table names.",
    (
        ColumnSpec("station", "text", "The station's identifier.", needed=True),
        ColumnSpec("name", "text", "Its name for people."),
        ColumnSpec("depot", "flag", "Whether locomotives are maintained here.", default=False),
        ColumnSpec("bays", "count", "How many can be maintained at once. Empty: no limit."),
        ColumnSpec("turn_minutes", "number", "The turn time here. Empty: the setting.", maximum=MAX_MINUTES),
        ColumnSpec("home", "flag", "Whether rotations are based here.", default=False),
        ColumnSpec(
            "uncoupling_minutes", "number", "The uncoupling time here. Empty: the setting.", maximum=MAX_MINUTES
        ),
        ColumnSpec("changes_allowed", "flag", "Whether a train that calls may change locomotives. Empty: the setting."),
    ),
    key=("station",),
)
_LINKS = TableSpec(
    "links",
    "Where a locomotive can run light. A row holds both ways unless the reverse is listed. Without this table, "
    "each pair of stations is linked by the mean running time of its legs (of `paths` if given, else of `trains`).",
    (
        FROM,
        TO,
        ColumnSpec("minutes", "number", "The time to run it light.", needed=True, maximum=MAX_MINUTES),
        ColumnSpec("km", "number", "Its length.", maximum=MAX_KM),
        ColumnSpec("train_minutes", "number", "A train's time in a turnover. Empty: `minutes`.", maximum=MAX_MINUTES),
        ColumnSpec(
            "trains_per_hour",
            "number",
            "In a turnover, the most trains that leave onto it, each way. Empty: no limit.",
            minimum=0.01,
            maximum=3600,
        ),
        ColumnSpec("types", "names", "The types that may haul or run light on it. Empty: all.", refers_to="types"),
    ),
    key=("from", "to"),
)
_PATHS = TableSpec(
    "paths",
    "The slots of the timetable, one row a leg. Locomotives can run light on a leg that no train takes.",
    (ColumnSpec("path", "text", "The path's identifier.", needed=True), *_LEG, _DAYS, _DATE, _ARRIVAL_DAY),
)
_ORDERS = TableSpec(
    "orders",
    "Trains that are not yet timed. `solve` puts them on `paths`, and `turnover` runs them over `links`.",
    (
        ColumnSpec("train", "text", "The train's number or name, which none in `trains` has.", needed=True),
        FROM,
        TO,
        ColumnSpec("ready", "time", "The earliest that it can leave `from`.", needed=True),
        ColumnSpec("deadline", "time", "When it is due at `to`.", needed=True),
        *(column for column in TRAINS.columns if column.name in ("weight", "units", "types", "category")),
        ColumnSpec("paths", "names", "The paths that it may take. Empty: any.", refers_to="paths"),
        replace(_DATE, doc="With clock times: the date on which it is ready."),
        replace(_ARRIVAL_DAY, doc="With clock times: the midnights that pass before it is due."),
    ),
    key=("train",),
)
_TYPES = TableSpec(
    "types",
    "The types of locomotive. If given, it lists every type that another table names. Without it, the types are "
    "those named elsewhere, or else the single type `standard`.",
    (
        ColumnSpec("type", "text", "The type's identifier.", needed=True),
        ColumnSpec("max_weight", "number", "The tonnes that one hauls. Empty: no limit.", maximum=MAX_TONNES),
        ColumnSpec("available", "count", "How many there are. Empty: no limit."),
        *(
            ColumnSpec(f"{name}_cost", "number", f"Its price for {what}. Empty: `costs.{name}`.", maximum=MAX_PRICE)
            for name, what in (
                ("locomotive_hour", "an hour in use"),
                ("haul_km", "a km of hauling"),
                ("light_km", "a km of running light"),
            )
        ),
    ),
    key=("type",),
)
_HAULS = TableSpec(
    "hauls",
    "A type with rows here hauls and runs light on these pairs only; it may be towed anywhere. "
    "A row holds both ways unless the reverse is listed.",
    (
        ColumnSpec("type", "text", "The type.", needed=True, refers_to="types"),
        FROM,
        TO,
        ColumnSpec("max_weight", "number", "The tonnes that one hauls here. Empty: the type's.", maximum=MAX_TONNES),
    ),
    key=("type", "from", "to"),
)
_LOCOMOTIVES = TableSpec(
    "locomotives",
    "The fleet. Without it, each locomotive appears, freshly maintained, where its first movement starts.",
    (
        ColumnSpec("locomotive", "text", "The locomotive's identifier.", needed=True),
        ColumnSpec("station", "text", "Where it starts.", needed=True, refers_to="stations"),
        ColumnSpec("available", "time", "From when it can work.", needed=True),
        ColumnSpec("type", "text", "Its type. Needed when there are several.", refers_to="types"),
        ColumnSpec(
            "hours_since_maintenance",
            "number",
            "At `available`. Negative: it stays that long in the shop. Empty: 0.",
            minimum=-MAX_HOURS,
            maximum=MAX_HOURS,
        ),
        ColumnSpec("km_since_maintenance", "number", "Used when maintenance counts km. Empty: 0.", maximum=MAX_KM),
        ColumnSpec("end_station", "names", "Where it must end: at any of these.", refers_to="stations"),
        ColumnSpec("end_by", "time", "By when its last activity must end."),
    ),
    key=("locomotive",),
)
_CONNECTIONS = TableSpec(
    "connections",
    "Pins on what a locomotive hauls next. A connection is a locomotive hauling one run and, as its next haul, "
    "another.",
    (
        ColumnSpec("from_train", "text", "The train that it hauls first.", needed=True, refers_to="trains"),
        ColumnSpec("to_train", "text", "The train that it hauls next.", needed=True, refers_to="trains"),
        ColumnSpec(
            "rule",
            "text",
            "Whether some locomotive must do so, or none may.",
            needed=True,
            choices=("require", "forbid"),
        ),
    ),
    key=("from_train", "to_train", "rule"),
)
_RELATIONS = TableSpec(
    "relations",
    "Daily trains that are not yet timed. They are spread over the day, and may move.",
    (
        ColumnSpec("category", "text", "The category of its trains."),
        FROM,
        TO,
        ColumnSpec("minutes", "number", "The running time.", needed=True, minimum=1, maximum=MAX_MINUTES),
        ColumnSpec("trains_per_day", "count", "How many run, in this direction only.", needed=True, maximum=1440),
    ),
    key=("category", "from", "to"),
)
DELAY_EVENT = ColumnSpec("event", "text", "What is delayed.", needed=True, choices=("arrival", "departure"))
DELAYS = TableSpec(
    "delays",
    "How late trains are, for `delay_coverage` and `simulate`. An empty `station`, `train`, `category`, `from` or "
    "`to` stands for any, and the most specific row applies.",
    (
        DELAY_EVENT,
        ColumnSpec("station", "text", "Where it happens."),
        ColumnSpec("train", "text", "The train."),
        ColumnSpec("category", "text", "The trains' category."),
        ColumnSpec("from", "text", "Where the leg, or its whole run, starts."),
        ColumnSpec("to", "text", "Where it ends."),
        ColumnSpec("late_share", "number", "The share of trains that are late.", default=1, maximum=1),
        ColumnSpec(
            "distribution",
            "text",
            "How the delays of those are spread.",
            needed=True,
            choices=("exponential", "gamma", "weibull", "lognormal", "normal", "fixed", "empirical"),
        ),
        ColumnSpec("mean_minutes", "number", "Their mean. Not for `empirical`.", maximum=MAX_DELAY_MINUTES),
        ColumnSpec("sd_minutes", "number", "Their standard deviation, where needed.", maximum=MAX_DELAY_MINUTES),
        ColumnSpec("early_share", "number", "The share that are early. The rest are on time.", default=0, maximum=1),
        ColumnSpec("early_minutes", "number", "How early those are, on average.", maximum=MAX_DELAY_MINUTES),
        ColumnSpec("observations", "count", "For information: how many were fitted."),
        ColumnSpec("p_value", "number", "For information: of the best fit's chi-square test.", maximum=1),
        *(
            ColumnSpec(
                f"{source}_p90_minutes",
                "number",
                f"For information: the {source} 90th percentile.",
                minimum=-MAX_DELAY_MINUTES,
                maximum=MAX_DELAY_MINUTES,
            )
            for source in ("observed", "fitted")
        ),
        ColumnSpec("late_minutes", "text", "For `empirical`: the delays, each as `minutes:count`, joined by bars."),
    ),
    key=("event", "station", "train", "category", "from", "to"),
)
_GTFS_CALLS = TableSpec(
    "gtfs_calls",
    "The stops of each trip, as `import-gtfs` writes them. Only the updates of a GTFS-Realtime feed need them.",
    (
        ColumnSpec("trip", "text", "The `trip_id`.", needed=True),
        ColumnSpec("stop_sequence", "count", "The stop's place in the trip.", needed=True),
        ColumnSpec("stop", "text", "The `stop_id`."),
        ColumnSpec("station", "text", "The stop's station, which the scenario need not have."),
        ColumnSpec("arrival_seconds", "count", "When the trip is due there, into its service day."),
        ColumnSpec("departure_seconds", "count", "When it is due to leave."),
    ),
    key=("trip", "stop_sequence"),
)

_RAILWAY = (_STATIONS, _LINKS, _PATHS, _ORDERS, _TYPES, _HAULS, _LOCOMOTIVES)
TABLES = {spec.name: spec for spec in (TRAINS, *_RAILWAY, _CONNECTIONS, _RELATIONS, DELAYS, *FLEET_RULES, _GTFS_CALLS)}
