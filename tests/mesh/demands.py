"""Loads as networkx works them out, and what the tests of demands share."""
import itertools
import random
from collections import Counter

import networkx


def graph_of(document):
    graph = networkx.DiGraph()
    graph.add_nodes_from(node["id"] for node in document["nodes"])
    for link in document["links"]:
        if link.get("state", "up") == "up":
            graph.add_edge(link["source"], link["target"], weight=link["cost"])
            graph.add_edge(link["target"], link["source"],
                           weight=link.get("reverse_cost", link["cost"]))
    return graph


def expected_loads(graph, demands):
    """{(FROM, TO): Mbit/s} for the links that carry any, under equal-cost multipath."""
    loads = Counter()
    for target in {target for _, target in demands}:
        hops, distance = networkx.dijkstra_predecessor_and_distance(graph.reverse(False), target)
        volume = Counter({source: demands.get((source, target), 0) for source in distance})
        for router in sorted(distance, key=distance.get, reverse=True):
            for hop in hops[router]:
                loads[router, hop] += volume[router] / len(hops[router])
                volume[hop] += volume[router] / len(hops[router])
    return dict(+loads)


def loads_in(result):
    return {(link["source"], link["target"]): link["mbit"] for link in result["links"]
            if link["mbit"]}


def write_demands(lab, demands):
    path = lab.folder / "demands.csv"
    path.write_text("source,target,rate\n" + "".join(
        f'"{source}","{target}",{mbit}Mbit\n' for (source, target), mbit in demands.items()))
    return path


def random_case(lab, seed, routers=12, costs="1..4"):
    """A topology, and demands between half of its pairs."""
    rng = random.Random(seed)
    document = lab.json("generate", "random", routers, "--cost", costs, "--seed", seed)
    for link in document["links"]:
        link["rate"] = rng.choice(["100Mbit", "100Mbit", "250Mbit"])
    pairs = itertools.permutations([node["id"] for node in document["nodes"]], 2)
    return document, {pair: rng.randint(1, 30) for pair in pairs if rng.random() < 0.5}
