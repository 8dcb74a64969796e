"""Path vector, areas, the controller, and the timers of distance vector and link state."""
import itertools
import json
import random

import networkx
import pytest

from harness import CONFIGS, network, real_topology, until
from oracle import Oracle

pytestmark = pytest.mark.both_hosts


def is_connected_without(oracle, routers=(), links=()):
    graph = oracle.graph().to_undirected()
    graph.remove_edges_from(links)
    graph.remove_nodes_from(routers)
    return networkx.is_connected(graph)


class ControlledOracle(Oracle):
    """Draws only events that leave the controller alive and able to reach every router."""

    def random_event(self, chance, controller):
        a, b = chance.choice(self.links)
        kind = chance.choice(["cost", "cost", "down", "up", "kill", "start"])
        neighbors = networkx.Graph(set(self.links) - self.down)
        returning = [router for router in sorted(self.dead)
                     if set(neighbors[router]) - self.dead]
        if kind == "up" and self.down:
            link = chance.choice(sorted(self.down))
            self.lab.run("link", *link, "up")
            self.down.remove(link)
        elif kind == "start" and returning:
            self.lab.run("start", returning[0])
            self.dead.remove(returning[0])
        elif kind == "kill" and a not in {controller, *self.dead} and is_connected_without(
                self, routers=[a]):
            self.lab.signal(a)
            self.dead.add(a)
        elif kind == "down" and not {a, b} & self.dead and is_connected_without(
                self, links=[(a, b)]):
            self.lab.run("link", a, b, "down")
            self.down.add((a, b))
        else:
            self.costs[a, b] = chance.choice([1, 1000, 2000, 2500, 77125])
            self.lab.run("cost", a, b, self.costs[a, b] / 1000, "--one-way")


def run_events(lab, path, protocol, count, *words):
    oracle = (ControlledOracle if protocol == "central" else Oracle)(lab, path)
    lab.up(path, "--protocol", protocol, *words)
    controller = [lab.json("status")["controller"]["name"]] if protocol == "central" else []
    chance = random.Random(4)
    for _ in range(count):
        oracle.random_event(chance, *controller)
        lab.run("wait")
        oracle.assert_agrees()
    lab.run("check")


@pytest.mark.large
@pytest.mark.parametrize("protocol", ["pv", "central"])
def test_hundred_random_events_on_germany50(lab, protocol):
    run_events(lab, real_topology("germany50.json"), protocol, 100)


@pytest.mark.parametrize("words", ["pv", "central", "central --set algorithm=floyd-warshall"])
def test_random_events_on_a_small_mesh(lab, words):
    protocol, *rest = words.split()
    run_events(lab, CONFIGS / "san-jose.json", protocol, 25, *rest)


def test_a_stub_as_carries_no_transit(lab):
    lab.up("providers")
    assert lab.json("show", "paths", "Shop")["paths"]["Shop"]["Home"] == {
        "cost": 13, "path": ["Shop", "North1", "North2", "South", "Home"],
        "as_path": [40, 10, 20, 50], "from": "provider"}
    found = lab.json("check")
    assert found["limit"] == "policy" and found["stretch"]["max"] == pytest.approx(11 / 2)
    lab.run("link", "North2", "South", "down", "--wait")
    assert "Home" not in lab.routes("Shop") and {"Home", "Shop"} <= set(lab.routes("Campus"))
    assert lab.json("check")["counts"]["out_of_reach"] == 12
    lab.run("route", "add", "North1", "South", "Campus")
    assert lab.json("check", status=1)["suboptimal"][0]["least_cost"] is None


def with_ases(topology, **numbers):
    return {**topology, "nodes": [{"id": name, "as": number} for name, number in numbers.items()]}


def test_fewer_ases_beat_lower_cost_and_a_path_stays_inside_its_as(lab):
    lab.up(with_ases(network("A1 A2 9", "A1 B", "B A2", "B C", "A2 C 9", protocol="pv"),
                     A1=1, A2=1, B=2, C=3))
    assert lab.routes("A1")["A2"] == {"cost": 9, "via": ["A2"]}
    assert lab.routes("A1")["C"] == {"cost": 18, "via": ["A2"]}
    lab.run("link", "A1", "A2", "down", "--wait")
    assert "A2" not in lab.routes("A1")
    lab.run("check")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mode", ["policy", "areas", "stubs"])
def test_check_and_routers_agree_on_random_rules(lab, tmp_path, mode, seed):
    """They share no code, so agreement through failures is evidence for both."""
    chance = random.Random(seed)
    graph = networkx.connected_watts_strogatz_graph(14, 4, 0.4, seed=seed)
    topology = network(*(f"r{a} r{b} {chance.randint(1, 4)}" for a, b in graph.edges))
    if mode == "policy":
        topology = with_ases(topology, **{f"r{n}": n // 2 % 6 for n in graph})
        topology["settings"]["protocol"] = "pv"
    for link in topology["links"]:
        link["relation"] = chance.choice(["none", "customer", "provider", "peer"])
        link["area"] = chance.randint(0, 2)
    backbone = {link[end] for link in topology["links"] if link["area"] == 0
                for end in ("source", "target")}
    for link in topology["links"]:
        link["area"] *= bool({link["source"], link["target"]} & backbone)
    path = tmp_path / "random.json"
    path.write_text(json.dumps(topology))
    oracle = Oracle(lab, path)
    lab.up(path, *["--set", "stub=1"] * (mode == "stubs"))
    assert lab.json("check")["stretch"]["stretched"] > 0
    for _ in range(12):
        assert_backups_are_safe(lab.routes())
        oracle.random_event(chance)
        lab.settle_and_check()


def assert_backups_are_safe(tables):
    """No packet that a router hands to its backup may come back to it."""
    for router, table in tables.items():
        for destination, route in table.items():
            ahead = [route["backup"]] if "backup" in route else []
            assert not set(ahead) & set(route["via"])
            for hop in ahead:
                assert hop != router, f"backup of {router} to {destination} loops"
                onward = tables[hop].get(destination, {}).get("via", [])
                ahead.extend(set(onward) - set(ahead))


def test_backups_are_exactly_the_loop_free_alternates(lab):
    oracle = Oracle(lab, CONFIGS / "six-routers.json")
    lab.up("six-routers")
    chance = random.Random(6)
    for _ in range(10):
        graph = oracle.graph()
        least = dict(networkx.all_pairs_dijkstra_path_length(graph))
        protected = 0
        for router, table in lab.routes().items():
            for to, route in table.items():
                primary, *equals = route["via"]
                safe = {hop for hop in graph[router] if hop != primary and
                        least[hop][to] < least[hop][router] + least[router][to]}
                best = {hop for hop in safe
                        if least[hop][to] < least[hop][primary] + least[primary][to]} or safe
                assert route.get("backup") in (best if best and not equals else {None})
                protected += bool(safe)
        assert lab.json("check")["protected"] == protected
        oracle.random_event(chance)
        lab.run("wait")


def test_backups_can_be_off_and_never_cover_a_fixed_route(lab):
    lab.up("triangle", "--set", "reroute=off")
    assert lab.json("check")["protected"] == 0
    lab.run("down")
    lab.up("triangle")
    assert lab.routes("X")["Y"]["backup"] == "Z"
    lab.run("route", "add", "X", "Y", "Y")
    assert "backup" not in lab.routes("X")["Y"]
    lab.run("route", "del", "X", "Y", "--wait")
    assert lab.routes("X")["Y"]["backup"] == "Z"


def origins(lab, router):
    return {lsa.get("router", key) for key, lsa in lab.json("show", "lsdb", router)["lsdb"][router]
            .items()}


def test_an_area_shrinks_the_database_and_stretches_a_path(lab):
    lab.up("areas", "--ignore", "area")
    assert len(origins(lab, "E1")) == 7 and lab.routes("W1")["W2"]["cost"] == 3
    lab.run("down")
    lab.up("areas")
    assert origins(lab, "E1") == {"B3", "E1", "E2"}
    assert origins(lab, "B1") == {"B1", "B2", "B3", "W1", "W2"}
    assert lab.routes("E1")["W1"]["cost"] == 4 and lab.routes("W1")["W2"]["cost"] == 9
    found = lab.json("check")
    assert found["limit"] == "areas" and found["stretch"]["max"] == 5
    lab.run("route", "add", "E1", "B1", "E2")
    assert lab.json("check", status=1)["suboptimal"][0]["actual_cost"] == 4


def test_a_stub_area_sees_only_a_default_route(lab):
    lab.up("areas", "--set", "stub=all")
    assert {to: route["via"] for to, route in lab.routes("E1").items()} == {
        "B3": ["B3"], "E2": ["E2"], "(default)": ["B3"]}
    assert lab.json("check")["stretch"]["pairs"] == 42
    assert lab.routes("W1")["(default)"]["via"] == ["B1"]
    for neighbor in "B2", "B3":
        lab.run("link", "B1", neighbor, "down", "--wait")
    assert lab.routes("W1")["(default)"]["via"] == ["W2"]
    assert lab.json("check")["stretch"]["pairs"] == 42
    lab.run("route", "add", "E1", "W1", "--drop")
    assert lab.json("check", status=1)["damage"]["undelivered"] == 1


@pytest.mark.parametrize("areas, settings, cause", [
    ([0, 1, 2], {}, "area 2 has no way to the backbone"),
    ([0, 1, 2, 1], {}, "no way to the backbone"),
    ([1, 2], {}, "area 1 has no way to the backbone"),
    ([0, 1], {"stub": [1, 3]}, "no link is in area 3"),
    ([0, 1], {"stub": 0}, "cannot be a stub"),
    ([0, 1], {"max_sequence": 3}, "at least 32"),
    ([0], {"protocol": "central", "controller": "r7"}, 'no router "r7"'),
    ([0], {"protocol": "rip", "metric": "load"}, "cannot follow"),
])
def test_up_refuses(lab, areas, settings, cause):
    topology = {"settings": settings,
                "links": [{"source": f"r{n}", "target": f"r{n + 1}", "area": area}
                          for n, area in enumerate(areas)]}
    assert cause in lab.run("up", "-", stdin=json.dumps(topology), status=2).stderr
    lab.run("status", status=3)


def test_only_the_controller_computes_and_without_it_tables_freeze(lab):
    assert "the controller is C" in lab.run("up", CONFIGS / "six-routers.json",
                                            "--protocol", "central").stderr
    counters = lab.json("show", "counters")["counters"]
    assert [name for name, row in counters.items() if row["route_computations"]] == ["C"]
    before = lab.routes()
    del before["C"]
    lab.run("kill", "C", "--wait")
    lab.run("cost", "A", "D", 50, "--wait")
    assert lab.routes() == before
    assert lab.json("status")["controller"] == {"name": "C", "running": False,
                                                "frozen": list("ABDEF")}
    assert "frozen" in lab.run("status").stdout
    lab.run("check", status=1)
    lab.run("start", "C")
    lab.settle_and_check()
    assert "frozen" not in lab.run("status").stdout


def test_routers_cut_off_from_the_controller_freeze(lab):
    lab.up("line", "--protocol", "central", "--set", "controller=1")
    lab.run("link", 2, 3, "down", "--wait")
    assert set(lab.routes("2")) == {"1"} and set(lab.routes("3")) == {"1", "2", "4"}
    assert lab.json("status")["controller"]["frozen"] == ["3", "4"]
    lab.run("link", 2, 3, "up")
    lab.settle_and_check()


def test_a_sequence_number_wraps(lab):
    lab.up("line", "--set", "max_sequence=5", "--set", "hello=200ms", "--set", "dead=4s")
    numbers = []
    for cost in range(2, 9):
        lab.run("cost", 1, 2, cost, "--one-way")
        lab.settle_and_check()
        lsa = lab.json("show", "lsdb", 4)["lsdb"]["4"]["1"]
        assert lsa["links"] == {"2": cost}
        numbers.append(lsa["sequence"])
    assert (5, 1) in itertools.pairwise(numbers)


def test_a_dead_routers_lsa_ages_out(lab):
    lab.up("line", "--set", "max_age=1s")
    lab.run("kill", 4)
    until(lambda: origins(lab, "1") == {"1", "2", "3"}, "the LSA to age out")


def test_without_triggers_news_waits_for_the_period(lab):
    lab.up("line", "--protocol", "dv", "--set", "triggered=off", "--set", "update=1000s",
           "--no-wait")
    assert "periodic update" in lab.run("wait", "--timeout", "500ms", status=1).stderr
    assert "3" not in lab.routes("1")
    lab.run("down")
    lab.up("line", "--protocol", "dv", "--set", "triggered=off", "--set", "update=50ms")
    lab.run("check")


def test_a_route_expires_when_updates_stop(lab):
    lab.up("line", "--protocol", "dv", "--set", "expiry=600ms", "--set", "dead=1000s")
    lab.run("pause", 2)
    until(lambda: set(lab.routes("1")) == {"2"}, "the routes to expire")
    lab.run("resume", 2)
    until(lambda: lab.run("check", status=None).returncode == 0, "the routes to return")


def test_explain_uses_what_the_router_knows(lab):
    lab.up("line", "--stepped")
    lab.run("step")
    assert lab.json("explain", "dijkstra", 1)["steps"][-1]["settled"] == ["1", "2"]


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_explanations_end_at_the_least_costs(lab, protocol):
    oracle = Oracle(lab, CONFIGS / "u-to-z.json")
    lab.up("u-to-z", "--protocol", protocol)
    lab.run("cost", "w", "u", 20, "--one-way", "--wait")
    oracle.costs["w", "u"] = 20000
    least = {a: {b: cost / 1000 for b, cost in row.items()}
             for a, row in networkx.all_pairs_dijkstra_path_length(oracle.graph())}
    steps = lab.json("explain", "floyd-warshall", "z")["steps"]
    assert [step["through"] for step in steps] == [None, *"uvwxyz"]
    assert steps[0]["costs"]["u"]["z"] is None and steps[-1]["costs"] == least
    cells = lab.json("explain", "bellman-ford", "u", "--towards")["steps"][-1]["costs"]
    assert {a: cell["cost"] for a, cell in cells.items()} == {a: least[a]["u"] for a in "vwxyz"}
