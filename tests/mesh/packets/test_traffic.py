"""Links under load, and ctl traffic. Exact rates and times are in tests/unit/test_data_plane.c."""
import json
import math
import signal
import subprocess
from collections import Counter

import networkx
import pytest
from data_plane import await_balance, flow_state, impaired, line, links, start_flow, totals
from harness import CTL, network, real_topology, until

pytestmark = pytest.mark.both_hosts


@pytest.mark.parametrize("offload", [True, False])
def test_a_flow_without_a_rate_loses_nothing(lab, offload):
    if not offload:
        lab.env["ROUTERD_NO_OFFLOAD"] = "1"
    lab.up(line())
    circuit = lab.json("vc", "open", "A", "D")["id"]
    for size, count, *way in (64, 30000), (1400, 8000), (9000, 1000), (64, 30000, "--vc", circuit):
        flow = lab.json("traffic", "A", "D", "--size", size, "--count", count, *way)
        assert (flow["sent"], flow["received"], flow["reordered"]) == (count, count, 0)
        assert flow["mbit"] == pytest.approx(flow["pps"] * size * 8 / 1e6, rel=1e-4)
        assert list(flow["latency_ms"].values()) == sorted(flow["latency_ms"].values())
    done = lab.run("--json", "traffic", "A", "D", "--size", 1, "--count", 1)
    assert json.loads(done.stdout)["size"] == 56 and "56 bytes" in done.stderr


def test_under_overload_each_service_keeps_its_promise(lab):
    lab.up(line(BC={"rate": "2Mbit", "queue": 20}), "--set", "hello=250ms")
    reserved = lab.json("vc", "open", "A", "D", "--rate", "500kbit")["id"]
    reliable = lab.json("vc", "open", "A", "D", "--reliable")["id"]
    flood = start_flow(lab, "A", "D", "--rate", "10Mbit", "--size", 500)
    until(lambda: links(lab, "B")["C"]["dropped_queue_full"])

    steady = start_flow(lab, "A", "D", "--vc", reserved, "--size", 500, "--count", 200)
    careful = lab.json("traffic", "A", "D", "--vc", reliable, "--size", 500, "--count", 300)
    assert (careful["received"], careful["reordered"], careful["duplicates"]) == (300, 0, 0)
    steady = lab.json("traffic", "--collect", steady)
    assert (steady["received"], steady["reordered"]) == (200, 0)
    flood = lab.json("traffic", "--stop", flood)
    assert flood["lost"] > flood["received"] > 0
    assert flood["dropped"] == {"queue_full": flood["sent"] - flood["received"]}

    assert await_balance(lab)["neighbor_losses"] == 0
    link = links(lab, "B")["C"]
    assert link["waited"] > 0 and link["dropped_queue_full"] >= flood["lost"]
    assert links(lab, "A")["B"]["waited"] == 0


def test_socket_overflow_is_accounted_for(lab):
    lab.up(line(), "--set", "dead=600s")
    lab.run("pause", "B")
    flow = start_flow(lab, "A", "D", "--rate", "1Gbit", "--size", 1400, "--count", 40000,
                      "--timeout", "60s")
    until(lambda: flow_state(lab, flow)["sent"] == 40000)
    lab.run("resume", "B")
    flow = lab.json("traffic", "--collect", flow)
    assert flow["lost"] > 0 and flow["dropped"] == {"in_transit": flow["lost"]}
    assert await_balance(lab)["dropped_socket"] >= flow["lost"]
    assert links(lab, "B")["A"]["dropped_socket"] > 0


@pytest.mark.parametrize("stalled", ["B", "C"])
def test_a_router_that_gets_no_processor_causes_no_congestion(lab, stalled):
    lab.up(line(CD={"rate": "2Mbit", "queue": 10}), "--set", "dead=600s")
    flow = start_flow(lab, "A", "D", "--size", 200, "--rate", "1Mbit")
    until(lambda: flow_state(lab, flow)["received"])
    lab.run("pause", stalled)
    sent = flow_state(lab, flow)["sent"]
    until(lambda: flow_state(lab, flow)["sent"] > sent + 40)
    lab.run("resume", stalled)
    flow = lab.json("traffic", "--stop", flow)
    assert (flow["lost"], flow["dropped"]) == (0, {})
    assert flow["latency_ms"]["max"] > 50


def test_packets_that_are_only_slow_are_waited_for(lab):
    """Each round trip here takes longer than the 3 s that a fast lab gets."""
    lab.up(impaired(network("A B", "C D"), CD={"rate": "9600bit"}))
    lab.run("link", "A", "B", "--delay", "1600ms")
    commands = ["ping A B --count 1", "trace A B", "traffic A B --count 1 --size 64",
                "traffic C D --size 2500 --count 2 --rate 100kbit", "ping --all"]
    running = [lab.spawn(CTL, "--json", *command.split(), stdout=subprocess.PIPE)
               for command in commands]
    ping, trace, short, long, everyone = (json.loads(each.stdout.read()) for each in running)
    assert ping["rtt_ms"]["min"] >= 3200 and trace["reached"]
    assert (short["received"], long["received"], everyone["received"]) == (1, 2, 4)
    assert lab.json("ping", "A", "B", "--timeout", "100ms", status=1)["cause"] == "timeout"


def test_no_rate_comes_from_a_few_packets(lab):
    lab.up(line())
    flow = lab.json("traffic", "A", "D", "--count", 9)
    assert (flow["received"], flow["pps"], flow["mbit"]) == (9, None, None)
    assert "Mbit/s" not in lab.run("traffic", "A", "D", "--count", 1).stdout


def test_loss_is_seeded_and_can_be_one_way(lab):
    def lost(seed):
        lab.up(line(), "--set", f"seed={seed}")
        lab.run("link", "B", "C", "--loss", "20%", "--one-way")
        words = "--count", 4000, "--rate", "20Mbit"
        flow = lab.json("traffic", "A", "D", *words)
        assert flow["dropped"] == {"loss": flow["lost"]}
        assert abs(flow["lost"] - 800) < 5 * math.sqrt(4000 * 0.2 * 0.8)
        assert lab.json("traffic", "D", "A", *words)["lost"] == 0
        lab.run("down")
        return flow["lost"]
    assert lost(1) == lost(1) != lost(2)


def test_routing_crosses_a_slow_and_lossy_link(lab):
    lab.up(line(BC={"delay": "20ms", "jitter": "15ms", "loss": "25%", "rate": "1kbit"}))
    lab.run("check")
    lab.run("cost", "C", "D", 7)
    lab.settle_and_check()
    lab.run("link", "B", "C", "--loss", "0%", "--jitter", "0ms", "--rate", "0bit")
    assert lab.json("ping", "A", "D")["rtt_ms"]["min"] >= 40


def test_a_background_flow_shows_an_outage(lab):
    lab.up(line())
    flow = start_flow(lab, "A", "D", "--rate", "1Mbit")
    until(lambda: flow_state(lab, flow)["received"])
    lab.run("link", "B", "C", "down", "--wait")
    dropped = totals(lab)["dropped_no_route"]
    until(lambda: totals(lab)["dropped_no_route"] > dropped + 500)
    lab.run("link", "B", "C", "up", "--wait")
    received = flow_state(lab, flow)["received"]
    until(lambda: flow_state(lab, flow)["received"] > received)
    result = lab.json("traffic", "--stop", flow)
    assert result["dropped"]["no_route"] > 500 and sum(result["dropped"].values()) == result["lost"]
    assert result["longest_gap_ms"] > 100
    assert lab.json("traffic", "--list") == {"flows": []}


def test_a_flow_without_a_rate_resumes_on_the_new_path(lab):
    lab.up(network("A B", "B D", "A C 2", "C D 2"))
    lab.run("link", "C", "D", "--rate", "5Mbit")
    lab.run("link", "B", "D", "--rate", "5Mbit")
    flow = start_flow(lab, "A", "D")
    until(lambda: flow_state(lab, flow)["received"])
    lab.run("kill", "B")
    until(lambda: links(lab, "D")["C"]["packets_received"] > 1000)
    lab.run("kill", "D")
    assert "has lost its count" in lab.run("traffic", "--stop", flow, "--json", status=3).stderr


def test_a_flow_that_gets_nowhere_is_refused(lab):
    lab.up(network("A B", "C D"))
    quick = "--timeout", "100ms", "--count", 10
    refusal = lab.json("traffic", "A", "D", *quick, status=1)["error"]
    assert refusal == "nothing came back from D: A has no route"
    flow = lab.json("traffic", "A", "D", "--rate", "1Mbit", *quick, status=1)
    assert (flow["received"], flow["dropped"]) == (0, {"no_route": 10})
    assert lab.json("traffic", "--all", "--count", 70)["received"] == 4 * 70


def test_an_interrupt_ends_the_flow_and_shows_its_result(lab):
    lab.up(line())
    sender = lab.spawn(CTL, "--json", "traffic", "A", "D", "--rate", "1Mbit", "--duration", "600s",
                       stdout=subprocess.PIPE)
    until(lambda: totals(lab)["packets_delivered"])
    sender.send_signal(signal.SIGINT)
    assert json.loads(sender.stdout.read())["received"] > 0
    assert lab.json("traffic", "--list") == {"flows": []}


def assert_loads(lab, expected, count):
    flow = lab.json("traffic", "--all", "--count", count)
    routers = len(lab.routers())
    assert flow["sent"] == flow["received"] == routers * (routers - 1) * count
    found = {(link["source"], link["target"]): link["percent"] for link in flow["links"]}
    assert found == pytest.approx(expected, abs=3)


def test_all_pairs_traffic_splits_evenly_at_every_hop(lab):
    """On a grid, the same hash at each hop would send a flow the same way at each."""
    graph = networkx.relabel_nodes(networkx.grid_2d_graph(4, 4), lambda at: f"r{at[0]}{at[1]}")
    loads = Counter()
    for goal in graph:
        distance = networkx.shortest_path_length(graph, goal)
        passing = dict.fromkeys(graph, 1)
        for router in sorted(graph, key=distance.get, reverse=True):
            hops = [hop for hop in graph[router] if distance[hop] < distance[router]]
            for hop in hops:
                loads[router, hop] += passing[router] / len(hops)
                passing[hop] += passing[router] / len(hops)
    lab.up(network(*map(" ".join, graph.edges)))
    busiest = max(loads.values())
    assert_loads(lab, {link: 100 * load / busiest for link, load in loads.items()}, 640)


@pytest.mark.parametrize("name, count", [
    ("polska", 1600), pytest.param("germany50", 128, marks=pytest.mark.large)])
def test_all_pairs_traffic_gives_the_published_loads(lab, name, count):
    path = real_topology(f"{name}.json")
    topology = json.loads(path.read_text())
    names = {node["id"]: node["name"] for node in topology["nodes"]}
    expected = {}
    for link in topology.get("links") or topology["edges"]:
        source, target = names[link["source"]], names[link["target"]]
        expected[source, target] = link["ecmp_fwd"]["uni"]
        expected[target, source] = link["ecmp_bwd"]["uni"]
    lab.up(path, "--set", "metric=hops")
    assert_loads(lab, expected, count)


@pytest.mark.parametrize("form", ["json", "csv", "graphml"])
def test_bursts_and_order_are_set_and_saved(lab, form):
    lab.up(line())
    lab.run("link", "B", "C", "--loss", "1%", "--loss-burst", "2.5", "--one-way")
    lab.run("link", "A", "B", "--delay", "20ms", "--jitter", "10ms", "--in-order", "on")
    flow = lab.json("traffic", "A", "B", "--rate", "1Mbit", "--count", 100)
    assert (flow["received"], flow["reordered"]) == (100, 0)
    links = lab.json("convert", "-", stdin=lab.run("save", "--to", form).stdout)["links"]
    assert links[0]["in_order"] == "on"
    assert (links[1]["loss_burst"], links[1]["reverse_loss_burst"]) == (2.5, 0)
    assert "from 1 to" in lab.run("link", "A", "B", "--loss-burst", "0.5", status=2).stderr
