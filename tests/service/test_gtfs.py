import pytest

import locoopt
from tests.support.gtfs import MONDAY, feed


@pytest.mark.parametrize(("first_day", "cyclic"), [(MONDAY, False), ("2030-01-09", True), ("2030-03-28", False)])
def test_a_feed_gives_the_same_there_as_here(client, first_day, cyclic):
    source = feed(trips=["rail,daily,out,A", "rail,daily,back,A", "rail,daily,empty,"])
    options = {"cyclic": cyclic, "settings": {"turn_minutes": 15}}
    here, there = (side.import_gtfs(source, first_day, 7, **options) for side in (locoopt, client))
    assert there == here
    assert there.scenario.utc_offsets == here.scenario.utc_offsets
    plan = client.solve(there.scenario)
    assert client.export_gtfs(source, there.scenario, plan) == locoopt.export_gtfs(source, here.scenario, plan)


def test_a_zip_bomb_and_too_many_days_are_refused(client):
    with pytest.raises(locoopt.InputError, match="zip bomb"):
        client.import_gtfs(feed(stop_times=b"\n" * 2**23), MONDAY, 7)
    with pytest.raises(locoopt.InputError, match="horizon_days"):
        client.import_gtfs(feed(), MONDAY, 500)
