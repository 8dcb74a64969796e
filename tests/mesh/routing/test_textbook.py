"""The classic examples, on live daemons, round by round."""
import pytest

from harness import CONFIGS, network

NO_HORIZON = "--set", "horizon=off"
POISON = "--set", "horizon=poison"


def stepped(lab, name, *words, protocol="dv"):
    lab.up(name, "--protocol", protocol, "--stepped", *words)


def costs_to(lab, routers, destination):
    tables = lab.routes()
    return tuple(tables[router].get(destination, {}).get("cost") for router in routers)


def watch(lab, routers, destination, rounds):
    """The costs before any round, and after each. What step prints must tell the same story."""
    seen = [costs_to(lab, routers, destination)]
    for _ in range(rounds):
        told = dict(zip(routers, seen[-1]))
        for change in lab.json("step", "--to", destination)["rounds"][0]["changes"]:
            assert (change["before"] or {}).get("cost") == told[change["router"]]
            told[change["router"]] = (change["after"] or {}).get("cost")
        seen.append(costs_to(lab, routers, destination))
        assert tuple(told.values()) == seen[-1]
    return seen


CONVERGED = {
    "six-routers": {"A": "B 2 B; C 3 D; D 1 D; E 2 D; F 4 D"},
    "five-routers": {"E": "A 1 A; B 5 D; C 4 D; D 2 D"},
    "san-jose": {"1": "2 3 2; 3 2 3; 4 4 2 3; 5 5 3; 6 3 3"},
    "two-ways": {"A": "B 4 B; C 6 B E; D 7 B E; E 2 E; F 5 B E",
                 "B": "A 4 A; C 2 F; D 3 D F; E 4 F; F 1 F"},
    "u-to-z": {"u": "v 6 w; w 3 w; x 5 x; y 10 w; z 12 w"},
    "triangle": {"X": "Y 2 Y; Z 3 Y"},
}


@pytest.mark.parametrize("name", CONVERGED)
@pytest.mark.parametrize("words", ["ls --stepped", "dv --stepped", "pv", "pv --stepped", "static",
                                   "central", "central --stepped --set algorithm=floyd-warshall"])
def test_converged_tables(lab, name, words):
    lab.up(name, "--protocol", *words.split())
    if "--stepped" in words:
        assert lab.json("step", "--settle")["settled"]
    for router, table in CONVERGED[name].items():
        rows = [row.split() for row in table.split(";")]
        assert {to: (route["cost"], sorted(route["via"]))
                for to, route in lab.routes(router).items()} == {
                    to: (int(cost), via) for to, cost, *via in rows}
    lab.run("check")


@pytest.mark.parametrize("is_live", [True, False])
def test_dijkstra_step_by_step(lab, is_live):
    if is_live:
        lab.up("u-to-z")
    source = [] if is_live else ["--file", CONFIGS / "u-to-z.json"]
    steps = lab.json("explain", "dijkstra", "u", *source)["steps"]
    assert [("".join(step["settled"]),
             {to: cell and f"{cell['cost']},{cell['previous']}"
              for to, cell in step["costs"].items()}) for step in steps] == [
        ("u", {"v": "7,u", "w": "3,u", "x": "5,u", "y": None, "z": None}),
        ("uw", {"v": "6,w", "x": "5,u", "y": "11,w", "z": None}),
        ("uwx", {"v": "6,w", "y": "11,w", "z": "14,x"}),
        ("uwxv", {"y": "10,v", "z": "14,x"}),
        ("uwxvy", {"z": "12,y"}),
        ("uwxvyz", {})]


def test_converged_distance_table(lab):
    lab.up("five-routers", "--protocol", "dv", *NO_HORIZON)
    assert lab.json("show", "distances", "E")["distances"]["E"] == {
        "A": {"A": 1, "B": 14, "D": 5}, "B": {"A": 7, "B": 8, "D": 5},
        "C": {"A": 6, "B": 9, "D": 4}, "D": {"A": 4, "B": 11, "D": 2}}


def test_distance_tables_after_the_first_round(lab):
    stepped(lab, "triangle", *NO_HORIZON)
    lab.run("step")
    assert lab.json("show", "distances")["distances"] == {
        "X": {"Y": {"Y": 2, "Z": 8}, "Z": {"Y": 3, "Z": 7}},
        "Y": {"X": {"X": 2, "Z": 8}, "Z": {"X": 9, "Z": 1}},
        "Z": {"X": {"X": 7, "Y": 3}, "Y": {"X": 9, "Y": 1}}}


SAN_JOSE_START = [(None, None, 1, None, 2), (3, 6, 1, 3, 2), (3, 4, 1, 3, 2)]


def test_san_jose_from_the_start(lab):
    stepped(lab, "san-jose", *NO_HORIZON)
    lab.run("wait")
    assert watch(lab, "12345", "6", 2) == SAN_JOSE_START


def test_bellman_ford_on_paper_matches_the_rounds(lab):
    steps = lab.json("explain", "bellman-ford", "6", "--towards",
                     "--file", CONFIGS / "san-jose.json")["steps"]
    assert [tuple(cell and cell["cost"] for cell in step["costs"].values())
            for step in steps] == SAN_JOSE_START + SAN_JOSE_START[-1:]


@pytest.mark.parametrize("name, horizon, event, routers, destination, rounds", [
    ("san-jose", NO_HORIZON, "link 3 6 down", "12345", "6",
     [(3, 4, 5, 3, 2), (7, 4, 5, 5, 2), (7, 6, 7, 5, 2), (9, 6, 7, 5, 2)]),
    ("line", NO_HORIZON, "link 3 4 down", "123", "4",
     [(3, 2, 3), (3, 4, 3), (5, 4, 5), (5, 6, 5), (7, 6, 7), (7, 8, 7)]),
    ("line", POISON, "link 3 4 down", "123", "4",
     [(3, 2, None), (3, None, None), (None, None, None)]),
    ("bad-news", NO_HORIZON, "cost X Y 1", "YZ", "X", [(1, 5), (1, 2)]),
    ("bad-news", NO_HORIZON, "cost X Y 60", "YZ", "X", [(6, 5), (6, 7), (8, 7), (8, 9)]),
    ("bad-news", POISON, "cost X Y 60", "YZ", "X", [(60, 5), (60, 50), (51, 50)]),
])
def test_rounds_after_an_event(lab, name, horizon, event, routers, destination, rounds):
    stepped(lab, name, *horizon)
    lab.run("step", "--settle")
    lab.run(*event.split())
    assert watch(lab, routers, destination, len(rounds) - 1) == rounds


def test_bad_news_takes_46_rounds(lab):
    stepped(lab, "bad-news", *NO_HORIZON)
    lab.run("step", "--settle")
    lab.run("cost", "X", "Y", 60)
    lab.run("step", 45)
    assert watch(lab, "YZ", "X", 1) == [(50, 50), (51, 50)]


def test_only_infinity_ends_the_count(lab):
    for limit in [], ["--set", "infinity=16"]:
        stepped(lab, "line", *NO_HORIZON, *limit)
        lab.run("step", "--settle")
        lab.run("link", 3, 4, "down")
        assert lab.json("step", 40, "--settle", status=0 if limit else 1)["settled"] == bool(limit)
        assert costs_to(lab, "123", "4") == ((None,) * 3 if limit else (43, 42, 43))
        lab.run("down")


@pytest.mark.parametrize("protocol, counts", [("dv", True), ("pv", False)])
def test_a_loop_of_three_beats_poisoned_reverse_but_not_paths(lab, protocol, counts):
    stepped(lab, "two-ways", *POISON, protocol=protocol)
    lab.run("step", "--settle")
    lab.run("kill", "C")
    assert lab.json("step", 30, "--settle", status=int(counts))["settled"] != counts
    believed = [cost for cost in costs_to(lab, "ABDEF", "C") if cost]
    if counts:
        assert min(believed) > 30
    else:
        assert believed == []
        counters = lab.json("show", "counters")["counters"].values()
        assert sum(row["paths_refused"] for row in counters) > 0


@pytest.mark.parametrize("forced, cost", [("off", 2), ("on", 11)])
def test_the_naive_rule_keeps_a_wrong_route(lab, forced, cost):
    lab.up(network("A B", "B C", protocol="dv", forced=forced))
    lab.run("cost", "B", "C", 10, "--wait")
    assert lab.routes("A")["C"]["cost"] == cost
    lab.run("check", status=int(forced == "off"))


def test_a_step_moves_the_flood_one_hop(lab):
    stepped(lab, "line", protocol="ls")
    for known in "1", "12", "123", "1234":
        lab.run("wait")
        assert "".join(sorted(lab.json("show", "lsdb", "1")["lsdb"]["1"])) == known
        learned = lab.json("step")["rounds"][0]["learned"]
        assert learned.get("1") == ([str(len(known) + 1)] if len(known) < 4 else None)


def test_step_refuses_a_free_running_lab_and_bad_counts(lab):
    lab.up("line")
    assert "--stepped" in lab.run("step", status=2).stderr
    assert "number of rounds" in lab.run("step", 0, status=2).stderr
    assert 'no router "9"' in lab.run("step", "--to", 9, status=2).stderr
