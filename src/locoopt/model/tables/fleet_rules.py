"""The tables of a scenario that say how a fleet is kept up, and what single locomotives must do."""

from locoopt.model.tables.spec import MAX_HOURS, MAX_KM, MAX_PRICE, ColumnSpec, TableSpec

_LOCOMOTIVE = ColumnSpec("locomotive", "text", "The locomotive.", needed=True, refers_to="locomotives")

_KINDS = TableSpec(
    "maintenance_kinds",
    "Kinds of maintenance, such as inspections and refuelling. Each has at least one interval, and all of them hold.",
    (
        ColumnSpec("kind", "text", "The kind's name.", needed=True),
        ColumnSpec("duration_hours", "number", "How long it takes.", needed=True, maximum=MAX_HOURS),
        *(
            ColumnSpec(name, "number", f"The most {what} from one to the next.", minimum=0.01, maximum=most)
            for name, what, most in (
                ("interval_hours", "hours", MAX_HOURS),
                ("interval_running_hours", "hours of hauling or running light", MAX_HOURS),
                ("interval_km", "km of hauling or running light", MAX_KM),
            )
        ),
        ColumnSpec("types", "names", "The types that need it. Empty: all.", refers_to="types"),
        ColumnSpec("stations", "names", "Where it is done. Empty: at the depots.", refers_to="stations"),
        ColumnSpec("includes", "names", "Every other kind that it resets too."),
        ColumnSpec("takes_bay", "flag", "Whether it takes one of the station's `bays`.", default=True),
        ColumnSpec("cost", "number", "The price of one. Empty: `costs.maintenance`.", maximum=MAX_PRICE),
    ),
    key=("kind",),
)
_COUNTERS = TableSpec(
    "counters",
    "What a locomotive has used of a kind's intervals when it becomes available. "
    "Without a row, its own `hours_since_maintenance` and `km_since_maintenance` count.",
    (
        _LOCOMOTIVE,
        ColumnSpec("kind", "text", "The kind of maintenance.", needed=True),
        ColumnSpec("hours", "number", "Hours since the last one. Empty: 0.", maximum=MAX_HOURS),
        ColumnSpec("running_hours", "number", "Hours of hauling or running light. Empty: 0.", maximum=MAX_HOURS),
        ColumnSpec("km", "number", "Km of the same. Empty: 0.", maximum=MAX_KM),
    ),
    key=("locomotive", "kind"),
)
_OPENINGS = TableSpec(
    "openings",
    "At a station with rows here, a maintenance lies wholly within one of them. Clock times repeat.",
    (
        ColumnSpec("station", "text", "The station.", needed=True, refers_to="stations"),
        ColumnSpec("start", "time", "When it opens.", needed=True),
        ColumnSpec("end", "time", "When it closes. A clock time that is not later is on the next day.", needed=True),
        ColumnSpec("days", "text", "With clock times: the days on which it opens, as in `12345`. Empty: all."),
    ),
    key=("station", "start", "end", "days"),
)
_APPOINTMENTS = TableSpec(
    "appointments",
    "Times at which a locomotive does nothing else.",
    (
        _LOCOMOTIVE,
        ColumnSpec("start", "time", "When it begins.", needed=True),
        ColumnSpec("end", "time", "When it is over.", needed=True),
        ColumnSpec("station", "text", "Where the locomotive stands then. Empty: anywhere.", refers_to="stations"),
        ColumnSpec("kind", "text", "The kind of maintenance that is done in that time, if any."),
    ),
    key=("locomotive", "start"),
)
_ASSIGNMENTS = TableSpec(
    "assignments",
    "Pins on which locomotive hauls a train.",
    (
        ColumnSpec("train", "text", "The train or order. A name without its date means all its runs.", needed=True),
        _LOCOMOTIVE,
        ColumnSpec("rule", "text", "Whether it hauls every leg, or none.", needed=True, choices=("require", "forbid")),
    ),
    key=("train", "locomotive", "rule"),
)

FLEET_RULES = (_KINDS, _COUNTERS, _OPENINGS, _APPOINTMENTS, _ASSIGNMENTS)
