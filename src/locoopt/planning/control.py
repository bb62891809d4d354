"""When to stop."""

import threading
import time
from dataclasses import dataclass, field


class OutOfTime(Exception):
    """Ends a step whose half-done work is of no use."""


class TooLarge(OutOfTime):
    """No time limit would be long enough."""


@dataclass(frozen=True)
class Deadline:
    """Passes at a time, or as soon as any of its events is set."""

    seconds: float = float("inf")
    events: tuple[threading.Event, ...] = ()
    started: float = field(default_factory=time.monotonic)
    repeatable: bool = False
    """The clock may end the work, but not steer it."""

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def stopped(self) -> bool:
        return any(event.is_set() for event in self.events)

    @property
    def left(self) -> float:
        return 0 if self.stopped else max(self.seconds - self.elapsed, 0)

    def passed(self) -> bool:
        return self.left <= 0

    def check(self) -> None:
        if self.passed():
            raise OutOfTime

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after that part of the time that is left."""
        return self if self.repeatable else Deadline(fraction * self.left, self.events)
