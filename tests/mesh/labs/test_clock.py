"""The time of day jumps when a machine wakes from sleep, or its clock is set."""
import json
import os
import subprocess
import time

import pytest

from harness import BUILD, network, until
from tools import frames_in
from tools import end_capture, start_capture

HOUR = 3600


@pytest.fixture
def step(lab):
    """Starts A - B - C, and returns a function that puts their clock ahead of the real one."""
    ctl = BUILD / "tests/clock-step/ctl"
    if not ctl.exists():
        pytest.skip("needs the programs that `make mesh` builds")
    path = lab.folder / "step"
    path.touch()
    lab.ctl, lab.env["CLOCK_STEP_FILE"] = str(ctl), str(path)
    lab.up(network("A B", "B C"))
    return lambda seconds: os.truncate(path, seconds)


def restart(lab, router):
    lab.run("kill", router)
    lab.run("start", router, "--wait")


def test_latency_is_right_between_routers_from_before_and_after(lab, step):
    lab.run("link", "A", "B", "--delay", "5ms")
    step(HOUR)
    restart(lab, "C")
    for ends in "AC", "CA":
        latency = lab.json("traffic", *ends, "--count", 20)["latency_ms"]
        assert 4.9 < latency["min"] <= latency["max"] < 60000


def test_a_flow_keeps_its_latency_through_a_step(lab, step):
    lab.run("link", "A", "B", "--delay", "5ms")
    flow = lab.json("traffic", "A", "C", "--rate", "100kbit", "--background")["id"]
    step(HOUR)
    lab.run("traffic", "B", "C", "--count", 20, "--rate", "100kbit")
    latency = lab.json("traffic", "--stop", flow)["latency_ms"]
    assert 4.9 < latency["min"] <= latency["max"] < 60000


@pytest.mark.parametrize("before, during", [(HOUR, HOUR), (0, HOUR), (HOUR, 0)])
def test_a_capture_stays_in_order(lab, step, before, during):
    step(before)
    path = lab.folder / "out.pcap"
    began = time.time()
    capture = start_capture(lab, path)
    step(during)
    restart(lab, "C")
    address = lab.routers()["C"]["address"].split(":")[0]
    lab.run("ping", "A", "C", "--count", 1)
    until(lambda: any(frame[1] == address for frame in frames_in(path.read_bytes())))
    end_capture(capture)
    times = [seconds + microseconds / 1e6
             for (seconds, microseconds), *_ in frames_in(path.read_bytes())]
    assert began <= min(times) - before and max(times) - before <= time.time()
    assert times == sorted(times)


def test_events_follow_the_time_of_day(lab, step):
    events = lab.spawn(lab.ctl, "--json", "events", "--kind", "neighbor",
                       stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    events.stderr.readline()
    step(HOUR)
    began = time.time()
    lab.run("link", "A", "B", "down")
    assert began <= json.loads(events.stdout.readline())["time"] - HOUR <= time.time()
