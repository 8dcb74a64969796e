"""check must fail on each kind of fault; fixed routes and lies are how to make them."""
import json

import pytest

from harness import network

pytestmark = pytest.mark.both_hosts
PROTOCOLS = ["ls", "dv", "rip", "pv", "central", "static"]


def faults(lab):
    found = lab.json("check", status=1)
    assert not found["optimal"]
    return found


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_loop_is_found_and_undone(lab, protocol):
    lab.up("line", "--protocol", protocol)
    before = lab.routes()
    lab.run("route", "add", 2, 4, 1, "--wait")
    found = faults(lab)
    assert not found["valid"]
    assert found["loops"] == [{"destination": "4", "routers": ["1", "2"]}]
    assert found["damage"] == {"pairs": 2, "routers": 2, "undelivered": 2}
    assert {name: row["arrives"] for name, row in lab.json("show", "tree", 4)["tree"].items()} == {
        "1": False, "2": False, "3": True}
    lab.run("route", "del", 2, 4, "--wait")
    assert lab.routes() == before
    lab.run("check")


def test_a_dead_end_is_found(lab):
    lab.up("line")
    lab.run("route", "add", 3, 4, "--drop")
    found = faults(lab)
    assert not found["valid"] and found["loops"] == found["suboptimal"] == []
    assert found["dead_ends"] == [{"destination": "4", "router": "3", "reason": "no route"}]
    assert found["damage"]["undelivered"] == 3


def test_a_wrong_next_hop_is_found_although_the_cost_is_right(lab):
    lab.up("triangle")
    lab.run("route", "add", "X", "Z", "Z")
    found = faults(lab)
    assert found["valid"]
    assert found["suboptimal"] == [{"destination": "Z", "router": "X", "cost": 3, "via": ["Z"],
                                    "least_cost": 3, "actual_cost": 7, "fixed": True}]
    assert found["stretch"]["max"] == pytest.approx(7 / 3)


def test_a_wrong_cost_is_found_although_the_next_hop_is_right(lab):
    lab.up(network("A B", protocol="static"))
    lab.run("cost", "A", "B", 2, "--one-way")
    assert faults(lab)["suboptimal"] == [{"destination": "B", "router": "A", "cost": 1,
                                          "via": ["B"], "least_cost": 2, "actual_cost": 2}]


def test_a_route_to_an_unreachable_router_is_found(lab):
    lab.up("line")
    lab.run("route", "add", 1, 4, 2)
    lab.run("check")
    lab.run("kill", 4, "--wait")
    assert faults(lab)["dead_ends"] == [
        {"destination": "4", "router": "1", "reason": "unreachable", "via": "2"}]


def test_a_lost_next_hop_is_found(lab):
    lab.up("triangle", "--protocol", "static")
    before = lab.routes()
    lab.run("link", "X", "Y", "down", "--wait")
    assert lab.routes() == before
    assert {"destination": "Y", "router": "X", "reason": "next hop lost",
            "via": "Y"} in faults(lab)["dead_ends"]


def test_a_fixed_route_outlasts_a_restart_and_the_protocol_works_beneath_it(lab):
    lab.up("triangle", "--protocol", "dv")
    lab.run("route", "add", "X", "Z", "Y")
    lab.run("kill", "X")
    lab.run("start", "X", "--wait")
    assert lab.json("route", "list")["fixed_routes"] == {"X": {"Z": ["Y"]}}
    lab.run("cost", "X", "Z", 1, "--wait")
    assert lab.routes("X")["Z"]["via"] == ["Y"]
    lab.run("route", "del", "X", "Z")
    assert lab.routes("X")["Z"] == {"cost": 1, "via": ["Z"]}


def test_static_tables_keep_what_the_file_gives(lab):
    lab.up({**network("A B 1", "B C 1", "A C 5", "C D 1", protocol="static"),
            "nodes": [{"id": "A", "routes": {"D": "C"}}, {"id": "B"}, {"id": "C"},
                      {"id": "D", "routes": {"(default)": "C"}}]})
    assert lab.routes("A") == {"B": {"cost": 1, "via": ["B"]}, "C": {"cost": 2, "via": ["B"]},
                               "D": {"cost": 6, "via": ["C"]}}
    assert list(lab.routes("D")) == ["(default)"]
    found = faults(lab)
    assert found["valid"]
    assert [(row["router"], row["destination"]) for row in found["suboptimal"]] == [("A", "D")]


@pytest.mark.parametrize("routes, cause", [
    ({"Q": "B"}, "no router"), ({"C": "C"}, "not a neighbour of A"), ({"A": "B"}, "itself"),
    ({"C": [1, 7]}, "no router"), ({"C": [-1, "B"]}, "expected"), ({"C": [1]}, "expected")])
@pytest.mark.parametrize("protocol", ["ls", "static"])
def test_bad_routes_in_a_file_are_refused(lab, protocol, routes, cause):
    topology = {**network("A B", "B C", protocol=protocol),
                "nodes": [{"id": "A", "routes": routes}, {"id": "B"}, {"id": "C"}]}
    assert cause in lab.run("up", "-", stdin=json.dumps(topology), status=2).stderr


def test_bad_commands_change_nothing(lab):
    lab.up("line")
    for words, cause in {
            "route add 1 4 3": "no link from 1 to 3", "route add 1 1 2": "itself",
            "route add 1 9 2": 'no router "9"', "route add 1 4": "usage", "route frob": "usage",
            "route add 1 4 2 --drop": "usage", "route del 1 4": "no fixed route",
            "lie 1 4 1": "no link from 1 to 4", "lie 1 2 0": "above 0", "lie 1 2": "usage",
            "lie 1 2 --stop": "no lie", "show tree": "which destination",
            "show tree 9": 'no router "9"', "explain dijkstra": "which router",
            "explain prim 1": "dijkstra", "explain dijkstra 1 --area 4": "area 4"}.items():
        assert cause in lab.run(*words.split(), status=2).stderr, words
    lab.run("check")


@pytest.mark.parametrize("protocol, lie", [
    ("ls", "C F 0.1"), ("central", "C F 0.1"), ("ls", "C --all 0.1"), ("dv", "B F 0"),
    ("dv", "B --all 0"), ("pv", "B F 0"), ("pv", "B --all 0")])
def test_a_lie_spreads_and_can_be_undone(lab, protocol, lie):
    liar = lie[0]
    lab.up("six-routers", "--protocol", protocol)
    before = lab.routes()
    lab.run("lie", *lie.split(), "--wait")
    found = faults(lab)
    assert found["liars"] == [liar]
    assert {row["router"] for row in found["suboptimal"]} - {liar}
    lab.run("kill", liar, "--wait")
    lab.run("start", liar, "--wait")
    assert faults(lab)["damage"] == found["damage"]
    lab.run("lie", liar, "--stop", "--wait")
    assert lab.routes() == before
    assert lab.json("check")["liars"] == []


def test_rip_counts_hops_and_ends_at_fifteen(lab):
    lab.up(network(*(f"r{n} r{n + 1} 7" for n in range(17)), protocol="rip"))
    assert lab.routes("r0")["r15"]["cost"] == 15 and "r16" not in lab.routes("r0")
    found = lab.json("check")
    far = {("r0", "r16"), ("r0", "r17"), ("r1", "r17")}
    assert {(row["router"], row["destination"]) for row in found["out_of_reach"]} == (
        far | {pair[::-1] for pair in far})
    assert found["limit"] == "infinity"


def test_a_static_lab_can_be_saved_and_run_again(lab):
    lab.up("two-ways", "--protocol", "static")
    lab.run("route", "add", "A", "C", "--drop")
    before = lab.routes()
    saved = json.loads(lab.run("save").stdout)
    lab.run("down")
    lab.up(saved)
    assert lab.routes() == before


def test_packets_follow_a_default_route_unless_told_to_drop(lab):
    lab.up("areas", "--set", "stub=2")
    assert lab.json("ping", "E1", "W2", "--count", 1)["path"] == ["E1", "B3", "B2", "W2"]
    lab.run("route", "add", "E1", "W2", "--drop")
    lab.run("ping", "E1", "W2", "--count", 1, status=1)


def test_pieces_and_uneven_costs_are_mentioned_and_are_no_fault(lab):
    lab.up("line")
    lab.run("cost", 1, 2, 7, "--one-way")
    lab.run("link", 2, 3, "down", "--wait")
    assert lab.run("check").stdout.splitlines()[:2] == [
        "the link from 1 to 2 costs 7, and back 1",
        "the network is in 2 pieces, with no path between them"]


def test_packets_take_the_next_hop_of_a_static_route_that_is_left(lab):
    lab.up(network("A B", "A C", "B D", "C D", protocol="static"))
    lab.run("link", "A", "B", "down", "--wait")
    assert lab.json("show", "tree", "D")["tree"]["A"]["hops"] == ["unused", "arrives"]
    lab.run("route", "add", "D", "A", "C")
    assert {lab.json("ping", "A", "D", "--flow", flow)["path"][1] for flow in range(8)} == {"C"}
    assert ("A", "D") not in {(row["router"], row["destination"])
                              for row in faults(lab)["dead_ends"]}


def test_the_tree_follows_every_branch_and_a_routers_own_address(lab):
    lab.up(network("A B", "A C", "B D", "C D"))
    lab.run("route", "add", "C", "D", "--drop", "--wait")
    for destination in "D", lab.routers()["D"]["ip"]:
        tree = lab.json("show", "tree", destination)["tree"]
        assert {name: row["fate"] for name, row in tree.items()} == {
            "A": "dropped", "B": "arrives", "C": "dropped"}


def test_a_default_route_counts_for_expect(lab):
    scenario = "up areas --set stub=1\nexpect {}route W1 E1\n"
    lab.run("run", "-", stdin=scenario.format(""))
    lab.run("run", "-", stdin=scenario.format("no "), status=1)
