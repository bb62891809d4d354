"""Every setting, declared once as a field of `Settings` or of one of its sections."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

from locoopt.model.errors import Fault, Faults, quote, suggest
from locoopt.model.settings.values import accept, expected
from locoopt.model.tables.inputs import TABLES
from locoopt.model.tables.spec import MAX_HOURS, MAX_KM, MAX_MINUTES, MAX_PRICE, MAX_YEARS, ColumnSpec, Kind, TableSpec


def _about(kind: Kind, doc: str, **limits: Any) -> dict[str, Any]:
    return {"kind": kind, "doc": doc, **limits}


@dataclass(frozen=True)
class MaintenanceSettings:
    """How often locomotives go to a depot, and for how long."""

    interval_hours: float | None = field(
        default=None,
        metadata=_about("number", "The most hours from one maintenance to the next.", minimum=0.01, maximum=MAX_HOURS),
    )
    interval_km: float | None = field(
        default=None,
        metadata=_about("number", "The most km from one maintenance to the next.", minimum=0.01, maximum=MAX_KM),
    )
    duration_hours: float = field(
        default=0.0, metadata=_about("number", "How long a maintenance takes.", needed=True, maximum=MAX_HOURS)
    )
    counts: Literal["clock", "running", "km"] | None = field(
        default=None,
        metadata=_about(
            "text",
            "What uses the interval up: all time, hours of hauling or running light, or km of the same. "
            "Unset: each interval that is given holds, the hours by the clock.",
            choices=("clock", "running", "km"),
        ),
    )

    def __post_init__(self) -> None:
        """`counts` stays unset only where both intervals hold."""
        if self.counts is None and None in (self.interval_hours, self.interval_km):
            object.__setattr__(self, "counts", "clock" if self.interval_km is None else "km")


@dataclass(frozen=True)
class HorizonSettings:
    """The days that clock times are laid over."""

    first_day: str | None = field(
        default=None, metadata=_about("text", "The first date, as in 2015-09-21. Unset in a cycle: a Monday.")
    )
    days: int = field(
        default=1, metadata=_about("count", "How many days.", needed=True, minimum=1, maximum=MAX_YEARS * 365)
    )
    cyclic: bool = field(default=False, metadata=_about("flag", "Whether those days repeat as one period."))


@dataclass(frozen=True)
class CostSettings:
    """What a turnover pays for, and a plan under `objective = "cost"`, in any one currency."""

    waiting_hour: float = field(
        default=10.0, metadata=_about("number", "In a turnover, a train standing.", maximum=MAX_PRICE)
    )
    late_hour: float = field(
        default=100.0, metadata=_about("number", "In a turnover, a train past its deadline.", maximum=MAX_PRICE)
    )
    locomotive_hour: float = field(
        default=50.0,
        metadata=_about("number", "A locomotive in use, for each hour of the whole plan.", maximum=MAX_PRICE),
    )
    light_km: float = field(default=2.0, metadata=_about("number", "A locomotive running light.", maximum=MAX_PRICE))
    haul_km: float = field(default=0.0, metadata=_about("number", "A locomotive hauling.", maximum=MAX_PRICE))
    light_hour: float = field(
        default=0.0, metadata=_about("number", "A locomotive running light, beside `light_km`.", maximum=MAX_PRICE)
    )
    towed_km: float = field(default=0.0, metadata=_about("number", "A locomotive being towed.", maximum=MAX_PRICE))
    change: float = field(
        default=0.0, metadata=_about("number", "A change of locomotives on a train's way.", maximum=MAX_PRICE)
    )
    maintenance: float = field(default=0.0, metadata=_about("number", "One maintenance.", maximum=MAX_PRICE))


@dataclass(frozen=True)
class Settings:
    """The rules of a scenario that are not in its tables."""

    turn_minutes: float = field(
        default=0.0,
        metadata=_about(
            "number",
            "The time from arriving to leaving with another train, where a station has none of its own.",
            maximum=MAX_MINUTES,
        ),
    )
    light_moves: Literal["free", "paths", "none"] | None = field(
        default=None,
        metadata=_about(
            "text",
            "Running without a train: on any link at any time, on free path legs, or never. "
            "Unset: `paths` if there are paths, else `free`.",
            choices=("free", "paths", "none"),
        ),
    )
    max_units: int = field(
        default=3,
        metadata=_about(
            "count", "The most locomotives on a train, hauling or towed; never below its `units`.", minimum=1
        ),
    )
    spare_costs_changes: int = field(
        default=10,
        metadata=_about(
            "count",
            "In a re-plan, calling in one more locomotive counts as this many changed connections.",
            maximum=10_000,
        ),
    )
    max_hold_minutes: float = field(
        default=0.0,
        metadata=_about(
            "number",
            "In a re-plan, how long a train may wait for a locomotive before it is given up.",
            maximum=MAX_MINUTES,
        ),
    )
    delay_coverage: float | None = field(
        default=None,
        metadata=_about("number", "Plan on the delays that this share of trains do not exceed.", maximum=1),
    )
    connect_by_category: bool = field(
        default=False,
        metadata=_about("flag", "Connect trains within their `category`, and mix only to save a locomotive."),
    )
    reroute: bool = field(
        default=True, metadata=_about("flag", "Move orders to other paths where that saves locomotives.")
    )
    step_minutes: int = field(
        default=15,
        metadata=_about("count", "In a turnover, trains leave at multiples of this.", minimum=1, maximum=1440),
    )
    costs: CostSettings | None = None
    maintenance: MaintenanceSettings | None = None
    horizon: HorizonSettings | None = None
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)
    """table -> column -> the header that the input uses for it."""
    uncoupling_minutes: float = field(
        default=0.0,
        metadata=_about(
            "number",
            "The time from arriving with a train to leaving light, where a station has none of its own.",
            maximum=MAX_MINUTES,
        ),
    )
    objective: Literal["fleet", "cost"] = field(
        default="fleet",
        metadata=_about(
            "text",
            "What `solve` seeks once it covers the most trains: the fewest locomotives, or the least cost.",
            choices=("fleet", "cost"),
        ),
    )
    max_locomotives: int | None = field(
        default=None,
        metadata=_about("count", "The most locomotives that `solve` may use, of all types together.", minimum=1),
    )
    changes_allowed: bool = field(
        default=True,
        metadata=_about("flag", "Whether a train may change locomotives at a station that does not say."),
    )
    end_reserve: float = field(
        default=0.0,
        metadata=_about(
            "number",
            "The share of each interval that a locomotive has left at the end, unless it stands where that is done.",
            maximum=1,
        ),
    )
    time_zone: str | None = field(
        default=None,
        metadata=_about("text", "That of the timetable, as in Europe/Warsaw. Only a GTFS-Realtime feed needs it."),
    )

    @staticmethod
    def from_mapping(mapping: Mapping[str, Any] | None) -> "Settings":
        """Reads nested or dotted keys. Raises InputError with every fault."""
        faults = Faults()
        settings = read_settings([(mapping, None)], faults)
        faults.raise_any()
        return settings

    def to_mapping(self) -> dict[str, Any]:
        """Nested keys, without those that are unset."""
        return _to_mapping(self)


SECTIONS = {"maintenance": MaintenanceSettings, "horizon": HorizonSettings, "costs": CostSettings}
"""Each is off until one of its keys is given, and `SECTION = false` turns it off again."""

_FIELDS = {
    prefix + declared.name: declared
    for prefix, section in [("", Settings), *((f"{name}.", section) for name, section in SECTIONS.items())]
    for declared in fields(section)
    if declared.metadata
}
SETTINGS = {key: ColumnSpec(key, **declared.metadata) for key, declared in _FIELDS.items()}
DEFAULTS = {key: declared.default for key, declared in _FIELDS.items() if not SETTINGS[key].needed}
_HEADER_KEYS = {f"columns.{table}.{column.name}" for table, spec in TABLES.items() for column in spec.columns}

Layer = tuple[Mapping[str, Any] | Settings | None, str | None]
"""Some settings, and the file that they came from."""


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    """Dotted keys from texts of the form KEY=VALUE. A value is read as JSON if it can be, else as text."""
    parsed: dict[str, Any] = {}
    faults = Faults()
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not key or not equals:
            remedy = "write KEY=VALUE, as in turn_minutes=20"
            faults.add(Fault("bad_setting", f"{quote(override)} sets nothing", value=override, remedy=remedy))
            continue
        parsed.pop(key, None)  # the last word counts, also against `maintenance=false`
        parsed[key] = text
        if not key.startswith(("columns.", "sheets.")) or text.startswith(('"', "{")):
            with suppress(ValueError, RecursionError):
                parsed[key] = json.loads(text.lower() if text.lower() in ("true", "false") else text)
    faults.raise_any()
    return parsed


def read_settings(layers: Iterable[Layer], faults: Faults) -> Settings:
    """Later layers override earlier ones. A faulty setting keeps its default, so that checking can go on."""
    given = _merge(layers, faults)
    values: dict[str, Any] = {}
    columns: dict[str, dict[str, str]] = {}
    for key, (value, file) in given.items():
        if key in SETTINGS and (accepted := accept(SETTINGS[key], value)) is not None:
            values[key] = accepted
        elif key in _HEADER_KEYS and isinstance(value, str) and value.strip():
            _, table, column = key.split(".")
            columns.setdefault(table, {})[column] = value
        elif not (key in SECTIONS and value is True):
            faults.add(_refusal(key, value, file))
    maintenance = _maintenance(given, values, faults)
    plain = {key: values[key] for key in values if "." not in key}
    if costs := {key.partition(".")[2]: values[key] for key in values if key.startswith("costs.")}:
        plain["costs"] = CostSettings(**costs)
    return Settings(**plain, maintenance=maintenance, horizon=_horizon(given, values, faults), columns=columns)


def read_plain_settings(
    kind: Any, tables: Mapping[str, TableSpec], layers: Iterable[Layer], faults: Faults
) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """For a study with inputs of its own: the values for the dataclass `kind`, and the headers of its `tables`."""
    specs = {declared.name: ColumnSpec(declared.name, **declared.metadata) for declared in fields(kind)}
    header_keys = [f"columns.{table}.{column}" for table, spec in tables.items() for column in spec.names]
    given = {key: stated for key, stated in _merge(layers, faults).items() if stated[0] is not None}
    values: dict[str, Any] = {}
    columns: dict[str, dict[str, str]] = {}
    for key, (value, file) in given.items():
        if key in specs and (accepted := accept(specs[key], value)) is not None:
            values[key] = accepted
        elif key in header_keys and isinstance(value, str) and value.strip():
            _, table, column = key.split(".")
            columns.setdefault(table, {})[column] = value
        elif key in specs or key in header_keys:
            remedy = f"give {expected(specs[key]) if key in specs else 'the header as text'}"
            message = f"{key} cannot be {quote(value)}"
            faults.add(Fault("bad_setting", message, file=file, column=key, value=str(value), remedy=remedy))
        else:
            remedy = suggest(key, [*specs, *header_keys], f"use one of {', '.join(specs)} or columns.TABLE.COLUMN")
            faults.add(Fault("unknown_setting", f"there is no setting {quote(key)}", file, column=key, remedy=remedy))
    for key in (key for key, spec in specs.items() if spec.needed and key not in given):
        faults.add(Fault("missing_setting", f"{key} is not set", column=key, remedy=f"give {expected(specs[key])}"))
    return values, columns


def _to_mapping(section: Any) -> dict[str, Any]:
    mapping = {}
    for declared in fields(section):
        value = getattr(section, declared.name)
        if is_dataclass(value):
            value = _to_mapping(value)
        elif isinstance(value, Mapping):
            value = {table: dict(headers) for table, headers in value.items()} or None
        if value is not None:
            mapping[declared.name] = value
    return mapping


def flatten(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if isinstance(value, MaintenanceSettings | HorizonSettings | CostSettings):
            value = _to_mapping(value)
        if isinstance(value, Mapping) and key not in SETTINGS:
            if key in SECTIONS:
                yield key, True
            yield from flatten(value, f"{key}.")
        else:
            yield key, value


def _merge(layers: Iterable[Layer], faults: Faults) -> dict[str, tuple[Any, str | None]]:
    """Dotted key -> its last value and that value's file. None unsets a key."""
    given: dict[str, tuple[Any, str | None]] = {}
    for mapping, file in layers:
        if isinstance(mapping, Settings):
            mapping = dict.fromkeys([*SETTINGS, *SECTIONS]) | mapping.to_mapping()
        if mapping is not None and not isinstance(mapping, Mapping):
            remedy = "give a mapping, such as {'turn_minutes': 20}"
            faults.add(Fault("bad_setting", f"the settings are a {type(mapping).__name__}", remedy=remedy))
            continue
        for key, stated in flatten(mapping or {}):
            value = False if key in SECTIONS and isinstance(stated, str) and stated.lower() == "false" else stated
            if key in SECTIONS and (value is False or value is None):
                given = {other: kept for other, kept in given.items() if other.partition(".")[0] != key}
            elif value is None and (key in SETTINGS or key in _HEADER_KEYS):
                given.pop(key, None)
            else:
                given[key] = value, file
    return given


def _refusal(key: str, value: Any, file: str | None) -> Fault:
    code, message = "bad_setting", f"{key} cannot be {quote(value)}"
    if key in SETTINGS:
        remedy = f"give {expected(SETTINGS[key])}"
    elif key in _HEADER_KEYS:
        remedy = "give the header as text"
    elif key in SECTIONS:
        remedy = f"give false to turn it off, or set {', '.join(k for k in SETTINGS if k.startswith(f'{key}.'))}"
    else:
        code, message = "unknown_setting", f"there is no setting {quote(key)}"
        known = [*SETTINGS, *SECTIONS, *sorted(_HEADER_KEYS), *(f"sheets.{table}" for table in TABLES)]
        by_last_name = {name.rpartition(".")[2]: name for name in SETTINGS if name != "costs.maintenance"}
        meant = by_last_name.get(key.rpartition(".")[2], key)  # the right name in the wrong section
        remedy = suggest(meant, known, f"use one of {', '.join(SETTINGS)}, sheets.TABLE or columns.TABLE.COLUMN")
    return Fault(code, message, file=file, column=key, value=str(value), remedy=remedy)


def _horizon(
    given: Mapping[str, tuple[Any, str | None]], values: Mapping[str, Any], faults: Faults
) -> HorizonSettings | None:
    files = [file for key, (_, file) in given.items() if key.partition(".")[0] == "horizon"]
    if not files or given.get("horizon", (True,))[0] is not True:
        return None
    horizon = HorizonSettings(**{key.partition(".")[2]: values[key] for key in values if key.startswith("horizon.")})
    for key in ("horizon.days",) if horizon.cyclic else ("horizon.days", "horizon.first_day"):
        if key not in given:
            remedy = f"give {expected(SETTINGS[key])}, or set horizon = false"
            faults.add(Fault("missing_setting", f"horizon needs {key}", file=files[0], column=key, remedy=remedy))
    return horizon


def _maintenance(
    given: Mapping[str, tuple[Any, str | None]], values: Mapping[str, Any], faults: Faults
) -> MaintenanceSettings | None:
    files = [file for key, (_, file) in given.items() if key.partition(".")[0] == "maintenance"]
    stated = {key.partition(".")[2]: value for key, value in values.items() if key.startswith("maintenance.")}
    if not files or given.get("maintenance", (True,))[0] is not True:
        return None
    rule = MaintenanceSettings(**stated)
    needed = ["duration_hours"]
    if "counts" in stated or not given.keys() & {"maintenance.counts", "maintenance.interval_km"}:
        needed.append("interval_km" if rule.counts == "km" else "interval_hours")
    for key in (f"maintenance.{name}" for name in needed):
        if key not in given:
            remedy = f"give {expected(SETTINGS[key])}, or set maintenance = false"
            faults.add(Fault("missing_setting", f"maintenance needs {key}", file=files[0], column=key, remedy=remedy))
    return rule
