"""Adds a seeded mix of a real fleet's rules to any scenario, dated or cyclic."""

from datetime import timedelta
from typing import NamedTuple

from tests.support.cyclic import clock

# Each rule, and the chance that it is in the mix. They are drawn in this order.
RULES = {
    "kinds": 0.7,
    "setting": 0.25,
    "counters": 0.6,
    "openings": 0.4,
    "bays": 0.5,
    "appointments": 0.45,
    "link_types": 0.5,
    "assignments": 0.4,
    "ends": 0.45,
    "end_reserve": 0.35,
    "uncoupling": 0.35,
    "changes_allowed": 0.45,
    "max_units": 0.3,
}
_FOR_A_LISTED_FLEET = {"counters", "appointments", "assignments", "ends"}
_FOR_MAINTENANCE = {"counters", "openings", "bays", "end_reserve"}


class Scale(NamedTuple):
    """Times are drawn as a few steps, and distances as a few times `km`."""

    step_minutes: int
    km: int
    clock_openings: bool = False


def some_rules(random):
    return {rule for rule, chance in RULES.items() if random.random() < chance}


def with_fleet_rules(random, scenario, scale, rules):
    """Tables and settings, with those of `rules` that apply. They may well allow no valid plan."""
    mix = _Mix(random, scenario, scale)
    for rule in RULES:
        lacks = (rule in _FOR_A_LISTED_FLEET and not mix.fleet) or (rule in _FOR_MAINTENANCE and not mix.all_kinds())
        if rule in rules and not lacks:
            getattr(mix, rule)()
    return {name: rows for name, rows in mix.tables.items() if len(rows)}, mix.settings


def _rows(table):
    return [{name: cell for name, cell in row.items() if cell is not None} for row in table.to_pylist()]


def _departure(legs):
    return legs[0]["departure"]


class _Mix:
    def __init__(self, random, scenario, scale):
        self.random, self.scenario, self.scale = random, scenario, scale
        self.settings = scenario.settings.to_mapping()
        self.tables = {name: _rows(table) for name, table in scenario.tables().items() if name not in scenario.patterns}
        self.tables |= scenario.patterns
        self.legs, self.fleet = _rows(scenario.trains), self.tables.get("locomotives", [])
        self.stations = [row["station"] for row in self.tables["stations"]]
        self.depots = [row["station"] for row in self.tables["stations"] if row["depot"]]
        self.types = [row["type"] for row in self.tables["types"]]
        self.step = timedelta(minutes=scale.step_minutes)
        self.first = min(leg["departure"] for leg in self.legs)
        self.span = (max(leg["arrival"] for leg in self.legs) - self.first) // self.step
        self.knows_km = bool(len(scenario.links)) and not scenario.links["km"].null_count

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, items, most):
        return self.random.sample(items, self.random.randint(1, min(most, len(items))))

    def hours(self, least, most):
        return self.random.randint(least, most) * self.scale.step_minutes / 60

    def km(self, least, most):
        return self.random.randint(2 * least, 2 * most) * self.scale.km / 2

    def time(self, least, most):
        return self.first + self.random.randint(least, most) * self.step

    def all_kinds(self):
        rule = self.settings.get("maintenance")
        return self.tables.get("maintenance_kinds", []) + ([{"kind": "maintenance"} | rule] if rule else [])

    def clocks(self):
        """With a third kind that goes by the clock, the oracle can take minutes."""
        return sum("interval_hours" in kind for kind in self.all_kinds())

    def kinds_of(self, locomotive):
        return [
            one for one in self.all_kinds() if locomotive["type"] in one.get("types", locomotive["type"]).split("|")
        ]

    def places(self, kind):
        return kind["stations"].split("|") if "stations" in kind else self.depots

    def kinds(self):
        rows = self.tables["maintenance_kinds"] = []
        for name in ("fuel", "check", "overhaul")[: self.random.choice((1, 1, 2, 2, 2, 3))]:
            longer = len(rows)
            intervals = {"interval_running_hours": self.hours(3 + longer, 7 + longer)}
            if self.clocks() < 2:
                intervals["interval_hours"] = 2 * self.hours(3 + longer, 7 + 2 * longer)
            if self.knows_km:
                intervals["interval_km"] = self.km(3 + longer, 7 + longer)
            row = {"kind": name, "duration_hours": self.hours(1, 2 + longer)}
            row |= dict(self.some(list(intervals.items()), self.random.choice((1, 2, 3))))
            if self.chance(0.55) or not self.depots:
                row["stations"] = "|".join(self.some(self.stations, 3))
            if len(self.types) > 1 and self.chance(0.4):
                row["types"] = "|".join(self.some(self.types, len(self.types) - 1))
            if rows and self.chance(0.7):
                row["includes"] = "|".join(self.some([other["kind"] for other in rows], 2))
            if self.chance(0.3):
                row["takes_bay"] = False
            if self.settings.get("objective") == "cost" and self.chance(0.6):
                row["cost"] = self.random.choice((0, 5, 40, 150))
            rows.append(row)

    def setting(self):
        if not self.depots or self.clocks() >= 2:
            return
        rule = {"duration_hours": self.hours(1, 3), "interval_hours": 2 * self.hours(4, 8)}
        rule |= {"interval_km": self.km(4, 8)} if self.knows_km else {}
        self.settings["maintenance"] = rule
        for row in self.tables.get("maintenance_kinds", []):
            if self.chance(0.3):
                row["includes"] = "|".join(filter(None, (row.get("includes"), "maintenance")))

    def counters(self):
        def used(kind):
            return {
                "hours": self.hours(0, 7) if "interval_hours" in kind else None,
                "running_hours": self.hours(0, 4) if "interval_running_hours" in kind else None,
                "km": self.km(0, 4) if "interval_km" in kind else None,
            }

        self.tables["counters"] = [
            {"locomotive": locomotive["locomotive"], "kind": kind["kind"]} | used(kind)
            for locomotive in self.fleet
            for kind in self.kinds_of(locomotive)
            if self.chance(0.6)
        ]

    def workshops(self):
        return sorted({station for kind in self.all_kinds() for station in self.places(kind)})

    def openings(self):
        repeat = self.scenario.period or (self.scale.clock_openings and self.chance(0.6))
        shops = [station for station in self.workshops() if self.chance(0.8)]
        hours = self.daily_hours if repeat else self.dated_hours
        self.tables["openings"] = [{"station": station} | row for station in shops for row in hours()]

    def daily_hours(self):
        start = 60 * self.random.randrange(24)
        for _ in range(self.random.randint(1, 2)):
            end = start + 60 * self.random.randint(3, 10)
            # A cycle of one day has no weekdays.
            days = self.random.choice((None, "12345", "1357")) if self.scenario.period != 86400 else None
            yield {"start": clock(start), "end": clock(end), "days": days}
            start = end + 60 * self.random.randint(0, 2)

    def dated_hours(self):
        start = self.time(-3, 4)
        while True:
            end = start + self.random.randint(2, 7) * self.step
            yield {"start": start, "end": end}
            if (start := end + self.random.randint(0, 8) * self.step) > self.first + (self.span + 4) * self.step:
                return

    def bays(self):
        needed = {self.places(kind)[0] for kind in self.all_kinds()}
        for row in self.tables["stations"]:
            if row["station"] in self.workshops():
                row["bays"] = self.random.choice((1, 1, 1, 1, 1, 2, int(row["station"] in needed)))

    def reachable(self, locomotive):
        """A station to be at. Without free light moves, most are out of reach."""
        if self.chance(0.25 if self.scenario.settings.light_moves == "free" else 0.7):
            return locomotive["station"]
        return self.random.choice(self.legs)["to"]

    def appointments(self):
        rows = self.tables["appointments"] = []
        for locomotive in self.some(self.fleet, 2 + len(self.fleet) // 5):
            free = locomotive["available"] + timedelta(hours=max(0, -locomotive.get("hours_since_maintenance", 0)))
            for _ in range(self.random.choice((1, 1, 1, 2))):
                start = max(self.time(0, self.span + 3), free + self.random.randint(0, 4) * self.step)
                row = {"locomotive": locomotive["locomotive"], "start": start}
                row["end"] = start + self.random.randint(1, 4) * self.step
                row["station"] = self.reachable(locomotive) if self.chance(0.7) else None
                if self.kinds_of(locomotive) and self.chance(0.5):
                    row |= self.visit(row, self.random.choice(self.kinds_of(locomotive)))
                rows.append(row)
                free = row["end"]

    def visit(self, appointment, kind):
        """The cells that make it a maintenance, unless the workshops for that are shut at times or full."""
        unsure = {row["station"] for row in self.tables.get("openings", [])}
        unsure |= {row["station"] for row in self.tables["stations"] if row.get("bays") == 0}
        if not (places := [station for station in self.places(kind) if station not in unsure]):
            return {}
        end = max(appointment["end"], appointment["start"] + timedelta(hours=kind["duration_hours"]))
        keeps = appointment["station"] in (None, *places)
        return {"kind": kind["kind"], "end": end} | ({} if keeps else {"station": self.random.choice(places)})

    def assignments(self):
        rows, busy = self.tables.setdefault("assignments", []), {}
        trains = self.some(sorted({leg["train"] for leg in self.legs}), 3 + len(self.legs) // 15)
        for legs in sorted(([leg for leg in self.legs if leg["train"] == one] for one in trains), key=_departure):
            able = [row["locomotive"] for row in self.fleet if all(self.may_haul(row["type"], leg) for leg in legs)]
            for place, name in enumerate(self.some(able, 2) if able else ()):
                required = not place and self.chance(0.55) and busy.get(name, self.first) <= _departure(legs)
                busy |= {name: legs[-1]["arrival"]} if required else {}
                rows.append(
                    {"train": legs[0]["train"], "locomotive": name, "rule": "require" if required else "forbid"}
                )

    def may_haul(self, type_name, leg):
        """Roughly, so that few assignments are refused."""
        if any(row["type"] == type_name for row in self.tables.get("hauls", [])):
            return False
        links = [row for row in self.tables.get("links", []) if {row["from"], row["to"]} == {leg["from"], leg["to"]}]
        return all(type_name in row["types"].split("|") for row in (leg, *links) if "types" in row)

    def ends(self):
        for locomotive in self.some(self.fleet, 3 + len(self.fleet) // 3):
            if self.chance(0.85):
                homes = {self.reachable(locomotive) for _ in range(self.random.choice((1, 1, 2)))}
                locomotive["end_station"] = "|".join(sorted(homes))
            if "end_station" not in locomotive or self.chance(0.5):
                own = [
                    row for row in self.tables.get("appointments", []) if row["locomotive"] == locomotive["locomotive"]
                ]
                busy = max([locomotive["available"] + 2 * self.step, *(row["end"] for row in own)])
                locomotive["end_by"] = max(self.time(2 * self.span // 3, self.span + 4), busy)

    def end_reserve(self):
        if not self.scenario.period:
            self.settings["end_reserve"] = self.random.choice((0.25, 0.5, 0.5, 0.75, 1))

    def link_types(self):
        if len(self.types) > 1 and len(self.scenario.links):
            for row in self.some(self.tables["links"], 1 + len(self.tables["links"]) // 2):
                row["types"] = "|".join(self.some(self.types, len(self.types) - 1))

    def uncoupling(self):
        self.settings["uncoupling_minutes"] = self.random.choice((0, 60, 90, 120))
        for row in self.some(self.tables["stations"], 2):
            row["uncoupling_minutes"] = self.random.choice((0, 30, 150))

    def changes_allowed(self):
        usual = self.settings["changes_allowed"] = self.chance(0.3)
        for row in self.tables["stations"]:
            if self.chance(0.6 if usual else 0.2):
                row["changes_allowed"] = not usual

    def max_units(self):
        if "trains" not in self.scenario.patterns:
            for row in self.tables["trains"]:
                row["max_units"] = self.random.choice((None, 1, 1, 2, 3))
