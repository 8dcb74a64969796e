"""Adding and removing routers and links in a running lab."""
import json
import random
import socket
import subprocess
from pathlib import Path

import pytest

from course import solution
from harness import CONFIGS, CTL, ROUTERD, network, until
from oracle import Oracle, thousandths

pytestmark = pytest.mark.both_hosts
PROTOCOLS = ["ls", "dv", "rip", "pv", "central", "static"]


def pids(lab):
    return {name: router["pid"] for name, router in lab.routers().items()}


def links(lab):
    return {frozenset((link["source"], link["target"])): link["cost"]
            for link in lab.json("save")["links"]}


def losses(lab):
    return {name: counters["neighbor_losses"]
            for name, counters in lab.json("show", "counters")["counters"].items()}


def files_that_name(lab, name):
    return [path.name for path in (lab.labs / "default").iterdir()
            if name in path.name or path.suffix == ".json" and name in path.read_text()]


def apply(lab, topology, *words, **options):
    return lab.run("apply", "-", *words, stdin=json.dumps(topology), **options)


def reshape_at_random(oracle, chance, number, costs):
    """Router A stays, since it may be the controller, and the network stays in one piece."""
    lab = oracle.lab
    a, b = chance.sample(oracle.routers, 2)
    linked = (a, b) in oracle.costs
    graph = oracle.graph().to_undirected()
    kind = chance.choice(["router", "link", "link"])
    if kind == "router" and chance.random() > (len(oracle.routers) - 4) / 8:
        a, linked = f"new {number}", False
        lab.run("add", "router", a)
        oracle.routers.append(a)
    elif kind == "router" and a != "A" and not oracle.would_split(graph, node=a):
        lab.run("remove", "router", a)
        oracle.routers.remove(a)
        oracle.links = [link for link in oracle.links if a not in link]
        oracle.costs = {link: cost for link, cost in oracle.costs.items() if a not in link}
        return True
    if not linked:
        cost = chance.choice(costs)
        lab.run("add", "link", a, b, "--cost", cost)
        oracle.links.append((a, b))
        oracle.costs[a, b] = oracle.costs[b, a] = thousandths(cost)
    elif not oracle.would_split(graph, link=(a, b)):
        lab.run("remove", "link", a, b)
        oracle.links = [link for link in oracle.links if set(link) != {a, b}]
        del oracle.costs[a, b], oracle.costs[b, a]
    else:
        return False
    return True


@pytest.mark.parametrize("protocol", [*PROTOCOLS, "ospf", "ripv2", "program"])
def test_random_changes_agree_with_networkx(lab, tmp_path, protocol, request):
    path = tmp_path / "start.json"
    path.write_text(json.dumps(network("A B", "B C", "C D", "D A")))
    options = {"central": ["--set", "controller=A"],
               "program": ["--program", solution("link_state")]}
    lab.up(path, "--protocol", protocol, *options.get(protocol, []))
    oracle = Oracle(lab, path)
    chance = random.Random(protocol)
    known = pids(lab)
    costs = ["1"] if "rip" in protocol else ["1", "2", "3" if protocol == "ospf" else "2.5", "7"]
    for number in range(request.config.getoption("reshapings")):
        while not reshape_at_random(oracle, chance, number, costs):
            continue
        lab.run("wait")
        oracle.assert_agrees(any_one_hop=protocol in ("pv", "ripv2", "program"))
        now = pids(lab)
        assert set(now) == set(oracle.routers)
        assert all(known.setdefault(name, pid) == pid for name, pid in now.items())
    lab.run("check")
    lab.run("ping", "--all")


def test_an_empty_lab_is_built_on_and_emptied_again(unprivileged_lab):
    lab = unprivileged_lab
    assert lab.json("up", "--protocol", "dv")["routers"] == 0
    assert lab.routers() == lab.routes() == {}
    lab.settle_and_check()
    for _ in range(2):
        for name in "AB":
            lab.run("add", "router", name, "--wait")
        assert "added link A–B" in lab.run("add", "link", "A", "B", "--cost", 3, "--wait").stdout
        assert lab.routes("A") == {"B": {"cost": 3, "via": ["B"]}}
        for name in "AB":
            lab.run("remove", "router", name, "--wait")
        assert lab.json("save") == {"settings": {"protocol": "dv"}, "nodes": [], "links": []}
    lab.run("down")
    assert list(lab.labs.iterdir()) == []


def test_others_keep_their_processes_and_adjacencies(lab):
    lab.up("six-routers")
    before = pids(lab), losses(lab)
    lab.run("add", "router", "G", "--as", 7)
    lab.run("add", "link", "G", "F", "--delay", "1ms", "--relation", "provider", "--wait")
    saved = lab.json("save")
    assert {"id": "G", "as": 7} in saved["nodes"]
    assert {"source": "F", "target": "G", "cost": 1, "delay": "1ms",
            "relation": "customer"} in saved["links"]
    lab.run("remove", "router", "G", "--wait")
    assert (pids(lab), losses(lab)) == (before[0], {**before[1], "F": before[1]["F"] + 1})


def test_changes_reach_dead_and_paused_routers_and_outlast_a_restart(lab):
    lab.up(network("A B", "B C", "C D"))
    lab.run("kill", "A")
    lab.run("pause", "D")
    lab.run("add", "link", "A", "D")
    lab.run("remove", "link", "C", "D")
    lab.run("start", "A")
    lab.run("resume", "D", "--wait")
    assert lab.routes("C")["D"] == {"cost": 3, "via": ["B"]}
    lab.run("kill", "B")
    lab.run("pause", "C")
    for name in "BC":
        lab.run("remove", "router", name, "--wait")
    assert set(lab.routers()) == {"A", "D"}


@pytest.mark.real_clock
def test_a_removed_router_leaves_nothing(lab):
    lab.up(network("A B", "B gone", "A gone"))
    lab.run("route", "add", "A", "gone", "B")
    lab.run("route", "add", "B", "A", "gone")
    lab.run("lie", "A", "gone", 5)
    lab.run("expose", "A", "gone", "127.0.0.1:9")
    lab.run("route", "del", "B", "A")
    lab.run("vc", "open", "A", "gone", "--reconnect")
    lab.run("route", "add", "B", "A", "gone")
    assert "B loses 1 fixed route" in lab.run("remove", "router", "gone", "--wait").stderr
    assert files_that_name(lab, "gone") == []
    assert lab.routes() == {"A": {"B": {"cost": 1, "via": ["B"]}},
                            "B": {"A": {"cost": 1, "via": ["A"]}}}
    assert not any(lab.json("show", "circuits")["circuits"].values())


def test_a_new_router_takes_no_address_that_was_used(lab):
    lab.up(network("A B"))
    used = {router["address"] for router in lab.routers().values()}
    for _ in range(3):
        lab.run("add", "router", "C")
        address = lab.routers()["C"]["address"]
        assert address not in used
        used.add(address)
        lab.run("remove", "router", "C")
    lab.run("remove", "router", "B")
    lab.run("add", "router", "B")
    assert lab.routers()["B"]["address"] not in used


def test_apply_says_what_differs_and_changes_only_that(lab):
    lab.up(network("A B", "B C 2", "C D"), "--protocol", "dv")
    before, shape = pids(lab), links(lab)
    wanted = network("A B", "C B 5", "A E", protocol="dv", ecmp="on")
    said = ["remove link C–D", "remove router D", "add router E", "add link A–E",
            "change link B–C: cost 5"]
    assert apply(lab, wanted, "--dry-run").stdout.splitlines() == [f"would {line}" for line in said]
    assert (pids(lab), links(lab)) == (before, shape)
    assert len(json.loads(apply(lab, wanted, "--wait", "--json").stdout)["changes"]) == len(said)
    assert lab.routes("E")["C"] == {"cost": 7, "via": ["A"]}
    assert [pids(lab)[name] for name in "ABC"] == [before[name] for name in "ABC"]
    assert losses(lab)["B"] == 0
    assert apply(lab, wanted).stdout == apply(lab, lab.json("save")).stdout == "nothing to change\n"


@pytest.mark.parametrize("first, second", [("ls", "static"), ("static", "dv"), ("dv", "central")])
def test_apply_changes_the_protocol(lab, first, second):
    lab.up("six-routers", "--protocol", first)
    lab.run("apply", CONFIGS / "six-routers.json", "--protocol", second, "--wait")
    assert lab.json("save")["settings"]["protocol"] == second
    lab.run("remove", "link", "A", "D", "--wait")
    lab.run("check")


def test_static_routes_that_were_given_stay(lab):
    lab.up({**network("A B", "B C", "A C", protocol="static"),
            "nodes": [{"id": "A", "routes": {"C": "B"}}]})
    lab.run("add", "router", "D")
    lab.run("add", "link", "C", "D", "--wait")
    assert lab.routes("A")["C"] == {"cost": 2, "via": ["B"]}
    assert lab.routes("A")["D"] == {"cost": 2, "via": ["C"]}


@pytest.mark.real_clock
def test_a_change_that_fails_changes_nothing(lab):
    lab.up(network("A B", "B C"))
    before = pids(lab), links(lab)
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", 0))
        wanted = {**network("A B 9", "B fine", "A blocked"),
                  "nodes": [{"id": "blocked", "address": f"127.0.0.1:{squatter.getsockname()[1]}"}]}
        assert "blocked" in apply(lab, wanted, status=2).stderr
    assert (pids(lab), links(lab)) == before
    assert files_that_name(lab, "fine") == files_that_name(lab, "blocked") == []
    lab.settle_and_check()


@pytest.mark.parametrize("words, cause", [
    ("add router A", "has a router A already"),
    ("add router (default)", "kept for default routes"),
    ("add router X --cost 2", 'is for "ctl add link"'),
    ("add link A B", "is there already"),
    ("add link A A", "two different routers"),
    ("add link A X", 'no router "X"'),
    ("add link A C --cost 0", "above 0"),
    ("add link A", "usage"),
    ("remove link A C", "no link from A to C"),
    ("remove router B", "is the controller")])
def test_bad_changes_are_refused(lab, words, cause):
    lab.up(network("A B", "B C", protocol="central", controller="B"))
    before = lab.json("save")
    assert cause in lab.run(*words.split(), status=2).stderr
    assert lab.json("save") == before


def test_changes_at_once_take_turns(lab):
    lab.up(network("A B"))
    adders = [lab.spawn("sh", "-c", f"{CTL} add router r{i} && {CTL} add link A r{i}",
                        stdout=subprocess.DEVNULL) for i in range(6)]
    assert [adder.wait() for adder in adders] == [0] * 6
    lab.settle_and_check()
    assert len(lab.routes("B")) == 7


def test_a_stepped_lab_learns_of_a_new_router_round_by_round(lab):
    lab.up(network("A B", "B C", protocol="dv"), "--stepped")
    lab.run("step", 3)
    lab.run("add", "router", "D")
    lab.run("add", "link", "C", "D", "--wait")
    assert "D" not in lab.routes("A")
    lab.run("step", 3)
    assert lab.routes("A")["D"] == {"cost": 3, "via": ["B"]}


def test_routers_started_by_hand_are_changed_too(lab, tmp_path):
    lab.run("configs", "-", tmp_path / "mine", "--key-file", tmp_path / "key",
            stdin=json.dumps(network("A B", "B C")))
    routers = {name: lab.spawn(ROUTERD, tmp_path / "mine" / f"{name}.json",
                               stderr=subprocess.DEVNULL) for name in "ABC"}
    lab.run("wait", "--routers", 3)
    lab.run("add", "router", "D")
    lab.run("add", "link", "A", "D")
    lab.run("remove", "router", "C", "--wait")
    assert routers["C"].wait() == 0
    assert (tmp_path / "mine" / "C.json").exists()
    assert lab.routes("D") == {"A": {"cost": 1, "via": ["A"]}, "B": {"cost": 2, "via": ["A"]}}
    assert list(json.loads((tmp_path / "mine" / "A.json").read_text())["neighbors"]) == ["B", "D"]


def test_a_scenario_builds_its_network(lab, tmp_path):
    (tmp_path / "more.json").write_text(json.dumps(network("A B", "B C")))
    (tmp_path / "build.scenario").write_text(
        "up\nadd router A\nadd router B\nadd link A B --cost 4\nexpect route A B cost 4\n"
        "apply more.json\nexpect route A C cost 2\nremove router B\nexpect no route A C\n")
    lab.run("run", tmp_path / "build.scenario")


def test_events_follow_routers_that_come_and_go(lab, tmp_path):
    lab.run("up")
    with open(tmp_path / "events", "w") as output:
        lab.spawn(CTL, "events", "--json", stdout=output)
    lab.run("add", "router", "A")

    def is_heard():
        lab.run("add", "router", "B")
        lab.run("add", "link", "A", "B", "--wait")
        lab.run("remove", "router", "B")
        return "neighbor_down" in (tmp_path / "events").read_text()
    until(is_heard)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_removed_router_is_forgotten(lab, protocol):
    lab.up(network("A B", "B C", "C gone", hello="50ms", dead="60s"), "--protocol", protocol)
    lab.run("remove", "router", "gone", "--wait")
    until(lambda: "gone" not in lab.run("show", "distances", "A", status=None).stdout
          + lab.run("show", "lsdb", "A", status=None).stdout)
    lab.run("add", "router", "next")
    lab.run("add", "link", "C", "next", "--wait")
    assert set(lab.routes("A")) == {"B", "C", "next"}
    lab.run("check")


def test_addresses_stay_when_routers_come_and_go(lab):
    lab.up(network("B C", "C D"), "--set", "destinations=prefixes")
    before = {name: router["ip"] for name, router in lab.routers().items()}
    lab.run("add", "router", "A")
    lab.run("add", "link", "A", "D", "--wait")
    after = {name: router["ip"] for name, router in lab.routers().items()}
    assert after.pop("A") not in before.values()
    assert after == before
    lab.run("ping", "--all")


def heap_kb(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0])


@pytest.mark.large
@pytest.mark.parametrize("protocol", ["ls", "dv", "pv", "central"])
def test_heaps_stay_level_while_routers_come_and_go(lab, protocol, request):
    """Their names are so long that remembering each would take 130 bytes."""
    settings = {"protocol": protocol, "hello": "40ms", "dead": "60s"}
    lab.up(network("A B", "B C", **settings), *["--set", "controller=A"] * (protocol == "central"))
    batches = request.config.getoption("reshapings")
    heaps = []
    for batch in range(batches):
        visitors = [f"C {batch}-{index}-{'x' * 120}" for index in range(25)]
        apply(lab, network("A B", "B C", *visitors), "--wait")
        until(lambda: f'"{batch - 1}-' not in lab.run("--json", "show", "distances", "B").stdout)
        heaps.append(heap_kb(pids(lab)["B"]))
    print(protocol, "heap in kB:", heaps[::max(1, batches // 10)], heaps[-1])
    assert heaps[-1] < 1.2 * max(heaps[:batches // 2])
