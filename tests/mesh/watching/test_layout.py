"""Where ctl draw puts routers and costs, read back from the picture."""
import itertools
import json
import math
import random
from xml.etree import ElementTree

import networkx
import pytest
from harness import CONFIGS, real_topology


def side(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def cross(a, b, c, d):
    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0


def distance(a, b, point):
    way = b[0] - a[0], b[1] - a[1]
    share = ((point[0] - a[0]) * way[0] + (point[1] - a[1]) * way[1]) / math.dist(a, b) ** 2
    share = min(1, max(0, share))
    return math.dist(point, (a[0] + share * way[0], a[1] + share * way[1]))


def flaws(lab, topology):
    """How many links cross, run through a router, or run through the cost of another."""
    result = lab.json("draw", "-", stdin=topology)
    root = ElementTree.fromstring(result["svg"])

    def numbers(element, *keys):
        return [float(element.get(key)) for key in keys]
    links = [[tuple(map(float, end.split())) for end in path.get("d")[1:].split("L")]
             for path in root.findall("{*}path") if path.get("d").count("L") == 1]
    routers = [numbers(circle, "cx", "cy", "r") for circle in root.findall("{*}circle")]
    costs = [numbers(box, "x", "y", "width", "height")
             for box in root.findall("{*}rect") if box.get("rx")]
    assert links and routers
    return {
        "crossings": sum(cross(*a, *b) for a, b in itertools.combinations(links, 2)),
        "through": sum((x, y) not in link and distance(*link, (x, y)) < radius
                       for link in links for x, y, radius in routers),
        "hidden": result["left_out"] + sum(
            sum(cross(*link, (x, y), (x + w, y + h)) or cross(*link, (x + w, y), (x, y + h))
                for link in links) > 1 for x, y, w, h in costs)}


def native(graph):
    return json.dumps({"nodes": [{"id": f"r{node}"} for node in graph],
                       "links": [{"source": f"r{a}", "target": f"r{b}", "cost": 2 + (a + b) % 17}
                                 for a, b in graph.edges]})


def random_planar(seed):
    """From a tree with a few more links up to one that can take no more."""
    chance = random.Random(seed)
    count = chance.randint(5, 24)
    graph = networkx.empty_graph(count)
    graph.add_edges_from((node, chance.randrange(node)) for node in range(1, count))
    wanted = chance.randint(count, 2 * count)
    pairs = list(networkx.non_edges(graph))
    for pair in chance.sample(pairs, len(pairs)):
        if len(graph.edges) < wanted:
            graph.add_edge(*pair)
            if not networkx.check_planarity(graph)[0]:
                graph.remove_edge(*pair)
    return graph


CLEAN = {"crossings": 0, "through": 0, "hidden": 0}


def test_random_planar_networks_are_drawn_clean(lab):
    assert {seed: found for seed in range(40)
            if (found := flaws(lab, native(random_planar(seed)))) != CLEAN} == {}


@pytest.mark.parametrize("graph", [
    networkx.complete_graph(4), networkx.octahedral_graph(), networkx.icosahedral_graph(),
    networkx.dodecahedral_graph(), networkx.complete_bipartite_graph(2, 7), networkx.tutte_graph(),
    networkx.disjoint_union(networkx.cubical_graph(), networkx.wheel_graph(7))], ids=str)
def test_solids_and_their_like_are_drawn_clean(lab, graph):
    assert flaws(lab, native(graph)) == CLEAN


@pytest.mark.parametrize("graph", [
    networkx.complete_graph(5), networkx.complete_bipartite_graph(3, 3), networkx.petersen_graph(),
    networkx.gnm_random_graph(20, 45, seed=1)], ids=str)
def test_where_links_must_cross_they_still_miss_routers_and_costs(lab, graph):
    found = flaws(lab, native(graph))
    assert found["crossings"] > 0 == found["through"] == found["hidden"]


def test_a_router_that_was_placed_on_a_link_steps_aside(lab):
    nodes = [{"id": name, "pos": [100 * i, 0]} for i, name in enumerate("ABC")]
    links = [{"source": a, "target": b, "cost": 2} for a, b in ("AB", "BC", "AC")]
    assert flaws(lab, json.dumps({"nodes": nodes, "links": links})) == CLEAN


@pytest.mark.parametrize("name", ["continent.json", "germany50.json", "Geant2012.graphml"])
def test_no_link_of_a_real_map_runs_through_a_router(lab, name):
    path = CONFIGS / name if name == "continent.json" else real_topology(name)
    assert flaws(lab, path.read_text())["through"] == 0


def test_a_large_star_leaves_every_router_its_own_spot(lab):
    svg = lab.run("draw", "-", stdin=lab.run("generate", "star", 3000).stdout).stdout
    circles = ElementTree.fromstring(svg).findall("{*}circle")
    assert len({(round(float(it.get("cx")) / 4), round(float(it.get("cy")) / 4))
                for it in circles}) == len(circles) >= 3000
