"""Who takes on a train whose locomotive has failed, and how it gets there."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from itertools import takewhile

from locoopt.model.parsing.times import to_unix
from locoopt.planning.replanning.differences.sides import LONGEST_STOP, Difference, Row, Side, joined


def rescue(
    old: Side,
    new: Side,
    failed: str,
    train: str,
    station: str,
    now: datetime,
    held: Mapping[str, float],
    is_out: Collection[str],
) -> Difference:
    onward = [row for row in new.hauls_of([train]).get(train, ()) if row.origin == station]
    if train in is_out:  # what is hauled under its number may be another day's run
        due = next((row.start for row in old.work_of(failed) if row.train == train and row.end >= old.now), old.now)
        latest = max(due, old.now) + 60 * held.get(train, 0) + LONGEST_STOP
        onward = [row for row in onward if row.start <= latest]
    cause = f"from {station}, where {failed} failed"
    if not onward:
        return Difference("rescue", None, train, new.now, f"no locomotive can take train {train} on {cause}")
    start = onward[0].start
    pasts = {
        row.locomotive: list(takewhile(row.__ne__, new.work_of(row.locomotive))) for row in onward if row.start == start
    }
    comers = [name for name, past in sorted(pasts.items()) if not past or past[-1][1:3] != ("haul", train)]
    takers = comers or sorted(pasts)
    ways = [f"{'it' if len(takers) == 1 else name} {_approach(pasts[name], train, now)}" for name in takers]
    takes = f"{joined(takers)} {'takes' if len(takers) == 1 else 'take'}"
    message = f"{takes} train {train} on {cause}, at {_when(start, now)}; {joined(ways)}"
    return Difference("rescue", takers[0], train, start, message)


def _approach(past: list[Row], train: str, now: datetime) -> str:
    """How a locomotive that has done this gets to the train."""
    moves = [row for row in past if row.activity != "maintenance"]
    if moves and moves[-1].train == train:
        return "is on the train already"
    if not moves or moves[-1].end <= to_unix(now):
        return "stands there already"
    if (last := moves[-1]).activity == "haul":
        return f"comes from {last.origin} with train {last.train}, arriving at {_when(last.end, now)}"
    way = list(takewhile(lambda row: row.activity != "haul" and row.end > to_unix(now), reversed(moves)))[::-1]
    means = dict.fromkeys("light" if row.activity == "light" else f"towed by train {row.train}" for row in way)
    return f"comes {joined(means)} from {way[0].origin}, leaving at {_when(way[0].start, now)}"


def _when(second: int, now: datetime) -> str:
    time = now + timedelta(seconds=second - to_unix(now))
    day = f"{time:%Y-%m-%d} " * (time.date() != now.date())
    return f"{day}{time:%H:%M:%S}".removesuffix(":00")
