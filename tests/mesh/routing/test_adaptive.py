"""Costs that follow load and delay. Progress is counted in packets, never in time."""
import pytest

from harness import network, until

pytestmark = pytest.mark.both_hosts
PIPES = "Upper", "Lower"


def start_flow(lab):
    """100 packets a second, which is ten to a measurement and 80% of a pipe."""
    lab.run("traffic", "S", "T", "--size", 1000, "--rate", "800kbit", "--background")


def sent(lab):
    links = lab.json("show", "links", "S")["links"]["S"]
    return [links[pipe]["packets_sent"] for pipe in PIPES]


def pipes_used_by_next(lab, packets):
    before = sent(lab)
    until(lambda: sum(sent(lab)) >= sum(before) + packets, f"{packets} packets")
    return sum(now > then for now, then in zip(sent(lab), before))


def link_cost(lab, a, b):
    return lab.json("show", "neighbors", a)["neighbors"][a][b]["cost"]


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_undamped_load_costs_oscillate(lab, protocol):
    lab.up("two-pipes", "--protocol", protocol, "--set", "damping=off")
    start_flow(lab)
    assert [pipes_used_by_next(lab, 100) for _ in range(4)] == [2] * 4


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_damped_load_costs_settle(lab, protocol):
    lab.up("two-pipes", "--protocol", protocol)
    start_flow(lab)
    until(lambda: all(sent(lab)), "the flow to try both pipes")
    # Three times the hold after which a cost would fall if nothing had been learned.
    until(lambda: pipes_used_by_next(lab, 300) == 1, "the flow to stay in one pipe")
    assert min(link_cost(lab, "S", pipe) for pipe in PIPES) > 2


def test_a_cost_returns_when_the_load_has_gone(lab):
    topology = network("S T 2", metric="load", measure="50ms", protocol="pv")
    topology["links"][0]["rate"] = "1Mbit"
    lab.up(topology)
    flow = lab.json("traffic", "S", "T", "--rate", "2Mbit", "--size", 500, "--background")
    until(lambda: lab.routes("S")["T"]["cost"] > 10, "the cost to rise")
    assert lab.routes("T")["S"]["cost"] < 3
    lab.run("traffic", "--stop", flow["id"])
    until(lambda: link_cost(lab, "S", "T") == 2, "the cost to fall")
    lab.settle_and_check()


@pytest.mark.parametrize("protocol", ["ls", "central"])
def test_routes_follow_measured_delay(lab, protocol):
    topology = network("A B", "B C", "A C", metric="measured-delay", measure="100ms",
                       protocol=protocol)
    for link, delay in zip(topology["links"], ["10ms", "10ms", "100ms"]):
        link["delay"] = delay
    lab.up(topology)
    until(lambda: lab.routes("A")["C"]["via"] == ["B"], "the quick way")
    # Only the way back is slowed, so A can know of it by measuring alone.
    lab.run("link", "B", "A", "--delay", "250ms", "--one-way")
    until(lambda: lab.routes("A")["C"]["via"] == ["C"], "the direct way")
    assert link_cost(lab, "A", "B") > 60
    until(lambda: lab.run("check", status=None).returncode == 0, "check to use measured costs")
