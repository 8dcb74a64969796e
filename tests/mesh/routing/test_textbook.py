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
        result = lab.json("step", "--to", destination)
        for change in result["rounds"][0]["changes"]:
            assert (change["before"] or {}).get("cost") == told[change["router"]]
            told[change["router"]] = (change["after"] or {}).get("cost")
        seen.append(costs_to(lab, routers, destination))
        assert tuple(told.values()) == seen[-1]
        assert [tuple((row[router] or {}).get("cost") for router in routers)
                for row in (result["start"], result["rounds"][0]["routes"])] == seen[-2:]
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


def blackboard(steps):
    return [("".join(step["settled"]),
             {to: cell and f"{cell['cost']},{cell['previous']}"
              for to, cell in step["costs"].items()}) for step in steps]


@pytest.mark.parametrize("is_live", [True, False])
def test_dijkstra_step_by_step(lab, is_live):
    if is_live:
        lab.up("u-to-z")
    source = [] if is_live else ["--file", CONFIGS / "u-to-z.json"]
    steps = lab.json("explain", "dijkstra", "u", *source)["steps"]
    assert blackboard(steps) == [
        ("u", {"v": "7,u", "w": "3,u", "x": "5,u", "y": None, "z": None}),
        ("uw", {"v": "6,w", "x": "5,u", "y": "11,w", "z": None}),
        ("uwx", {"v": "6,w", "y": "11,w", "z": "14,x"}),
        ("uwxv", {"y": "10,v", "z": "14,x"}),
        ("uwxvy", {"z": "12,y"}),
        ("uwxvyz", {})]


def test_dijkstra_marks_a_tie_and_settles_the_preferred_router_first(lab):
    lab.up("six-routers")
    steps = lab.json("explain", "dijkstra", "A", "--prefer", "F,E,B")["steps"]
    assert blackboard(steps) == [
        ("A", {"B": "2,A", "C": "5,A", "D": "1,A", "E": None, "F": None}),
        ("AD", {"B": "2,A", "C": "4,D", "E": "2,D", "F": None}),
        ("ADE", {"B": "2,A", "C": "3,E", "F": "4,E"}),
        ("ADEB", {"C": "3,E", "F": "4,E"}),
        ("ADEBC", {"F": "4,E"}),
        ("ADEBCF", {})]
    assert [step.get("tied") for step in steps] == [None, None, ["B"], None, None, None]
    assert "in step 2, B ties with E" in lab.run("explain", "dijkstra", "A").stdout
    assert 'no router "Q"' in lab.run("explain", "dijkstra", "A", "--prefer", "Q", status=2).stderr


# Two paths from S to T tie. The one that is found first begins with the name that comes last.
TIED = "S r9 1", "r9 T 2", "S r10 2", "r10 T 1"


@pytest.mark.parametrize("protocol", ["ls", "dv", "pv", "central", "static", "ospf"])
@pytest.mark.parametrize("ecmp, via", [("on", ["r10", "r9"]), ("off", ["r10"])])
def test_explain_ends_at_the_routers_own_table(lab, protocol, ecmp, via):
    lab.up(network(*TIED, protocol=protocol, ecmp=ecmp))
    for method in "dijkstra", "bellman-ford":
        found = lab.json("explain", method, "S")
        assert found["routes"] == {to: {"cost": route["cost"], "via": route["via"]}
                                   for to, route in lab.routes("S").items()}
        assert found["routes"]["T"]["via"] == via and "differs" not in found
        cell = [step["costs"]["T"] for step in found["steps"] if "T" in step["costs"]][-1]
        assert {cell["previous"], *cell["also"]} == {"r9", "r10"} and cell["previous"] in via
        assert "differs" not in lab.json("explain", method, "T", "--towards")


@pytest.mark.parametrize("protocol", ["ls", "dv", "pv", "central"])
def test_a_tie_goes_by_name_whatever_came_before(lab, protocol):
    lab.up(network("S b", "S a", "a T", "b T", protocol=protocol, ecmp="off"))
    for change in "remove link S a", "add link S a", "kill S", "start S":
        lab.run(*change.split(), "--wait")
        if change.split()[0] in ("add", "start"):
            assert lab.routes("S")["T"]["via"] == ["a"]


def test_explain_says_what_decides_before_cost(lab):
    lab.up("providers")
    found = lab.json("explain", "dijkstra", "Shop")
    assert found["overruled_by"] == "policy" and found["routes"]["Home"]["cost"] == 4
    assert found["differs"]["Home"] == {"cost": 13, "via": ["North1"]}
    lab.run("down")
    lab.up("areas")
    for source in [], ["--file", CONFIGS / "areas.json"]:
        assert "areas decide" in lab.run("explain", "dijkstra", "B1", *source).stdout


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


def test_the_slides_table_begins_after_the_change_and_keeps_the_next_hops(lab):
    stepped(lab, "line", *NO_HORIZON, "--set", "ecmp=off")
    lab.run("step", "--settle")
    lab.run("link", 3, 4, "down")
    table = lab.run("step", 5, "--to", 4).stdout.splitlines()
    assert table[0].split() == ["ROUND", "1", "2", "3"]
    assert [" ".join(row.split()[1:]) for row in table[1:]] == [
        f"{a} via 2 {b} via 3 {c} via 2"
        for a, b, c in [(3, 2, 3), (3, 4, 3), (5, 4, 5), (5, 6, 5), (7, 6, 7), (7, 8, 7)]]


@pytest.mark.parametrize("protocol", ["dv", "rip"])
def test_a_router_that_remembers_one_route_waits_for_an_update(lab, protocol):
    lab.up(network("A B", "B C", "A D", "D E", "E C", protocol=protocol, remember="best"),
           "--stepped")
    lab.run("step", "--settle")
    lab.run("link", "A", "B", "down")
    assert "more rounds" in lab.run("wait").stdout and "C" not in lab.routes("A")
    lab.run("step", "--from", "D", "--at", "A")
    assert lab.routes("A")["C"]["cost"] == 3
    lab.run("step", "--settle")
    lab.run("check")


def test_wait_waits_for_the_update_that_replaces_a_forgotten_route(lab):
    lab.up(network("A B", "B C", "A D", "D E", "E C", protocol="dv", remember="best"), "--virtual")
    assert lab.json("link", "A", "B", "down", "--wait")["converged_ms"] > 100
    lab.run("check")


@pytest.mark.parametrize("horizon, forced, costs", [
    ("off", "off", [(2, 5, None), (2, 5, 3), (2, 5, 3), (2, 5, 3)]),
    ("split", "off", [(2, 5, None)] * 4),
    ("split", "on", [(2, 5, None), (2, 5, None), (None, 5, None), (None, None, None)]),
])
def test_one_update_at_a_time(lab, horizon, forced, costs):
    stepped(lab, "two-ways", "--set", "remember=best", "--set", f"horizon={horizon}",
            "--set", f"forced={forced}")
    lab.run("step", "--settle")
    lab.run("kill", "C", "--wait")
    assert costs_to(lab, "BDF", "C") == (2, None, None)
    for (sender, receiver), after in zip(["BD", "BF", "FB", "BD"], costs):
        assert lab.json("step", "--from", sender, "--at", receiver)["rounds"][0]["messages"] == 1
        assert costs_to(lab, "BDF", "C") == after


def test_one_update_needs_a_sender_and_a_working_link(lab):
    stepped(lab, "line")
    lab.run("link", 1, 2, "down")
    for status, complaint, words in [(2, "--at needs --from", "--at 2"),
                                     (2, "leave out --from", "--from 1 --settle"),
                                     (2, 'no router "9"', "--from 1 --at 9"),
                                     (2, "1 has no link to 3", "--from 1 --at 3"),
                                     (1, "1 has no working link to 2", "--from 1 --at 2")]:
        assert complaint in lab.run("step", *words.split(), status=status).stderr


def test_the_table_follows_a_prefix_too(lab):
    stepped(lab, "line")
    lab.run("announce", 4, "192.0.2.0/24")
    last = lab.json("step", "--settle", "--to", "192.0.2.0/24")["rounds"][-1]["routes"]
    assert [route and route["cost"] for route in last.values()] == [3, 2, 1, None]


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


def test_a_large_lab_is_stepped_for_one_destination_only(lab):
    line = lab.json("generate", "line", 2001)
    lab.up(line, "--protocol", "dv", "--stepped", "--virtual")
    assert "--to" in lab.run("step", status=2).stderr
    first, = lab.json("step", "--to", "r1")["rounds"]
    assert (first["round"], [change["router"] for change in first["changes"]]) == (1, ["r3"])
