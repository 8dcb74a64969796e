"""Prefixes as destinations, and their aggregation by area. networkx is the judge."""
import ipaddress
import json
import random

import networkx
import pytest

from harness import network

pytestmark = pytest.mark.both_hosts
PROTOCOLS = ["ls", "dv", "rip", "pv", "central", "static"]
BY_PREFIX = "--set", "destinations=prefixes"
NESTED = ["0.0.0.0/0", "192.0.2.0/24", "192.0.2.128/25", "192.0.2.192/32", "2001:db8::/32",
          "2001:db8:1::/48"]
PROBES = ["198.51.100.1", "192.0.2.1", "192.0.2.129", "192.0.2.192", "2001:db8::1",
          "2001:db8:1::1", "2001:db9::1"]
LINE = network("A B", "B C", "C D")


def tables(lab):
    return {router: {prefix: (route["cost"], set(route["via"])) for prefix, route in table.items()}
            for router, table in lab.json("show", "prefixes")["prefixes"].items() if table}


def expected_tables(graph, origins):
    expected = {}
    for prefix in filter(origins.get, origins):
        hops = networkx.multi_source_dijkstra_path_length(graph, origins[prefix])
        for router, cost in hops.items():
            expected.setdefault(router, {})[prefix] = (
                cost, {hop for hop in graph[router] if hops[hop] == cost - 1})
    return expected


def longest(prefixes, address):
    return max((prefix for prefix in prefixes
                if ipaddress.ip_address(address) in ipaddress.ip_network(prefix)),
               key=lambda prefix: ipaddress.ip_network(prefix).prefixlen, default=None)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_tables_lookups_and_packets_follow_announcements(lab, protocol):
    draw = random.Random(protocol)
    graph = networkx.relabel_nodes(networkx.petersen_graph(), lambda number: f"r{number}")
    origins = {prefix: set() for prefix in NESTED}
    lab.up(network(*(f"{a} {b}" for a, b in graph.edges)), "--protocol", protocol)
    for _ in range(14):
        prefix = draw.choice(NESTED)
        withdraws = bool(origins[prefix]) and draw.random() < 0.5
        router = draw.choice(sorted(origins[prefix] if withdraws else set(graph) - origins[prefix]))
        origins[prefix] ^= {router}
        lab.run("withdraw" if withdraws else "announce", router, prefix, "--wait")
        assert tables(lab) == expected_tables(graph, origins)
    lab.run("check")
    for address in PROBES:
        prefix = longest(filter(origins.get, origins), address)
        found = lab.json("lookup", "r0", address, status=0 if prefix else 1)
        ping = lab.json("ping", "r0", address, "--count", 1, status=0 if prefix else 1)
        assert found.get("prefix") == prefix
        assert not prefix or (ping["path"][-1] in origins[prefix]
                              and len(ping["path"]) == found["cost"] + 1)


@pytest.mark.parametrize("protocol", ["ls", "dv", "pv"])
def test_anycast_moves_when_an_origin_dies_and_back_when_it_starts(lab, protocol):
    lab.up({**LINE, "nodes": [{"id": name, "prefixes": ["192.0.2.0/24"] * (name in "AD")}
                              for name in "ABCD"]}, "--protocol", protocol)
    drawn = lab.json("check")["drawn"][0]["origins"]
    assert {origin["router"]: origin["routers"] for origin in drawn} == {"A": ["B"], "D": ["C"]}
    for command, path in ("kill", ["B", "C", "D"]), ("start", ["B", "A"]):
        lab.run(command, "A", "--wait")
        assert lab.json("trace", "B", "192.0.2.9")["path"] == path
        lab.run("check")


def test_an_announcement_waits_for_a_dead_or_paused_router_and_is_saved(lab):
    lab.up(LINE)
    lab.run("kill", "A")
    lab.run("pause", "D")
    lab.run("announce", "A", "192.0.2.0/24")
    lab.run("announce", "D", "2001:DB8:0::/32")
    lab.run("start", "A")
    lab.run("resume", "D", "--wait")
    before = tables(lab)
    assert before["B"] == {"192.0.2.0/24": (1, {"A"}), "2001:db8::/32": (2, {"C"})}
    saved = lab.json("save")
    lab.run("down")
    lab.up(saved)
    assert tables(lab) == before


def test_a_prefix_spreads_a_hop_a_round(lab):
    lab.up(LINE, "--protocol", "dv", "--stepped")
    lab.run("step", "--settle")
    lab.run("announce", "A", "192.0.2.0/24")
    for reached in "AB", "ABC", "ABCD":
        lab.run("step")
        assert set(tables(lab)) == set(reached)


def test_traffic_for_an_address_is_counted_at_its_origin(lab):
    lab.up(LINE)
    lab.run("announce", "D", "192.0.2.0/24", "2001:db8::/32", "--wait")
    for address in "192.0.2.7", "2001:db8::7":
        assert lab.json("traffic", "A", address, "--count", 50)["received"] == 50


def test_an_answer_from_another_router_is_not_taken_for_the_named_ones(lab):
    lab.up(LINE, *BY_PREFIX)
    lab.run("announce", "B", lab.routers()["D"]["ip"] + "/32", "--wait")
    assert lab.json("ping", "A", "D", status=1)["answered_by"] == "B"
    assert "B answered in place of D" in lab.json("trace", "A", "D", status=1)["error"]
    assert ["A", "D"] in lab.json("ping", "--all", "--timeout", "500ms", status=1)["missed"]
    lab.run("traffic", "A", "D", "--count", 5, status=1)


@pytest.mark.parametrize("prefix, complaint", [
    ("192.0.2.1/24", "host bits set; its network is 192.0.2.0/24"),
    ("2001:db8::1/64", "its network is 2001:db8::/64"), ("192.0.2.0/33", "from 0 to 32"),
    ("192.0.2.0", "lacks its length"), ("192.0.2/24", "is not a prefix")])
def test_a_bad_prefix_changes_nothing(lab, prefix, complaint):
    bad = {**LINE, "nodes": [{"id": name, "prefixes": [prefix]} for name in "ABCD"]}
    assert complaint in lab.run("up", "-", stdin=json.dumps(bad), status=2).stderr
    lab.up(LINE)
    assert complaint in lab.run("announce", "A", "198.51.100.0/24", prefix, status=2).stderr
    lab.run("wait")
    assert tables(lab) == {}


@pytest.mark.parametrize("protocol", PROTOCOLS[:3] + PROTOCOLS[4:])
def test_names_work_in_commands_where_only_addresses_are_routed(lab, protocol):
    lab.up(LINE, "--protocol", protocol, *BY_PREFIX)
    assert not any(lab.routes().values())
    assert lab.json("ping", "--all")["received"] == 12
    assert lab.json("lookup", "A", "D")["prefix"] == lab.routers()["D"]["ip"] + "/32"
    assert lab.json("vc", "open", "A", "D")["path"] == list("ABCD")
    assert lab.json("traffic", "D", "A", "--count", 20)["received"] == 20


def table_sizes(lab):
    return [row["table_entries"] for row in lab.json("show", "counters")["counters"].values()]


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_blocks_shrink_the_tables_and_check_knows_the_stretch(lab, protocol):
    topology = lab.json("generate", "areas", 4, 8)
    graph = networkx.Graph((link["source"], link["target"]) for link in topology["links"])
    lab.up(topology, "--protocol", protocol)
    assert set(table_sizes(lab)) == {31}
    lab.run("down")
    lab.up(topology, "--protocol", protocol, *BY_PREFIX, "--set", "ecmp=off")
    # The area's own addresses, and the blocks of the four areas and the backbone.
    assert set(table_sizes(lab)) == {8 + 5}
    ips = {name: ipaddress.ip_address(row["ip"]) for name, row in lab.routers().items()}
    found = tables(lab)

    def hops(router, to):
        if router == to:
            return 0
        hop, = found[router][longest(found[router], ips[to])][1]
        return 1 + hops(hop, to)

    ratios = [hops(a, b) / least for a, row in networkx.all_pairs_shortest_path_length(graph)
              for b, least in row.items() if least]
    stretch = lab.json("check")["stretch"]
    assert stretch["stretched"] == sum(ratio > 1 for ratio in ratios) > 0
    assert stretch["mean"] == pytest.approx(sum(ratios) / len(ratios), abs=1e-3)


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_an_area_that_breaks_in_two_is_a_black_hole_and_no_loop(lab, protocol):
    lab.up("areas", "--protocol", protocol, *BY_PREFIX)
    assert lab.json("ping", "E1", "10.1.9.9", status=1)["cause"] == "no_route"
    lab.run("link", "W1", "W2", "down", "--wait")
    verdict = lab.json("check", status=1)
    holes = {(row["router"], row["destination"]) for row in verdict["dead_ends"]
             if row["reason"] == "discarded"}
    assert ("B2", lab.routers()["W1"]["ip"] + "/32") in holes and verdict["loops"] == []
    assert "B2 has no route" in lab.json("ping", "E1", "W1", status=1)["error"]
    lab.run("link", "W1", "W2", "up", "--wait")
    lab.run("check")
