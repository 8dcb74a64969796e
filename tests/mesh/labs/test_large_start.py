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


def test_the_memory_estimate_allows_for_the_paths_of_path_vector(lab):
    line = lab.folder / "line.json"
    line.write_text(lab.run("generate", "line", 8000).stdout)
    said = lab.run("up", line, "--protocol", "pv", status=2).stderr
    # Each of 8,000 routers keeps 8,000 paths, of 2,667 routers on average.
    assert int(re.search(r"need about (\d+) MB", said)[1]) > 8000 * 8000 * 2667 * 4 / 2**20
