"""Link state and distance vector end on the right tables."""
import json
import random
import resource

import pytest
from harness import CONFIGS, network, real_topology
from oracle import Oracle

pytestmark = pytest.mark.both_hosts
both = pytest.mark.parametrize("protocol", ["ls", "dv"])

TEXTBOOK = {
    "six-routers": {"A": "B 2 B, C 3 D, D 1 D, E 2 D, F 4 D"},
    "five-routers": {"E": "A 1 A, B 5 D, C 4 D, D 2 D"},
    "san-jose": {"1": "2 3 2, 3 2 3, 4 4 2 3, 5 5 3, 6 3 3"},
    "two-ways": {"A": "B 4 B, C 6 B E, D 7 B E, E 2 E, F 5 B E",
                 "B": "A 4 A, C 2 F, D 3 D F, E 4 F, F 1 F"},
    "u-to-z": {"u": "v 6 w, w 3 w, x 5 x, y 10 w, z 12 w"},
    "triangle": {"X": "Y 2 Y, Z 3 Y"},
}


def few_descriptors():
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))


@both
@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_tables(lab, protocol, name):
    lab.up(name, "--protocol", protocol)
    for router, table in TEXTBOOK[name].items():
        expected = {to: (int(cost), via) for to, cost, *via in map(str.split, table.split(", "))}
        assert {to: (route["cost"], sorted(route["via"]))
                for to, route in lab.routes(router).items()} == expected
    lab.run("check")


def survive_random_events(lab, path, protocol, count):
    oracle = Oracle(lab, path)
    events = random.Random(f"{path.name} {protocol}")
    lab.up(path, "--protocol", protocol)
    for _ in range(count):
        oracle.random_event(events)
        lab.settle_and_check()
        oracle.assert_agrees()


@both
def test_random_events_on_our_own_backbone(lab, protocol):
    survive_random_events(lab, CONFIGS / "continent.json", protocol, 20)


@both
@pytest.mark.large
def test_hundred_random_events_on_germany50(unprivileged_lab, protocol):
    path = unprivileged_lab.folder / "germany50.json"
    path.write_bytes(real_topology("germany50.json").read_bytes())
    survive_random_events(unprivileged_lab, path, protocol, 100)


@both
@pytest.mark.large
def test_europe_has_the_published_routes(lab, protocol):
    limited = {"preexec_fn": few_descriptors}
    up = lab.json("up", real_topology("europe.json"), "--protocol", protocol, **limited)
    assert (up["routers"], up["links"]) == (852, 1287)
    assert lab.json("check", **limited)["optimal"]
    tables = lab.json("show", "routes", **limited)["routes"]
    costs = [route["cost"] for table in tables.values() for route in table.values()]
    assert (len(costs), sum(costs)) == (725052, 10869690)
    assert lab.json("down", **limited) == {"stopped": 852}


@both
@pytest.mark.large
def test_hub_with_650_neighbours(lab, protocol):
    spokes = [f'"spoke"-{number}-{"é" * 20}' for number in range(650)]
    star = network(*(f"hub {spoke}" for spoke in spokes), protocol=protocol)
    lab.json("up", "-", stdin=json.dumps(star), preexec_fn=few_descriptors)
    assert len(lab.routes(spokes[0])) == 650
    lab.run("kill", spokes[1], "--wait")
    assert lab.json("check")["routes"] == 650 * 649
    assert lab.json("show", "counters", "hub")["counters"]["hub"]["neighbor_losses"] == 1


def test_lsa_longer_than_a_datagram(lab):
    spokes = [f'{number}"\\{"é" * 60}' for number in range(12)]
    lab.up(network(*(f"hub {spoke}" for spoke in spokes)))
    database = lab.json("show", "lsdb", spokes[0])["lsdb"][spokes[0]]
    assert database["hub"]["links"] == dict.fromkeys(spokes, 1)


@both
def test_ecmp_off_keeps_one_next_hop(lab, protocol):
    lab.up("two-ways", "--protocol", protocol, "--set", "ecmp=off")
    assert {len(route["via"]) for table in lab.routes().values() for route in table.values()} == {1}
    lab.run("check")


def vectors_sent(lab):
    return sum(row["messages_sent"] for row in lab.json("show", "counters")["counters"].values())


@pytest.mark.parametrize("settings", [{}, {"holddown": "off"}])
def test_dead_router_is_forgotten_without_a_long_count(lab, settings):
    # Counting round this loop of three to the dear link's cost would take 10^12 updates.
    lab.up(network("A B 0.001", "B C 0.001", "C A 0.001", "C D 0.001", "A E 1000000000",
                   protocol="dv", **settings))
    before = vectors_sent(lab)
    lab.run("kill", "D", "--wait")
    assert all("D" not in table for table in lab.routes().values())
    assert vectors_sent(lab) - before < 100


def sequence_seen_by(lab, router, origin):
    return lab.json("show", "lsdb", router)["lsdb"][router][origin]["sequence"]


@pytest.mark.parametrize("changes", [0, 3])
def test_restarted_router_outnumbers_its_old_lsa(lab, changes):
    lab.up("line")
    for cost in range(changes):
        lab.run("cost", 1, 2, cost + 2, "--wait")
    old = sequence_seen_by(lab, "4", "1")
    lab.run("kill", 1, "--wait")
    lab.run("cost", 1, 2, 9)
    lab.run("start", 1, "--wait")
    assert sequence_seen_by(lab, "4", "1") == old + 1
    assert lab.routes("1")["4"]["cost"] == 11
