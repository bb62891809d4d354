"""Dated times and clock times: reading them from text, and writing them as the input did."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

NAIVE = np.iinfo(np.int32).min
"""In place of the offset of a time that has none."""
CLOCK = NAIVE + 1
"""In place of the offset of a clock time, whose seconds count from a midnight."""
CLOCK_TYPE = pa.duration("s")
DAY = 86_400

_CLOCK_TIME = r"^(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.0+)?)?$"
_CLOCK_SECONDS = 100_000 * 3600
_EARLIEST, _LATEST = np.array(["1000-01-01", "9999-01-01"], "datetime64[s]").astype(np.int64)
_DATED_TIME = (
    r"^(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"
    r"(?:[T ](?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?)?"
    r" ?(?P<zone>Z|(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?)?$"
)


@dataclass(frozen=True)
class Times:
    """A column of times. `seconds` count from 1970, in UTC where there is an offset."""

    seconds: NDArray[np.int64]
    offsets: NDArray[np.int64]
    known: NDArray[np.bool_]

    def take(self, places: NDArray[Any]) -> "Times":
        return Times(self.seconds[places], self.offsets[places], self.known[places])

    def or_else(self, other: "Times") -> "Times":
        """With the other's times where its own are not known."""
        seconds = np.where(self.known, self.seconds, other.seconds)
        return Times(seconds, np.where(self.known, self.offsets, other.offsets), self.known | other.known)

    def on_day(self, midnight: int) -> "Times":
        """With its clock times dated."""
        clock = self.offsets == CLOCK
        return Times(self.seconds + midnight * clock, np.where(clock, NAIVE, self.offsets), self.known)


def time_type(*, aware: bool) -> pa.DataType:
    return pa.timestamp("s", "UTC") if aware else pa.timestamp("s")


def unix_seconds(column: Any) -> NDArray[np.int64]:
    """0 where a time is missing."""
    return np.asarray(column.cast(pa.int64()).fill_null(0))


def to_unix(time: datetime) -> int:
    """As in a column: a time without an offset is read as UTC."""
    return int((time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp())


def times_from_timestamps(column: Any) -> Times:
    whole = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    seconds = unix_seconds(whole)
    exact = unix_seconds(whole.cast(column.type)) == unix_seconds(column)
    known = np.asarray(column.is_valid()) & exact & (seconds >= _EARLIEST) & (seconds < _LATEST)
    if column.type.tz is None:
        offsets = np.full(len(column), NAIVE, dtype=np.int64)
    elif column.type.tz == "UTC":  # needs no time zone database
        offsets = np.zeros(len(column), dtype=np.int64)
    else:
        offsets = (unix_seconds(pc.local_timestamp(whole)) - seconds) // 60 * 60
    return Times(seconds, offsets, known)


def times_from_durations(column: Any) -> Times:
    whole = column.cast(CLOCK_TYPE, safe=False)
    seconds = unix_seconds(whole)
    exact = unix_seconds(whole.cast(column.type)) == unix_seconds(column)
    known = np.asarray(column.is_valid()) & exact & (seconds >= 0) & (seconds < _CLOCK_SECONDS)
    return Times(seconds, np.full(len(column), CLOCK, dtype=np.int64), known)


def times_from_texts(texts: Any) -> Times:
    """A text that is no time comes out as not known."""
    dated = _dated_times(texts)
    if dated.known.all():
        return dated
    parts: Any = pc.extract_regex(texts, _CLOCK_TIME)
    hour, minute, second = (
        np.asarray(pc.ascii_lpad(pc.struct_field(parts, name).fill_null(""), 1, "0").cast(pa.int64()))
        for name in ("hour", "minute", "second")
    )
    clock = np.asarray(parts.is_valid())
    seconds = np.where(clock, 3600 * hour + 60 * minute + second, dated.seconds)
    return Times(seconds, np.where(clock, CLOCK, dated.offsets), dated.known | clock)


def _dated_times(texts: Any) -> Times:
    with suppress(pa.ArrowInvalid):
        texts.slice(0, 16).cast(pa.timestamp("s"))  # a cast is slow to fail, so try a few first
        return times_from_timestamps(texts.cast(pa.timestamp("s")))
    parts: Any = pc.extract_regex(texts, _DATED_TIME)

    def part(name: str) -> Any:
        return pc.struct_field(parts, name).fill_null("")

    year, month, day, hour, minute, second, zone_hour, zone_minute = (
        np.asarray(pc.ascii_lpad(part(name), 1, "0").cast(pa.int64()))
        for name in ("year", "month", "day", "hour", "minute", "second", "zone_hour", "zone_minute")
    )
    months = (year - 1970) * 12 + month - 1
    first, next_first = ((months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    offsets = (3600 * zone_hour + 60 * zone_minute) * np.where(
        np.asarray(pc.equal(part("sign"), pa.scalar("-"))), -1, 1
    )
    seconds = 86400 * (first + day - 1) + 3600 * hour + 60 * minute + second - offsets
    known = (month >= 1) & (month <= 12) & (day >= 1) & (day <= next_first - first)
    known &= (hour < 24) & (minute < 60) & (second < 60) & (zone_hour < 24) & (zone_minute < 60)
    known &= (seconds >= _EARLIEST) & (seconds < _LATEST)
    return Times(seconds, np.where(np.asarray(pc.equal(part("zone"), pa.scalar(""))), NAIVE, offsets), known)


@dataclass(frozen=True)
class UtcOffsets:
    """The offsets that an input used: each is in force from the first time that bore it."""

    starts: tuple[int, ...] = (0,)
    seconds: tuple[int, ...] = (0,)

    @staticmethod
    def seen_in(columns: Iterable[Times]) -> "UtcOffsets":
        aware = [times.take(times.known & (times.offsets > CLOCK)) for times in columns]
        if not any(len(times.seconds) for times in aware):
            return UtcOffsets()
        starts, offsets = np.concatenate([t.seconds for t in aware]), np.concatenate([t.offsets for t in aware])
        if offsets.min() == offsets.max():
            return UtcOffsets((0,), (int(offsets[0]),))
        order = np.lexsort((offsets, starts))
        changes = order[np.r_[True, np.diff(offsets[order]) != 0]]
        return UtcOffsets(tuple(starts[changes].tolist()), tuple(offsets[changes].tolist()))

    def at(self, seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.array(self.seconds)[np.maximum(np.searchsorted(self.starts, seconds, side="right") - 1, 0)]

    def instants(self, local: NDArray[np.int64]) -> NDArray[np.int64]:
        """The moments at which the clocks show these times."""
        return np.asarray(local - self.at(local - self.at(local)))


def clock_text(seconds: int) -> str:
    """HH:MM[:SS], with hours running past 24."""
    minutes, second = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def format_clock_times(column: Any) -> Any:
    seconds = column.cast(CLOCK_TYPE).cast(pa.int64())
    used = seconds.unique().drop_null()
    return pa.array(list(map(clock_text, used.to_pylist())), pa.string()).take(pc.index_in(seconds, used))


def format_times(column: Any, offsets: UtcOffsets, separator: str = "T") -> Any:
    """ISO texts, with an offset if the column has a time zone."""
    seconds = unix_seconds(column)
    shifts = offsets.at(seconds) if column.type.tz else np.zeros_like(seconds)
    local: Any = pa.array(seconds + shifts, pa.timestamp("s"), mask=np.asarray(column.is_null()))
    texts = pc.binary_replace_slice(local.cast(pa.string()), 10, 11, separator)
    if not column.type.tz:
        return texts
    used, which = np.unique(shifts // 60, return_inverse=True)
    zones = pa.array([f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in used.tolist()], pa.string())
    pieces: list[Any] = [texts, zones.take(which), ""]
    return pc.binary_join_element_wise(*pieces)
