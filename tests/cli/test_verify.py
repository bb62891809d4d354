import locoopt

HAND_MADE = """locomotive,type,activity,train,path,from,to,start,end
[red]7,standard,haul,101,,Port,Mine,2026-03-02 06:00,2026-03-02 08:00
[red]7,standard,haul,102,,Mine,Port,2026-03-02 08:20,2026-03-02 10:20
[red]7,standard,haul,103,,Port,Mine,2026-03-02 11:00,2026-03-02 13:00
"""


def test_a_solved_plan_is_valid(cli, shuttle, out):
    cli("solve", shuttle, "--out", out)
    assert cli("verify", shuttle, out) == (0, "The plan is valid: 1 locomotive, every train covered.\n", "")


def test_a_server_gives_the_same_verdict(cli, shuttle, out):
    cli("solve", shuttle, "--out", out)
    with locoopt.Server("127.0.0.1:0") as server:
        for turn in ("turn_minutes=20", "turn_minutes=21"):
            arguments = "verify", shuttle, out, "--set", turn
            assert cli(*arguments, "--server", server.address)[:2] == cli(*arguments)[:2]


def test_a_planners_short_turn_is_named_with_its_locomotive_train_and_time(cli, shuttle, tmp_path):
    plan = tmp_path / "mine.csv"
    plan.write_text(HAND_MADE)
    assert cli("verify", shuttle, plan, "--set", "turn_minutes=20").status == 0
    run = cli("verify", shuttle, plan, "--set", "turn_minutes=21")
    assert run.status == 1
    assert run.out.startswith("R3 ")
    assert all(word in run.out for word in ("[red]7", "102", "2026-03-02 08:20", "1 violation (1 of R3)"))
    assert cli("verify", shuttle, plan, "--set", "turn_minutes=21", "--quiet") == (1, "", "")


def test_a_missing_plan_is_bad_input_not_a_broken_rule(cli, shuttle, out):
    run = cli("verify", shuttle, out)
    assert (run.status, run.out) == (2, "")
    assert out.name in run.err
