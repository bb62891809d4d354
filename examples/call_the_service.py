"""Starts a server on a free port and calls it twice: with the Python client, and with nothing but the messages."""

import grpc

import locoopt
from locoopt.v1.scenario_pb2 import Scenario, Time, TrainLeg
from locoopt.v1.service_pb2 import SolveRequest
from locoopt.v1.service_pb2_grpc import AllocationServiceStub


def leg(train: str, origin: str, destination: str, departure: str, arrival: str) -> TrainLeg:
    return TrainLeg(
        train=train,
        from_station=origin,
        to_station=destination,
        departure=Time(text=departure),
        arrival=Time(text=arrival),
    )


with locoopt.Server("127.0.0.1:0") as server:
    with locoopt.Client(server.address) as client:
        scenario = locoopt.generate(stations=6, trains_per_day=20, days=2, seed=1)
        result = client.solve(scenario, time_limit=1)
        print(f"client: fleet of {result.summary.locomotives}, violations: {len(client.verify(scenario, result))}")

    with grpc.insecure_channel(server.address, options=[("grpc.enable_http_proxy", 0)]) as channel:
        trains = [
            leg("101", "Port", "Mine", "2026-03-02T06:00", "2026-03-02T08:00"),
            leg("102", "Mine", "Port", "2026-03-02T08:20", "2026-03-02T10:20"),
        ]
        response = AllocationServiceStub(channel).Solve(SolveRequest(scenario=Scenario(trains=trains)))
        print(f"messages: fleet of {response.result.summary.locomotives}")
        for assignment in response.result.plan.allocation:
            print(assignment.locomotive, assignment.start.text, assignment.train)
