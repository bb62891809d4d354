"""Trip updates -> the stops that a train makes, each with the times that the reference predicts for it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from locoopt.model.errors import quote
from locoopt.model.parsing.times import DAY
from locoopt.model.realtime.clock import Clock
from locoopt.model.realtime.feed import Event, StopUpdate, TripUpdate, Unusable
from locoopt.model.realtime.schedule import Call, Run, Schedule

CANCELLED = ("CANCELED", "DELETED")
_LONGEST_DELAY = 7 * DAY
_REIMPORT = "import the static feed that the updates refer to"

Warn = Callable[[str, str, str], None]
"""Takes the code, the reason and the remedy of a note."""


@dataclass
class Stop:
    call: Call
    arrival: int | None = None
    """None if the feed does not tell."""
    departure: int | None = None
    skipped: bool = False
    reported: bool = False
    """Whether the feed has times for this very stop."""

    @property
    def station(self) -> str | None:
        return self.call.station


def predict_run(run: Run, updates: Mapping[int, TripUpdate], schedule: Schedule, warn: Warn) -> list[Stop]:
    """`updates` are by the place of their trips in the run."""
    stops: list[Stop] = []
    for place in range(len(run.parts)):
        update, calls = updates.get(place), schedule.calls(run, place)
        if update and update.relationship == "REPLACEMENT":
            stops += predict_journey(update, schedule)
            continue
        if calls is None:
            calls = guessed_calls(run, place, update, schedule, warn)
        stops += predict(calls, update, schedule.clock, warn, _carried(stops, calls[0]))
    return stops


def _carried(before: list[Stop], first: Call) -> int | None:
    """The delay with which a vehicle begins its next trip, once the layover is used up."""
    if not before or before[-1].arrival is None or before[-1].skipped:
        return None
    due = before[-1].call.arrival if first.departure is None else first.departure
    return None if due is None else max(before[-1].arrival - due, 0)


def predict(
    calls: list[Call], update: TripUpdate | None, clock: Clock, warn: Warn, delay: int | None = None
) -> list[Stop]:
    """A delay holds for the later stops, over skipped ones, until the next update or NO_DATA."""
    if update and update.relationship in CANCELLED:
        return [Stop(call, skipped=True) for call in calls]
    own = dict(_placed(calls, update, warn)) if update else {}
    delay = update.delay if update and update.delay is not None else delay
    stops = []
    for place, (call, blank) in enumerate(
        zip(_interpolated(calls), (one.arrival is None for one in calls), strict=True)
    ):
        stop, given = Stop(call), own.get(place)
        events: tuple[Event | None, Event | None] = None, None
        if given and given.relationship == "NO_DATA":
            delay = None
        elif given:
            stop.skipped = given.relationship == "SKIPPED"
            events = given.arrival, given.departure
        if place == len(calls) - 1 and not events[0]:
            events = events[1], None
        for end, event, scheduled in zip(("arrival", "departure"), events, call[3:], strict=True):
            time = _time(event, scheduled, clock)
            if event and (event.time or event.delay is not None):
                stop.reported = True
                if event.delay is not None and blank:
                    delay = event.delay
                elif scheduled is not None and time is not None:
                    # A train that is at its first platform early does not leave early.
                    delay = max(time - scheduled, 0) if (place, end) == (0, "arrival") else time - scheduled
            elif delay is not None and scheduled is not None:
                time = scheduled + delay
            if abs(delay or 0) > _LONGEST_DELAY:
                raise Unusable("bad_update", "it is over a week off its schedule", "correct its times or start_date")
            setattr(stop, end, time)
        stops.append(stop)
    return stops


def _time(event: Event | None, scheduled: int | None, clock: Clock) -> int | None:
    """A time takes precedence over a delay, unless its time zone would be a guess."""
    if event is None:
        return None
    by_delay = None if event.delay is None or scheduled is None else scheduled + event.delay
    return clock.of(event.time) if event.time and (clock.is_exact or by_delay is None) else by_delay


def _interpolated(calls: list[Call]) -> list[Call]:
    """With times for the stops that the schedule leaves blank, evenly between their neighbours'."""
    timed = [place for place, call in enumerate(calls) if call.arrival is not None]
    if len(timed) in (0, len(calls)):
        return calls
    times = np.interp(range(len(calls)), timed, [calls[place].arrival or 0 for place in timed]).astype(int).tolist()
    return [
        call._replace(arrival=time, departure=time) if call.arrival is None and call.station else call
        for call, time in zip(calls, times, strict=True)
    ]


def _placed(calls: list[Call], update: TripUpdate, warn: Warn) -> Iterator[tuple[int, StopUpdate]]:
    """By stop_sequence if it is given, since the stop_id may be another platform's."""
    sequences, latest = {call.sequence: place for place, call in enumerate(calls)}, -1
    for given in update.stops:
        place = None if given.sequence is None else sequences.get(given.sequence)
        if place is None:
            alike = [place for place, call in enumerate(calls) if given.stop and call.stop == given.stop]
            place = next((place for place in alike if place > latest), alike[0] if len(alike) == 1 else None)
        if place is None:
            named = f"stop {quote(given.stop)}" if given.stop else f"stop_sequence {given.sequence}"
            warn("unknown_stop", f"it has no {named}, so that stop's update is left out", _REIMPORT)
        else:
            latest = place
            yield place, given


def guessed_calls(run: Run, place: int, update: TripUpdate | None, schedule: Schedule, warn: Warn) -> list[Call]:
    """For a scenario that does not have its trips' stops: the ends of its legs, and the stops that the feed names."""
    legs, first, last = run.legs, place == 0, place == len(run.parts) - 1
    arrivals, departures = [leg["arrival"] for leg in legs], [leg["departure"] for leg in legs]
    stations = [legs[0]["from"], *(leg["to"] for leg in legs)]
    times = zip([departures[0], *arrivals], [*departures, arrivals[-1]], strict=True)
    ends = [Call(None, station, station, *both) for station, both in zip(stations, times, strict=True)]
    if len(run.parts) > 1:
        ends = [
            ends[0] if first else Call(None, "", None, None, None),
            ends[-1]._replace(station=ends[-1].station if last else None),
        ]
    calls, reached = [ends[0]], 0
    for count, given in enumerate(update.stops if update else ()):
        due = _due(given, schedule.clock)
        known = (
            at
            for at in range(reached + bool(count), len(ends))
            if ends[at].station and (given.stop == ends[at].station or (due is not None and due in ends[at][3:]))
        )
        at = next(known, 0 if first and not count and due is None and given.sequence in (0, 1) else None)
        if at is None:
            message = "the scenario does not have its stops, so only delays carry on to its arrival"
            warn("no_calls", message, _REIMPORT)
            calls.insert(len(calls) - (reached == len(ends) - 1), Call(given.sequence, given.stop, None, due, due))
        else:
            calls += ends[reached + 1 : at + 1]
            calls[-1], reached = calls[-1]._replace(sequence=given.sequence, stop=given.stop), at
    return calls + ends[reached + 1 :]


def _due(given: StopUpdate, clock: Clock) -> int | None:
    """The scheduled time, if the update has both a time and a delay."""
    if clock.is_exact or clock.guess is not None:
        for event in (given.departure, given.arrival):
            if event and event.time and event.delay is not None:
                return clock.of(event.time) - event.delay
    return None


def predict_journey(update: TripUpdate, schedule: Schedule) -> list[Stop]:
    """Of a trip whose updates are its whole journey."""
    calls, update = [], replace(update, stops=[one for one in update.stops if one.relationship != "SKIPPED"])
    for given in update.stops:
        arrival, departure = (
            schedule.clock.of(time) if event and (time := event.scheduled or event.time) else None
            for event in (given.arrival or given.departure, given.departure or given.arrival)
        )
        station = schedule.station(given.stop) or given.stop
        calls.append(Call(given.sequence, given.stop, station, arrival or departure, departure or arrival))
    if not calls or None in (calls[0].departure, calls[-1].arrival):
        remedy = "the feed must list all its stops, each with its stop_id and its times"
        raise Unusable("bad_update", "it has no schedule, and no time at its first or its last stop", remedy)
    stops = predict(calls, update, schedule.clock, lambda *_: None)
    for stop in stops:
        stop.arrival, stop.departure = stop.arrival or stop.call.arrival, stop.departure or stop.call.departure
    return stops
