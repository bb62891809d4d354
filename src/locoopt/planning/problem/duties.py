"""What single locomotives must do: appointments (rule R8), assignments (R9) and ends (R10)."""

from dataclasses import dataclass, fields, replace

import numpy as np

from locoopt.model.tables.arrays import NEVER, NONE, Flags, Ints, Longs
from locoopt.planning.problem.maintenance import Maintenance


@dataclass(frozen=True)
class Appointments:
    """In order of time."""

    locomotive: Ints
    station: Ints
    """NONE if any will do."""
    start: Ints
    end: Ints
    kind: Ints
    """Of maintenance, or NONE."""

    def __len__(self) -> int:
        return len(self.start)

    def only(self, chosen: Flags | Longs) -> "Appointments":
        return Appointments(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def places(self, rule: Maintenance, stations: Ints) -> Ints:
        """[appointment | station, place]: its own station, or else those of these that can keep it, in their order."""
        places = [np.zeros((2, 0), dtype=np.int32)]
        for each, (_, named, start, end, kind) in enumerate(zip(*vars(self).values(), strict=True)):
            able = stations if named == NONE else np.array([named], dtype=np.int32)
            if kind != NONE and named == NONE:
                able = able[rule.kinds[kind].stations[able]]
                able = able[rule.latest_start(able, 0 * able + start, 0 * able + end - start) == start]
            places.append(np.stack((0 * able + each, able)))
        return np.concatenate(places, axis=1, dtype=np.int32)


@dataclass(frozen=True)
class Duties:
    """Locomotives are numbered as in the problem's fleet."""

    appointments: Appointments
    end_stations: Ints
    """[locomotive | station, pair], sorted. One that has none may end anywhere."""
    end_by: Ints
    """Per locomotive, or NEVER."""
    required: Ints
    """[leg | locomotive, pair], sorted; and so is `forbidden`. A locomotive of NONE is one that cannot work."""
    forbidden: Ints

    @property
    def has_end(self) -> Flags:
        return np.asarray((np.bincount(self.end_stations[0], minlength=len(self.end_by)) > 0) | (self.end_by < NEVER))

    @property
    def tied(self) -> Flags:
        """Per locomotive: whether it has an appointment or an end."""
        return self.has_end | np.isin(np.arange(len(self.end_by)), self.appointments.locomotive)

    @property
    def named(self) -> Flags:
        """Per locomotive: whether it has any duty."""
        return self.tied | np.isin(np.arange(len(self.end_by)), np.r_[self.required[1], self.forbidden[1]])

    def mandatory(self, station: Ints) -> Flags:
        """Per locomotive: whether it needs a row in the plan, if it starts at that station."""
        (ending, ends), booked = self.end_stations, self.appointments
        needed = np.zeros(len(station), dtype=np.bool_)
        needed[ending] = True
        needed[ending[ends == station[ending]]] = False
        elsewhere = (booked.station != NONE) & (booked.station != station[booked.locomotive])
        needed[booked.locomotive[elsewhere | (booked.kind != NONE)]] = True
        return needed

    def later(self, seconds: int) -> "Duties":
        booked = self.appointments
        booked = replace(booked, start=booked.start + seconds, end=booked.end + seconds)
        return replace(self, appointments=booked, end_by=np.where(self.end_by < NEVER, self.end_by + seconds, NEVER))

    def from_when(self, ready: Ints, rule: Maintenance) -> "Duties":
        """With what is left of the appointments once each locomotive is ready."""
        return self.begun_at(np.maximum(self.appointments.start, ready[self.appointments.locomotive]), rule)

    def begun_at(self, start: Ints, rule: Maintenance) -> "Duties":
        """With appointments that begin then. One that has grown too short for its maintenance goes without."""
        booked = self.appointments
        needed = np.array([*(kind.seconds for kind in rule.kinds), 0])[booked.kind]
        left = replace(booked, start=start, kind=np.where(booked.end - start < needed, NONE, booked.kind))
        left = left.only(start < booked.end)
        return replace(self, appointments=left.only(np.argsort(left.start, kind="stable")))

    def of(self, chosen: Ints | Longs) -> "Duties":
        """For a fleet of these locomotives, in this order. One that is NONE has no duties."""
        number = np.full(len(self.end_by) + 1, NONE, dtype=np.int32)
        number[chosen] = np.arange(len(chosen))
        number[NONE] = NONE
        booked = replace(self.appointments, locomotive=number[self.appointments.locomotive])
        ends = np.stack((number[self.end_stations[0]], self.end_stations[1]))
        required, forbidden = (np.stack((leg, number[who])) for leg, who in (self.required, self.forbidden))
        return Duties(
            booked.only(booked.locomotive != NONE),
            sorted_pairs(ends[:, ends[0] != NONE]),
            np.r_[self.end_by, NEVER].astype(np.int32)[chosen],
            required,
            forbidden[:, forbidden[1] != NONE],
        )


def sorted_pairs(pairs: Ints | Longs) -> Ints:
    """[first | second, pair], each once."""
    return np.ascontiguousarray(np.unique(pairs, axis=1), dtype=np.int32)
