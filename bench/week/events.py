"""What goes wrong in a week of freight operation, drawn one event at a time from the running plan."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise
from math import inf

from tests.support.cells import names

MIX = {
    "delay": 14,
    "expect later": 14,
    "expect earlier": 8,
    "expect after the time": 4,
    "cancel": 9,
    "restore train": 4,
    "add": 7,
    "terminate": 4,
    "withdraw": 4,
    "withdraw timed": 4,
    "fail": 4,
    "locate": 4,
    "assign": 3,
    "close station": 3,
    "close link": 3,
    "hire": 1,
}
"""How often each is drawn. `restore locomotive` follows each failure, and each withdrawal for good."""


def rows_of(table):
    return [] if table is None else table.to_pylist()


class Events:
    """Each kind has a method that gives its rows of `changes`, or none if the plan offers no occasion for it."""

    def __init__(self, scenario, draw):
        self.scenario, self.draw, self.count = scenario, draw, 0
        self.types = {row["locomotive"]: row["type"] for row in scenario.locomotives.to_pylist()}
        self.depots = [row["station"] for row in scenario.stations.to_pylist() if row["depot"]]
        self.minutes = defaultdict(dict)
        for link in scenario.links.to_pylist():
            self.minutes[link["from"]][link["to"]] = self.minutes[link["to"]][link["from"]] = link["minutes"]
        self.pinned = set(scenario.assignments["train"].to_pylist())
        self.cancelled, self.repairs, self.unseen = {}, {}, list(MIX)

    def next(self, allocation, trains, now):
        """The kind of an event, and its changes."""
        self.now, self.count = now, self.count + 1
        self.rows = sorted(allocation.to_pylist(), key=lambda row: (row["start"], row["locomotive"]))
        self.legs = sorted(trains.to_pylist(), key=lambda leg: (leg["departure"], leg["train"]))
        if repaired := [name for name, time in self.repairs.items() if time <= now]:
            del self.repairs[repaired[0]]
            return "restore locomotive", [{"change": "restore", "locomotive": repaired[0]}]
        # Each kind comes once as soon as it can, so that a short run has them all.
        for kind in [*self.unseen, *self.draw.choices(list(MIX), list(MIX.values()), k=100)]:
            if changes := getattr(self, kind.replace(" ", "_"))():
                self.unseen = [other for other in self.unseen if other != kind]
                return kind, [{"change": kind.split()[0]} | change for change in changes]
        raise AssertionError(f"nothing can happen at {now}")

    def delay(self):
        legs = self._one(self._under_way() + self._leaving(0, 4))
        return [{"train": leg["train"], "minutes": self._lateness()} for leg in legs]

    def expect_later(self):
        return self._expected(timedelta(minutes=self._lateness()))

    def expect_earlier(self):
        return self._expected(-timedelta(minutes=self.draw.randint(5, 30)))

    def expect_after_the_time(self):
        due = [leg for leg in self._hauled() if self._after(-0.5) <= leg["arrival"] <= self.now]
        return [
            {"train": leg["train"], "station": leg["to"], "arrival": self._within(0.1, 1)} for leg in self._one(due)
        ]

    def cancel(self):
        begun = {leg["train"] for leg in self.legs if leg["departure"] <= self.now}
        legs = self._one([leg for leg in self._leaving(0, 18) if leg["train"] not in begun])
        self.cancelled |= {leg["train"]: self._legs_of(leg["train"])[0]["departure"] for leg in legs}
        return [{"train": leg["train"]} for leg in legs]

    def restore_train(self):
        trains = self._one([train for train, leaves in self.cancelled.items() if leaves > self._after(1)])
        for train in trains:
            del self.cancelled[train]
        return [{"train": train} for train in trains]

    def add(self):
        """Like some train of the week. Every other one calls on its way, so that there are runs of several legs."""
        like, time = self.draw.choice(self.scenario.trains.to_pylist()), self._within(4, 16)
        stops = self._one(self._between(like["from"], like["to"])) if self.draw.random() < 0.5 else []
        route, changes = [like["from"], *stops, like["to"]], []
        running = timedelta(minutes=(like["arrival"] - like["departure"]) // timedelta(minutes=len(route) - 1))
        for origin, destination in pairwise(route):
            place = {"from": origin, "to": destination, "departure": time, "arrival": time + running}
            changes.append({"train": f"extra-{self.count}", "types": like["types"], "weight": like["weight"]} | place)
            time += running + timedelta(minutes=20)
        return changes

    def terminate(self):
        """At a stop of its own if some train has one, else at a station that it passes."""
        legs = self._under_way() + self._leaving(0, 12)
        if calling := [leg for leg in legs if leg != self._legs_of(leg["train"])[-1]]:
            return [{"train": leg["train"], "station": leg["to"]} for leg in self._one(calling)]
        passing = [(leg, stop) for leg in self._leaving(0, 6) for stop in self._between(leg["from"], leg["to"])]
        return [
            {"train": leg["train"], "station": station, "arrival": self._passes(leg, station)}
            for leg, station in self._one(passing)
        ]

    def withdraw(self):
        minutes, chosen = self.draw.choice([None, 120, 240, 480]), self._one(self._at_work())
        if minutes is None:
            self.repairs |= {name: self._within(4, 12) for name in chosen}
        return [{"locomotive": name, "minutes": minutes} for name in chosen]

    def withdraw_timed(self):
        """From the end of one of its activities; half the time at the station where that leaves it."""
        rows = [row for row in self.rows if self._after(3) <= row["end"] <= self._after(24) and self._works(row)]
        return [
            {"locomotive": row["locomotive"], "station": self.draw.choice([None, row["to"]])}
            | {"start": row["end"], "end": row["end"] + timedelta(hours=self.draw.randint(2, 8))}
            for row in self._one(rows)
        ]

    def fail(self):
        """Where it stands, or at a station on the line that it is on."""
        moving = [row for row in self.rows if row["start"] < self.now < row["end"] and row["from"] != row["to"]]
        on_the_line = [
            (row["locomotive"], station)
            for row in filter(self._works, moving)
            for station in self._one(self._between(row["from"], row["to"]))
        ]
        chosen = self._one(self.draw.choice([on_the_line, self._standing()]))
        self.repairs |= {name: self._within(2, 10) for name, _ in chosen}
        return [{"locomotive": name, "station": station} for name, station in chosen]

    def locate(self):
        return [
            {
                "locomotive": name,
                "station": min(self.minutes[station], key=self.minutes[station].get),
                "start": self.now,
            }
            for name, station in self._one(self._standing())
            if self.minutes[station]
        ]

    def assign(self):
        """With notice enough for the locomotive to get there."""
        for leg in self._one([leg for leg in self._leaving(14, 30) if leg["train"] not in self.pinned]):
            hauling = {self.types[row["locomotive"]] for row in self.rows if row["train"] == leg["train"]}
            for name in self._one([name for name in self._at_work() if self.types[name] in hauling]):
                if self.types[name] in (names(leg["types"]) or hauling):
                    self.pinned.add(leg["train"])
                    return [{"train": leg["train"], "locomotive": name}]
        return []

    def close_station(self):
        return self._closed("maintenance", lambda row: {"station": row["from"]})

    def close_link(self):
        return self._closed("light", lambda row: {"from": row["from"], "to": row["to"]})

    def hire(self):
        name = f"hired-{self.count}"
        self.types[name] = self.draw.choice(list(self.types.values()))
        where = {"station": self.draw.choice(self.depots), "start": self._within(1, 8)}
        return [{"locomotive": name, "type": self.types[name]} | where]

    def _expected(self, shift):
        times = [(leg, "to", "arrival") for leg in self._under_way()]
        times += [(leg, "from", "departure") for leg in self._leaving(0, 4) if leg == self._legs_of(leg["train"])[0]]
        return [
            {"train": leg["train"], "station": leg[end], event: leg[event] + shift}
            for leg, end, event in self._one([one for one in times if one[0][one[2]] + shift > self.now])
        ]

    def _closed(self, activity, place):
        """Over something that the plan means to do there."""
        rows = [row for row in self.rows if row["activity"] == activity]
        return [
            place(row) | {"start": row["start"], "end": row["start"] + timedelta(hours=self.draw.randint(2, 6))}
            for row in self._one([row for row in rows if self._after(1) <= row["start"] <= self._after(18)])
        ]

    def _one(self, choices):
        """A list of one of them, or of none."""
        return self.draw.sample(choices, min(len(choices), 1))

    def _lateness(self):
        return min(5 + round(self.draw.expovariate(1 / 45)), 300)

    def _after(self, hours):
        return self.now + timedelta(hours=hours)

    def _within(self, least_hours, most_hours):
        return self.now + timedelta(minutes=round(60 * self.draw.uniform(least_hours, most_hours)))

    def _legs_of(self, train):
        return [leg for leg in self.legs if leg["train"] == train]

    def _hauled(self):
        hauled = {(row["train"], row["start"]) for row in self.rows}
        return [leg for leg in self.legs if (leg["train"], leg["departure"]) in hauled]

    def _under_way(self):
        return [leg for leg in self._hauled() if leg["departure"] < self.now < leg["arrival"]]

    def _leaving(self, least_hours, most_hours):
        return [leg for leg in self.legs if self._after(least_hours) < leg["departure"] <= self._after(most_hours)]

    def _works(self, row):
        return row["locomotive"] not in self.repairs

    def _at_work(self):
        return sorted({row["locomotive"] for row in self.rows if row["start"] > self.now and self._works(row)})

    def _standing(self):
        """Each locomotive that is between two activities, and its station."""
        last = {row["locomotive"]: row for row in self.rows if row["start"] <= self.now}
        return [(name, last[name]["to"]) for name in self._at_work() if name in last and last[name]["end"] < self.now]

    def _passes(self, leg, station):
        before, after = (self.minutes[station][leg[end]] for end in ("from", "to"))
        minutes = (leg["arrival"] - leg["departure"]) / timedelta(minutes=1) * before / (before + after)
        return leg["departure"] + timedelta(minutes=max(int(minutes), 1))

    def _between(self, origin, destination):
        """The stations that lie nearly on the way."""
        direct = self.minutes[origin].get(destination, inf)
        return [
            station
            for station, minutes in self.minutes[origin].items()
            if destination in self.minutes[station] and minutes + self.minutes[station][destination] <= 1.05 * direct
        ]
