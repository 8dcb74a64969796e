"""Real daemons under long abuse, sleep, rude clients, a full disk and a neighbour gone mad."""
import json
import os
import random
import re
import resource
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import CONFIGS, CTL, network, real_topology, until
from oracle import Oracle
from stand_in import StandIn, ask, control_socket

LOG_MAX_BYTES = 256 << 10


def descriptors(pid):
    return len(os.listdir(f"/proc/{pid}/fd"))


def heap_kb(pid):
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def keeps_freed_memory(pid):
    """AddressSanitizer does, and looks for leaks itself."""
    return b"__asan_init" in Path(f"/proc/{pid}/exe").read_bytes()


def pids(lab):
    return {name: router["pid"] for name, router in lab.routers().items()}


def saved_cost(lab, router, neighbor):
    config = json.loads((lab.labs / "default" / f"{router}.json").read_text())
    return config["neighbors"][neighbor]["cost"]


def live_cost(lab, router, neighbor):
    return lab.json("show", "neighbors", router)["neighbors"][router][neighbor]["cost"]


def storm(lab, oracle, spared, draw, events):
    """Events without a pause, a check, and then everything mended and checked again."""
    for _ in range(events):
        oracle.random_event(draw, spared)
    lab.settle_and_check()
    oracle.assert_agrees()
    while oracle.dead:
        lab.run("start", oracle.dead.pop())
    while oracle.down:
        lab.run("link", *oracle.down.pop(), "up")
    lab.settle_and_check()
    oracle.assert_agrees()


@pytest.mark.large
@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_thousand_events_under_loss(lab, protocol):
    path = real_topology("germany50.json")
    topology = lab.json("convert", path)
    for link in topology["links"]:
        link["loss"] = "20%"
    # glibc's cache of freed blocks fills over thousands of events, which looks like a leak.
    lab.env["GLIBC_TUNABLES"] = "glibc.malloc.tcache_count=0"
    lab.up(topology, "--protocol", protocol)
    oracle = Oracle(lab, path)
    # A restart would hide a leak.
    spared = {name: pid for name, pid in pids(lab).items() if name in oracle.routers[::5]}
    draw = random.Random(8)
    opened = [descriptors(pid) for pid in spared.values()]
    storm(lab, oracle, spared, draw, 250)
    warm = [heap_kb(pid) for pid in spared.values()]
    storm(lab, oracle, spared, draw, 750)
    heaps = [heap_kb(pid) for pid in spared.values()]
    until(lambda: [descriptors(pid) for pid in spared.values()] == opened, "the old descriptors")
    print(f"{protocol}: heaps of {len(spared)} routers went from {sum(warm)} to {sum(heaps)} kB")
    assert keeps_freed_memory(min(spared.values())) or sum(heaps) < 1.1 * sum(warm)


@pytest.mark.parametrize("protocol", ["ls", "dv", "rip", "pv", "central"])
def test_lab_recovers_from_a_sleep_that_outlasts_every_timer(lab, protocol):
    timers = ["hello=100ms", "refresh=400ms", "update=200ms", "expiry=800ms", "carrier=off"]
    lab.up("six-routers", "--protocol", protocol, *(f"--set={timer}" for timer in timers))
    before = lab.routes()
    routers = pids(lab).values()
    for pid in routers:
        os.kill(pid, signal.SIGSTOP)
    time.sleep(1.2)  # The fault itself, not a wait for something.
    for pid in routers:
        os.kill(pid, signal.SIGCONT)
    until(lambda: lab.run("check", status=None).returncode == 0 and lab.routes() == before)
    lab.run("link", "D", "E", "down")
    until(lambda: lab.run("check", status=None).returncode == 0 and lab.routes() != before)


def at_once(lab, commands):
    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(lambda words: lab.run(*words, status=None), commands))


def test_changes_at_once_leave_both_ends_and_their_files_agreed(lab):
    lab.up(network("A B", "A C"))
    for _ in range(5):
        commands = [("cost", *ends, cost) for cost, ends in enumerate(["AB", "BA", "AC"] * 4, 2)]
        assert [done.stderr for done in at_once(lab, commands)] == [""] * len(commands)
        for far in "BC":
            costs = {read(lab, *ends) for read in (saved_cost, live_cost)
                     for ends in (("A", far), (far, "A"))}
            assert len(costs) == 1 and costs != {1}
    lab.settle_and_check()


def test_changes_at_once_with_a_restart_are_not_lost(lab):
    lab.up(network("A B"))
    for cost in range(2, 12):
        lab.run("kill", "B")
        changed = at_once(lab, [("cost", "A", "B", cost), ("start", "B"), ("start", "B")])[0]
        assert changed.returncode == 0, changed.stderr
        assert (saved_cost(lab, "B", "A"), live_cost(lab, "B", "A")) == (cost, cost)


def test_of_several_ups_at_once_one_wins(lab):
    done = at_once(lab, [("up", CONFIGS / "six-routers.json")] * 4)
    assert sorted(each.returncode for each in done) == [0, 2, 2, 2]
    assert lab.json("check")["optimal"] and len(lab.routes()) == 6
    assert 0 in [each.returncode for each in at_once(lab, [("down",)] * 4)]
    assert list(lab.labs.iterdir()) == []


def test_clients_that_stall_or_hang_up_harm_nobody(lab):
    lab.up(network("A B"))
    pid = pids(lab)["A"]
    opened = descriptors(pid)
    change = b'{"request":"configure","patch":{"neighbors":{"B":{"cost":9}}}}'
    openings = [b"", change[:30], change, b'{"request":"events"}\n', b'{"request":"routes"}\n']
    clients = [control_socket(lab, "A") for _ in range(100)]
    for number, client in enumerate(clients):
        client.sendall(openings[number % len(openings)])
    clients += [control_socket(lab, "A") for _ in range(400)]
    lab.run("cost", "A", "B", 3, "--wait")
    assert descriptors(pid) <= opened + 256
    for client in clients:
        client.close()
    until(lambda: descriptors(pid) <= opened)
    assert (pids(lab)["A"], saved_cost(lab, "A", "B"), live_cost(lab, "A", "B")) == (pid, 3, 3)


@pytest.mark.parametrize("request_text", [b"\n", b"\xff\x00\n", b"[" * 100000 + b"\n",
                                          b" " * (8 * 2**20 + 1)], ids=len)
def test_request_that_is_no_request_is_refused(lab, request_text):
    lab.up(network("A B"))
    with control_socket(lab, "A") as client, client.makefile("rb") as reply:
        client.sendall(request_text)
        assert json.loads(reply.readline())["status"] == 2
    lab.run("check")


@pytest.fixture
def small_disk(lab):
    """Puts the labs on a tmpfs of 1 MB that only ctl and its routers see. Gives our way to it."""
    lab.labs.mkdir()
    mount = 'mount -t tmpfs -o size=1m none "$0" && echo mounted && exec cat'
    holder = lab.spawn("unshare", "--map-root-user", "--mount", "sh", "-c", mount, lab.labs,
                       stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    if not holder.stdout.readline():
        pytest.skip("needs a mount namespace")
    lab.ctl = lab.folder / "ctl"
    lab.ctl.write_text(f"#!/bin/sh\nexec nsenter --target {holder.pid} --user --mount "
                       f'--preserve-credentials "{CTL}" "$@"\n')
    lab.ctl.chmod(0o755)
    yield Path(f"/proc/{holder.pid}/root{lab.labs}")
    lab.run("down", status=None)


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(2 << 20))


def test_full_disk_refuses_changes_and_routing_goes_on(lab, small_disk):
    lab.up("six-routers")
    folder = small_disk / "default"
    before = {path.name: path.read_bytes() for path in folder.glob("*.json*")}
    routes = lab.routes()
    fill(small_disk)
    assert "No space left on device" in lab.run("cost", "A", "B", 9, status=3).stderr
    for _ in range(20):
        lab.run("kill", "D", "--wait")
        lab.run("check")
        lab.run("start", "D", "--wait")
    assert lab.routes() == routes
    assert {path.name: path.read_bytes() for path in folder.glob("*.json*")} == before
    (small_disk / "filler").unlink()
    lab.run("cost", "A", "B", 9)
    assert live_cost(lab, "A", "B") == 9


def test_up_on_a_full_disk_leaves_nothing(lab, small_disk):
    fill(small_disk)
    assert "No space left on device" in lab.run("up", CONFIGS / "line.json", status=2).stderr
    assert [path.name for path in small_disk.iterdir()] == ["filler"]


@pytest.mark.parametrize("full", "AB")
def test_change_that_one_end_cannot_save_is_made_at_neither(lab, full):
    lab.up(network("A B 2"))
    resource.prlimit(pids(lab)[full], resource.RLIMIT_FSIZE, (10, 10))
    assert "cannot write" in lab.run("cost", "A", "B", 9, status=3).stderr
    assert {read(lab, *ends) for read in (saved_cost, live_cost) for ends in ("AB", "BA")} == {2}


def test_logs_are_bounded_and_keep_the_latest(lab):
    a, b = "a" * 128, "b" * 128
    lab.up(network(f"{a} {b}"))
    changes = 3 * LOG_MAX_BYTES // len(a + b)
    for cost in range(2, changes + 1):
        assert ask(lab, a, request="configure", patch={"neighbors": {b: {"cost": cost}}}) == {}
    sizes = [(lab.labs / "default" / f"{a}.{part}").stat().st_size for part in ("old", "log")]
    assert LOG_MAX_BYTES / 2 < sizes[0] <= LOG_MAX_BYTES and sizes[1] <= LOG_MAX_BYTES
    assert f"now costs {changes}\n" in lab.run("logs", a).stdout


def test_malformed_packets_are_counted_and_seldom_logged(lab):
    with StandIn(lab) as x:
        x.meet()
        bad = [b"", b"{", b"{}", b'{"v":1,"type":"hello","session":-1}', b"{" * 60000, b"\x10\x01",
               b"\xff" * 100, x.datagram("ack", ack="1"), x.hello()[:-1], x.hello() + b"\0"]
        started = time.monotonic()
        for rounds in range(1, 21):
            for datagram in bad:
                x.send(datagram)
            until(lambda: x.counter("malformed") == rounds * len(bad))
        lines = lab.run("logs", "A").stdout.count("dropped a malformed")
        assert 1 <= lines <= 6 + (time.monotonic() - started) / 10
        assert x.state() == "up" and "B" in lab.routes("A")


def test_neighbour_cannot_make_up_more_routers_than_the_limit(lab):
    with StandIn(lab, "--protocol", "dv") as x:
        x.meet()
        for first in range(0, 105000, 2500):
            x.tell({"type": "vector",
                    "routes": [[f"n{number}", None, 0] for number in range(first, first + 2500)]})
        assert ask(lab, "A", request="status")["routers_known"] == 100000
        lab.run("cost", "A", "B", 4)
        assert lab.routes("A")["B"]["cost"] == 4


@pytest.mark.large
def test_neighbour_cannot_swell_the_database_beyond_the_limit(lab):
    links = {f"{number:x}": 1 for number in range(4000)}
    with StandIn(lab) as x:
        lab.run("kill", "B")
        x.meet()
        for number in range(2600):
            x.tell({"type": "lsas", "lsas": [[f"origin{number}", 1, 0, links]]})
        pid = pids(lab)["A"]
        assert keeps_freed_memory(pid) or 60 << 10 < heap_kb(pid) < 80 << 10
        assert "dropped an LSA from X" in lab.run("logs", "A").stdout
