"""Small random cyclic scenarios, and their optimum by a linear program over pairs of legs."""

from itertools import pairwise, product
from math import ceil, inf
from random import Random

import numpy as np
from scipy.optimize import linprog

DAY = 1440


def clock(minutes):
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def cyclic_case(seed, **settings):
    """Tables and settings. Many legs cross midnight, and most trains have one that leads back."""
    random, stations, trains, paths = Random(seed), "ABCD"[: 2 + seed % 3], [], []
    weekly = random.random() < 0.3

    def journey(key, name, stops):
        time, days = random.randrange(0, DAY, 60), "".join(sorted(random.sample("1234567", 2)))
        for origin, destination in pairwise(stops):
            start, time = time, time + random.choice([60, 180, 420, 900])
            row = {key: name, "from": origin, "to": destination, "departure": clock(start), "arrival": clock(time)}
            yield row | ({"days": days} if weekly else {})
            time += random.choice([0, 60, 240])

    for number in range(random.randint(2, 4)):
        stops = random.sample(stations, random.randint(2, min(3, len(stations))))
        trains += journey("train", f"T{number}", stops)
        if random.random() < 0.8:
            trains += journey("train", f"R{number}", stops[::-1])
        paths += journey("path", f"P{number}", stops[::-1])
    links = [{"from": a, "to": b, "minutes": random.choice([60, 300, 1500])} for a, b in pairwise(stations)]
    drawn = {"turn_minutes": random.choice([0, 60, 120]), "max_units": random.choice([1, 2, 3])}
    drawn["light_moves"] = random.choice(["free", "paths", "none"])
    depots = [{"station": name, "depot": "yes", "bays": random.choice([None, 1])} for name in stations]
    return {"trains": trains, "paths": paths, "links": links, "stations": depots}, drawn | settings


def _laid_out(rows, key, weekly):
    """(from, to, start, end, run), in minutes from Monday."""
    time, last = 0, None
    for row in rows:
        start, end = (int(row[name][:2]) * 60 + int(row[name][3:]) for name in ("departure", "arrival"))
        begins = time + (start - time) % DAY if row[key] == last else start
        time, last = begins + (end - start) % DAY, row[key]
        for day in row["days"] if weekly else "1":
            yield row["from"], row["to"], begins + (int(day) - 1) * DAY, time + (int(day) - 1) * DAY, (key, last, day)


def cyclic_optimum(tables, settings):
    """(locomotives, light minutes), or None if the timetable cannot repeat."""
    weekly, mode = "days" in tables["trains"][0], settings["light_moves"]
    period, legs = DAY * (7 if weekly else 1), list(_laid_out(tables["trains"], "train", weekly))
    rides = legs + list(_laid_out(tables["paths"], "path", weekly)) * (mode == "paths")
    stations = [row["station"] for row in tables["stations"]]
    light = {(a, b): 0 if a == b else inf for a, b in product(stations, repeat=2)}
    for link in tables["links"] * (mode == "free"):
        light[link["from"], link["to"]] = light[link["to"], link["from"]] = link["minutes"]
    for via, a, b in product(stations, repeat=3):
        light[a, b] = min(light[a, b], light[a, via] + light[via, b])
    pairs = []
    for (i, one), (j, other) in product(enumerate(rides), repeat=2):
        if (moving := light[one[1], other[0]]) < inf:
            stays_on = one[4] == other[4] and one[1] == other[0] and 0 <= other[2] - one[3] <= 240
            turn = 0 if stays_on or j >= len(legs) else settings["turn_minutes"]
            laps = ceil((one[3] - one[2] + one[2] % period + moving + turn - other[2] % period) / period)
            pairs.append((i, j, laps, moving + (one[3] - one[2]) * (i >= len(legs))))
    if not pairs:
        return None
    tails, heads, laps, minutes = np.array(pairs).T
    leaving, arriving = (np.arange(len(rides))[:, None] == end for end in (tails, heads))
    bounds = np.r_[-1.0 * leaving[: len(legs)], leaving[: len(legs)]], np.repeat([-1, settings["max_units"]], len(legs))
    flow = linprog(1e6 * laps + minutes, *bounds, leaving - 1.0 * arriving, np.zeros(len(rides))).x
    return None if flow is None else (round(laps @ flow), round(minutes @ flow))
