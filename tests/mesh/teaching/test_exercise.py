"""ctl exercise, judged by networkx and ipaddress."""
import hashlib
import ipaddress
import itertools
import json
import os
import re
from pathlib import Path

import networkx
import pytest

SEEDS = range(int(os.environ.get("ROUTERD_SEEDS", 18)))
KINDS = ["dijkstra", "distance-vector", "longest-match"]
STORED = json.loads(Path(__file__).with_name("exercises.json").read_text())


def exercise(lab, kind, seed, routers=None):
    return lab.json("exercise", kind, "--seed", seed, "--routers", routers or 3 + seed % 18)


def graph_of(topology):
    return networkx.Graph((link["source"], link["target"], {"weight": link["cost"]})
                          for link in topology["links"])


def side(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def assert_planar(places, links):
    for (a, b), (c, d) in itertools.combinations(links, 2):
        a, b, c, d = (places[end] for end in (a, b, c, d))
        assert side(a, b, c) * side(a, b, d) >= 0 or side(c, d, a) * side(c, d, b) >= 0
    for (a, b), c in itertools.product(links, places):
        between = all(min(p, q) <= r <= max(p, q) for p, q, r in zip(*map(places.get, (a, b, c))))
        assert c in (a, b) or side(places[a], places[b], places[c]) or not between


def assert_network_and_table(found):
    graph = graph_of(found["topology"])
    assert_planar({node["id"]: node["pos"] for node in found["topology"]["nodes"]}, graph.edges)
    before, least = networkx.dijkstra_predecessor_and_distance(graph, found["router"])
    paths = networkx.single_source_dijkstra_path(graph, found["router"])
    assert len(set(least.values())) == len(found["topology"]["nodes"])
    assert all(len(routers) <= 1 for routers in before.values())
    assert found["routes"] == {to: {"cost": least[to], "via": path[1:2]}
                               for to, path in paths.items() if path[1:]}
    return graph, least


def only_least(offers):
    best, *others = sorted(offers)
    assert not others or others[0][0] > best[0], "a tie"
    return best


def test_dijkstra(lab):
    for seed in SEEDS:
        found = exercise(lab, "dijkstra", seed)
        graph, least = assert_network_and_table(found)
        order, guesses = sorted(least, key=least.get), set()
        assert len(found["steps"]) == len(order)
        for count, step in enumerate(found["steps"], 1):
            assert step["settled"] == order[:count] and "tied" not in step
            assert sorted(step["costs"]) == sorted(order[count:])
            for to, cell in step["costs"].items():
                offers = [(least[via] + graph[via][to]["weight"], via)
                          for via in order[:count] if via in graph[to]]
                assert cell == (dict(zip(("cost", "previous"), only_least(offers)))
                                if offers else None)
                guesses |= {(to, cell["cost"])} if cell else set()
        assert len(guesses) >= len(order), "no guess is improved"


def test_distance_vector(lab):
    for seed in SEEDS:
        found = exercise(lab, "distance-vector", seed)
        graph, _ = assert_network_and_table(found)
        change, to = found["change"], found["destination"]
        earlier = graph.copy()
        assert graph[change["source"]][change["target"]]["weight"] == change["cost"]
        earlier[change["source"]][change["target"]]["weight"] = change["before"]
        costs = [networkx.single_source_dijkstra_path_length(earlier, to)]
        for row in found["start"], *(one["routes"] for one in found["rounds"]):
            best = {router: only_least((link["weight"] + costs[-1][via], via)
                                       for via, link in graph[router].items())
                    for router in graph if router != to}
            assert row == {router: {"cost": cost, "via": [via]}
                           for router, (cost, via) in best.items()}
            costs.append({to: 0} | {router: cost for router, (cost, _) in best.items()})
        assert costs[-1] == costs[-2] == networkx.single_source_dijkstra_path_length(graph, to)
        assert len(found["rounds"]) <= 6
        assert any(len({row[router] for row in costs}) > 2 for router in graph), "nothing revised"
    assert not list(lab.labs.glob("*"))


def test_longest_match(lab):
    for seed in SEEDS:
        found = exercise(lab, "longest-match", seed)
        table = {ipaddress.ip_network(row["prefix"]): row for row in found["table"]}
        assert len({row["via"] for row in table.values()}) == 3 + seed % 18
        assert all((row["first"], row["last"]) == (str(prefix[0]), str(prefix[-1]))
                   for prefix, row in table.items())
        misleads = False
        for lookup in found["lookups"]:
            matches = [net for net in table if ipaddress.ip_address(lookup["address"]) in net]
            _, best = only_least((-net.prefixlen, net) for net in matches)
            assert lookup["matches"] == list(map(str, matches))
            assert (lookup["prefix"], lookup["via"]) == (str(best), table[best]["via"])
            misleads |= best != next((net for net in matches if net.prefixlen), best)
        assert misleads


@pytest.mark.parametrize("kind", KINDS)
def test_the_pictures_have_no_crossings_and_every_cost(lab, kind):
    for seed in SEEDS:
        found = lab.json("exercise", kind, "--seed", seed, "--routers", 3 + seed % 18,
                         "-o", page := lab.folder / "sheet.html")
        texts = re.findall(r'<text x="(.*?)" y="(.*?)"[^>]*>(.*?)<', page.read_text())
        graph = graph_of(found["topology"])
        assert_planar({text: (float(x), float(y)) for x, y, text in texts if text in graph},
                      graph.edges)
        costs = [cost for *_, cost in graph.edges(data="weight") if kind != "longest-match"]
        assert sorted(int(text) for *_, text in texts if text.isdigit()) == sorted(costs)


def question_of(found):
    """Only what is asked, so that keys may be added to the JSON."""
    return [found["router"], found.get("change"), found.get("destination"),
            [[link["source"], link["target"], link["cost"]] for link in found["topology"]["links"]],
            [[row["prefix"], row["via"]] for row in found.get("table", [])],
            [lookup["address"] for lookup in found.get("lookups", [])]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_the_same_question_in_every_release(lab, kind):
    """Teachers have given these seeds out. Never change exercises.json."""
    assert question_of(lab.json("exercise", kind)) == STORED[kind]["default"]
    for case, digest in STORED[kind]["by routers and seed"].items():
        routers, seed = case.split()
        question = json.dumps(question_of(exercise(lab, kind, seed, routers)), sort_keys=True)
        assert hashlib.sha256(question.encode()).hexdigest()[:16] == digest, case


@pytest.mark.parametrize("kind, answer", zip(KINDS, ["12,C", "8 via C", "10.111.255.255"]))
def test_only_the_key_gives_the_answer_away(lab, kind, answer):
    page = lab.folder / "sheet.html"
    for key in [], ["--key"]:
        lab.run("exercise", kind, "-o", page, *key)
        for text in lab.run("exercise", kind, *key).stdout, page.read_text():
            assert (answer in text) == bool(key)
