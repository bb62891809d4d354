"""The tables of a result."""

from dataclasses import replace

from locoopt.model.tables.inputs import FROM, TABLES, TO, TRAINS
from locoopt.model.tables.spec import MAX_COUNT, ColumnSpec, TableSpec

ALLOCATION = TableSpec(
    "allocation",
    "One row for each activity of each locomotive. Between its activities a locomotive stands still.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("type", "text", "Its type. A plan of your own may omit it where the scenario settles it."),
        ColumnSpec("activity", "text", "What it does.", needed=True, choices=("haul", "towed", "light", "maintenance")),
        ColumnSpec("train", "text", "The train that it hauls or is towed by."),
        ColumnSpec("path", "text", "The path that it runs on, if any."),
        FROM,
        TO,
        ColumnSpec("start", "time", "When the activity starts.", needed=True),
        ColumnSpec("end", "time", "When it ends.", needed=True),
        ColumnSpec("kind", "text", "The kind of a maintenance. Empty: the kind `maintenance`."),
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
APPLIED = TableSpec(
    "applied",
    "What each change of a re-plan did, or why it did nothing.",
    (
        ColumnSpec("row", "count", "Its row in the file, or its place from 1. Empty: it came from a realtime feed."),
        ColumnSpec("change", "text", "Its kind.", needed=True),
        ColumnSpec("message", "text", "What it did.", needed=True),
    ),
)
AMENDMENTS = TableSpec(
    "amendments",
    "The legs that a running plan has otherwise than its scenario. A later re-plan keeps them so.",
    (
        *TRAINS.kept,
        ColumnSpec(
            "state",
            "text",
            "Whether it runs. A leg is `replaced` by shorter ones if its train is stopped on the way.",
            needed=True,
            choices=("running", "cancelled", "replaced"),
        ),
        ColumnSpec("scheduled_departure", "time", "As the scenario has it. Empty: the leg was added."),
        ColumnSpec("scheduled_arrival", "time", "Likewise."),
        ColumnSpec("held_minutes", "number", "How much of its lateness is waiting for a locomotive."),
        ColumnSpec("assigned", "names", "The locomotives that must haul it."),
    ),
)
IN_FORCE = TableSpec(
    "in_force",
    "What earlier changes have set up for locomotives, depots and links. A later re-plan keeps to it.",
    (
        ColumnSpec(
            "change",
            "text",
            "As in a table of changes. With `drop_past`, the plan lacks what ended by `end`.",
            needed=True,
            choices=("withdraw", "locate", "close", "hire", "drop_past"),
        ),
        ColumnSpec("locomotive", "text", "The locomotive concerned, if any."),
        ColumnSpec("station", "text", "The station concerned, if any."),
        ColumnSpec("from", "text", "One end of a closed link."),
        ColumnSpec("to", "text", "Its other end."),
        ColumnSpec("start", "time", "From when it holds."),
        ColumnSpec("end", "time", "Until when. Empty: for good."),
        ColumnSpec("type", "text", "Of a hired locomotive."),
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
FINAL_LOCOMOTIVES = replace(
    TABLES["locomotives"], name="final_locomotives", doc="Where and from when each locomotive can work again."
)
FINAL_COUNTERS = replace(TABLES["counters"], name="final_counters", doc="What each has used of its intervals by then.")
INITIAL_LOCOMOTIVES = replace(
    TABLES["locomotives"],
    name="initial_locomotives",
    doc="Of a re-plan: the locomotives that begin its allocation otherwise than the scenario says.",
)
INITIAL_COUNTERS = replace(TABLES["counters"], name="initial_counters", doc="What each has used of its intervals then.")
LOCOMOTIVE_KM = TableSpec(
    "locomotive_km",
    "How far each locomotive with work goes. A sum is empty if the length of one of its movements is unknown.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("type", "text", "Its type."),
        ColumnSpec("hauling_km", "number", "Hauling trains."),
        ColumnSpec("light_km", "number", "Running light."),
        ColumnSpec("towed_km", "number", "Being towed."),
    ),
)
UNTIL_DUE = TableSpec(
    "until_due",
    "What each locomotive has left of each kind's intervals, at its `available` in `final_locomotives`. "
    "Negative: overdue. Empty: the kind has no such interval.",
    (
        ColumnSpec("locomotive", "text", "The locomotive.", needed=True),
        ColumnSpec("kind", "text", "The kind of maintenance.", needed=True),
        ColumnSpec("hours_left", "number", "By the clock.", minimum=-MAX_COUNT),
        ColumnSpec("running_hours_left", "number", "Of hauling or running light.", minimum=-MAX_COUNT),
        ColumnSpec("km_left", "number", "Of the same.", minimum=-MAX_COUNT),
        ColumnSpec("due", "time", "When it falls due by the clock."),
    ),
)
LEDGER = {spec.name: spec for spec in (FINAL_LOCOMOTIVES, FINAL_COUNTERS, LOCOMOTIVE_KM, UNTIL_DUE)}
"""The tables that follow from the allocation and the scenario alone, so that nothing reads them back."""
RESULT_DETAILS = {
    spec.name: spec
    for spec in (
        TRAINS,
        ROTATIONS,
        DIFFERENCES,
        BREACHES,
        WITHDRAWALS,
        APPLIED,
        AMENDMENTS,
        IN_FORCE,
        INITIAL_LOCOMOTIVES,
        INITIAL_COUNTERS,
        ROTATION_FIGURES,
        ROTATION_TRAINS,
        LOCOMOTIVE_FIGURES,
        FLOW_FIGURES,
        *LEDGER.values(),
    )
}
"""The tables that only some results have, each named as its field of `Result`."""
