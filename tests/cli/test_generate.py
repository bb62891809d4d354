import locoopt

SMALL = ["--stations", 5, "--trains-per-day", 12, "--days", 2]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_generated_scenario_can_be_solved(cli, tmp_path, out):
    assert cli("generate", "--out", tmp_path / "net", *SMALL).status == 0
    run = cli("solve", tmp_path / "net", "--out", out, "--time-limit", 0.2)
    assert run.status == 0
    assert "24 trains covered" in run.out


def test_the_seed_decides_the_scenario(cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert cli("generate", "--out", tmp_path / name, "--seed", seed, "--quiet", *SMALL) == (0, "", "")
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_every_option_shapes_the_scenario(cli, out):
    flags = ["--depots=3", "--paths-per-day=20", "--types=2", "--maintenance", "--set=turn_minutes=7"]
    assert cli("generate", "--out", out, *SMALL, *flags).status == 0
    options = {"depots": 3, "paths_per_day": 20, "types": 2, "maintenance": True, "settings": {"turn_minutes": 7}}
    assert locoopt.load(out) == locoopt.generate(stations=5, trains_per_day=12, days=2, **options)


def test_an_existing_timetable_is_not_overwritten(cli, shuttle):
    before = contents(shuttle)
    assert cli("generate", "--out", shuttle, *SMALL).status == 2
    assert contents(shuttle) == before


def test_a_network_of_one_station_is_refused(cli, out):
    run = cli("generate", "--out", out, "--stations", 1)
    assert (run.status, out.exists()) == (2, False)
    assert "stations" in run.err
