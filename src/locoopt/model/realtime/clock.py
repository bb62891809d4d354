"""A feed's POSIX times and service days -> the seconds of a scenario, which may count in local time."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from locoopt.model.parsing.times import DAY
from locoopt.model.realtime.feed import Unusable
from locoopt.model.scenario import Scenario

NO_ZONE = "set time_zone, as in time_zone=Europe/Warsaw"
_STEP, _SLACK, _WIDEST = 1800, 300, 14 * 3600
_LATEST = 2**35


class Clock:
    def __init__(self, scenario: Scenario, made: int | None, now: int) -> None:
        """`made` is the feed's timestamp. Where nothing else tells the time zone, it is taken to be about `now`."""
        zone = scenario.settings.time_zone
        self._scenario, self._zone, self.now = scenario, ZoneInfo(zone) if zone else None, now
        self.is_exact = scenario.has_offsets or zone is not None
        self.guess: int | None = None
        self.has_guessed = False
        if not self.is_exact and made is not None:
            offset = _STEP * round((now - made) / _STEP)
            self.guess = offset if abs(offset) <= _WIDEST and abs(now - made - offset) <= _SLACK else None

    def of(self, posix: int) -> int:
        if not 0 < posix < _LATEST:
            raise Unusable("bad_update", f"a time cannot be {posix}", "give times in seconds since 1970")
        if self._scenario.has_offsets:
            return posix
        if self._zone:
            return posix + self._offset(posix)
        if self.guess is None:
            raise Unusable("no_time_zone", "it gives times, and the scenario's time zone is not known", NO_ZONE)
        self.has_guessed = True
        return posix + self.guess

    def _offset(self, posix: int) -> int:
        if self._zone is None:
            return int(self._scenario.utc_offsets.at(np.array([posix]))[0])
        return int((datetime.fromtimestamp(posix, self._zone).utcoffset() or timedelta()).total_seconds())

    def local(self, seconds: int) -> int:
        return seconds + self._offset(seconds) if self._scenario.has_offsets else seconds

    def day_start(self, day: int) -> int:
        """GTFS counts from noon less 12 hours, which is not midnight when the clocks change."""
        noon = DAY * day + DAY // 2
        return DAY * day - (self._offset(noon - self._offset(noon)) if self._scenario.has_offsets else 0)


def date_text(day: int) -> str:
    return str(date(1970, 1, 1) + timedelta(day))
