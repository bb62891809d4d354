import pickle

import pytest

from locoopt.model.errors import Fault, InputError
from locoopt.model.settings.planning import MaintenanceSettings, Settings, parse_overrides
from tests.model.cases import MAINTENANCE, faults_of


def test_nested_and_dotted_keys_mean_the_same_and_round_trip():
    nested = Settings.from_mapping({"maintenance": MAINTENANCE, "columns": {"trains": {"from": "Start"}}})
    dotted = {"maintenance.interval_hours": 48, "maintenance.duration_hours": 8, "columns.trains.from": "Start"}
    assert nested == Settings.from_mapping(dotted) == Settings.from_mapping(nested.to_mapping())
    assert nested.maintenance == MaintenanceSettings(interval_hours=48, duration_hours=8, counts="clock")


def test_overrides_are_json_or_text_and_a_header_is_always_text():
    texts = ["turn_minutes=2.5", "light_moves=none", "maintenance=False", "columns.trains.km=2020"]
    assert list(parse_overrides(texts).values()) == [2.5, "none", False, "2020"]


def test_the_last_override_decides_whether_maintenance_is_on():
    on = ["maintenance.interval_hours=48", "maintenance.duration_hours=8"]
    assert Settings.from_mapping(parse_overrides([*on, "maintenance=false"])).maintenance is None
    assert Settings.from_mapping(parse_overrides([*on, "maintenance=false", *on])).maintenance.interval_hours == 48


def test_an_override_without_a_value_is_refused():
    assert [fault.code for fault in faults_of(parse_overrides, ["turn_minutes", "=3"])] == ["bad_setting"] * 2


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("turn_minute", "turn_minutes"),
        ("interval_hours", "maintenance.interval_hours"),
        ("maintenence.duration_hours", "maintenance.duration_hours"),
        ("columns.train.departure", "columns.trains.departure"),
    ],
)
def test_a_misspelt_setting_names_the_one_that_was_meant(key, meant):
    (fault,) = faults_of(Settings.from_mapping, {key: 1})
    assert fault.code == "unknown_setting"
    assert f"did you mean '{meant}'" in fault.remedy


@pytest.mark.parametrize(
    ("given", "code", "key"),
    [
        *(({"turn_minutes": v}, "bad_setting", "turn_minutes") for v in (-1, float("nan"), 10**400, True, "1,250", {})),
        ({"max_units": 1.5}, "bad_setting", "max_units"),
        ({"max_units": 0}, "bad_setting", "max_units"),
        ({"light_moves": ["free"]}, "bad_setting", "light_moves"),
        ({"maintenance": "off"}, "bad_setting", "maintenance"),
        ({"horizon": {"days": 7}}, "missing_setting", "horizon.first_day"),
        ({"maintenance": {"interval_hours": 48}}, "missing_setting", "maintenance.duration_hours"),
        ({"maintenance": {"duration_hours": 8}}, "missing_setting", "maintenance.interval_hours"),
        ({"maintenance": MAINTENANCE | {"counts": "km"}}, "missing_setting", "maintenance.interval_km"),
        ({"maintenance": {"interval_km": 900}}, "missing_setting", "maintenance.duration_hours"),
        ({"maintenance": MAINTENANCE | {"interval_hours": 0}}, "bad_setting", "maintenance.interval_hours"),
    ],
)
def test_a_bad_setting_gives_one_fault_with_its_key(given, code, key):
    assert [(fault.code, fault.column) for fault in faults_of(Settings.from_mapping, given)] == [(code, key)]


def test_a_fault_is_one_line_of_plain_text_and_survives_pickling():
    error = InputError([Fault("bad_value", "a\nb\x1b[2J", file="t.csv", table="trains", row=3, column="km")])
    assert str(pickle.loads(pickle.dumps(error))) == r"t.csv, row 3, column km: a\nb\x1b[2J [bad_value]"
