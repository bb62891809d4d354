"""Small random scenarios that cover every mode. Times lie on a coarse grid, so that ties are common."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations, pairwise, product
from random import Random

from locoopt.model.scenario import Scenario, build_scenario

STEP_MINUTES = 30
START = datetime(2026, 3, 2)

# Each switch, and the values that it is drawn from when not given.
SWITCHES = {
    "legs": range(3, 13),
    "stations": range(2, 6),
    "light_moves": ("free", "free", "paths", "paths", "none"),
    "multi_leg": (False, True),  # trains of several legs, with stops that may be shorter than the turn time
    "turns": (False, True),  # stations with their own turn times
    "max_units": (1, 2, 3),  # False means 1, and True 2 or 3
    "units": (False, True),  # legs that need two locomotives
    "types": (False, True),  # several types, with allowed types, hauls, weights and ratings
    "available": (False, False, True),  # a limit on each type's number; off if `types=False` is given
    "fleet": (False, False, True),  # listed locomotives
    "maintenance": (False, False, False, "clock", "running", "km"),  # True means any of the three
    "bays": (False, True),
    "links": (False, True, True, True),  # listed, not derived; with maintenance, on unless given
}


PRICES = {
    "locomotive_hour": (0, 1, 5, 5, 20, 50),
    "haul_km": (0, 0, 1, 2.5),
    "light_km": (0, 0.5, 2, 2, 6),
    "light_hour": (0, 0, 30, 120),
    "towed_km": (0, 0, 0.5, 3),
    "change": (0, 0, 15, 200),
    "maintenance": (0, 10, 100),
}


def random_case(seed, objective="fleet", prices=None, **switches) -> Scenario:
    """The same for the same arguments. See SWITCHES; `types=False, maintenance=False` is the exact method's ground.

    With `objective="cost"`, links are listed, and the `prices` that are not given are drawn, for each type too.
    """
    if unknown := switches.keys() - SWITCHES.keys():
        raise TypeError(f"no such switch: {', '.join(sorted(unknown))}")
    random = Random(seed)
    drawn = {name: random.choice(values) for name, values in SWITCHES.items()}
    if switches.get("types") is False:
        drawn["available"] = False
    drawn["links"] |= bool((drawn | switches)["maintenance"]) or objective == "cost"
    chosen = drawn | switches
    for name, values in (("max_units", (2, 3)), ("maintenance", ("clock", "running", "km"))):
        if chosen[name] is True:
            chosen[name] = random.choice(values)
    case = Case(random, **chosen)
    tables, settings = case.tables(), case.settings()
    if objective == "cost":
        costs = {name: random.choice(values) for name, values in PRICES.items()} | (prices or {})
        settings |= {"objective": objective, "costs": costs}
        for row, name in product(tables["types"], ("locomotive_hour", "haul_km", "light_km")):
            row[f"{name}_cost"] = None if name in (prices or {}) else case.sometimes(0.5, *PRICES[name])
    return build_scenario(tables, settings)


def time_of(step):
    return (START + timedelta(minutes=STEP_MINUTES * step)).isoformat(" ")


@dataclass
class Case:
    """Draws the tables and settings for a choice of SWITCHES."""

    random: Random
    legs: int
    stations: int
    light_moves: str
    multi_leg: bool
    turns: bool
    max_units: int
    units: bool
    types: bool
    available: bool
    fleet: bool
    maintenance: str | bool
    bays: bool
    links: bool

    def __post_init__(self):
        random = self.random
        self.names = [chr(ord("A") + station) for station in range(self.stations)]
        self.type_names = ["x", "y", "z"][: random.randint(2, 3) if self.types else 1]
        self.horizon = random.choice((1, 2, 3, 4, 5)) * self.legs
        self.interval = random.randint(3, 12) if self.maintenance == "clock" else random.randint(3, 6)
        tree = [(random.choice(self.names[:place]), name) for place, name in enumerate(self.names) if place]
        self.pairs = [pair for pair in combinations(self.names, 2) if pair in tree or self.chance(0.3)]

    def chance(self, probability):
        return self.random.random() < probability

    def sometimes(self, probability, *values):
        return self.random.choice(values) if self.chance(probability) else None

    def settings(self):
        settings = {
            "light_moves": self.light_moves,
            "max_units": int(self.max_units) or 1,
            "turn_minutes": STEP_MINUTES * self.random.randint(0, 2),
        }
        if self.maintenance:
            by_km = self.maintenance == "km"
            settings["maintenance"] = {
                "counts": self.maintenance,
                "duration_hours": self.random.randint(1, 4) * STEP_MINUTES / 60,
                "interval_km" if by_km else "interval_hours": self.interval * (10 if by_km else STEP_MINUTES / 60),
            }
        return settings

    def tables(self):
        trains = self.train_rows()
        return {
            "trains": trains,
            "paths": self.path_rows(trains) if self.light_moves == "paths" else None,
            "stations": self.station_rows(),
            "links": self.link_rows() if self.links else None,
            "types": self.type_rows(),
            "hauls": self.haul_rows() or None,
            "locomotives": self.locomotive_rows(trains) if self.fleet else None,
        }

    def journey(self, legs):
        here, step = self.random.choice(self.names), self.random.randrange(self.horizon)
        for _ in range(legs):
            there = self.random.choice([a if b == here else b for a, b in self.pairs if here in (a, b)])
            arrival = step + self.random.randint(1, 3)
            yield {"from": here, "to": there, "departure": time_of(step), "arrival": time_of(arrival)}
            here, step = there, arrival + self.random.choice((0, 0, 1, 1, 2, 4))

    def train_rows(self):
        rows = []
        while len(rows) < self.legs:
            legs = min(self.random.randint(1, 3) if self.multi_leg else 1, self.legs - len(rows))
            name = f"T{len(rows):02}"
            rows += [{"train": name} | leg | self.needs() for leg in self.journey(legs)]
        return rows

    def needs(self):
        needs = {"units": 2 if self.units and self.chance(0.25) else 1, "km": self.sometimes(0.3, 10, 20, 30)}
        if self.types:
            allowed = self.random.sample(self.type_names, self.random.randint(1, 2))
            needs["types"] = self.sometimes(0.3, "|".join(allowed))
            needs["weight"] = self.sometimes(0.6, 500, 1000, 1000, 1500, 2000, 3000)
        return needs

    def path_rows(self, trains):
        """Spare paths, and paths that trains take: some of those only in part."""
        rows = []
        for number in range(self.random.randint(1, self.horizon)):
            rows += [{"path": f"P{number:02}"} | leg for leg in self.journey(self.random.randint(1, 3))]
        if sum(leg["train"] == trains[-1]["train"] for leg in trains) == 1 and self.chance(0.5):
            trains[-1] |= self.random.choice(rows)
        for before, leg in pairwise([{}, *trains]):
            if "path" not in leg and self.chance(0.6):
                goes_on = before.get("train") == leg["train"] and before.get("path")
                path = goes_on or f"Q{len(rows):02}"
                rows.append({"path": path} | {key: leg[key] for key in ("from", "to", "departure", "arrival")})
                leg["path"] = path
        return rows

    def station_rows(self):
        sure_depot = self.random.choice(self.names)
        return [
            {
                "station": name,
                "depot": name == sure_depot or self.chance(0.4),
                "bays": self.sometimes(0.9, 1, 1, 1, 1, 2, 0) if self.bays else None,
                "turn_minutes": self.sometimes(0.7, *(STEP_MINUTES * n for n in range(4))) if self.turns else None,
            }
            for name in self.names
        ]

    def link_rows(self):
        pairs = self.pairs + [(b, a) for a, b in self.pairs if self.chance(0.25)]
        return [
            {
                "from": a,
                "to": b,
                "minutes": 0 if self.chance(0.04) else STEP_MINUTES * self.random.randint(1, 3),
                "km": 10 * self.random.randint(1, 3),
            }
            for a, b in pairs
        ]

    def type_rows(self):
        most = max(2, self.legs // len(self.type_names))
        return [
            {
                "type": name,
                "max_weight": self.sometimes(0.8, 1000, 1500, 2000) if self.types else None,
                "available": self.random.randint(1, most) if self.available else None,
            }
            for name in self.type_names
        ]

    def haul_rows(self):
        limited = [name for name in self.type_names if self.types and self.chance(0.4)]
        pairs = self.pairs + [(b, a) for a, b in self.pairs if self.chance(0.2)]
        return [
            {"type": name, "from": a, "to": b, "max_weight": self.sometimes(0.4, 500, 1000, 3000)}
            for name in limited
            for a, b in pairs
            if self.chance(0.7)
        ]

    def locomotive_rows(self, trains):
        rows = []
        for number in range(self.random.randint(max(1, self.legs // 3), self.legs)):
            used = self.random.randint(-2, self.interval + 1) if self.maintenance and self.chance(0.7) else 0
            rows.append(
                {
                    "locomotive": f"L{number:02}",
                    "type": self.random.choice(self.type_names),
                    "station": self.random.choice(trains)["from"],
                    "available": time_of(self.random.randint(-4, self.horizon // 4)),
                    "hours_since_maintenance": used * STEP_MINUTES / 60,
                    "km_since_maintenance": 10 * max(used, 0),
                }
            )
        return rows
