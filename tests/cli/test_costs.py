"""The objective `cost`, from the files to what people read."""

import json
from dataclasses import replace

import pytest

import locoopt
from locoopt.report.comparison import COST_TERMS
from locoopt.report.terminal import describe_replan

FILES = {
    "trains.csv": """train,from,to,departure,arrival
11,Port,Mine,2030-01-07 05:00,2030-01-07 06:00
12,Hill,Quarry,2030-01-07 18:00,2030-01-07 19:00
13,Mine,Port,2030-01-08 10:00,2030-01-08 11:00
""",
    "links.csv": "from,to,minutes,km\nPort,Mine,40,35\nPort,Hill,450,480\nHill,Quarry,20,15\n",
    "locomotives.csv": "locomotive,station,available\nnear,Port,2030-01-07\nfar,Hill,2030-01-07\n",
    "settings.toml": "[costs]\nlight_km = 5\nlocomotive_hour = 30\n",
}
COST = {"objective": "cost"}
BOTH_LOCOMOTIVES = 2 * 30 * 30


@pytest.fixture
def spare(tmp_path):
    """One locomotive can haul every train, if it runs 1,045 km light to where another stands idle."""
    (folder := tmp_path / "spare").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def test_an_idle_locomotive_saves_the_light_running_that_costs_more(cli, spare, out):
    run = cli("solve", spare, "--out", out, "--set", "objective=cost")
    summary = json.loads((out / "summary.json").read_text())
    assert (run.status, run.err) == (0, "")
    assert (summary["locomotives"], summary["light_minutes"], summary["status"]) == (2, 0, "optimal")
    assert summary["cost"] == summary["cost_bound"] == BOTH_LOCOMOTIVES


def test_the_fewest_locomotives_ignore_prices_with_a_note(cli, spare, out):
    run = cli("solve", spare, "--out", out)
    assert run.out.startswith("Optimal: 3 trains covered with 1 locomotive,")
    assert "costs.light_km have no effect" in run.err
    assert 'set objective="cost"' in run.err


def test_the_transfers_refuse_the_objective_by_name(cli, spare, out):
    run = cli("solve", spare, "--out", out, "--set", "objective=cost", "--method", "transfers")
    assert (run.status, out.exists()) == (2, False)
    assert 'cannot honour objective="cost"' in run.err


@pytest.mark.parametrize("seed", range(2))
def test_a_comparison_agrees_with_every_term(seed):
    prices = {"haul_km": 1.5, "light_km": 3, "light_hour": 20, "towed_km": 0.2, "change": 7, "maintenance": 90}
    made = locoopt.generate(stations=6, trains_per_day=12, days=4, types=2, maintenance=True, seed=seed)
    scenario = locoopt.load(made, COST | {"costs": prices, "max_units": 2})
    result = locoopt.solve(scenario, iterations=3, threads=1)
    counted = locoopt.compare(scenario, result, result.allocation).b
    terms = {name: getattr(result.summary, name) for name in ("cost", *COST_TERMS)}
    assert terms == pytest.approx({name: getattr(counted, name) for name in terms})
    assert all(terms[name] for name in ("cost_hauling", "cost_maintenance"))


def test_the_stream_and_a_comparison_on_a_server_have_the_cost(spare):
    scenario = locoopt.load(spare, COST)
    with locoopt.Server("127.0.0.1:0") as server, locoopt.Client(server.address) as client:
        *_, result = streamed = list(client.solve_stream(scenario))
        comparison = client.compare(scenario, result, client.solve(locoopt.load(spare)))
    assert all(0 <= each.summary.cost_bound <= BOTH_LOCOMOTIVES <= each.summary.cost for each in streamed)
    last = result.summary.progress[-1]
    assert (last.cost, last.cost_bound) == pytest.approx((BOTH_LOCOMOTIVES, BOTH_LOCOMOTIVES))
    assert (comparison.a.cost, comparison.b.cost) == (result.summary.cost, 30 * 30 + 5 * 1045)


def test_a_replan_states_its_cost_and_claims_nothing_of_it(spare):
    scenario = locoopt.load(spare, COST)
    changes = [{"change": "cancel", "train": "12"}]
    revised = locoopt.replan(scenario, locoopt.solve(scenario), changes, "2030-01-07 08:00")
    summary = revised.summary
    assert (summary.cost, summary.cost_bound, summary.status) == (30 * 30, None, "feasible")
    assert "900 (of the whole plan; it ranks below the connections)" in describe_replan(revised)


def test_the_report_draws_light_running_only_if_it_improved_with_the_final_fleet(spare):
    result = locoopt.solve(locoopt.load(spare))
    last = result.summary.progress[-1]
    for fleet in (1, 2):
        progress = replace(last, seconds=0, locomotives=fleet, light_minutes=5000), last
        report = locoopt.make_report(replace(result, summary=replace(result.summary, progress=progress)))
        assert ("Progress in light running" in report.html) == (fleet == 1)
