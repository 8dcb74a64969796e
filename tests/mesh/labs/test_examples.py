"""Examples are found by name, wherever ctl is called."""
import json

from harness import CONFIGS, network


def test_every_network_is_listed_and_found_by_name(lab):
    listed = lab.json("examples", cwd=lab.folder)
    assert listed["folder"] == str(CONFIGS)
    assert {row["name"] for row in listed["examples"]} == {
        path.stem for path in CONFIGS.glob("*.json")}
    for row in listed["examples"]:
        found = lab.json("convert", row["name"], cwd=lab.folder)
        assert found == lab.json("convert", CONFIGS / f"{row['name']}.json")
        assert (len(found["nodes"]), len(found["links"])) == (row["routers"], row["links"])
    assert "six-routers" in lab.run("examples").stdout
    assert lab.json("up", "six-routers", cwd=lab.folder)["routers"] == 6


def test_a_file_goes_before_an_example_and_a_missing_one_is_no_example(lab):
    (lab.folder / "six-routers").write_text(json.dumps(network("A B")))
    assert len(lab.json("convert", "six-routers", cwd=lab.folder)["nodes"]) == 2
    for missing in "triangle.json", "mine/triangle", "./triangle":
        assert "No such file" in lab.run("convert", missing, cwd=lab.folder, status=2).stderr
    assert "this is the example" in lab.run("convert", "configs/line.json", cwd=lab.folder).stderr
