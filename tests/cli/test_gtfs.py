import json

from tests.support.gtfs import MONDAY, SHUTTLE, feed, files, rows_in


def test_a_feed_goes_to_a_plan_and_back(cli, tmp_path, out):
    source, week, blocks = tmp_path / "feed.zip", tmp_path / "week", tmp_path / "blocks.zip"
    source.write_bytes(original := feed(trips=["rail,daily,out,A", "rail,daily,back,A", "rail,daily,empty,"]))
    importing = "import-gtfs", source, "--first-day", MONDAY, "--out", week
    status, printed, warned = cli(*importing, "--days", 7, "--cyclic")
    assert (status, printed.splitlines()[0]) == (0, "14 trains from 2 trips.")
    assert "the operator: at least 1 vehicle" in printed
    assert "skipped trip empty" in warned
    assert json.loads((week / "gtfs-import.json").read_text())["skipped"][0]["trip"] == "empty"
    assert "another scenario" in cli(*importing, "--days", 2).err
    assert cli("solve", week, "--out", out).status == 0
    assert [cli("export-gtfs", source, week, out, "--out", file).status for file in (blocks, blocks, source)] == [
        0,
        0,
        2,
    ]
    assert source.read_bytes() == original
    [block] = {row["block_id"] for row in rows_in(blocks.read_bytes(), "trips.txt")}
    assert block in (out / "rotations.csv").read_text().splitlines()[1].split(",")


def test_buses_are_taken_only_on_request(cli, tmp_path, out):
    for name, content in files(trips=[row.replace("rail", "bus") for row in SHUTTLE["trips"]]).items():
        (tmp_path / name).write_bytes(content)
    importing = "import-gtfs", tmp_path, "--first-day", MONDAY, "--days", 1, "--out", out
    assert (cli(*importing).status, cli(*importing, "--route-types", "bus").status, out.exists()) == (2, 2, False)
    assert cli(*importing, "--route-types", "3,100-117").out.startswith("2 trains")
