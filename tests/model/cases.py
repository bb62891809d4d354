"""Small inputs for the tests of the model and the formats."""

import pytest

from locoopt.model.errors import InputError
from locoopt.model.scenario import build_scenario

MAINTENANCE = {"interval_hours": 48, "duration_hours": 8}


def leg(train="1", origin="A", destination="B", departure="06:00", arrival="07:00", **more):
    times = [
        time if not isinstance(time, str) or "-" in time else f"2030-01-07 {time}" for time in (departure, arrival)
    ]
    return {"train": train, "from": origin, "to": destination, "departure": times[0], "arrival": times[1], **more}


def faults_of(call, *arguments, **options):
    with pytest.raises(InputError) as raised:
        call(*arguments, **options)
    for fault in raised.value.faults:
        assert fault.remedy or "more like this" in fault.message
    return raised.value.faults


def places(tables, settings=None):
    """The code, table, index and column of each fault."""
    return [(f.code, f.table, f.index, f.column) for f in faults_of(build_scenario, tables, settings)]
