import locoopt
from tests.planning.turnover.test_solve import TWO_ORDERS


def test_a_turnover_is_an_ordinary_result_folder(cli, tmp_path, out):
    locoopt.save_scenario(locoopt.load(TWO_ORDERS), tmp_path / "orders")
    status, printed, _ = cli("turnover", tmp_path / "orders", "--out", out, "--set", "costs.light_km=1")
    assert (status, printed.splitlines()[0]) == (0, "2 of 2 orders hauled at a cost of 640; proven to be the least.")
    result = locoopt.load_result(out)
    assert (result.summary.late_minutes, len(result.trains), len(result.flow_figures)) == (240, 2, 1)
    assert cli("verify", tmp_path / "orders", out)[0] == 0
