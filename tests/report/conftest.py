from pathlib import Path

import pytest

import locoopt

EXAMPLES = Path(__file__).parents[2] / "examples"
STATION, TRAIN, MARKUP = "</script><img src=x>", "=1+1", "<r><t>x</t></r>"


def timetable(*rows):
    return [dict(zip(("train", "from", "to", "departure", "arrival"), row, strict=True)) for row in rows]


HOSTILE = timetable(
    (TRAIN, "Port", STATION, "2026-03-02 06:00", "2026-03-02 08:00"),
    (MARKUP, STATION, "Port", "2026-03-02 08:20", "2026-03-02 10:20"),
    ("103", "Port", STATION, "2026-03-03 11:00", "2026-03-03 13:00"),
    ("104", "Port", "<!--<script>", "2026-03-03 11:30", "2026-03-04 01:30"),
)
KINDS = ("dated", "cyclic", "replan", "uncovered", "turnover", "simulation", "corridor")


@pytest.fixture(scope="session")
def results():
    """A result of each kind, and its scenario."""
    from tests.planning.turnover.test_solve import TWO_ORDERS

    dated, weekly = locoopt.load({"trains": HOSTILE}), locoopt.load(EXAMPLES / "weekly")
    plan, orders = locoopt.solve(dated), locoopt.load(TWO_ORDERS, {"step_minutes": 60})
    short = locoopt.load({"trains": HOSTILE, "types": [{"type": "old", "available": 1}]})
    observed = {"station": [STATION] * 60, "event": ["arrival"] * 60, "delay_minutes": list(range(60))}
    late = locoopt.load({"trains": HOSTILE, "delays": locoopt.fit_delays(observed)})
    changes = [{"change": "delay", "train": TRAIN, "minutes": 90}]
    corridor = locoopt.corridor(locoopt.load_corridor(EXAMPLES / "corridor"), generations=2, restarts=0)
    return {
        "dated": (plan, dated),
        "cyclic": (locoopt.solve(weekly), weekly),
        "replan": (locoopt.replan(dated, plan, changes, "2026-03-02 05:00"), dated),
        "uncovered": (locoopt.solve(short, iterations=5), short),
        "turnover": (locoopt.turnover(orders), orders),
        "simulation": (locoopt.simulate(late, plan, runs=50), late),
        "corridor": (corridor, None),
    }
