"""What a server takes on, and the refusal of anything larger."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from locoopt.model.errors import Fault, Faults, InputError, quote, suggest
from locoopt.model.scenario import Scenario
from locoopt.service.transport import MAX_MESSAGE_BYTES

_DAY_SECONDS = 86_400
_LARGEST = 2**31 - 1  # gRPC holds sizes in 32 bits


@dataclass(frozen=True)
class Limits:
    """docs/service-operation.md says what each means."""

    message_bytes: int = MAX_MESSAGE_BYTES
    arrow_bytes: int = 512 * 2**20
    rows: int = 2_000_000
    changes: int = 10_000
    realtime_bytes: int = 16 * 2**20
    cases: int = 256
    stations: int = 10_000
    horizon_days: int = 400
    time_limit_seconds: int = 3_600
    threads: int = 64
    long_calls: int = 2
    quick_calls: int = 4
    queue: int = 32
    cache_bytes: int = 256 * 2**20

    @staticmethod
    def from_mapping(given: Mapping[str, Any]) -> "Limits":
        faults, known = Faults(), list(asdict(Limits()))
        for name, value in given.items():
            least = 0 if name in ("queue", "cache_bytes") else 1
            if name not in known:
                remedy = suggest(name, known, f"use one of {', '.join(known)}")
                faults.add(Fault("unknown_limit", f"there is no limit {quote(name)}", remedy=remedy))
            elif type(value) is not int or not least <= value <= _LARGEST:
                remedy = f"give a whole number from {least} to {_LARGEST:,}"
                faults.add(Fault("bad_limit", f"the limit {name} cannot be {quote(value)}", remedy=remedy))
        faults.raise_any()
        return Limits(**given)

    def check(self, name: str, amount: float, field: str) -> None:
        """Refuses `field` of a request if `amount` is over the limit of that name."""
        if amount > (most := getattr(self, name)):
            message = f"{round(amount, 2):,} is over this server's limit `{name}` of {most:,}"
            remedy = f"ask for less, or have the server started with --limit {name}=N"
            raise InputError([Fault("over_limit", message, column=field, remedy=remedy)])

    def check_rows(self, rows: int, field: str) -> None:
        self.check("changes" if field == "changes" else "rows", rows, field)

    def check_names(self, scenario: Scenario, field: str) -> None:
        """A plan has a row for each leg, and any of these names may stand in each."""
        names = scenario.stations["station"], scenario.types["type"], scenario.locomotives["locomotive"]
        longest = max(pc.max(pc.binary_length(column)).as_py() or 0 for column in (*names, scenario.paths["path"]))
        self.check("arrow_bytes", longest * (len(scenario.trains) + len(scenario.orders)), field)

    def check_horizon(self, tables: Iterable[pa.Table], field: str) -> None:
        """The tables have been through the model, so their times are seconds."""
        columns = [column for table in tables for column in table.columns if pa.types.is_timestamp(column.type)]
        ends = [end for column in columns for end in (pc.min(column), pc.max(column))]
        if known := [end.cast(pa.int64()).as_py() for end in ends if end.is_valid]:
            self.check("horizon_days", (max(known) - min(known)) / _DAY_SECONDS, field)
