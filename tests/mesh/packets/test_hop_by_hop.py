"""What attached programs see of the routers on the way. All traffic stays in the lab's own
namespaces, which have no way out."""
import json
import os
import re
import sys

import pytest

from harness import network, until
from attaching import Download, anyones_lab, attach, attached, need_namespaces, ping, start_in
from tools import end_capture, need, start_capture, tshark

__all__ = ["anyones_lab"]

DETOUR = network("A B", "B C", "C F", "A D 2", "D E", "E G", "G F")


def inside(lab, router, *command, status=0):
    return lab.run("exec", router, "--", *command, status=status).stdout


def traceroute(lab, router, *words):
    said = inside(lab, router, "traceroute", "-q1", "-N1", "-w60", *words)
    return [line.split()[1] for line in said.splitlines()[1:]]


def traceroute_by_ping(lab, router, hops, *words):
    """One run for each hop. Under -I all probes share a socket, which Linux marks as failed just
    after it has queued the error. If traceroute reads in between, it spins on the stale mark."""
    return [name for hop in range(1, hops + 1)
            for name in traceroute(lab, router, "-I", f"-f{hop}", f"-m{hop}", *words)]


def tracepath(lab, router, *words):
    said = inside(lab, router, "tracepath", *words)
    assert "asymm" not in said
    return list(dict(re.findall(r"^ *(\d+): +(\w+) +[\d.]+ms", said, re.M)).values())


def mtr(lab, router, *words):
    said = inside(lab, router, "mtr", "--report", "-c1", "-G0.3", *words)
    return re.findall(r"\|-- (\S+)", said)


def traced(lab, source, target):
    return lab.json("trace", source, target)["path"][1:]


@pytest.mark.parametrize("settings", [[], ["--set", "destinations=prefixes"]],
                         ids=["names", "prefixes"])
def test_traceroute_shows_the_path_of_trace_before_and_after_a_kill(anyones_lab, settings):
    lab = anyones_lab
    need("traceroute")
    lab.up(DETOUR, *settings)
    attach(lab, "A", "F")
    for path in ["B", "C", "F"], ["D", "E", "G", "F"]:
        assert traced(lab, "A", "F") == path
        for version in "-4", "-6":
            assert traceroute(lab, "A", version, "F") == path
            assert traceroute_by_ping(lab, "A", len(path), version, "F") == path
        assert f"ttl={65 - len(path)} " in ping(lab, "A", "F").stdout
        if "C" in path:
            lab.run("kill", "C", "--wait")


@pytest.mark.parametrize("program", [tracepath, mtr])
def test_other_programs_show_the_path_too(lab, program):
    need_namespaces()
    need(program.__name__)
    lab.up(DETOUR)
    attach(lab, "A", "F")
    for version in "-4", "-6":
        until(lambda: program(lab, "A", version, "F") == ["B", "C", "F"], "the path")


def test_a_router_without_a_route_says_so(lab):
    need_namespaces()
    lab.up(network("A B", "B C", "C D"), "--protocol", "static")
    attach(lab, "A", "D")
    lab.run("route", "add", "C", "D", "--drop")
    assert re.search("From 10.0.0.3 .* Net Unreachable", ping(lab, "A", "D", status=1).stdout)
    assert re.search("From fd00::a00:3 .* No route", ping(lab, "A", "D", "-6", status=1).stdout)
    for host in "D", "192.0.2.1", "[2001:db8::1]":
        inside(lab, "A", "curl", "-q", "--noproxy", "*", "-m", 200, f"http://{host}/", status=7)
    assert re.search("From 10.0.0.1 .* Host Unreachable",
                     ping(lab, "A", "10.0.9.9", status=1).stdout)


@pytest.mark.parametrize("words",
                         ["--protocol ls", "--set destinations=prefixes", "--protocol ripv2"])
def test_a_router_without_programs_answers_ping_and_traceroute(lab, words):
    need_namespaces()
    need("traceroute")
    lab.up(network("A B", "B C"), *words.split())
    attach(lab, "A")
    lab.run("announce", "C", "192.0.2.0/24", "--wait")
    for size in 56, 5000:
        for to in "10.0.0.3", "fd00::10.0.0.3", "192.0.2.9":
            said = ping(lab, "A", to, "-s", size).stdout
            assert f"{size + 8} bytes from" in said and "ttl=63" in said and "BAD" not in said
        for version in "-4", "-6":
            assert traceroute(lab, "A", version, "C", size + 100) == ["B", "C"]


def test_a_repeated_traceroute_loses_no_probe(lab):
    need_namespaces()
    need("traceroute")
    lab.up(network("A B", "B C"))
    attach(lab, "A", "C")
    for version in ["-4", "-6"] * 5:
        said = inside(lab, "A", "traceroute", version, "-m2", "-w60", "C")
        assert said.count(" ms") == 6, said


def test_a_router_that_is_added_later_shows_by_name(lab):
    need_namespaces()
    need("traceroute")
    lab.up(network("B C", "C D"))
    attach(lab, "B", "D")
    lab.run("add", "router", "A")
    for end in "BD":
        lab.run("add", "link", "A", end)
    lab.run("remove", "router", "C", "--wait")
    assert traceroute(lab, "B", "D") == ["A", "D"]
    addresses = [row["ip"] for row in lab.routers().values()]
    assert traceroute(lab, "B", "-n", "D") == addresses[::2] and len(set(addresses)) == 3


def test_a_loop_shows_in_traceroute(lab):
    need_namespaces()
    need("traceroute")
    lab.up(network("A B", "B C"), "--protocol", "static")
    attach(lab, "A", "C")
    lab.run("route", "add", "B", "C", "A")
    assert traceroute(lab, "A", "-m5", "C") == ["B", "A", "B", "A", "B"]


@pytest.mark.parametrize("prefix, part, address", [
    ("192.0.2.0/24", "192.0.2.128/25", "192.0.2.200"),
    ("2001:db8::/32", "2001:db8:8000::/33", "2001:db8:8000::7")])
def test_programs_own_their_routers_prefixes(anyones_lab, prefix, part, address):
    lab = anyones_lab
    lab.up(network("A B", "B C", "B D", "D E"))
    attach(lab, "A", "C", "E")
    ping(lab, "A", address, status=1)
    lab.run("announce", "C", prefix, "--wait")
    assert "ttl=63" in ping(lab, "A", address).stdout
    assert "ttl=64" in ping(lab, "C", address).stdout
    lab.run("announce", "E", part, "--wait")
    for router in "AC":
        assert "ttl=62" in ping(lab, router, address).stdout
    server = start_in(lab, "E", "iperf3", "--server", "--one-off", "--forceflush", "-B", address)
    assert any("listening" in said for said in server.stdout)
    result = json.loads(inside(lab, "A", "iperf3", "-JRc", address, "-n", "2M"))
    assert result["end"]["sum_received"]["bytes"] >= 2 << 20


def test_an_attached_as_announces_its_address(lab):
    need_namespaces()
    need("traceroute")
    lab.up(DETOUR, "--protocol", "pv", "--set", "destinations=prefixes")
    lab.run("announce", "F", "0.0.0.0/0")
    attach(lab, "A", "F")
    lab.settle_and_check()
    assert traceroute(lab, "A", "192.0.2.1") == ["B", "C", "192.0.2.1"]
    lab.run("detach", "A")
    lab.settle_and_check()
    lab.run("lookup", "F", "10.0.0.1")
    assert "10.0.0.1/32" not in lab.json("show", "prefixes", "F")["prefixes"]["F"]


def test_routers_in_other_areas_have_names_and_answer(lab):
    need_namespaces()
    need("traceroute")
    lab.up(lab.json("generate", "areas", 3, 5), "--set", "destinations=prefixes")
    routers = lab.routers()
    first, *_, last = routers
    attach(lab, first, last)
    assert attached(lab)[last]["ip"] == routers[last]["ip"] != "10.0.0.15"
    hops = traceroute_by_ping(lab, first, len(traced(lab, first, last)), last)
    assert len(hops) > 1 and hops[-1] == last and set(hops) <= set(routers)


STEADY_SENDER = """
import os, socket, sys, time
os.sched_setaffinity(0, [int(sys.argv[1])])
sender = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(200):
    sender.sendto(bytes(200), ("10.0.0.2", 9))
    due = time.monotonic() + 0.002
    while time.monotonic() < due:
        pass
"""


def test_a_router_that_its_program_keeps_from_the_processor_causes_no_congestion(lab):
    need_namespaces()
    lab.up(network("A B", dead="600s"))
    lab.run("link", "A", "B", "--rate", "2Mbit", "--queue", 3)
    attach(lab, "A")
    core, pid = min(os.sched_getaffinity(0)), lab.routers()["A"]["pid"]
    os.sched_setaffinity(pid, [core])
    os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
    inside(lab, "A", sys.executable, "-c", STEADY_SENDER, core)
    os.sched_setaffinity(pid, os.sched_getaffinity(0))
    until(lambda: attached(lab)["A"]["sent"] >= 200)
    assert lab.json("show", "counters", "A")["counters"]["A"]["dropped_queue_full"] == 0


def test_links_see_sound_packets_of_the_mtu_while_the_device_takes_larger_ones(lab):
    need_namespaces()
    lab.up(network("A B", "B C"))
    lab.run("link", "B", "C", "--loss", "1%")
    attach(lab, "A", "C")
    capture = start_capture(lab, lab.folder / "link.pcap", "A", "B")
    Download(lab, "A", "C", 1_000_000).finish()
    end_capture(capture)
    frames = tshark(lab.folder / "link.pcap", "tcp.len", "tcp.checksum.status", where="tcp",
                    options=["-o", "tcp.check_checksum:TRUE"])
    assert max(int(frame["tcp.len"][0]) for frame in frames) == 1448
    assert {frame["tcp.checksum.status"][0] for frame in frames} == {"1"}
    for router, figure in ("C", "tx"), ("A", "rx"):
        stem = f"/sys/class/net/mesh0/statistics/{figure}_"
        counts = [int(inside(lab, router, "cat", stem + unit)) for unit in ("bytes", "packets")]
        assert counts[0] / counts[1] > 1500
