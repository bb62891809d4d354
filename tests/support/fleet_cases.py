"""Small dated cases that mix a real fleet's rules, for the oracle. Their trains follow on, so that the rules bite."""

from itertools import pairwise, permutations

from locoopt.model.scenario import build_scenario
from tests.support.cases import PRICES, STEP_MINUTES, Case, time_of
from tests.support.fleet_rules import Scale, some_rules, with_fleet_rules

SWITCHES = {
    "legs": range(3, 10),
    "stations": (2, 3, 3, 4, 4, 5),
    "light_moves": ("free", "free", "free", "paths", "none"),
    "multi_leg": (False, True, True),
    "turns": (False, False, True),
    "max_units": (1, 2, 2, 3),
    "units": (False, False, True),
    "types": (False, True),
    "available": (*[False] * 7, True),
    "fleet": (False, True, True),
}


def fleet_case(random, rules=None):
    """Tables, as lists of rows, and settings. rules: a set of those in `fleet_rules.RULES`; else drawn."""
    switches = {name: random.choice(values) for name, values in SWITCHES.items()}
    crowded = random.random() < 0.2
    if rules is None:
        rules = some_rules(random) | ({"kinds", "bays"} if crowded else set())
    if crowded:
        switches |= {"legs": random.randint(4, 6), "stations": random.randint(2, 3), "types": False}
    case = (_Pairs if crowded else _Tours)(random, **switches, maintenance=False, bays=False, links=True)
    tables, settings = case.tables(), case.settings()
    if random.random() < 0.5:
        prices = {name: random.choice(values) for name, values in PRICES.items()}
        settings |= {"objective": "cost", "costs": prices}
        for row in tables["types"]:
            row |= {f"{name}_cost": case.sometimes(0.3, *PRICES[name]) for name in ("locomotive_hour", "light_km")}
    return with_fleet_rules(random, build_scenario(tables, settings), Scale(STEP_MINUTES, km=10), rules)


class _Tours(Case):
    """Each of a few imagined locomotives wanders about, and most of its moves are trains."""

    def __post_init__(self):
        super().__post_init__()
        self.tours = self.count_tours()
        self.horizon = 5 * self.legs // self.tours + 4
        self.homes = [self.random.choice(self.names) for _ in range(self.tours)]
        self.fine = self.chance(0.15)
        self.lines = [row | {"minutes": min(row["minutes"], 60)} for row in super().link_rows()]

    def count_tours(self):
        return self.random.randint(1 + self.legs // 6, min(3, self.legs - 1))

    def link_rows(self):
        return self.lines

    def has_one_line(self, origin, destination):
        """The rules do not say which of two equally quick chains of links is the line."""
        minutes = {(row["to"], row["from"]): row["minutes"] for row in self.lines}
        minutes |= {(row["from"], row["to"]): row["minutes"] for row in self.lines}
        others = [name for name in self.names if name not in (origin, destination)]
        vias = (via for length in range(len(others) + 1) for via in permutations(others, length))
        chains = (list(pairwise((origin, *via, destination))) for via in vias)
        times = [sum(map(minutes.get, chain)) for chain in chains if minutes.keys() >= set(chain)]
        return times.count(min(times)) == 1

    def onward(self, here):
        linked = [a if b == here else b for a, b in self.pairs if here in (a, b)]
        further = [name for name in self.names if name not in (here, *linked) and self.has_one_line(here, name)]
        return self.random.choice(further if further and self.chance(0.15) else linked)

    def steps(self, *choices):
        return self.random.choice(choices) + (self.random.choice((0, 0.5)) if self.fine else 0)

    def train_rows(self):
        rows = []
        for tour, here in enumerate(self.homes):
            step, train = self.random.randint(0, 4), None
            for _ in range(tour, self.legs, self.tours):
                train, there, arrival = train or f"T{len(rows)}", self.onward(here), step + self.steps(1, 2, 2, 3)
                leg = {"train": train, "from": here, "to": there}
                rows.append(leg | {"departure": time_of(step), "arrival": time_of(arrival)} | self.needs())
                if self.multi_leg and self.chance(0.4):
                    here, step = there, arrival + self.steps(0, 1, 1, 2, 3)
                else:
                    here = self.onward(there) if self.chance(0.35) else there
                    step, train = arrival + self.steps(1, 2, 3, 4, 5, 7) + (here != there), None
        return rows

    def needs(self):
        """Fewer trains than usual are out of reach by their needs alone."""
        needs = {name: cell if self.chance(0.5) else None for name, cell in super().needs().items()}
        return needs | {"weight": needs.get("weight") and min(needs["weight"], 2000)}

    def haul_rows(self):
        return super().haul_rows() if self.chance(0.3) else []

    def locomotive_rows(self, trains):
        size = min(5, self.tours + self.random.choice((0, 1, 2, 2, 3)))
        spares = [self.random.choice(trains)["from"] for _ in range(size - self.tours)]
        rows = []
        for number, station in enumerate(self.homes + spares):
            used = self.random.randint(-2, 4) if self.chance(0.3) else 0
            rows.append(
                {"locomotive": f"L{number}", "type": self.random.choice(self.type_names), "station": station}
                | {"available": time_of(self.random.randint(-4, -1)), "km_since_maintenance": 10 * max(used, 0)}
                | {"hours_since_maintenance": used * STEP_MINUTES / 60}
            )
        return rows


class _Pairs(_Tours):
    """Two locomotives work together, so that they fall due together and want the same bay."""

    def count_tours(self):
        return 1

    def needs(self):
        return {"units": 2, "km": self.random.choice((20, 30))}

    def type_rows(self):
        return [row | {"available": row["available"] and 3} for row in super().type_rows()]

    def locomotive_rows(self, trains):
        self.homes, self.tours = 2 * self.homes, 2
        return super().locomotive_rows(trains)
