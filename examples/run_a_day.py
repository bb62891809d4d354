"""A control system's day with the service: a solve, disruptions, the differences alone, a miss, and the next day."""

import locoopt

LEGS = [
    ("101", "Port", "Junction", "06:00", "07:00"),
    ("101", "Junction", "Mine", "07:10", "08:00"),
    ("102", "Mine", "Port", "08:30", "10:30"),
    ("103", "Port", "Junction", "12:00", "13:00"),
    ("103", "Junction", "Mine", "13:10", "14:00"),
    ("104", "Mine", "Port", "16:00", "18:00"),
]
TABLES = {
    "trains": [dict(zip(("train", "from", "to", "departure", "arrival"), leg, strict=True)) for leg in LEGS],
    "links": [{"from": "Port", "to": "Junction", "minutes": 50}, {"from": "Junction", "to": "Mine", "minutes": 40}],
    "locomotives": [
        {"locomotive": "L1", "station": "Port", "available": "2026-03-02 05:00"},
        {"locomotive": "L2", "station": "Mine", "available": "2026-03-02 05:00"},
    ],
}


def two_days_from(first_day: str) -> locoopt.Scenario:
    return locoopt.load(TABLES, {"horizon": {"first_day": first_day, "days": 2}, "max_hold_minutes": 90})


def tell(title: str, outcome: locoopt.Result | locoopt.PlanUpdate) -> None:
    print(f"{title}: trains lost: {outcome.summary.uncovered}, breaches: {outcome.summary.breaches}")
    for table in (outcome.applied, outcome.differences):
        for message in table["message"].to_pylist():
            print(f"  {message}")


scenario = two_days_from("2026-03-02")

with locoopt.Server("127.0.0.1:0") as server, locoopt.Client(server.address) as client:
    plan = client.solve(scenario)
    print(f"morning: fleet of {plan.summary.locomotives}")

    for title, now, change in [
        ("delay", "06:30", {"change": "delay", "train": "101", "minutes": 45}),
        ("revised", "06:50", {"change": "expect", "train": "101", "station": "Mine", "arrival": "2026-03-02 08:05"}),
        ("failure", "13:05", {"change": "fail", "locomotive": "L2", "station": "Junction"}),
        ("repaired", "15:00", {"change": "restore", "locomotive": "L2"}),
    ]:
        plan = client.replan(scenario, plan, [change], f"2026-03-02 {now}")
        tell(title, plan)

    late = [{"change": "delay", "train": "104", "minutes": 20}]
    update = client.replan_differences(scenario, plan, late, "2026-03-02 15:30")
    tell("differences alone", update)
    plan = client.fetch_plan(scenario, update)

# This replica has seen nothing of the day so far.
with locoopt.Server("127.0.0.1:0") as replica, locoopt.Client(replica.address) as client:
    cancelled = [{"change": "cancel", "train": "104@2026-03-03"}]
    try:
        client.replan_differences(scenario, update, cancelled, "2026-03-02 19:00")
    except locoopt.ServiceError as error:
        print(f"another replica: {error.status}")
    plan = client.replan(scenario, plan, cancelled, "2026-03-02 19:00")
    tell("sent in full", plan)

    scenario = two_days_from("2026-03-03")
    plan = client.replan(scenario, plan, None, "2026-03-03 03:00", past_hours=3)
    tell("next day", plan)
    trains = plan.trains["train"].to_pylist()
    print(f"trains from {min(trains)} to {max(trains)}, violations: {len(client.verify(scenario, plan))}")
