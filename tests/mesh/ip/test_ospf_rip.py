"""OSPF and RIPv2 among our own routers, with a stock tshark and networkx as the judges."""
import json
import random
import re
import subprocess

import pytest

from harness import CONFIGS, ROOT, ROUTERD, network, until
from oracle import Oracle
from tools import end_capture, need, start_capture

BOTH = pytest.mark.parametrize("protocol", ["ospf", "ripv2"])


def stock_tshark(path, *words):
    need("tshark")
    return subprocess.run(["tshark", "-n", "-r", path, "-o", "ip.check_checksum:TRUE",
                           "-o", "udp.check_checksum:TRUE", *words],
                          capture_output=True, text=True, check=True, timeout=240).stdout


def frames(path, *fields):
    """For each frame, {field: [values]}."""
    rows = stock_tshark(path, "-T", "fields", *(word for name in fields for word in ("-e", name)))
    return [{name: cell.split(",") if cell else [] for name, cell in zip(fields, row.split("\t"))}
            for row in rows.splitlines()]


def assert_flawless(path):
    text = stock_tshark(path, "-V")
    assert not re.findall(r"(?i).*(?:malformed|incorrect|status: bad|\((?:warning|error)/).*", text)
    return text


def with_prefixes(count):
    return {**network("A B", "B C"),
            "nodes": [{"id": "A", "prefixes": [f"198.18.{i}.1/32" for i in range(count)]},
                      {"id": "B"}, {"id": "C"}]}


def capture_meeting(lab, protocol):
    lab.up({**with_prefixes(150), "links": [{"source": "A", "target": "B", "state": "down"},
                                            {"source": "B", "target": "C"}]},
           "--protocol", protocol)
    path = lab.folder / "out.pcap"
    capture = start_capture(lab, path)
    lab.run("link", "A", "B", "up", "--wait")
    lab.run("ping", "A", "C", "--count", 1)
    end_capture(capture)
    return path


def test_stock_tshark_reads_ospf_and_sees_the_database(lab):
    path = capture_meeting(lab, "ospf")
    text = assert_flawless(path)
    seen = frames(path, "ospf.msg", "ospf.advrouter", "ospf.lsa.seqnum", "ospf.lsa.chksum",
                  "ip.flags.mf")
    packets = [frame for frame in seen if frame["ospf.msg"]]
    assert {frame["ospf.msg"][0] for frame in packets} == set("12345")
    assert len(re.findall(r"^ {8}Checksum: 0x\w+ \[correct\]", text, re.M)) == len(packets)
    assert any(frame["ip.flags.mf"] == ["1"] for frame in seen)
    flooded = {(router, int(sequence, 16), int(checksum, 16))
               for frame in packets if frame["ospf.msg"] == ["4"]
               for router, sequence, checksum in zip(*list(frame.values())[1:4])}
    for database in lab.json("show", "lsdb")["lsdb"].values():
        held = {(lsa["router_id"], lsa["sequence"], lsa["checksum"]) for lsa in database.values()}
        assert len(held) == 3 and held <= flooded


def test_stock_tshark_reads_rip(lab):
    path = capture_meeting(lab, "ripv2")
    assert_flawless(path)
    seen = [frame for frame in frames(path, "rip.command", "rip.ip", "rip.metric", "ip.src")
            if frame["rip.command"]]
    assert {frame["rip.command"][0] for frame in seen} == {"1", "2"}
    assert max(len(frame["rip.ip"]) for frame in seen) == 25
    of_a = {(frame["ip.src"][0], metric) for frame in seen
            for ip, metric in zip(frame["rip.ip"], frame["rip.metric"]) if ip == "10.0.0.1"}
    assert {("100.64.0.1", "1"), ("100.64.0.5", "2")} <= of_a
    assert not any(metric != "16" for source, metric in of_a
                   if source in ("100.64.0.2", "100.64.0.6"))


def test_the_guided_lab_shows_the_packets_that_it_promises(lab):
    lab.up("triangle", "--protocol", "ospf")
    lab.run("link", "X", "Y", "down", "--wait")
    path = lab.folder / "out.pcap"
    capture = start_capture(lab, path, "X", "Y")
    for command in "link Y Z down", "cost X Z 5", "link X Y up":
        lab.run(*command.split(), "--wait")
    end_capture(capture)
    filters = re.findall(r"^\| `(ospf.*?)` \|", (ROOT / "docs/labs/ospf.md").read_text(), re.M)
    assert len(filters) == 6 and stock_tshark(path, "-Y", " || ".join(f"({f})" for f in filters))
    seen = frames(path, "ospf.msg", "ip.src", "ospf.advrouter", "ospf.dbd.i", "ospf.dbd.ms")
    assert list(dict.fromkeys(frame["ospf.msg"][0] for frame in seen)) == list("12345")
    assert {(frame["ip.src"][0], frame["ospf.dbd.ms"][0]) for frame in seen
            if frame["ospf.dbd.i"] == ["0"]} == {("100.64.0.1", "0"), ("100.64.0.2", "1")}
    assert {(frame["ip.src"][0], *sorted(frame["ospf.advrouter"])) for frame in seen
            if frame["ospf.msg"] == ["3"]} == {("100.64.0.1", "10.0.0.2"),
                                               ("100.64.0.2", "10.0.0.1", "10.0.0.3")}


@BOTH
def test_tables_agree_with_networkx_through_failures_and_loss(lab, protocol):
    path = CONFIGS / "six-routers.json"
    oracle, draw = Oracle(lab, path), random.Random(1)
    lab.up(path, "--protocol", protocol, *["--set", "update=500ms", "--set", "expiry=10s"]
           * (protocol == "ripv2"))
    if protocol == "ripv2":
        oracle.costs = dict.fromkeys(oracle.costs, 1000)
    for a, b in draw.sample(oracle.links, 3):
        lab.run("link", a, b, "--loss", "10%")
    for command, changed, what in [("kill D", oracle.dead, "D"),
                                   ("link C E down", oracle.down, ("C", "E")),
                                   ("start D", oracle.dead, "D")]:
        changed ^= {what}
        lab.run(*command.split(), "--wait")
        oracle.assert_agrees()
    lab.run("check")


@BOTH
def test_routers_and_prefixes_come_and_go_and_events_tell(lab, protocol):
    lab.up(network("A B"), "--protocol", protocol)
    events = lab.spawn(lab.ctl, "--json", "events", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "following" in events.stderr.readline()
    lab.run("add", "router", "C")
    lab.run("add", "link", "B", "C")
    lab.run("announce", "C", "192.0.2.0/24", "--wait")
    assert lab.routes("A")["C"] == {"cost": 2, "via": ["B"]}
    assert lab.json("lookup", "A", "192.0.2.7")["cost"] == 2
    assert lab.json("show", "distances", "A")["distances"]["A"]["C"] == {"B": 2}
    told = next(event for event in map(json.loads, events.stdout)
                if event.get("type") in ("lsas", "vector") and event["neighbor"] == "A"
                and "C" in event["text"])
    assert told["event"] == "message_sent" and told["bytes"] >= 52
    lab.run("remove", "router", "C", "--wait")
    assert list(lab.routes("A")) == ["B"]
    lab.run("lookup", "A", "192.0.2.7", status=1)


def test_explain_works_on_the_ospf_database(lab):
    from_file = lab.json("explain", "dijkstra", "u", "--file", CONFIGS / "u-to-z.json")
    lab.up("u-to-z", "--protocol", "ospf")
    done = lab.run("--json", "explain", "dijkstra", "u")
    assert json.loads(done.stdout) == from_file and not done.stderr


@BOTH
def test_routers_by_hand_route_addresses(lab, protocol):
    lab.up(network("A B"))
    places = [row["address"] for row in lab.routers().values()]
    lab.run("down")
    for i, name in enumerate("AB"):
        lab.spawn(ROUTERD, "--name", name, "--listen", places[i], "--protocol", protocol,
                  "--neighbor", f"{'BA'[i]}={places[1 - i]}", "--ip", f"10.7.0.{i + 1}",
                  "--set", "destinations=prefixes", stderr=subprocess.DEVNULL)
    until(lambda: lab.run("lookup", "B", "10.7.0.1", status=None).returncode == 0, "a route")
    lab.settle_and_check()
    lab.run("ping", "A", "B", "--count", 1)


@pytest.mark.parametrize("topology, words, cause", [
    (network("A B 1.5"), ["ospf"], "1.5 is not a whole number"),
    (network("A B 65536"), ["ospf"], "65536 is not a whole number"),
    ({"links": [{"source": "A", "target": "B", "area": 1}]}, ["ospf"], "only area 0"),
    (network("A B", hello="250ms"), ["ospf"], "whole seconds"),
    (network("A B"), ["ripv2", "--stepped"], "cannot be stepped"),
    (network("A B", metric="load"), ["ospf"], "measured"),
    ({**network("A B"), "nodes": [{"id": "A", "prefixes": ["2001:db8::/32"]}, {"id": "B"}]},
     ["ripv2"], "only IPv4"),
    ({**network("A B"), "nodes": [{"id": "A", "prefixes": ["0.0.0.0/1"]}, {"id": "B"}]},
     ["ripv2"], "no prefix that begins in 0.0.0.0/8")])
def test_what_the_protocol_cannot_express_is_refused_with_the_way_out(lab, topology, words, cause):
    done = lab.run("up", "-", "--protocol", *words, stdin=json.dumps(topology), status=2)
    assert cause in done.stderr and re.search("use protocol (ls|dv)", done.stderr)
    lab.run("status", status=3)


def test_a_refused_change_leaves_the_lab_as_it_was(lab):
    lab.up(network("A B 2"), "--protocol", "ospf")
    assert "whole number" in lab.run("cost", "A", "B", "0.5", status=2).stderr
    assert "no lies" in lab.run("lie", "A", "B", "1", status=2).stderr
    assert "address of B" in lab.run("announce", "A", "10.0.0.2/32", status=2).stderr
    lab.run("wait")
    assert [table[to]["cost"] for table in lab.routes().values() for to in table] == [2, 2]


def test_rip_reaches_fourteen_hops_and_says_so(lab):
    line = network(*(f"r{i} r{i + 1}" for i in range(15)), protocol="ripv2")
    assert "14 hops" in lab.run("up", "-", stdin=json.dumps(line)).stderr
    assert lab.routes("r0")["r14"]["cost"] == 14 and "r15" not in lab.routes("r0")
    assert len(lab.json("check")["out_of_reach"]) == 2
