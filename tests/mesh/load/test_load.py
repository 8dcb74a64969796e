"""ctl load: against networkx, against TopoHub's published loads, and against packets."""
import itertools
import json
from collections import Counter
from xml.etree import ElementTree

import networkx
import pytest
from demands import expected_loads, graph_of, loads_in, random_case, write_demands
from harness import CONFIGS, network, real_topology

RUSH = CONFIGS / "rush-hour.csv"


def load(lab, demands, *options):
    return lab.json("load", "--demands", demands, *options)


@pytest.mark.parametrize("seed, options", enumerate([
    ["--protocol", "ls"], ["--protocol", "dv", "--virtual"], ["--protocol", "pv", "--virtual"],
    ["--protocol", "ospf", "--virtual"], ["--set", "destinations=prefixes", "--virtual"]]))
def test_loads_agree_with_networkx(lab, seed, options):
    document, demands = random_case(lab, seed)
    lab.up(document, *options)
    result = load(lab, write_demands(lab, demands))
    assert loads_in(result) == pytest.approx(expected_loads(graph_of(document), demands))
    used = [link["utilization"] for link in result["links"]]
    assert used == sorted(used, reverse=True) and len(used) == 2 * len(document["links"])
    assert (result["max_utilization"], result["lost"]) == (used[0], [])


@pytest.mark.parametrize("name", ["polska", "germany50", "gabriel200"])
def test_loads_are_those_that_topohub_publishes(lab, name):
    path = real_topology(f"{name}.json")
    document = json.loads(path.read_text())
    names = {node["id"]: node["name"] for node in document["nodes"]}
    lab.up(path, "--virtual")
    uniform = write_demands(lab, dict.fromkeys(itertools.permutations(names.values(), 2), 1))
    for kind, demands in {"uni": uniform, "org": path}.items():
        if kind == "org" and not document["graph"]["demands"]:
            continue
        loads = loads_in(load(lab, demands, "--capacity", "1Gbit"))
        for link in document["edges"]:
            ends = names[link["source"]], names[link["target"]]
            found = [100 * loads.get(way, 0) / max(loads.values()) for way in (ends, ends[::-1])]
            assert found == pytest.approx([link["ecmp_fwd"][kind], link["ecmp_bwd"][kind]],
                                          abs=0.006)


@pytest.mark.parametrize("name", ["2016TopologyZooUCL_inverseCapacity/Uunet.0000",
                                  "2015DEFO/synth50_opt_hard"])
def test_repetitas_loads_agree_with_networkx(lab, name):
    path = real_topology(f"Repetita/data/{name}.demands")
    file = path.with_name(path.name.split(".")[0] + ".graph")
    rows = [line.split() for line in file.read_text().splitlines()]
    labels = [row[0] for row in rows if len(row) == 3][1:]
    graph, demands = networkx.DiGraph(), Counter()
    arcs = [row for row in rows if len(row) == 6][1:]
    for _, a, b, weight, *_ in sorted(arcs, key=lambda row: -int(row[3])):
        if a != b:
            graph.add_edge(labels[int(a)], labels[int(b)], weight=int(weight))
    for _, a, b, kbit in map(str.split, path.read_text().splitlines()[2:]):
        demands[labels[int(a)], labels[int(b)]] += float(kbit) / 1000
    lab.up(file, "--virtual")
    assert loads_in(load(lab, path)) == pytest.approx(expected_loads(graph, demands))


def test_a_link_needs_a_capacity(lab):
    lab.up(network("A B"), "--virtual")
    path = write_demands(lab, {("A", "B"): 5})
    said = lab.run("load", "--demands", path, status=2).stderr
    assert "link A–B has no capacity" in said and "--capacity" in said
    result = load(lab, path, "--capacity", "4Mbit")
    assert (result["max_utilization"], result["overload_mbit"]) == (1.25, 1)


def test_what_finds_no_way_is_counted_up_to_where_it_is_lost(lab):
    lab.up(network("A B", "A C", "B D", "C D", "D E", "B F"), "--virtual")
    path = write_demands(lab, {("A", "D"): 8, ("A", "E"): 2, ("E", "A"): 1})
    lab.run("kill", "E", "--wait")
    lab.run("route", "add", "B", "D", "F", "--wait")
    result = load(lab, path, "--capacity", "10Mbit")
    assert [tuple(loss.values()) for loss in result["lost"]] == [
        ("A", "D", 4, "loop"), ("A", "E", 2, "no route"), ("E", "A", 1, "stopped")]
    assert loads_in(result) == dict.fromkeys(map(tuple, ["AB", "AC", "CD", "BF", "FB"]), 4)
    assert "7Mbit of 3 demands finds no way" in lab.run("load", "--demands", path, "--capacity",
                                                        "10Mbit").stdout


@pytest.mark.parametrize("seed, costs, options", [
    (1, "1", []), (2, "5..20", ["--protocol", "dv"]), (3, "1..4", ["--set", "ecmp=off"]),
    (4, "1..3", ["--protocol", "dv", "--set", "infinity=13"])])
def test_tuning_keeps_its_promise(lab, seed, costs, options):
    document, demands = random_case(lab, seed, costs=costs)
    path, tune = write_demands(lab, demands), ("--tune", "--duration", "200ms")
    lab.up(document, "--virtual", *options)
    lab.run("link", document["links"][-1]["source"], document["links"][-1]["target"], "down",
            "--wait")
    before, promised = load(lab, path), load(lab, path, *tune)
    assert load(lab, path) == before and load(lab, path, *tune) == promised
    assert promised["max_utilization"] < 0.95 * promised["max_utilization_before"]
    assert promised["max_utilization_before"] == before["max_utilization"]
    assert all(isinstance(change["cost"], int) and change["cost"] != change["was"]
               for change in promised["costs"])
    assert load(lab, path, *tune, "--apply")["costs"] == promised["costs"]
    after = load(lab, path)
    assert loads_in(after) == pytest.approx(loads_in(promised))
    assert after["lost_mbit"] == before["lost_mbit"]


def test_tuning_finds_the_best_with_the_fewest_changes(lab):
    lab.up("rush-hour")
    tuned = load(lab, RUSH, "--tune", "--apply")
    assert (tuned["max_utilization_before"], tuned["max_utilization"]) == (1.8, 0.6)
    assert len(tuned["costs"]) == 2
    assert load(lab, RUSH, "--tune", "--duration", "100ms")["costs"] == []


@pytest.mark.parametrize("topology, options, cause", [
    ("rush-hour", ["--protocol", "rip"], "do not depend on costs"),
    ("rush-hour", ["--set", "metric=load"], "choose their costs themselves"),
    ("rush-hour", ["--stepped"], "do not follow the cheapest paths"),
    ("areas", [], "has areas"), ("providers", [], "policy comes before cost")])
def test_tuning_is_refused_where_costs_do_not_decide(lab, topology, options, cause):
    lab.up(topology, "--virtual", *options)
    *_, a, b = lab.routers()
    done = lab.run("load", "--demands", write_demands(lab, {(a, b): 1}), "--capacity", "1Gbit",
                   "--tune", status=None)
    assert done.returncode and cause in done.stderr


@pytest.mark.parametrize("options", [[], ["--virtual", "--set", "destinations=prefixes"]])
def test_packets_load_the_links_as_predicted(lab, options):
    lab.up(real_topology("Abilene.graphml"), *options)
    pairs = itertools.permutations(lab.routers(), 2)
    path = write_demands(lab, {pair: 10 + 37 * n % 90 for n, pair in enumerate(pairs)})
    for _ in range(2):
        result = load(lab, path, "--capacity", "1Gbit", "--measure", "--duration", "1s")
        assert result["max_utilization"] > 0.7
        assert result["measured"]["sent"] == result["measured"]["received"] > 5000
        assert all(abs(link["measured_utilization"] - link["utilization"]) < 0.05
                   for link in result["links"])
        lab.run("link", "Denver", "Kansas City", "down", "--wait")


def test_packets_are_scaled_down_to_what_slow_links_carry(lab):
    lab.up({"links": [{"source": "A", "target": "B", "rate": "1Mbit", "delay": "300ms"}]},
           "--virtual")
    result = load(lab, write_demands(lab, {("A", "B"): 3}), "--measure")
    assert result["measured"]["sent"] == result["measured"]["received"]
    assert result["links"][0]["measured_utilization"] == pytest.approx(3, rel=0.01)
    assert lab.json("traffic", "--list") == {"flows": []}


def test_draw_colours_the_links(lab):
    def red_and_labels(*words):
        picture = ElementTree.fromstring(lab.run("draw", *words, "--demands", RUSH).stdout)
        red = [shape for shape in picture.iter() if shape.get("stroke") == "#d92d3a"]
        return len(red) - 1, {text for text in picture.itertext() if text[:-1].isdigit()}

    assert red_and_labels(CONFIGS / "rush-hour.json") == (2, {"180%", "150%", "60%"})
    lab.up("rush-hour", "--virtual")
    load(lab, RUSH, "--tune", "--apply")
    assert red_and_labels() == (0, {"60%"})


def test_a_sweep_ranks_failures_by_their_peak(lab):
    document, demands = random_case(lab, 5, routers=8)
    lab.up(document, "--virtual")
    cases = lab.json("sweep", "links", "--demands", write_demands(lab, demands),
                     "--unit", "rate=Mbit")["cases"]
    peaks = [case["max_utilization"] for case in cases]
    assert peaks == sorted(peaks, reverse=True) and len(cases) == len(document["links"])
    rates = {frozenset((link["source"], link["target"])): int(link["rate"][:-4])
             for link in document["links"]}
    for case in cases:
        graph = graph_of(document)
        graph.remove_edges_from([case["failed"], case["failed"][::-1]])
        assert case["max_utilization"] == pytest.approx(max(
            mbit / rates[frozenset(way)] for way, mbit in expected_loads(graph, demands).items()))
