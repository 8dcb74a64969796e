"""Labs on several machines, with a script in place of ssh."""
import json
import os
import signal
import struct
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import CTL, ROUTERD, kill_during_an_outage, until
from machines import NAMES, RING, StandIns, spread


@pytest.fixture
def site(tmp_path):
    made = StandIns(tmp_path)
    yield made
    made.close()


@pytest.fixture
def ring(site):
    site.up(spread(site.node, RING, dead="600s"))
    return site


def saved_cost(machine, router, neighbor):
    config = json.loads((machine.folder / "share" / f"{router}.json").read_text())
    return config["neighbors"][neighbor]["cost"]


def relay_pid(site, machine):
    return int(site.calls(machine)[-1].split()[0])


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_every_machine_sees_the_whole_lab(ring):
    ring.alpha.settle_and_check()
    assert ring.alpha.routes() == ring.beta.routes() == ring.gamma.routes()
    assert ring.alpha.route("F", "A") == (5, ["E"])
    assert {name: row["host"] for name, row in ring.beta.routers().items()} == dict(
        zip("ABCDEF", NAMES * 2))
    assert [(row["host"], row["here"], row["running"]) for row in ring.beta.json("hosts")["hosts"]
            ] == [("beta", True, 2), ("alpha", False, 2), ("gamma", False, 2)]
    assert {line.split()[1] for line in ring.alpha.json("logs")["lines"]} == {
        f"{name}:" for name in "ABCDEF"}


def test_a_command_runs_ssh_once_a_host_and_leaves_none_behind(ring):
    before = len(ring.calls(ring.gamma))
    ring.alpha.run("wait", "--routers", 6)
    ring.alpha.run("link", "B", "C", "down", "--wait")
    assert len(ring.calls(ring.gamma)) == before + 2
    assert ring.calls(ring.gamma)[-1].endswith(" -- gamma ctl relay")
    assert ring.calls(ring.alpha) == []
    until(lambda: has_ended(relay_pid(ring, ring.gamma)), "the relay to end")


def test_far_routers_are_killed_paused_and_changed_as_near_ones_are(ring):
    alpha = ring.alpha
    alpha.run("kill", "C")
    alpha.run("pause", "B")
    assert [alpha.routers()[name]["state"] for name in "ABC"] == ["running", "paused", "dead"]
    assert "router B is paused" in alpha.run("show", "routes", "B", status=3).stderr
    assert "router C is not running" in alpha.run("show", "routes", "C", status=3).stderr
    alpha.run("cost", "B", "C", 7)
    assert saved_cost(ring.beta, "B", "C") == saved_cost(ring.gamma, "C", "B") == 7
    alpha.run("resume", "B")
    alpha.run("start", "C")
    assert "C is running already" in alpha.run("start", "C", "--wait").stderr
    assert alpha.route("A", "C") == (8, ["B"])
    assert alpha.json("down") == {"stopped": 6}
    assert [list(machine.labs.iterdir()) for machine in ring.machines] == [[], [], []]


def test_a_machine_without_routers_works_on_the_hosts_it_is_told(ring):
    laptop = {"ROUTERD_DIR": str(ring.folder / "laptop"), "ROUTERD_HOSTS": "alpha, beta,gamma"}
    ring.alpha.run("cost", "A", "F", 1, "--wait", env=laptop)
    assert ring.alpha.json("ping", "A", "E", env=laptop)["path"] == ["A", "F", "E"]
    ring.alpha.run("check", env=laptop)
    assert ring.alpha.json("down", env=laptop) == {"stopped": 6}
    assert "no lab" in ring.alpha.run("status", env=laptop, status=3).stderr


def test_an_unreachable_host_is_an_error_and_nothing_changes(site):
    site.up(spread(site.node, ["A B", "B C"]))
    (site.gamma.folder / "away").touch()
    for words in ("status", "check", "wait", "wait --routers 3", "show routes", "cost A B 9",
                  "kill A", "start A", "logs", "down", "hosts"):
        done = site.alpha.run(*words.split(), status=3)
        assert "cannot reach host gamma: ssh: connect to host gamma port 22: No" in done.stderr
        assert ("failed" in done.stdout) if words == "hosts" else done.stdout == ""
    rest = site.alpha.json("show", "routes", env={"ROUTERD_HOSTS": "alpha,beta"})["routes"]
    assert rest.keys() == {"A", "B"} and rest["A"]["B"]["cost"] == 1


def test_a_host_that_is_lost_during_a_wait_ends_it(site, ring):
    site.alpha.run("link", "A", "B", "cut")
    before = len(site.calls(site.gamma))
    waiter = site.alpha.spawn(CTL, "cost", "C", "D", 2, "--wait", "--timeout", "200s",
                              stderr=subprocess.PIPE)
    until(lambda: saved_cost(site.alpha, "D", "C") == 2, "the change")
    assert len(site.calls(site.gamma)) == before + 1
    os.kill(relay_pid(site, site.gamma), signal.SIGKILL)
    assert "cannot reach host gamma" in waiter.communicate(timeout=100)[1]
    assert waiter.returncode == 3


def test_events_of_far_routers_stream_in_until_their_host_is_lost(ring):
    log = ring.folder / "events"
    with log.open("w") as output:
        follower = ring.alpha.spawn(CTL, "--json", "events", stdout=output, stderr=subprocess.PIPE)
    until(lambda: ring.gamma.run("cost", "C", "D", 1 + time.monotonic_ns() % 997 / 1000)
          and '"router":"C"' in log.read_text().replace(" ", ""), "an event from gamma")
    (ring.gamma.folder / "away").touch()
    os.kill(relay_pid(ring, ring.gamma), signal.SIGKILL)
    assert "cannot reach host gamma" in follower.communicate(timeout=60)[1]
    assert follower.returncode == 3 and "router_stopped" not in log.read_text()


def test_a_far_router_sees_its_client_hang_up(ring):
    pids = {name: row["pid"] for name, row in ring.alpha.routers().items()}

    def clients():
        """B and E are alike but for their clients."""
        return len(os.listdir(f"/proc/{pids['B']}/fd")) - len(os.listdir(f"/proc/{pids['E']}/fd"))

    def forwarded():
        counters = ring.gamma.json("show", "counters", "C", env={"ROUTERD_HOSTS": ""})["counters"]
        return counters["C"]["packets_forwarded"]

    pinger = ring.alpha.spawn(CTL, "ping", "B", "D", "--count", 2, "--interval", "300s",
                              stdout=subprocess.DEVNULL)
    until(lambda: forwarded() and clients() == 1, "the first ping")
    pinger.kill()
    until(lambda: clients() == 0, "B to let go")


def test_a_link_changes_at_both_ends_or_neither(ring):
    config = ring.gamma.folder / "share" / "C.json"
    # The draft of the new config cannot be written where a folder has its name.
    Path(f"{config}.{ring.alpha.routers()['C']['pid']}.tmp").mkdir()
    assert "gamma: C: " in ring.alpha.run("cost", "B", "C", 7, status=3).stderr
    assert saved_cost(ring.beta, "B", "C") == saved_cost(ring.gamma, "C", "B") == 1


def test_links_between_machines_are_added_and_removed(ring):
    alpha = ring.alpha
    ring.beta.run("add", "router", "new")
    alpha.run("add", "link", "new", "C", "--cost", 0.5, "--wait")
    assert saved_cost(ring.gamma, "C", "new") == 0.5
    assert ring.gamma.route("C", "new") == (0.5, ["new"])
    alpha.run("remove", "link", "B", "C", "--wait")
    alpha.run("check")
    alpha.run("remove", "router", "new", "--wait")
    assert "new" not in {**ring.gamma.routers(), **ring.gamma.routes("C")}
    alpha.run("check")
    alpha.run("remove", "router", "E")
    assert "last router of its machine" in alpha.run("remove", "router", "B", status=2).stderr


def test_changes_from_all_machines_at_once_take_turns(ring):
    with ThreadPoolExecutor(3) as pool:
        for turn in range(5):
            list(pool.map(lambda machine, ends, cost: machine.run("cost", *ends, cost),
                          ring.machines, ("BC", "CB", "BC"), range(3 * turn + 1, 3 * turn + 4)))
            assert saved_cost(ring.beta, "B", "C") == saved_cost(ring.gamma, "C", "B") > 3 * turn


def test_a_host_without_its_share_is_not_a_smaller_lab(site):
    shares = site.write_shares(spread(site.node, RING))
    site.alpha.start_share(shares[0])
    site.beta.start_share(shares[1])
    assert 'host gamma has no router of lab "default"' in site.alpha.run("check", status=3).stderr
    assert site.alpha.json("down") == {"stopped": 4}


def test_one_machine_under_two_names_is_refused(ring):
    (ring.folder / "again").symlink_to("beta")
    done = ring.alpha.run("status", status=3, env={"ROUTERD_HOSTS": "beta,again"})
    assert "runs both on beta and on again" in done.stderr


@pytest.mark.parametrize("remote, said", [
    ("no-such-ctl", "no-such-ctl: not found"),
    ("true", "the connection was closed"),
    ("printf 'routerd relay 1\\nX-not-a-frame'; :", "the connection was closed"),
])
def test_a_host_without_a_working_ctl_says_so(site, remote, said):
    done = site.alpha.run("status", status=3,
                          env={"ROUTERD_HOSTS": "beta", "ROUTERD_REMOTE_CTL": remote})
    assert "cannot reach host beta" in done.stderr and said in done.stderr


@pytest.mark.parametrize("host", ["-oProxyCommand=x", "me@-x", "a;b", "$(x)", "a/../b", "..", "a@",
                                  "a@b@c", "é"])
def test_a_host_is_never_more_than_a_name(site, host):
    assert "ROUTERD_HOSTS: host" in site.alpha.run("status", status=2,
                                                   env={"ROUTERD_HOSTS": host}).stderr
    topology = spread(site.node, RING)
    topology["nodes"][1]["host"] = host
    (site.folder / "bad.json").write_text(json.dumps(topology))
    done = site.alpha.run("configs", site.folder / "bad.json", site.folder / "out", status=2)
    assert "router B: host" in done.stderr and not (site.folder / "out").exists()

    config = {"name": "A", "listen": "127.0.0.1:1", "host": "alpha", "hosts": ["alpha", host]}
    (site.folder / "A.json").write_text(json.dumps(config))
    assert subprocess.run([ROUTERD, "--check", site.folder / "A.json"]).returncode == 2
    (site.alpha.labs / "default").mkdir(parents=True)
    (site.alpha.labs / "default" / "machines").write_text(json.dumps(config))
    assert "as ssh takes it" in site.alpha.run("status", status=2).stderr


def test_up_runs_a_file_with_hosts_here_and_calls_nobody(site):
    (site.folder / "t.json").write_text(json.dumps(spread(site.node, RING)))
    site.alpha.run("up", site.folder / "t.json")
    site.alpha.run("check")
    site.alpha.run("down", env={"ROUTERD_HOSTS": "beta"})
    assert [site.calls(machine) for machine in site.machines] == [[], [], []]


def frame(kind, number, payload=b"", count=None):
    return struct.pack("!cII", kind, number, len(payload) if count is None else count) + payload


@pytest.mark.parametrize("frames", [
    frame(b"D", 5, b"x"), frame(b"O", 1 << 31), frame(b"O", 0, b"n" * 129), frame(b"?", 0),
    frame(b"O", 0) * 2, frame(b"O", 0) + frame(b"C", 0, count=1 << 30),
    frame(b"O", 0) + frame(b"D", 0, count=1 << 30)], ids=range(7))
def test_the_relay_hangs_up_on_a_faulty_frame(lab, frames):
    relay = lab.spawn(CTL, "relay", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    os.write(relay.stdin.fileno(), b'{"relay": 1, "lab": "default"}\n' + frames)
    assert relay.wait(60) == 0


def test_the_relay_refuses_other_callers(lab):
    assert "over ssh" in lab.run("relay", stdin="hello\n", status=2).stderr
    assert "too old" in lab.run("relay", stdin='{"relay": 2, "lab": "x"}\n', status=2).stderr
    assert "lab name" in lab.run("relay", stdin='{"relay": 1, "lab": "../x"}\n', status=2).stderr


@pytest.mark.large
def test_answers_larger_than_the_tunnels_window_arrive_whole(site):
    """Three routers with 3,000 long-named neighbours each: over a megabyte of configs a host."""
    topology = spread(site.node, ["A B", "B C", "C D", "D E", "E F", "F G", "G H"], hello="60s")
    for number in range(3000):
        name = f"{number:04}" + "x" * 124
        topology["nodes"].append({"id": name, "external": True,
                                  "address": f"127.255.{9 + number // 250}.{number % 250 + 1}:9"})
        topology["links"] += [{"source": hub, "target": name, "state": "down"} for hub in "BEH"]
    for machine, share in zip(site.machines, site.write_shares(topology)):
        machine.start_share(share)
    near, far = (machine.run("--json", "show", "neighbors").stdout
                 for machine in (site.beta, site.alpha))
    assert len(far) > 3 << 19
    assert {hub: json.loads(near)["neighbors"][hub].keys() for hub in "BEH"} == {
        hub: json.loads(far)["neighbors"][hub].keys() for hub in "BEH"}


def test_a_router_that_a_killed_sweep_left_dead_on_another_machine_is_started(site):
    site.up(spread(site.node, RING))
    before = site.alpha.routes()
    sweep = site.beta.spawn(CTL, "sweep", "routers", stdout=subprocess.DEVNULL)
    kill_during_an_outage(site.beta, sweep)
    assert "is now undone" in site.beta.run("check").stderr
    assert site.alpha.routes() == before
