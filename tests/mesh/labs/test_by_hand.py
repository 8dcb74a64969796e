"""Routers that a user starts, from flags or from configs."""
import json
import signal
import socket
import subprocess

import pytest
from harness import CONFIGS, ROUTERD, until


@pytest.fixture
def addresses():
    """Loopback addresses for A, B and C, on a port that is ours until the test ends."""
    with socket.socket(type=socket.SOCK_DGRAM) as held:
        held.bind(("127.0.0.1", 0))
        yield {name: f"127.0.1.{number}:{held.getsockname()[1]}"
               for number, name in enumerate("ABC", 1)}


def start(lab, addresses, name, neighbors, *words):
    links = [word for other, cost in neighbors.items()
             for word in ("--neighbor", f"{other}={addresses[other]},cost={cost}")]
    router = lab.spawn(ROUTERD, "--name", name, "--listen", addresses[name], *links, *words,
                       stderr=subprocess.DEVNULL)
    until(lambda: f'"pid": {router.pid},' in lab.run("status", "--json", status=None).stdout)
    return router


def start_from_configs(lab, name):
    lab.run("configs", CONFIGS / f"{name}.json", lab.folder / "mesh")
    routers = {path.stem: lab.spawn(ROUTERD, path, stderr=subprocess.DEVNULL)
               for path in (lab.folder / "mesh").glob("*.json")}
    lab.run("wait", "--routers", len(routers))
    return routers


def reload(lab, router, name, text, logged):
    count = lab.run("logs", name).stdout.count(logged)
    (lab.folder / "mesh" / f"{name}.json").write_text(text)
    router.send_signal(signal.SIGHUP)
    until(lambda: lab.run("logs", name).stdout.count(logged) > count)


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_routers_start_in_any_order(lab, addresses, protocol):
    start(lab, addresses, "A", {"B": 2}, "--protocol", protocol)
    start(lab, addresses, "C", {"B": 1}, "--protocol", protocol)
    lab.settle_and_check()
    assert lab.routes() == {"A": {}, "C": {}}
    start(lab, addresses, "B", {"A": 2, "C": 4}, "--protocol", protocol)
    lab.settle_and_check()
    assert (lab.routes("A")["C"]["cost"], lab.routes("C")["A"]["cost"]) == (6, 3)


def test_changes_hold_for_the_same_flags_and_yield_to_new_ones(lab, addresses):
    start(lab, addresses, "A", {"B": 2})
    start(lab, addresses, "B", {"A": 2})
    lab.run("cost", "A", "B", 5)
    for flagged, expected in (2, 5), (3, 3):
        lab.run("kill", "A")
        start(lab, addresses, "A", {"B": flagged})
        lab.run("wait")
        assert lab.routes("A")["B"]["cost"] == expected
    lab.run("kill", "A")
    lab.run("start", "A", "--wait")
    assert lab.routes("A")["B"]["cost"] == 3


def test_protocol_mismatch_is_reported_on_both_sides(lab, addresses):
    start(lab, addresses, "A", {"B": 1}, "--protocol", "ls")
    start(lab, addresses, "B", {"A": 1}, "--protocol", "dv")
    lab.run("wait")
    assert "protocol mismatch: it runs dv and this router runs ls" in lab.run("logs", "A").stdout
    assert "protocol mismatch: it runs ls and this router runs dv" in lab.run("logs", "B").stdout
    assert lab.json("show", "neighbors")["neighbors"]["A"]["B"]["state"] == "mismatch"
    lab.run("check", status=1)


def test_second_router_of_one_name_is_refused(lab, addresses):
    first = start(lab, addresses, "A", {})
    second = lab.spawn(ROUTERD, "--name", "A", "--listen", addresses["B"], stderr=subprocess.PIPE)
    assert f"as process {first.pid}" in second.stderr.read()
    assert second.wait() == 2
    assert lab.routers()["A"]["address"] == addresses["A"]


def test_changes_are_saved_to_the_users_config(lab):
    routers = start_from_configs(lab, "triangle")
    lab.run("cost", "X", "Y", 3)
    lab.run("kill", "X")
    lab.run("cost", "X", "Z", 0.5)
    lab.run("down")
    assert routers["Y"].wait() == 0
    saved = json.loads((lab.folder / "mesh" / "X.json").read_text())["neighbors"]
    assert (saved["Y"]["cost"], saved["Z"]["cost"]) == (3, 0.5)


def test_sighup_applies_a_good_config_and_survives_a_bad_one(lab):
    routers = start_from_configs(lab, "triangle")
    config = json.loads((lab.folder / "mesh" / "X.json").read_text())
    reload(lab, routers["X"], "X", '{"name": "X",\n"listen"', "keeping the old config")
    assert "X.json:2:" in lab.run("logs", "X").stdout
    reload(lab, routers["X"], "X", json.dumps({**config, "name": "W"}), "cannot change its name")
    assert lab.routes("X")["Z"]["cost"] == 3

    removed = config["neighbors"].pop("Y")
    reload(lab, routers["X"], "X", json.dumps(config), "reloaded")
    lab.run("wait", status=None)
    found = lab.json("check", status=1)
    assert found["causes"] == [] and [row["link"] for row in found["mismatches"]] == [["Y", "X"]]
    assert lab.routes("X")["Y"]["cost"] == 8

    config["neighbors"]["Y"] = {**removed, "cost": 4}
    reload(lab, routers["X"], "X", json.dumps(config), "reloaded")
    lab.settle_and_check()
    assert lab.routes("X")["Z"]["cost"] == 5
    assert "neighbour Z is down" not in lab.run("logs", "X").stdout


def test_sighup_changes_the_protocol(lab):
    for name, router in start_from_configs(lab, "triangle").items():
        config = json.loads((lab.folder / "mesh" / f"{name}.json").read_text())
        config["settings"] = {"protocol": "dv"}
        reload(lab, router, name, json.dumps(config), "reloaded")
    lab.settle_and_check()
    assert "runs dv" in lab.run("show", "lsdb", status=2).stderr


@pytest.mark.parametrize("words, message", [
    ("--name A", "--name and --listen"),
    ("--name A --listen nowhere", '"nowhere" is not an address'),
    ("--name A --listen 127.0.0.1:1 --protocol isis", '"isis" is not ls, dv'),
    ("--name A --listen 127.0.0.1:1 --protocol ospf", "give --ip ADDRESS"),
    ("--name A --listen 127.0.0.1:1 --neighbor B", "expected NAME=ADDRESS"),
    ("--name A --listen 127.0.0.1:1 --neighbor B=127.0.0.1:2,cots=2", 'did you mean "cost"?'),
    ("--name A --listen 127.0.0.1:1 --neighbor B=127.0.0.1:2,cost=0", 'B: cost "0" must be above'),
    ("--name A --listen 127.0.0.1:1 --neighbor A=127.0.0.1:2", "its own neighbour"),
    ("--name A --listen 127.0.0.1:1 --set hello=2s --set dead=1s", "must be longer than hello"),
    (f"{CONFIGS}/line.json", "this is a topology"),
    ("/no/such.json", "/no/such.json: No such file"),
])
def test_bad_start_is_explained(lab, words, message):
    router = lab.spawn(ROUTERD, *words.split(), stderr=subprocess.PIPE)
    assert message in router.stderr.read()
    assert router.wait() == 2
    assert not lab.labs.exists()


def test_a_config_of_version_1_stays_valid(lab):
    """Users keep these files, so this text must never be edited to make the test pass."""
    path = lab.folder / "A.json"
    path.write_text("""{
      "version": 1, "name": "A", "listen": "127.0.0.1:7001", "as": 10, "pos": [1.5, -2],
      "settings": {"protocol": "pv", "hello": "250ms", "dead": "1s", "carrier": "off"},
      "routes": {"F": "B", "E": [7, "B", "C"], "G": false, "(default)": "C"}, "lies": {"F": 0.5},
      "neighbors": {
        "B": {"address": "127.0.0.1:7002", "cost": 2, "relation": "peer", "external": true},
        "C": {"address": "127.0.0.1:7003", "cost": 1.5, "delay": "5ms", "jitter": "1ms",
              "loss": "1%", "rate": "10Mbit", "queue": 50, "area": 1, "state": "down"}}}""")
    assert lab.spawn(ROUTERD, "--check", path).wait() == 0
    path.write_text(path.read_text().replace('"version": 1', '"version": 999'))
    newer = lab.spawn(ROUTERD, "--check", path, stderr=subprocess.PIPE)
    assert "version 999 is newer" in newer.stderr.read()
