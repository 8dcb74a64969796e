"""Neighbours notice every kind of failure, and `wait` returns only after they have."""
import signal

import pytest
from harness import until

pytestmark = pytest.mark.both_hosts
both = pytest.mark.parametrize("protocol", ["ls", "dv"])
QUICK = "--set", "hello=50ms", "--set", "dead=400ms"
SLOW = "--set", "hello=10m", "--set", "dead=1h"


def state(lab, router, neighbor):
    return lab.json("show", "neighbors", router)["neighbors"][router][neighbor]["state"]


@both
def test_carrier_tells_of_a_kill_without_timers(lab, protocol):
    lab.up("six-routers", "--protocol", protocol, *SLOW)
    lab.signal("D")
    lab.settle_and_check()
    assert lab.routes("A")["F"]["cost"] == 8
    assert "neighbour D is down: its process is gone" in lab.run("logs", "A").stdout
    assert lab.routers()["D"]["alive"] is False


@both
def test_timers_tell_of_a_kill_without_carrier(lab, protocol):
    lab.up("six-routers", "--protocol", protocol, "--set", "carrier=off", *QUICK)
    lab.run("kill", "D", "--wait")
    lab.run("check")
    assert "neighbour D is down: nothing heard" in lab.run("logs", "A").stdout


@both
def test_restart_within_the_dead_interval_is_noticed(lab, protocol):
    lab.up("six-routers", "--protocol", protocol, "--set", "carrier=off", *SLOW)
    lab.run("kill", "D")
    lab.run("start", "D", "--wait")
    lab.run("check")
    assert "neighbour D is down: it restarted" in lab.run("logs", "A").stdout


@pytest.mark.real_clock
def test_sigterm_says_goodbye(lab):
    lab.up("six-routers", "--set", "carrier=off", *SLOW)
    lab.signal("D", signal.SIGTERM)
    until(lambda: not lab.routers()["D"]["alive"])
    lab.settle_and_check()
    assert "neighbour D is down: it said goodbye" in lab.run("logs", "A").stdout


@both
def test_pause_and_resume(lab, protocol):
    lab.up("six-routers", "--protocol", protocol, *QUICK)
    lab.run("pause", "D", "--wait")
    assert "D" not in lab.routes() and "D" not in lab.routes("A")
    assert lab.routers()["D"]["state"] == "paused"
    assert "paused" in lab.run("show", "routes", "D", status=3).stderr
    lab.run("check")
    lab.run("cost", "A", "D", 1.5)
    lab.run("resume", "D", "--wait")
    lab.run("check")
    assert lab.routes("D")["A"]["cost"] == 1.5


@both
def test_cut_link_is_found_by_timers(lab, protocol):
    lab.up("six-routers", "--protocol", protocol, *QUICK)
    lab.run("link", "A", "D", "cut", "--wait")
    assert lab.routes("A")["D"]["via"] == ["B"]
    lab.run("check")
    lab.run("link", "D", "A", "up", "--wait")
    assert lab.routes("A")["D"]["via"] == ["D"]


def test_both_ends_see_a_link_go_down_at_once(lab):
    lab.up("six-routers", *SLOW)
    lab.run("link", "A", "D", "down")
    assert (state(lab, "A", "D"), state(lab, "D", "A")) == ("down", "down")


def test_wait_says_who_is_busy_and_check_sees_the_dead_end(lab):
    lab.up("line", *SLOW)
    lab.run("link", 2, 3, "cut")
    verdict = lab.json("wait", "--timeout", "50ms", status=1)
    assert verdict["busy"] == [{"router": "2", "reason": "has not yet noticed the loss of 3"},
                               {"router": "3", "reason": "has not yet noticed the loss of 2"}]
    assert len(lab.json("check", status=1)["dead_ends"]) == 8


@both
def test_changes_outlast_restarts(lab, protocol):
    lab.up("six-routers", "--protocol", protocol)
    lab.run("cost", "D", "E", 0.25)
    lab.run("kill", "D")
    lab.run("cost", "A", "D", 1.75)
    lab.run("link", "D", "B", "down")
    lab.run("start", "D", "--wait")
    routes = lab.routes("D")
    assert (routes["A"]["cost"], routes["E"]["cost"], routes["B"]["cost"]) == (1.75, 0.25, 3.75)
    lab.run("check")


@both
def test_routes_settle_over_lossy_slow_links(lab, protocol):
    lab.up("six-routers", "--protocol", protocol)
    for a, b in "AB", "AD", "BD", "CE", "DE":
        lab.run("link", a, b, "--loss", "30%", "--delay", "2ms", "--jitter", "2ms")
    for cost in range(2, 8):
        lab.run("cost", "D", "E", cost, "--wait")
        lab.run("check")
