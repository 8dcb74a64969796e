"""From 100 routers on, a lab takes turns in its first flood."""
import re

import pytest

from oracle import Oracle

ROUTERS, LINKS = 100, 140


def start(lab, protocol, *words):
    path = lab.folder / "random.json"
    path.write_text(lab.run("generate", "random", ROUTERS, LINKS).stdout)
    # However busy the machine is, no router's patience runs out.
    lab.up(path, "--protocol", protocol, "--set=hello=60s", *words)
    return Oracle(lab, path)


def total(lab, counter):
    return sum(row[counter] for row in lab.json("show", "counters")["counters"].values())


@pytest.mark.parametrize("protocol", ["ls", "dv", "pv"])
def test_tables_are_right_under_the_usual_socket_buffer(lab, protocol):
    lab.env["ROUTERD_SOCKET_BUFFER"] = "212992"
    oracle = start(lab, protocol)
    oracle.assert_agrees(any_one_hop=protocol == "pv")
    assert total(lab, "unknown_messages") == total(lab, "malformed") == 0
    if protocol == "ls":
        assert total(lab, "route_computations") < 1.5 * ROUTERS


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_a_router_killed_in_the_first_flood_holds_nobody_up(lab, protocol):
    oracle = start(lab, protocol, "--no-wait")
    lab.signal("r7")
    oracle.dead.add("r7")
    lab.run("wait")
    oracle.assert_agrees()


@pytest.mark.parametrize("protocol", ["ls", "dv", "pv"])
def test_routers_with_and_without_the_roster_understand_each_other(lab, protocol):
    """One that is restarted or added has none, and a new name may get the number of an old one."""
    start(lab, protocol)
    for words in ["kill r7", "start r7", "remove router r9", "add router new", "add link new r3",
                  "add link new r7", "announce r1 192.0.2.0/24", "add router r9", "add link r9 r1"]:
        lab.run(*words.split(), "--wait")
    lab.run("check")
    saved = lab.folder / "saved.json"
    saved.write_text(lab.run("save").stdout)
    lab.run("withdraw", "r1", "192.0.2.0/24", "--wait")
    Oracle(lab, saved).assert_agrees(any_one_hop=protocol == "pv")
    assert total(lab, "malformed") == 0


def test_path_vector_explores_no_paths_to_a_dead_router(lab):
    oracle = start(lab, "pv", "--virtual")
    sent = total(lab, "message_bytes_sent")
    lab.run("kill", "r7", "--wait")
    oracle.dead.add("r7")
    oracle.assert_agrees()
    assert total(lab, "message_bytes_sent") - sent < sent / 5


def test_a_lie_does_not_keep_paths_held_back(lab):
    line = lab.folder / "line.json"
    line.write_text(lab.run("generate", "line", ROUTERS).stdout)
    lab.up(line, "--protocol", "pv", "--virtual")
    assert lab.json("lie", "r50", "r70", 0, "--wait")["converged_ms"] < 1000
    paths = lab.json("show", "paths", "r1")["paths"]["r1"]
    assert len(paths["r70"]["path"]) == 51
    assert paths["r100"]["path"] == [f"r{n}" for n in range(1, 101)]


def test_the_memory_estimate_allows_for_the_paths_of_path_vector(lab):
    line = lab.folder / "line.json"
    line.write_text(lab.run("generate", "line", 8000).stdout)
    said = lab.run("up", line, "--protocol", "pv", "--stepped", status=2).stderr
    # Each of 8,000 routers keeps 8,000 paths, of 2,667 routers on average.
    assert int(re.search(r"need about (\d+) MB", said)[1]) > 8000 * 8000 * 2667 * 4 / 2**20
