"""A client made of grpcio and the code that protoc generates from proto/: it solves, then re-plans after a delay.

`solve_and_replan` needs nothing else of locoopt. The last lines only start a server for it to call.
"""

import grpc

from locoopt.v1 import changes_pb2, service_pb2, service_pb2_grpc


def leg(train: str, origin: str, destination: str, departure: str, arrival: str) -> dict:
    times = {"departure": {"text": f"2026-03-02T{departure}"}, "arrival": {"text": f"2026-03-02T{arrival}"}}
    return {"train": train, "from_station": origin, "to_station": destination, **times}


def solve_and_replan(channel: grpc.Channel) -> None:
    stub = service_pb2_grpc.AllocationServiceStub(channel)
    scenario = {"trains": [leg("101", "Port", "Mine", "06:00", "08:00"), leg("102", "Mine", "Port", "08:20", "10:20")]}
    solved = stub.Solve(service_pb2.SolveRequest(scenario=scenario), timeout=30).result
    print("fleet of", solved.summary.locomotives)

    request = service_pb2.ReplanRequest(
        scenario=scenario,
        plan=solved.plan,
        changes=[{"change": changes_pb2.CHANGE_KIND_DELAY, "train": "101", "minutes": 45}],
        now={"text": "2026-03-02T06:30"},
    )
    for difference in stub.Replan(request, timeout=5).result.plan.differences:
        print(difference.message)


if __name__ == "__main__":
    from locoopt import Server

    options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
    with Server("127.0.0.1:0") as server, grpc.insecure_channel(server.address, options) as channel:
        solve_and_replan(channel)
