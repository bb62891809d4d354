import random

import numpy as np
import pytest

from locoopt._kernels.routes import Breach, check_routes
from locoopt.planning.plan import Activity
from locoopt.planning.problem import NONE, Counts

COLUMNS = ("activity", "train", "origin", "destination", "start", "end", "metres", "turn")
INTERVAL = 12


def random_route(rng):
    station, time = rng.randrange(3), rng.choice([0, 5, -(10**11), 10**11])
    route = {"home": station, "ready": time, "used": rng.randrange(15), "rows": []}
    for _ in range(rng.randrange(9)):
        activity = rng.choice(list(Activity))
        origin = station if rng.random() < 0.9 else rng.randrange(3)
        station = origin if activity == Activity.MAINTENANCE else rng.randrange(3)
        start = time + rng.randint(-1, 4)
        time = start + rng.randrange(5)
        values = activity, rng.choice([NONE, 0, 1]), origin, station, start, time, rng.randrange(8), rng.randrange(5)
        route["rows"].append(dict(zip(COLUMNS, values, strict=True)))
    return route


def naive(route, counts):
    """Carries no state: looks back over the whole route from each activity."""
    with_train = Activity.HAUL, Activity.TOWED

    def since_maintenance(upto):
        stays = [i for i in range(upto + 1) if route["rows"][i]["activity"] == Activity.MAINTENANCE]
        return stays[-1] + 1 if stays else 0

    def counter(upto):
        first = since_maintenance(upto)
        used, since = (0, route["rows"][first - 1]["end"]) if first else (route["used"], route["ready"])
        working = [row for row in route["rows"][first : upto + 1] if row["activity"] != Activity.TOWED]
        spent = {
            Counts.OFF: 0,
            Counts.CLOCK: route["rows"][upto]["end"] - since,
            Counts.RUNNING: sum(row["end"] - row["start"] for row in working),
            Counts.DISTANCE: sum(row["metres"] for row in working),
        }
        return used + spent[counts]

    for index, row in enumerate(route["rows"]):
        past = route["rows"][:index]
        station, free = (past[-1]["destination"], past[-1]["end"]) if past else (route["home"], route["ready"])
        earliest, moves = free, [one for one in past if one["activity"] != Activity.MAINTENANCE]
        if moves and row["activity"] in with_train:
            stays_on = moves[-1]["activity"] in with_train and moves[-1]["train"] == row["train"] != NONE
            earliest = max(free, moves[-1]["end"] + (0 if stays_on else row["turn"]))
        elif moves:
            earliest = max(free, moves[-1]["end"])
        late = [i for i in range(since_maintenance(index), index + 1) if counter(i) > INTERVAL]
        found = {
            Breach.ELSEWHERE: row["origin"] != station,
            Breach.TOO_EARLY: row["start"] < free,
            Breach.SHORT_TURN: free <= row["start"] < earliest,
            Breach.OVERDUE: counts != Counts.OFF and late[:1] == [index],
        }
        yield sum(int(breach) for breach, holds in found.items() if holds), earliest, counter(index)


def arguments(routes, counts):
    def column(name, records):
        wide = name in ("ready", "used", "start", "end")
        return np.array([record[name] for record in records], dtype=np.int64 if wide else np.int32)

    rows = [row for route in routes for row in route["rows"]]
    return {
        "bounds": np.cumsum([0, *(len(route["rows"]) for route in routes)]),
        **{name: column(name, routes) for name in ("home", "ready", "used")},
        **{name: column(name, rows) for name in COLUMNS},
        "counts": counts,
        "interval": INTERVAL,
    }


@pytest.mark.parametrize("counts", list(Counts))
def test_the_kernel_equals_its_naive_twin(counts):
    rng = random.Random(int(counts))
    routes = [random_route(rng) for _ in range(500)]
    breaches, earliest, counter = check_routes(**arguments(routes, counts))
    assert list(zip(breaches, earliest, counter, strict=True)) == [row for one in routes for row in naive(one, counts)]
    assert np.bitwise_or.reduce(breaches) == (7 if counts == Counts.OFF else 15)
    assert not breaches.all()


def test_no_locomotives_make_no_breaches():
    assert [len(column) for column in check_routes(**arguments([], Counts.CLOCK))] == [0, 0, 0]


@pytest.mark.parametrize("name", ["bounds", "ready", "turn"])
def test_arrays_that_do_not_fit_together_are_refused(name):
    rng = random.Random(0)
    given = arguments([random_route(rng) for _ in range(5)], Counts.CLOCK)
    given[name] = given[name] + 1 if name == "bounds" else given[name][1:]
    with pytest.raises(ValueError, match=r"length|bounds"):
        check_routes(**given)
