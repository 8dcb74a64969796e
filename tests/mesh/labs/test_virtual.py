"""What only a lab in virtual time promises. Tests marked both_hosts cover the rest."""
import json
import random
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from course import processes_of, solution
from harness import CONFIGS, CTL, Lab, network, until
from oracle import Oracle
from webserver import WebServer

SIX = CONFIGS / "six-routers.json"
NEVER_SETTLES = "--protocol", "dv", "--set", "horizon=off", "--set", "infinity=1000000"


@pytest.fixture
def virtual(lab):
    lab.is_virtual = True
    return lab


def test_a_scenario_gives_the_same_bytes_for_the_same_seed(virtual, request):
    scenario = virtual.folder / "storm.scenario"
    scenario.write_text(f"""up {SIX} --program "{solution('link_state')}"
link A D --loss 10% --delay 2ms --jitter 1ms
link D E --delay 3ms --jitter 2ms
traffic A F --rate 1Mbit --duration 2s &
ping F A --count 20 --interval 100ms &
at 700ms kill E --wait
traffic B C --count 1000
at 1500ms start E
wait
show counters
""")

    def play(seed, ctl=CTL):
        return subprocess.run([ctl, "--json", "run", scenario, "--virtual", "--seed", str(seed)],
                              env=virtual.env, capture_output=True, check=True).stdout

    other_build = request.config.getoption("other_build")
    with ThreadPoolExecutor(4) as pool:
        first, *repeats = pool.map(play, [1] * (20 if other_build else 4))
    assert set(repeats) == {first} != {play(2)}
    assert 0 < json.loads(first)["packets"][0]["received"] < json.loads(first)["packets"][0]["sent"]
    assert not other_build or play(1, f"{other_build}/ctl") == first


@pytest.mark.parametrize("protocol", ["ls", "dv", "rip", "pv", "central", "ospf", "ripv2"])
def test_looking_changes_nothing(virtual, protocol):
    commands = ["link A D --loss 20% --delay 2ms --jitter 1ms", "sleep 1234ms", "cost D E 9",
                "sleep 30us", "sleep 30us", "sleep 2ms", "kill C", "sleep 3ms", "wait",
                "traffic A F --count 50", "link B D cut", "link A B --loss 100% --wait",
                "sleep 3900ms", "start C --wait"]

    def play(look):
        virtual.up(SIX, "--protocol", protocol)
        watcher = look and WebServer(virtual)
        said = []
        for command in commands:
            said.append(virtual.run("--json", *command.split(), status=None).stdout)
            for words in ("show routes", "show neighbors", "check", "draw") if look else ():
                virtual.run(*words.split(), status=None)
            if watcher:
                watcher.ask("network")
        said += virtual.run("logs").stdout.splitlines()
        said += virtual.run("show", "counters").stdout.splitlines()
        virtual.run("down")
        return said

    assert play(look=True) == play(look=False)


def test_the_clock_moves_only_while_a_command_waits(virtual):
    settled = virtual.up(SIX)["converged_ms"]
    assert virtual.json("sleep", "0s")["time_ms"] == settled > 0
    virtual.run("link", "A", "D", "down")
    assert virtual.run("check", status=None).returncode == 1
    assert virtual.json("sleep", "1h")["time_ms"] == pytest.approx(settled + 3600e3)
    virtual.run("check")
    counters = virtual.json("show", "counters", "F")["counters"]["F"]
    assert 2 * 3600 <= counters["hellos_sent"] < 2 * 3610


def test_sleep_takes_real_time_in_a_real_lab(lab):
    lab.up(SIX)
    before = lab.json("sleep", "0s")["time_ms"]
    assert 0 < before <= lab.json("sleep", "50ms")["time_ms"] - 50
    assert "unit" in lab.run("sleep", "5", status=2).stderr


def test_both_ends_of_a_link_fail_at_one_instant(virtual):
    virtual.up(SIX)
    virtual.run("link", "A", "D", "down", "--wait")
    losses = [line for line in virtual.run("logs").stdout.splitlines() if " is down" in line]
    assert len(losses) == 2 and len({line.split()[0] for line in losses}) == 1


def test_work_sets_the_pace_and_the_seed_varies_it(virtual):
    def converge(*options):
        took = virtual.up(network("A B", "B C", "C D"), *options)["converged_ms"]
        virtual.run("down")
        return took

    slow = [converge("--set", "work=1ms", "--seed", seed) for seed in range(1, 4)]
    assert len(set(slow)) == 3 and 20 * converge() < min(slow) < max(slow) < 2 * min(slow)


def test_a_flood_is_timed_right_though_the_host_takes_breaks_in_it(virtual):
    """It hears other commands every few real milliseconds. A hop takes 25 us, give or take 25%."""
    virtual.up(virtual.json("generate", "ring", 1000))
    times = [virtual.json("cost", "r1", "r2", cost, "--wait")["converged_ms"]
             for cost in range(2, 32)]
    assert 500 * 0.018 < min(times) and max(times) < 500 * 0.032


def test_a_lab_that_never_settles_times_out_and_can_be_interrupted(virtual):
    virtual.up(network("A B 0.001", "B C 0.001", "A C 0.001", "C D"), *NEVER_SETTLES)
    virtual.run("link", "C", "D", "down")
    before = virtual.json("sleep", "0s")["time_ms"]
    assert virtual.json("wait", "--timeout", "2s", status=1)["busy"]
    assert virtual.json("sleep", "0s")["time_ms"] == pytest.approx(before + 2000)
    waiter = virtual.spawn(CTL, "wait", "--timeout", "24h")
    virtual.is_virtual = False
    until(lambda: virtual.json("sleep", "0s")["time_ms"] > before + 3000)
    waiter.send_signal(signal.SIGINT)
    assert waiter.wait() == -signal.SIGINT
    until(lambda: virtual.json("sleep", "0s") == virtual.json("sleep", "0s"), "the clock to stand")


def test_what_needs_the_real_clock_is_refused_with_the_way_out(virtual):
    for node in {"daemon": "bird"}, {"external": True}, {"host": "elsewhere"}:
        topology = {**network("A B", protocol="ospf" if "daemon" in node else "ls"),
                    "nodes": [{"id": "A", **node}]}
        refusal = virtual.run("up", "-", stdin=json.dumps(topology), status=2).stderr
        assert "without --virtual" in refusal and processes_of(virtual) == []
    virtual.up(SIX)
    for words in ("attach", "A"), ("expose", "A", "F", "127.0.0.1:9"):
        assert "without --virtual" in virtual.run(*words, status=2).stderr
    assert "running already" in virtual.run("up", SIX, status=2).stderr


@pytest.mark.parametrize("end", ["down", "kill", "remove"])
def test_the_host_leaves_nothing(virtual, end):
    virtual.up(network("A B"), "--program", solution("link_state"))
    if end == "down":
        virtual.run("down")
        assert list(virtual.labs.iterdir()) == processes_of(virtual) == []
    elif end == "kill":
        virtual.is_virtual = False
        virtual.signal("A")
    else:
        shutil.rmtree(virtual.labs / "default")
    until(lambda: processes_of(virtual) == [])
    virtual.run("status", status=3)
    virtual.up(SIX)


def test_watchers_see_what_other_commands_let_happen(virtual):
    virtual.up(SIX)
    events = virtual.spawn(CTL, "--json", "events", "--kind", "router", "--count", 2,
                           stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    capture = virtual.spawn(CTL, "--json", "capture", "A", "D", "--count", 4, "-w",
                            virtual.folder / "out.pcap", stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE)
    assert events.stderr.readline() and capture.stderr.readline()
    virtual.run("ping", "A", "D", "--count", 2)
    virtual.run("kill", "F")
    virtual.run("start", "F")
    assert json.loads(capture.stdout.read()) == {"frames": 4, "lost": 0}
    assert [json.loads(line)["event"] for line in events.stdout] == ["router_stopped",
                                                                     "router_started"]


def test_random_histories_end_alike_on_both_hosts(tmp_path, request):
    for seed in range(request.config.getoption("twin_histories")):
        protocol, tables = ["ls", "dv", "pv"][seed % 3], []
        for is_virtual in False, True:
            (folder := tmp_path / f"{seed}-{is_virtual}").mkdir()
            lab, dice = Lab(folder, is_virtual), random.Random(seed)
            try:
                path = folder / "network.json"
                path.write_text(lab.run("generate", "random", dice.randint(5, 12), "--cost", "1..9",
                                        "--seed", seed).stdout)
                lab.up(path, "--protocol", protocol)
                oracle = Oracle(lab, path)
                for _ in range(12):
                    oracle.random_event(dice, spared=oracle.routers[:1])
                lab.run("wait")
                oracle.assert_agrees(any_one_hop=protocol == "pv")
                tables.append(lab.routes())
            finally:
                lab.close()
        assert tables[0] == tables[1], f"seed {seed}"
