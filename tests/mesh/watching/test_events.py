"""ctl events: one timeline of the lab."""
import json
import os
import resource
import signal
import subprocess

import pytest
from harness import CTL, ROUTERD, network, real_topology, until
from machines import RING, StandIns, spread

pytestmark = pytest.mark.both_hosts


def limit_files(count):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (count, count))


class Listener:
    """A running `ctl events`, with its output in a file."""

    def __init__(self, lab, *words, **options):
        self.path = lab.folder / f"events{len(lab.children)}"
        with self.path.open("w") as output:
            self.process = lab.spawn(CTL, "events", *words, stdout=output, stderr=subprocess.PIPE,
                                     **options)
        assert "following" in self.process.stderr.readline()

    def lines(self):
        return self.path.read_text().split("\n")[:-1]

    def events(self, **fields):
        return [event for event in map(json.loads, self.lines()) if fields.items() <= event.items()]

    def wait_for(self, **fields):
        return until(lambda: self.events(**fields), f"an event with {fields}")[-1]

    def stop(self):
        """Ctrl-C prints all that has happened so far."""
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == -signal.SIGINT


def plain_routes(lab):
    return {router: {to: {"cost": route["cost"], "via": route["via"]} for to, route in rows.items()}
            for router, rows in lab.routes().items()}


def replay(tables, events):
    """Applies the route changes, each of which must name the route that it replaces."""
    none = {"cost": None, "via": []}
    for event in events:
        if event["event"] == "router_stopped":
            del tables[event["router"]]
        elif event["event"] == "router_started":
            tables[event["router"]] = {}
        elif event["event"] == "route_changed":
            table = tables[event["router"]]
            assert table.pop(event["destination"], none) == event["was"], event
            if event["via"]:
                table[event["destination"]] = {"cost": event["cost"], "via": event["via"]}
    return tables


@pytest.mark.parametrize("protocol, message", [("ls", "lsas"), ("dv", "vector")])
def test_the_events_of_a_death_and_a_restart_add_up_to_the_tables(lab, protocol, message):
    lab.up("six-routers", "--protocol", protocol)
    before = plain_routes(lab)
    listener = Listener(lab, "--json", "--messages")
    lab.run("kill", "D", "--wait")
    listener.wait_for(router="A", event="neighbor_down", neighbor="D")
    listener.wait_for(router="D", event="router_stopped")
    lab.run("start", "D", "--wait")
    listener.wait_for(router="D", event="neighbor_up", neighbor="A")
    lab.run("cost", "D", "E", "9", "--wait")
    listener.stop()
    assert replay(before, listener.events()) == plain_routes(lab)
    sent = listener.events(event="message_sent")
    assert {(event["type"], event["message"]["type"]) for event in sent} == {(message, message)}


def test_sentences(lab):
    lab.up(network("A B 2", "B C", "A C 9", protocol="dv"))
    listener = Listener(lab)
    lab.run("link", "A", "B", "down", "--wait")
    listener.stop()
    said = [line.split("  ", 1)[1] for line in listener.lines()]
    assert "A  neighbour B is down: the link is down" in said
    assert "A  route to B is gone (was 2 via B)" in said
    assert "B  sent a vector to C: A ∞" in said


def test_filters(lab):
    lab.up("six-routers")
    routes = Listener(lab, "--json", "A", "B", "--kind", "route", "--to", "F")
    first = Listener(lab, "--json", "--kind", "neighbor,router", "--count", "2")
    lab.run("kill", "D", "--wait")
    routes.stop()
    assert {(event["router"], event["destination"]) for event in routes.events()} == {
        ("A", "F"), ("B", "F")}
    assert first.process.wait(60) == 0
    assert len(first.events()) == 2
    assert {event["event"] for event in first.events()} <= {"router_stopped", "neighbor_down"}


def test_a_reader_that_was_held_up_still_gets_one_timeline(lab):
    lab.up("six-routers")
    listener = Listener(lab, "--json")
    listener.process.send_signal(signal.SIGSTOP)
    lab.run("cost", "A", "D", "7", "--wait")
    lab.run("kill", "E", "--wait")
    listener.process.send_signal(signal.SIGCONT)
    listener.wait_for(event="router_stopped")
    listener.stop()
    times = [event["time"] for event in listener.events()]
    assert len(times) > 30 and times == sorted(times)
    names = [event["event"] for event in listener.events()]
    assert names.index("notice") < names.index("router_stopped") < names.index("neighbor_down")


@pytest.mark.real_clock
def test_a_stalled_reader_stalls_no_router_and_learns_what_it_lost(lab):
    gate = "g" * 120  # long names fill the buffers sooner
    lab.up(network(f"hub {gate}", *(f"{gate} {'x' * 120}{n}" for n in range(20))))
    before = lab.json("show", "counters", "hub")["counters"]["hub"]["route_changes"]
    listener = Listener(lab, "--json", "hub", "--kind", "route")
    listener.process.send_signal(signal.SIGSTOP)
    for cost in range(2, 62):
        lab.run("cost", "hub", gate, cost, "--one-way")
    lab.settle_and_check()
    changes = lab.json("show", "counters", "hub")["counters"]["hub"]["route_changes"] - before
    listener.process.send_signal(signal.SIGCONT)
    listener.wait_for(event="lost")
    listener.stop()
    lost = sum(event["count"] for event in listener.events(event="lost"))
    assert len(listener.events(event="route_changed")) + lost == changes
    assert f"{lost} events were lost" in listener.process.stderr.read()


def test_a_burst_of_a_whole_table_is_not_lost(lab):
    """Long names make 50 routes as many bytes as a table of hundreds."""
    hops = [f"{'h' * 120}{n}" for n in range(12)]
    lab.up(network(*(f"A {hop}" for hop in hops), *(f"{hop} B" for hop in hops),
                   *(f"B leaf{n}" for n in range(47))))
    before = plain_routes(lab)
    listener = Listener(lab, "--json", "A", "--kind", "route")
    lab.run("cost", "A", hops[0], "2", "--wait")
    listener.stop()
    assert listener.path.stat().st_size > 256 << 10
    assert replay(before, listener.events())["A"] == plain_routes(lab)["A"]


@pytest.mark.real_clock
def test_follows_newcomers_and_paused_routers_and_ends_with_the_lab(lab):
    lab.up(network("A B"))
    lab.run("pause", "B")
    listener = Listener(lab, "--json")
    lab.run("resume", "B")
    address = lab.routers()["A"]["address"].replace(".0.1:", ".9.9:")
    lab.spawn(ROUTERD, "--name", "late", "--listen", address)
    listener.wait_for(router="late", event="router_started")
    lab.run("cost", "A", "B", "3", "--wait")
    listener.wait_for(router="B", event="route_changed", cost=3)
    lab.run("down")
    assert listener.process.wait(60) == 0
    assert {event["router"] for event in listener.events(event="router_stopped")} == {
        "A", "B", "late"}


def test_follows_other_machines_and_takes_no_lost_host_for_dead(tmp_path):
    site = StandIns(tmp_path)
    try:
        site.up(spread(site.node, RING, dead="600s"))
        listener = Listener(site.alpha, "--json")
        relay = int(site.calls(site.gamma)[-1].split()[0])
        site.alpha.run("kill", "B")
        listener.wait_for(router="B", event="router_stopped")
        site.alpha.run("start", "B", "--wait")
        listener.wait_for(router="C", event="neighbor_up", neighbor="B")
        listener.wait_for(router="B", event="route_changed", destination="C")
        os.kill(relay, signal.SIGKILL)
        assert listener.process.wait(60) == 3
        assert "cannot reach host gamma" in listener.process.stderr.read()
        assert len(listener.events(event="router_stopped")) == 1
    finally:
        site.close()


def test_ends_when_its_time_is_up_or_its_reader_leaves(lab):
    lab.up(network("A B"))
    assert lab.run("events", "--duration", "10ms").stdout == ""
    process = lab.spawn("sh", "-c", '"$0" events | true', CTL)
    assert process.wait(60) == 0


@pytest.mark.real_clock
def test_bad_input(lab):
    lab.run("events", status=3)
    lab.up("six-routers")
    assert "route" in lab.run("events", "--kind", "rout", status=2).stderr
    assert 'no router "Q"' in lab.run("events", "--to", "Q", status=2).stderr
    assert 'no router "Q"' in lab.run("events", "A", "Q", status=2).stderr
    refusal = lab.run("events", status=2, preexec_fn=limit_files(90)).stderr
    assert "106 open files, but ulimit -n allows 90" in refusal


@pytest.mark.large
def test_852_routers_fit_1024_descriptors(lab):
    lab.up(real_topology("europe.json"))
    listener = Listener(lab, "--json", "--kind", "message", preexec_fn=limit_files(1024))
    router = next(iter(lab.routers()))
    neighbor = next(iter(lab.json("show", "neighbors", router)["neighbors"][router]))
    lab.run("cost", router, neighbor, "5", "--wait")
    listener.stop()
    assert len({event["neighbor"] for event in listener.events()} | {router, neighbor}) == 852
