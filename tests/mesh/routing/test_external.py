"""ctl has no hold on an external router, and never pretends to have."""
import json
import subprocess
import sys

import pytest

from harness import CONFIGS, ROUTERD, network, until
from stand_in import StandIn

LOSES_TRANSIT = ("elif (hop :=", "elif packet.source != self.address and packet.hop_limit > 0:\n"
                                 "            return\n        elif (hop :=")
OVERCHARGES = ("[destination, cost / 1000, hops]", "[destination, cost / 1000 + 7, hops]")


def start(lab, name, flaw=("", "")):
    source = (CONFIGS / "own_router.py").read_text()
    assert flaw[0] in source
    program = lab.folder / f"{name}.py"
    program.write_text(source.replace(*flaw, 1))
    return lab.spawn(sys.executable, program, lab.labs / f"default/{name}.json")


def up(lab, *links, **link_keys):
    """X and Y are external."""
    topology = network(*links, protocol="dv")
    names = sorted({name for link in links for name in link.split()[:2]})
    topology["nodes"] = [{"id": name, "external": name in "XY"} for name in names]
    topology["links"][0].update(link_keys)
    lab.up(topology)


def joined(lab, *links, flaws={}, **link_keys):
    up(lab, *links, **link_keys)
    routers = lab.routers()
    for name in routers.keys() & set("XY"):
        start(lab, name, flaws.get(name, ("", "")))
    until(lambda: {len(table) for table in lab.routes().values()} == {len(routers) - 1}, "routes")


def culprits(lab):
    found = lab.json("check", status=1)
    return {fault["router"] for fault in found["dead_ends"] + found["suboptimal"]}


def test_check_fails_a_router_that_was_never_started(lab):
    up(lab, "A X", "X B")
    assert culprits(lab) == {"X"}
    assert "could not ask external X (not seen)" in lab.run("check", status=1).stdout
    assert lab.json("ping", "--all", status=1)["received"] == 0


def test_check_passes_a_right_lab_behind_two_external_routers(lab):
    joined(lab, "A X", "X Y", "Y B")
    found = lab.json("check")
    assert found["external"] == [{"router": name, "seen": True} for name in "XY"]
    assert found["pings"] > 0 and lab.json("wait")["external_unasked"]
    everyone = lab.json("ping", "--all")
    assert everyone["sent"] == everyone["received"] == 6


@pytest.mark.parametrize("flaw", [LOSES_TRANSIT, OVERCHARGES], ids=["loses", "overcharges"])
def test_check_blames_the_external_router_and_not_its_neighbours(lab, flaw):
    joined(lab, "A X", "X B", "B C", flaws={"X": flaw})
    assert culprits(lab) == {"X"}


def test_commands_refuse_what_they_cannot_do(lab):
    up(lab, "A X", "X Y", "Y B")
    for command in "kill X", "pause X", "resume X", "start X", "lie X A 1", "route add X B A", \
            "announce X 192.0.2.0/24", "link X Y down", "link X Y --delay 1s", "cost X Y 2":
        refusal = lab.run(*command.split(), status=None)
        assert refusal.returncode in (2, 3) and "external" in refusal.stderr, command
    lab.run("kill", "A", "X", status=None)
    assert lab.routers()["A"]["alive"]
    assert "X is external" in lab.run("cost", "A", "X", 2).stderr


def test_a_sweep_names_what_it_skipped(lab):
    joined(lab, "A X", "X Y", "Y B")
    swept = lab.json("sweep", "links")
    assert swept["skipped"] == [["X", "Y"]]
    assert [case["correct"] for case in swept["cases"]] == [True, True]


def assert_round_trip(lab, least, most):
    """A busy machine can make any ping late, but none early."""
    def is_quick_enough():
        taken = lab.json("ping", "A", "X", "--count", 1)["rtt_ms"]["min"]
        assert taken >= least
        return taken < most
    until(is_quick_enough, f"a round trip below {most} ms")


def test_impairments_work_both_ways(lab):
    joined(lab, "A X", delay="100ms")
    assert_round_trip(lab, 200, 300)
    lab.run("link", "A", "X", "--delay", 0, "--one-way")
    assert_round_trip(lab, 100, 200)
    lab.run("link", "X", "A", "--delay", 0, "--one-way")
    assert_round_trip(lab, 0, 100)
    lab.run("link", "A", "X", "--delay", "50ms")
    assert_round_trip(lab, 100, 150)
    lab.run("link", "X", "A", "--loss", "100%", "--one-way")
    assert lab.json("ping", "A", "X", "--count", 1, "--timeout", "300ms", status=1)["received"] == 0


def test_the_way_back_keeps_its_rate_and_can_end_with_a_full_queue(lab):
    with StandIn(lab) as x:
        x.meet()
        lab.run("link", "X", "A", "--rate", "8kbit", "--queue", 5, "--one-way")
        for _ in range(20):
            x.send(bytes([0x10, 0, 0, 9]) + bytes(8996))
        until(lambda: x.counter("dropped_queue_full") == 14, "all but 1 + 5 to be dropped")
        lab.run("link", "X", "A", "down")
        assert x.counter("dropped_link_down") == 6


def test_a_routerd_in_an_external_place_is_not_impaired_twice(lab):
    up(lab, "A X", delay="100ms")
    config = json.loads((lab.labs / "default/X.json").read_text())
    del config["external"]
    (lab.folder / "X.json").write_text(json.dumps(config))
    lab.spawn(ROUTERD, lab.folder / "X.json")
    until(lambda: "X" in lab.routes("A"))
    assert_round_trip(lab, 200, 300)


@pytest.mark.parametrize("protocol, body", [
    ("dv", {"type": "vector", "routes": [["Z", 1.0, 1.0]]}),
    ("ls", {"type": "lsas", "lsas": [["Z", 1.0, 0.0, None], ["X", 2e0, 0, {"A": 1.0, "Z": 1}],
                                     ["Z", 2, 0, {"X": 1}]]}),
    ("pv", {"type": "paths", "routes": [["Z", 1.0, ["X", "Z"], None, None]]})])
def test_messages_as_other_languages_write_them(lab, protocol, body):
    with StandIn(lab, "--protocol", protocol) as x:
        x.meet()
        x.tell({"type": body["type"], "routes": None, "lsas": {}})
        x.tell(body)
        until(lambda: "Z" in lab.routes("A"))
        assert x.counter("malformed") == 0


@pytest.mark.parametrize("protocol, complaints", [
    ("dv", {'"routes" is missing': {"type": "vector"},
            "a route's cost must be null or a number from 0 up, not \"1\"":
                {"type": "vector", "routes": [["Z", "1"]]},
            "a route's hops must be a whole number, not 1.5":
                {"type": "vector", "routes": [["Z", 1, 1.5]]},
            '"type" must be a string, not 7': {"type": 7}}),
    ("ls", {"an LSA's sequence must be": {"type": "lsas", "lsas": [["Z", 0, 0, {}]]},
            "an LSA's links must be an object": {"type": "lsas", "lsas": [["Z", 1, 0, ["A"]]]},
            "the cost of an LSA's link must be": {"type": "lsas", "lsas": [["Z", 1, 0, {"A": 0}]]},
            "label is missing": {"type": "circuit_setup"}}),
    ("pv", {"a route's routers must be": {"type": "paths", "routes": [["Z", 1, ["Z"]]]},
            "a route's ASes must be": {"type": "paths", "routes": [["Z", 1, ["X", "Z"], ["1"]]]}})])
def test_a_malformed_message_is_logged_with_its_field(lab, protocol, complaints):
    with StandIn(lab, "--protocol", protocol) as x:
        x.meet()
        for complaint, body in complaints.items():
            x.tell(body)
            until(lambda: complaint in lab.run("logs", "A").stdout, complaint)
        x.send(x.datagram("hello", protocol=protocol))
        until(lambda: '"from" is missing' in lab.run("logs", "A").stdout, "the hello's complaint")


def test_a_config_that_may_mean_external_is_refused(lab):
    path = lab.folder / "A.json"
    path.write_text(json.dumps({"name": "A", "listen": "127.0.0.1:7001", "neighbors": {
        "X": {"address": "127.0.0.1:7002", "external": "true"}}}))
    done = subprocess.run([ROUTERD, "--check", path], capture_output=True, text=True)
    assert 'neighbour X: "external" must be true or false' in done.stderr
