"""Every table, declared once. Reading, validation, writing and the reference pages follow from this."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "names", "time", "number", "count", "flag"]
"""`names` is text of the form `a|b`."""

MAX_TYPES = 64
MAX_YEARS = 10
# These keep seconds and metres within the kernels' 32 bits.
MAX_HOURS = MAX_YEARS * 366 * 24
MAX_MINUTES = 366 * 24 * 60
MAX_DELAY_MINUTES = 30 * 24 * 60
MAX_KM = 1_000_000
MAX_TONNES = 1_000_000
MAX_COUNT = 1_000_000_000


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    kind: Kind
    doc: str
    needed: bool = False
    default: int | bool | None = None
    minimum: float = 0
    maximum: float = MAX_COUNT
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    """The table that lists the names which this column may hold."""


@dataclass(frozen=True)
class TableSpec:
    name: str
    doc: str
    columns: tuple[ColumnSpec, ...]
    key: tuple[str, ...] = ()
    """No two rows agree in all of these columns."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)


_FROM = ColumnSpec("from", "text", "The station where it starts.", needed=True, refers_to="stations")
_TO = ColumnSpec("to", "text", "The station where it ends.", needed=True, refers_to="stations")
_LEG = (
    _FROM,
    _TO,
    ColumnSpec("departure", "time", "When it leaves `from`.", needed=True),
    ColumnSpec("arrival", "time", "When it reaches `to`; later than `departure`.", needed=True),
)
_DAYS = ColumnSpec("days", "text", "With clock times: the days on which it sets out, as in `12345`. Empty: all.")

_TRAINS = TableSpec(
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
    ),
    key=("station",),
)
_LINKS = TableSpec(
    "links",
    "Where a locomotive can run light. A row holds both ways unless the reverse is listed. Without this table, "
    "each pair of stations is linked by the mean running time of its legs (of `paths` if given, else of `trains`).",
    (
        _FROM,
        _TO,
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
    ),
    key=("from", "to"),
)
_PATHS = TableSpec(
    "paths",
    "The slots of the timetable, one row a leg. Locomotives can run light on a leg that no train takes.",
    (ColumnSpec("path", "text", "The path's identifier.", needed=True), *_LEG, _DAYS),
)
_ORDERS = TableSpec(
    "orders",
    "Trains that are not yet timed. `solve` puts them on `paths`, and `turnover` runs them over `links`.",
    (
        ColumnSpec("train", "text", "The train's number or name, which none in `trains` has.", needed=True),
        _FROM,
        _TO,
        ColumnSpec("ready", "time", "The earliest that it can leave `from`.", needed=True),
        ColumnSpec("deadline", "time", "When it is due at `to`.", needed=True),
        *(column for column in _TRAINS.columns if column.name in ("weight", "units", "types", "category")),
        ColumnSpec("paths", "names", "The paths that it may take. Empty: any.", refers_to="paths"),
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
    ),
    key=("type",),
)
_HAULS = TableSpec(
    "hauls",
    "A type with rows here hauls and runs light on these pairs only; it may be towed anywhere. "
    "A row holds both ways unless the reverse is listed.",
    (
        ColumnSpec("type", "text", "The type.", needed=True, refers_to="types"),
        _FROM,
        _TO,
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
        _FROM,
        _TO,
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

_RAILWAY = (_STATIONS, _LINKS, _PATHS, _ORDERS, _TYPES, _HAULS, _LOCOMOTIVES)
TABLES = {spec.name: spec for spec in (_TRAINS, *_RAILWAY, _CONNECTIONS, _RELATIONS, DELAYS)}

ALLOCATION = TableSpec(
    "allocation",
    "One row for each activity of each locomotive. Between its activities a locomotive stands still.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("type", "text", "Its type. A plan of your own may omit it where the scenario settles it."),
        ColumnSpec("activity", "text", "What it does.", needed=True, choices=("haul", "towed", "light", "maintenance")),
        ColumnSpec("train", "text", "The train that it hauls or is towed by."),
        ColumnSpec("path", "text", "The path that it runs on, if any."),
        _FROM,
        _TO,
        ColumnSpec("start", "time", "When the activity starts.", needed=True),
        ColumnSpec("end", "time", "When it ends.", needed=True),
    ),
)
UNCOVERED = TableSpec(
    "uncovered",
    "The trains that the plan does not haul.",
    (ColumnSpec("train", "text", "The train.", needed=True), ColumnSpec("reason", "text", "Why it is left out.")),
)
ROTATIONS = TableSpec(
    "rotations",
    "Of a cyclic plan. Each locomotive works its line of the allocation for one period, and then the line `next`.",
    (
        ColumnSpec("locomotive", "text", "The line, which may have no activities.", needed=True),
        ColumnSpec("type", "text", "Its type. A plan of your own may omit it where the allocation settles it."),
        ColumnSpec("next", "text", "The line that follows it.", needed=True),
    ),
)
DIFFERENCES = TableSpec(
    "differences",
    "What a re-plan does otherwise than the plan before it, in order of time.",
    (
        ColumnSpec("kind", "text", "The kind of difference, for programs.", needed=True),
        ColumnSpec("locomotive", "text", "The locomotive concerned, if any."),
        ColumnSpec("train", "text", "The train concerned, if any."),
        ColumnSpec("time", "time", "When it takes effect."),
        ColumnSpec("message", "text", "The difference in words.", needed=True),
    ),
)
BREACHES = TableSpec(
    "breaches",
    "The breaches of the rules that a re-plan could not avoid.",
    (
        ColumnSpec("rule", "text", "The rule that is broken.", needed=True),
        ColumnSpec("code", "text", "The kind of breach, for programs.", needed=True),
        ColumnSpec("message", "text", "The breach in words.", needed=True),
        ColumnSpec("locomotive", "text", "The locomotive concerned, if any."),
        ColumnSpec("train", "text", "The train concerned, if any."),
        ColumnSpec("time", "time", "The start of the activity or leg at fault."),
    ),
)
WITHDRAWALS = TableSpec(
    "withdrawals",
    "The locomotives that are out of service. A later re-plan keeps them out.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("until", "time", "When it can work again. Empty: never."),
    ),
)
ROTATION_FIGURES = TableSpec(
    "rotation_figures",
    "The rotations of a cyclic plan, one row each.",
    (
        ColumnSpec("rotation", "count", "Its number.", needed=True),
        ColumnSpec("type", "text", "The type of its locomotives."),
        ColumnSpec("home", "text", "Its home station.", needed=True),
        ColumnSpec("turnarounds", "text", "The other stations where it takes or leaves a train, separated by commas."),
        ColumnSpec("locomotives", "count", "The locomotives that work it, one period apart.", needed=True),
        ColumnSpec("days", "count", "The days that one locomotive takes to go round it.", needed=True),
        ColumnSpec("running_minutes", "number", "Hauling trains.", needed=True),
        ColumnSpec("light_and_towed_minutes", "number", "Moving without hauling.", needed=True),
        ColumnSpec("waiting_minutes", "number", "Standing on the way round, turn times included.", needed=True),
        ColumnSpec("home_minutes", "number", "The stand at home that closes the rotation.", needed=True),
        ColumnSpec("utilisation_of_working_time", "number", "Running time / all time but `home_minutes`.", needed=True),
        ColumnSpec("utilisation_of_fleet_time", "number", "Running time / (locomotives x the period).", needed=True),
    ),
)
ROTATION_TRAINS = TableSpec(
    "rotation_trains",
    "The activities of each rotation, in order from its home station.",
    (
        ColumnSpec("rotation", "count", "The rotation.", needed=True),
        ColumnSpec("step", "count", "The place in it, counted from leaving home.", needed=True),
        ColumnSpec("locomotive", "text", "The line of the allocation that holds this activity.", needed=True),
        ColumnSpec("activity", "text", "haul, towed, light or maintenance.", needed=True),
        ColumnSpec("train", "text", "The train, if any."),
        ColumnSpec("from", "text", "The station where it starts.", needed=True),
        ColumnSpec("to", "text", "The station where it ends.", needed=True),
        ColumnSpec("start", "time", "When it starts, from the start of the period.", needed=True),
        ColumnSpec("end", "time", "When it ends.", needed=True),
        ColumnSpec("running_minutes", "number", "The time on the move.", needed=True),
        ColumnSpec(
            "waiting_minutes",
            "number",
            "Standing until the next step, a maintenance included. Empty for the closing stand.",
        ),
    ),
)
LOCOMOTIVE_FIGURES = TableSpec(
    "locomotive_figures",
    "Of a turnover: how each locomotive spends its time.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("type", "text", "Its type.", needed=True),
        ColumnSpec("starting_station", "text", "Where it starts.", needed=True),
        ColumnSpec("trains", "count", "How many it takes over.", needed=True),
        ColumnSpec("useful_minutes", "number", "Hauling.", needed=True, maximum=10**12),
        ColumnSpec(
            "stabled_minutes", "number", "Standing without a train, turn times included.", needed=True, maximum=10**12
        ),
        ColumnSpec(
            "idle_with_train_minutes", "number", "Standing with a train on its way.", needed=True, maximum=10**12
        ),
        ColumnSpec("light_minutes", "number", "Running light.", needed=True, maximum=10**12),
        ColumnSpec("maintenance_minutes", "number", "Being maintained.", needed=True, maximum=10**12),
        ColumnSpec("useful_utilisation", "number", "Useful time / all time.", needed=True, maximum=10**12),
    ),
)
FLOW_FIGURES = TableSpec(
    "flow_figures",
    "Of a turnover: how the orders between each pair of stations fare.",
    (
        ColumnSpec("from", "text", "The orders' origin.", needed=True),
        ColumnSpec("to", "text", "Their destination.", needed=True),
        ColumnSpec("trains", "count", "How many are hauled.", needed=True),
        ColumnSpec("late_trains", "count", "How many of them are late.", needed=True),
        ColumnSpec(
            "waiting_minutes", "number", "Standing at the origin or on the way, summed.", needed=True, maximum=10**12
        ),
        ColumnSpec("late_minutes", "number", "Past the deadline, summed.", needed=True, maximum=10**12),
        ColumnSpec("mean_waiting_minutes", "number", "Waiting, per train.", needed=True, maximum=10**12),
        ColumnSpec("mean_late_minutes", "number", "Lateness, per train.", needed=True, maximum=10**12),
    ),
)
RESULT_DETAILS = {
    spec.name: spec
    for spec in (
        _TRAINS,
        ROTATIONS,
        DIFFERENCES,
        BREACHES,
        WITHDRAWALS,
        ROTATION_FIGURES,
        ROTATION_TRAINS,
        LOCOMOTIVE_FIGURES,
        FLOW_FIGURES,
    )
}
"""The tables that only some results have, each named as its field of `Result`."""
