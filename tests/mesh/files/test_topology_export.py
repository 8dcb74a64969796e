"""Exports, read back by ctl and by other tools, and the generators."""
import csv
import io
import itertools
import random
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import networkx
import pytest
from topology_files import convert, link, save

AWKWARD = ["007", "1e3", "1,5", "-", "inf", "source", "target", "cost", "=SUM(A1)", "+1", "@x",
           "'=x", "'q'", "#1", "a # b", "%", "//", "---", " edge ", " ", 'say "hi"', "a,b;c|d",
           "back\\", "\\N", "<b>&amp;</b>", "{x}", "[1]", "graph [", "node", "Zürich", "東京", "🙂",
           "a\u00a0b", "true", "null", "NaN", "x" * 128]


def random_quality(rng, prefix):
    choices = {"cost": rng.choice([0.001, 1.25, 1.125, 1e9, rng.randint(1, 10 ** 7) / 1000]),
               "delay": f"{rng.randint(0, 5000)}us", "jitter": f"{rng.randint(0, 3)}ms",
               "loss": f"{rng.randint(0, 1000) / 1000}%", "rate": f"{rng.randint(0, 10 ** 7)}bit",
               "queue": rng.randint(0, 2000)}
    return {prefix + key: value for key, value in choices.items() if rng.random() < 0.3}


def some(rng, **keys):
    return {key: value for key, value in keys.items() if rng.random() < 0.3}


def random_network(seed):
    rng = random.Random(seed)
    names = rng.sample(AWKWARD, rng.randint(1, 12))
    nodes = [{"id": name, **some(rng, address=f"[::1]:{7000 + i}", host="me@far", external=True,
                                 pos=[rng.uniform(-180, 180), rng.randint(-9000, 9000) / 1000],
                                 routes={rng.choice(names): rng.choice(names)},
                                 **{"as": rng.randint(1, 2 ** 32 - 1)})}
             for i, name in enumerate(names)]
    links = [link(*rng.sample(pair, 2), **random_quality(rng, ""),
                  **random_quality(rng, "reverse_"),
                  **some(rng, area=rng.randint(0, 3), dist=rng.randint(1, 10 ** 6) / 1000,
                         state=rng.choice(["down", "cut"]),
                         relation=rng.choice(["customer", "provider", "peer"])))
             for pair in itertools.combinations(names, 2) if rng.random() < 0.3]
    settings = some(rng, protocol="dv", hello="250ms", ecmp="off", metric="load")
    return {"settings": settings, "nodes": nodes, "links": links}


def export(lab, document, form):
    return lab.run("convert", save(lab, document), "--to", form).stdout


def in_any_node_order(document):
    return {**document, "nodes": {node["id"]: node for node in document["nodes"]}}


@pytest.mark.parametrize("form", ["json", "graphml", "csv", "dot"])
def test_round_trip(lab, form):
    for seed in range(40):
        given = random_network(seed)
        before = convert(lab, given)
        assert before.names == [node["id"] for node in given["nodes"]], seed
        assert list(before.costs) == [(each["source"], each["target"]) for each in given["links"]]
        after = convert(lab, export(lab, given, form))
        assert in_any_node_order(after.document) == in_any_node_order(before.document), seed


STAR = {"links": [link("hub", name, cost=i + 0.5) for i, name in enumerate(AWKWARD)]}
STAR_COSTS = {name: i + 0.5 for i, name in enumerate(AWKWARD)}


def test_networkx_reads_the_graphml(lab):
    graph = networkx.parse_graphml(export(lab, STAR, "graphml"))
    assert {name: cost for _, name, cost in graph.edges("hub", data="cost")} == STAR_COSTS


def test_networkx_reads_the_json_as_the_manual_says(lab, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/topologies.md").read_text()
    more = [link("hub", "far", cost=2, reverse_cost=3), link("far", "007", state="down")]
    (lab.folder / "net.json").write_text(export(lab, {"links": STAR["links"] + more}, "json"))
    monkeypatch.chdir(lab.folder)
    names = {}
    exec(manual.split("```python\n")[1].split("```")[0], names)
    costs = networkx.single_source_dijkstra_path_length(names["graph"], "far")
    assert costs == {"far": 0, "hub": 3, **{name: 3 + cost for name, cost in STAR_COSTS.items()}}


def test_a_spreadsheet_finds_no_formula_in_the_csv(lab):
    rows = list(csv.DictReader(io.StringIO(export(lab, STAR, "csv"))))
    guarded = {"-", "=SUM(A1)", "+1", "@x", "'=x", "---"}
    assert [row["target"] for row in rows] == ["'" * (name in guarded) + name for name in AWKWARD]
    assert [float(row["cost"]) for row in rows] == list(STAR_COSTS.values())


def test_graphviz_draws_every_name_and_cost(lab):
    star = {"links": STAR["links"] + [link("hub", "far", cost=2, reverse_cost=3, state="down")]}
    drawn = subprocess.run(["dot", "-Tsvg"], input=export(lab, star, "dot"), text=True,
                           capture_output=True, check=True)
    groups = list(ElementTree.fromstring(drawn.stdout).iterfind(".//{*}g"))

    def texts(kind):
        return sorted(group.findtext("{*}text").replace("\u00a0", " ")
                      for group in groups if group.get("class") == kind)
    assert texts("node") == sorted(name.replace("\u00a0", " ") for name in AWKWARD + ["hub", "far"])
    assert texts("edge") == sorted([str(cost) for cost in STAR_COSTS.values()] + ["2 / 3"])


def generate(lab, words):
    return networkx.node_link_graph(lab.json("generate", *words.split()), multigraph=True)


@pytest.mark.parametrize("words, expected", [
    ("line 1", networkx.path_graph(1)), ("line 5", networkx.path_graph(5)),
    ("ring 6", networkx.cycle_graph(6)), ("star 6", networkx.star_graph(5)),
    ("grid 3 4", networkx.grid_2d_graph(3, 4)), ("grid 3", networkx.grid_2d_graph(3, 3)),
    ("tree 15", networkx.balanced_tree(2, 3)), ("tree 10 3", networkx.full_rary_tree(3, 10)),
    ("mesh 5", networkx.complete_graph(5)), ("random 6 15", networkx.complete_graph(6)),
], ids=lambda value: value if isinstance(value, str) else "")
def test_shapes(lab, words, expected):
    assert networkx.is_isomorphic(generate(lab, words), networkx.MultiGraph(expected))


def test_a_fat_tree_has_a_path_through_every_core(lab):
    graph = generate(lab, "fat-tree 4")
    assert (len(graph), graph.size()) == (20, 32)
    paths = list(networkx.all_shortest_paths(graph, "edge1", "edge8"))
    assert sorted(path[2] for path in paths) == ["core1", "core2", "core3", "core4"]


def test_random_networks_are_connected_and_follow_the_seed(lab):
    drawn = set()
    for seed in range(10):
        words = f"random 40 {39 + seed % 2 * 30} --cost 2..4 --delay 1ms --seed {seed}"
        graph = generate(lab, words)
        assert networkx.is_connected(graph) and networkx.number_of_selfloops(graph) == 0
        assert graph.size() == networkx.Graph(graph).size() == 39 + seed % 2 * 30
        assert {cost for *_, cost in graph.edges(data="cost")} == {2, 3, 4}
        assert {delay for *_, delay in graph.edges(data="delay")} == {"1ms"}
        assert networkx.utils.graphs_equal(graph, generate(lab, words))
        drawn.add(frozenset(graph.edges))
    assert len(drawn) == 10


@pytest.mark.parametrize("words, cause", [
    ("blob 3", "is not line, ring, star"), ("line", "usage: ctl generate line N"),
    ("line 3 3", "usage: ctl generate line N"), ("line 0", "whole number from 1"),
    ("ring 2", "at least 3"), ("fat-tree 3", "must be even"), ("grid 400", "the limits are"),
    ("mesh 2000", "the limits are"), ("random 5 3", "from 4 to 10 links"),
    ("line 3 --cost 5..2", "lower cost first"), ("line 3 --delay 5", "needs a unit"),
    ("line 3 --to pdf", "is not json, dot, graphml or csv"),
    ("line 3 --to csv --json", "different formats"),
])
def test_generate_refuses(lab, words, cause):
    done = lab.run("generate", *words.split(), status=2)
    assert cause in done.stderr and done.stdout == ""
