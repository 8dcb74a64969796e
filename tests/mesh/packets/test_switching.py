"""Each way of switching shows its defining trait."""
import json
import math

import networkx
import pytest
from data_plane import await_balance, impaired, links, start_flow
from harness import CONFIGS, network, until

pytestmark = pytest.mark.both_hosts
SIX = networkx.Graph((link["source"], link["target"])
                     for link in json.loads((CONFIGS / "six-routers.json").read_text())["links"])


def walks(path, limit, goal, may_enter):
    """How many links all the copies that descend from this one cross."""
    if path[-1] == goal or len(path) > limit:
        return 0
    return sum(1 + walks(path + [hop], limit, goal, may_enter)
               for hop in SIX[path[-1]] if may_enter(path, hop))


def not_back(path, hop):
    return path[-2:-1] != [hop]


def not_again(path, hop):
    return hop not in path


def test_a_source_route_needs_no_table(lab):
    lab.up("six-routers", "--stepped", "--protocol", "dv")
    assert "F" not in lab.routes("A")
    lab.run("ping", "A", "F", status=1)
    for via in "B,C", "A,B,D,E,F", "C,F,E,C":
        ping = lab.json("ping", "A", "F", "--via", via)
        path = ["A", *via.removeprefix("A,").removesuffix(",F").split(","), "F"]
        assert (ping["received"], ping["path"]) == (3, path)
        assert ping["header_bytes"] == 28 + 2 * (len(path) - 1)
        ports = lab.json("show", "neighbors")["neighbors"]
        assert ping["ports"] == [ports[near][far]["port"] for near, far in zip(path, path[1:])]
    assert "ports 0 at A, 1 at B, 4 at C" in lab.run("ping", "A", "F", "--via", "B,C").stdout
    assert lab.json("ping", "A", "F", "--mode", "source")["path"] == list("ACF")
    assert lab.json("traffic", "A", "F", "--via", "B,C", "--count", 5000)["received"] == 5000
    assert links(lab, "B")["C"]["packets_sent"] > 5000
    lab.run("link", "B", "C", "down")
    assert lab.json("ping", "A", "F", "--via", "B,C", status=1)["cause"] == "link_down"


def test_floods_cost_what_the_graph_says(lab):
    lab.up("six-routers")

    def cost(*words):
        ping = lab.json("ping", "A", *words, "--count", 1)
        assert not ping["flood_limited"]
        assert ping["received"] == (1 if words[0] == "F" else 5)
        assert sum(ping["transmissions_by_hop"]) == ping["transmissions"]
        return ping["transmissions"]

    everywhere = 2 * SIX.number_of_edges() - (len(SIX) - 1)
    assert cost("--mode", "flood") == everywhere
    assert cost("F", "--mode", "flood") == everywhere - (SIX.degree["F"] - 1)
    assert cost("--mode", "flood-path") == walks(["A"], 6, None, not_again)
    assert cost("F", "--mode", "flood-path") == walks(["A"], 6, "F", not_again)
    assert cost("F", "--mode", "flood-hops") == walks(["A"], 5, "F", not_back)
    lab.run("link", "C", "D", "--delay", "30ms")
    assert cost("--mode", "flood-hops", "--hop-limit", 4) == walks(["A"], 4, None, not_back)
    flow = lab.json("traffic", "A", "--mode", "flood", "--count", 50)
    assert (flow["sent"], flow["received"], flow["lost"]) == (50, 250, 0)
    await_balance(lab)


def test_other_floods_do_not_add_to_the_count(lab):
    lab.up("six-routers")
    lab.run("link", "D", "E", "--delay", "20ms")
    words = "A", "F", "--mode", "flood-path", "--count", 1
    lab.run("traffic", "A", "F", "--mode", "flood", "--rate", "1Mbit", "--background")
    assert lab.json("ping", *words)["transmissions_by_hop"] == [3, 9, 16, 15, 5]


def test_a_flood_tells_its_transmissions_for_each_hop(lab):
    lab.up("six-routers")
    for mode, may_enter in ("flood-hops", not_back), ("flood-path", not_again):
        totals = [walks(["A"], hops, "F", may_enter) for hops in range(6)]
        ping = lab.json("ping", "A", "F", "--mode", mode, "--count", 1)
        assert ping["transmissions_by_hop"] == [b - a for a, b in zip(totals, totals[1:])]
    lecture = lab.run("ping", "A", "F", "--mode", "flood-hops", "--hop-limit", 3, "--count", 1)
    assert "34 transmissions (hop by hop: 3 + 9 + 22)" in lecture.stdout


def test_a_restarted_routers_floods_are_not_taken_for_old_ones(lab):
    lab.up(network("A B", "B C"))
    lab.run("traffic", "A", "C", "--mode", "flood", "--count", 3000)
    lab.run("kill", "A", "--wait")
    lab.run("start", "A", "--wait")
    assert sorted(lab.json("ping", "A", "--mode", "flood")["reached"]) == ["B", "C"]


def test_the_naive_flood_cannot_run_away(lab):
    lab.up(network(*(f"{a} {b}" for a, b in networkx.complete_graph("ABCDEF").edges)))
    ping = lab.json("ping", "A", "--mode", "flood-hops", "--hop-limit", 65535, "--timeout", "60s")
    assert ping["flood_limited"] and 1000 < ping["transmissions"] <= 100000
    assert await_balance(lab)["neighbor_losses"] == 0


def fan(queue=100, **rates):
    """A reaches Z by way of each of the given routers."""
    topology = network(*(f"A {via}" for via in rates), *(f"{via} Z" for via in rates))
    return impaired(topology, **{f"A{via}": {"rate": rate, "queue": queue}
                                 for via, rate in rates.items()})


def shares(lab, *words, status):
    """How many packets A sent on each link during the command."""
    before = links(lab, "A")
    lab.run(*words, status=status)
    return {via: link["packets_sent"] - before[via]["packets_sent"]
            for via, link in links(lab, "A").items()}


def test_a_hot_potato_takes_the_shortest_queue(lab):
    lab.up(fan(B="100kbit", C="1Gbit"))
    ping = "ping", "A", "Z", "--mode", "hot-potato", "--count", 1
    assert {lab.json(*ping)["path"][1] for _ in range(16)} == {"B", "C"}
    start_flow(lab, "A", "B", "--rate", "1Mbit", "--size", 1000)
    until(lambda: links(lab, "A")["B"]["queued"] > 50)
    assert {lab.json(*ping)["path"][1] for _ in range(16)} == {"C"}


def test_random_shares_follow_the_rates(lab):
    lab.up(fan(queue=10000, B="100Mbit", C="200Mbit", D="500Mbit"))
    sent = shares(lab, "traffic", "A", "Z", "--mode", "random", "--hop-limit", 1, "--count", 8000,
                  "--rate", "20Mbit", "--timeout", "1ms", status=1)
    count = sum(sent.values())
    assert count > 1000
    for via, share in {"B": 1 / 8, "C": 2 / 8, "D": 5 / 8}.items():
        assert abs(sent[via] - count * share) < 5 * math.sqrt(count * share * (1 - share))


@pytest.mark.parametrize("mode, least, most", [("random", 0.35, 0.65), ("adaptive", 0, 0.15)])
def test_only_the_adaptive_form_avoids_a_loaded_link(lab, mode, least, most):
    lab.up(fan(queue=400, B="2Mbit", C="2Mbit"))
    start_flow(lab, "A", "B", "--rate", "4Mbit", "--size", 1000)
    until(lambda: links(lab, "A")["B"]["dropped_queue_full"])
    sent = shares(lab, "ping", "A", "C", "--mode", mode, "--hop-limit", 1, "--count", 400,
                  "--interval", "1ms", "--timeout", "200ms", status=0)
    assert least <= 1 - sent["C"] / 400 <= most
