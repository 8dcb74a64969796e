"""The server of ctl web. The page itself is tested in tests/browser."""
import json
import math
import socket
import struct
from pathlib import Path

import pytest
from harness import network, until
from webserver import WebServer

KILL = json.dumps({"command": "kill", "arguments": ["A"]})


def test_only_the_printed_address_and_its_own_page_are_served(lab):
    lab.up(network("A B"))
    server = WebServer(lab)
    root, port = server.address.path, server.address.port
    wrong = root[:-2] + ("1" if root[-2] == "0" else "0") + "/"
    for path in "/", "/run", "//run", wrong + "run", root[:-2] + "/run", root[:-1] + "run":
        assert server.request(path, KILL)[0] == 403, path
        assert server.request(path.replace("run", "network"))[0] == 403, path
    for host in "example.test", f"127.0.0.1.example.test:{port}", "localhost:1@example.test", "":
        assert server.request(root + "run", KILL, Host=host)[0] == 403, host
    for origin in "http://example.test", "null", f"http://127.0.0.1:{port + 1}":
        assert server.request(root + "run", KILL, Origin=origin)[0] == 403, origin
    assert server.request(root + "run")[0] == 405
    assert server.request(root + "../Makefile")[0] == 404
    assert lab.routers()["A"]["alive"]

    status, _, headers = server.request(root, Host="localhost:8000")
    assert status == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
    assert server.request(root + "run", KILL, Origin=f"http://127.0.0.1:{port}")[0] == 200
    until(lambda: not lab.routers()["A"]["alive"], "the kill")


def test_listens_on_loopback_with_a_new_token_each_time(lab):
    lab.up(network("A B"))
    server = WebServer(lab)
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    owned = {path.readlink().name for path in Path(f"/proc/{server.process.pid}/fd").iterdir()}
    loopback, = struct.unpack("=I", socket.inet_aton("127.0.0.1"))
    assert [row[1] for row in rows if f"socket:[{row[9]}]" in owned] == [
        f"{loopback:08X}:{server.address.port:04X}"]
    assert WebServer(lab).address.path != server.address.path
    assert "in use" in lab.run("web", "--port", server.address.port, status=2).stderr
    lab.run("down")
    assert server.process.wait(60) == 0


def test_runs_only_the_commands_of_the_page(lab):
    lab.up(network("A B", "B --lab=other"))
    server = WebServer(lab)
    for body in ("", "{", "[]", '{"command": "down"}', '{"command": "up", "arguments": ["x"]}',
                 '{"command": "check", "options": {"--lab": "other"}}',
                 '{"command": "kill", "arguments": [1]}', '{"command": "apply"}',
                 '{"command": "apply", "arguments": ["x.json"], "undo": [99]}',
                 '{"command": "apply", "patch": {"links": {}, "routers": {"A": {"host": "x"}}}}',
                 '{"command": "traffic", "options": {"--plot": "x.svg"}}'):
        assert server.request(server.address.path + "run", body)[0] == 400, body
    assert server.run("kill", "--lab=other")["result"]["killed"] == ["--lab=other"]
    refusal = server.run("cost", "A", "B", "-3")
    assert refusal["status"] == 2 and "above 0" in refusal["notes"]


def test_records_the_last_change_and_no_earlier_one(lab):
    lab.up("six-routers")
    server = WebServer(lab)

    def change(number, *command):
        server.run(*command)
        lab.run("wait")
        until(lambda: server.ask("pulse")["change"]["number"] >= number, "the change")
        now = server.ask("tree", to="F")["tree"]["A"]
        now = {"cost": now["cost"], "via": now["via"]}

        def recorded():
            events = [event for event in server.ask("replay", to="F")["events"]
                      if (event["router"], event.get("destination")) == ("A", "F")]
            return events and events[-1]["via"] == now["via"] and events
        return until(recorded, "the route of A")[0]["was"], now

    via_d, via_b_or_c = {"cost": 4, "via": ["D"]}, {"cost": 8, "via": ["B", "C"]}
    assert change(1, "kill", "D") == (via_d, via_b_or_c)
    assert {node["id"]: node["state"] for node in server.ask("network")["nodes"]}["D"] == "dead"
    assert change(2, "start", "D") == (via_b_or_c, via_d)


def test_outlasts_the_last_router_but_not_the_lab(lab):
    lab.run("up")
    server = WebServer(lab)
    for verb, routers in ("add", ["A"]), ("remove", []), ("add", ["A"]), ("remove", []):
        assert server.run(verb, "router", "A")["status"] == 0
        assert [node["id"] for node in server.ask("network")["nodes"]] == routers
    lab.run("down")
    assert server.process.wait(60) == 0


def test_takes_edits_back_whole(lab):
    lab.up({"settings": {"protocol": "dv"}, "links": [
        {"source": "B", "target": "A", "cost": 2, "reverse_cost": 3, "delay": "1ms"},
        {"source": "B", "target": "C"}, {"source": "B", "target": "D"},
        {"source": "A", "target": "C", "cost": 9}]})
    server = WebServer(lab)
    for command in ("route add A C B", "route add B A D", "route add B D A", "lie B D 0.5",
                    "kill B"):
        lab.run(*command.split())
    before = lab.json("save")
    removal = server.run("remove", "router", "B", can_undo=True)
    assert server.run("apply", undo=[removal["job"]])["status"] == 0
    assert lab.json("save") == before and not lab.routers()["B"]["alive"]

    def patch(**keys):
        return server.run("apply", patch={"routers": {}, "links": {"C": {"A": keys}}})
    refusal = patch(cost="4", delay="soon")
    assert refusal["status"] == 2 and "soon" in refusal["notes"] and lab.json("save") == before
    assert patch(cost="4", delay="2ms", loss="1%", rate="1Mbit")["status"] == 0

    removal = server.run("remove", "router", "B", can_undo=True)
    lab.run("remove", "router", "D")
    undone = server.run("apply", undo=[removal["job"]])
    assert undone["status"] == 0 and "link B–D is left out" in undone["notes"], undone
    assert len(lab.json("save")["links"]) == 3


@pytest.mark.parametrize("topology, words, router", [
    ("six-routers", "--protocol static", "D"), ("six-routers", "--protocol ospf", "D"),
    ("six-routers", "--protocol central --set controller=A", "D"),
    ("areas", "--set destinations=prefixes", "B3"), ("providers", "", "Campus"),
    ("rush-hour", "--set metric=hops", None)])
def test_a_router_that_is_put_back_routes_as_before(lab, topology, words, router):
    lab.up(topology, "--virtual", *words.split())
    router = router or list(lab.routers())[1]
    lab.run("announce", router, "192.0.2.0/24", "--wait")
    server = WebServer(lab)

    def everything():
        lab.run("wait")
        return lab.json("save"), lab.json("show", "routes"), lab.json("show", "prefixes")
    before = everything()
    removal = server.run("remove", "router", router, can_undo=True)
    undone = server.run("apply", undo=[removal["job"]])
    assert (undone["status"], undone["notes"]) == (0, "") and everything() == before


def test_the_page_is_told_where_labels_keep_off_the_links(lab):
    places = {"Hub": [0, 0], "East": [100, 0], "North": [0, 100], "South": [0, -100]}
    lab.up({"nodes": [{"id": name, "pos": place} for name, place in places.items()],
            "links": [{"source": "Hub", "target": name} for name in places if name != "Hub"]})
    server = WebServer(lab)
    scene = json.loads(server.request(server.address.path + "network")[1])
    sides, = (node["sides"] for node in scene["nodes"] if node["id"] == "Hub")
    angles = [scene["sides"][int(digit, 16)][0] for digit in sides]
    assert len(set(angles)) == 16 and angles[0] == pytest.approx(math.pi)
