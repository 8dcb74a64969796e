"""No success without effect, no "settled" too early, and no loss without a word."""
import errno
import json
import platform
import shutil
import subprocess

import pytest

from harness import CONFIGS, ROUTERD, network, until
from system_calls import processes_of, refusing

pytestmark = pytest.mark.both_hosts
LINE = network("A B", "B C")


def notes_of_up(lab, topology, *words):
    return lab.run("up", "-", *words, stdin=json.dumps(topology)).stderr


def counter(lab, router, name):
    return lab.json("show", "counters", router)["counters"][router][name]


def test_needless_actions_are_not_reported_as_done(lab):
    lab.up(LINE)
    assert lab.json("start", "A") == {"started": [], "unchanged": ["A"]}
    assert lab.json("resume", "A") == {"resumed": [], "unchanged": ["A"]}
    assert "started" not in lab.run("start", "A").stdout
    assert lab.json("kill", "A", "A") == {"killed": ["A"], "unchanged": ["A"]}
    lab.run("pause", "A", status=3)


@pytest.mark.parametrize("words, note", [
    ("--set horizon=off", "horizon means nothing to protocol ls"),
    ("--protocol dv --set stub=all", "stub means nothing to protocol dv"),
    ("--set damping=off", "damping means nothing to metric cost"),
    ("--protocol rip", '"cost" means nothing to protocol rip')])
def test_an_idle_setting_gets_a_note(lab, words, note):
    assert note in notes_of_up(lab, network("A B 2"), *words.split())


@pytest.mark.parametrize("setting, change, note", [
    ("protocol=rip", "cost A B 5", "counts hops"),
    ("protocol=static", "cost A B 5", "static routes stay"),
    ("metric=measured-delay", "cost A B 5", "means nothing to metric measured-delay"),
    ("metric=cost", "link A B --queue 5", "without a rate"),
    ("metric=cost", "link A B --loss-burst 5", "without loss")])
def test_an_idle_change_gets_a_note(lab, setting, change, note):
    lab.up(LINE, "--set", setting)
    assert note in lab.run(*change.split()).stderr


def test_what_has_an_effect_gets_no_note(lab):
    assert notes_of_up(lab, LINE, "--protocol", "dv", "--set", "horizon=off") == ""
    assert lab.run("cost", "A", "B", 5).stderr == ""
    assert lab.run("link", "A", "B", "--queue", 5, "--rate", "1Mbit").stderr == ""


def test_an_adjacency_survives_a_delay_beyond_the_dead_interval(lab):
    lab.up(LINE, "--set", "hello=100ms", "--set", "dead=400ms")
    lab.run("link", "A", "B", "--delay", "700ms", "--wait")
    assert lab.json("ping", "A", "C", "--count", 1, "--timeout", "60s")["received"] == 1
    assert counter(lab, "A", "neighbor_losses") == counter(lab, "B", "neighbor_losses") == 0


def test_wait_says_that_more_rounds_will_change_tables(lab):
    lab.up(LINE, "--stepped", "--protocol", "dv", "--set", "horizon=off", "--set", "infinity=16")
    lab.run("step", "--settle")
    assert "rounds" not in lab.run("wait").stdout
    lab.run("kill", "C")
    lab.run("step", 2)
    assert "more rounds" in lab.run("wait").stdout
    lab.run("step", "--settle")
    assert "rounds" not in lab.run("wait").stdout


def test_an_idle_stepped_lab_keeps_its_routes(lab):
    lab.up(LINE, "--stepped", "--set", "max_age=100ms", "--set", "hello=100ms")
    lab.run("step", "--settle")
    hellos = counter(lab, "A", "hellos_sent")
    until(lambda: counter(lab, "A", "hellos_sent") > hellos + 4, "several lifetimes of an LSA")
    lab.run("check")


def test_a_change_never_undoes_an_edit_that_is_not_loaded(lab):
    folder = lab.folder / "configs"
    lab.run("configs", "-", folder, stdin=json.dumps(LINE))
    for path in folder.glob("*.json"):
        lab.spawn(ROUTERD, path, stderr=subprocess.DEVNULL)
    lab.run("wait", "--routers", 3)
    config = json.loads((folder / "B.json").read_text())
    config["neighbors"]["C"]["cost"] = 44
    (folder / "B.json").write_text(json.dumps(config))
    refusal = lab.run("cost", "A", "B", 7, status=None)
    assert refusal.returncode != 0 and "has been edited" in refusal.stderr
    assert json.loads((folder / "B.json").read_text()) == config
    assert lab.routes("A")["B"]["cost"] == 1


@pytest.mark.parametrize("paused", "AC")
def test_a_flows_result_outlasts_a_stop_while_an_end_is_paused(lab, paused):
    lab.up(LINE, "--set", "dead=600s")
    flow = lab.json("traffic", "A", "C", "--rate", "100kbit", "--background")["id"]
    lab.run("sleep", "20ms")
    lab.run("pause", paused)
    assert paused in lab.run("traffic", "--stop", flow, status=3).stderr
    lab.run("resume", paused)
    result = lab.json("traffic", "--stop", flow)
    assert result["sent"] >= result["received"] > 0


def test_configs_leaves_no_earlier_network_to_be_launched(lab):
    folder = lab.folder / "configs"
    lab.run("configs", "-", folder, stdin=json.dumps(LINE))
    assert "C.json" in lab.run("configs", "-", folder, stdin=json.dumps(network("A B"))).stderr
    assert sorted(path.name for path in folder.glob("*.json")) == ["A.json", "B.json"]


@pytest.mark.real_clock
def test_save_names_what_it_cannot_keep(lab):
    lab.up(LINE)
    assert lab.run("save").stderr == ""
    lab.run("vc", "open", "A", "C")
    lab.run("lie", "B", "A", 5)
    lab.run("expose", "A", "C", "127.0.0.1:9")
    lab.run("traffic", "A", "C", "--rate", "10kbit", "--background")
    notes = lab.run("save").stderr
    for lost in "the circuits at A", "the exposed ports at A", "the flows at A":
        assert lost in notes
    assert "lies" not in notes and "lies" in lab.run("save").stdout


@pytest.mark.real_clock
def test_routers_end_when_their_folder_goes(lab):
    lab.up(LINE, "--set", "hello=100ms")
    assert len(processes_of(lab)) >= 3
    shutil.rmtree(lab.labs)
    until(lambda: not processes_of(lab), "the end of every router")


@pytest.mark.real_clock
def test_a_router_in_another_pid_namespace_is_alive(lab):
    apart = ["unshare", "--pid", "--fork"]
    if not shutil.which("unshare") or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("needs the right to make a PID namespace")
    lab.up(LINE)
    routers = lab.routers()

    def from_apart(*command):
        return subprocess.run([*apart, *map(str, command)], env=lab.env, text=True, timeout=60,
                              capture_output=True)
    assert all(row["alive"] for row in json.loads(
        from_apart(lab.ctl, "--json", "status").stdout)["routers"])
    second = from_apart(ROUTERD, "--name", "A", "--listen", routers["A"]["address"])
    assert second.returncode == 2 and "another PID namespace" in second.stderr
    for command in ["up", CONFIGS / "line.json"], ["kill", "A"]:
        assert from_apart(lab.ctl, *command).returncode != 0
    assert {name: row["pid"] for name, row in lab.routers().items()} == {
        name: row["pid"] for name, row in routers.items()}
    lab.run("check")
    assert from_apart(lab.ctl, "down").stdout == "stopped 3 routers\n"
    assert not processes_of(lab)


def test_a_folder_that_cannot_be_locked_takes_no_change(lab):
    flock = {"x86_64": 73, "aarch64": 32}.get(platform.machine()) or pytest.skip(
        "needs the number of flock on this architecture")
    lab.up(LINE)
    refusal = lab.run("cost", "A", "B", 7, status=None, **refusing(errno.ENOLCK, flock))
    assert refusal.returncode != 0 and "lock" in refusal.stderr
    assert lab.routes("A")["B"]["cost"] == 1


def test_check_names_the_pairs_beyond_the_hop_limit(lab):
    lab.up(network("A B", "B C", "C D"), "--set", "hop_limit=2")
    found = lab.json("check")
    lost = lab.json("ping", "--all", "--timeout", "2s", status=1)["missed"]
    assert found["limit"] == "hop_limit" and sorted(lost) == [["A", "D"], ["D", "A"]] == sorted(
        [row["router"], row["destination"]] for row in found["out_of_reach"])


def test_an_answer_names_a_router_that_could_not_take_part(lab):
    lab.up(network("A B", "B C", "C D"), "--protocol", "pv", "--set", "hello=100ms")
    lab.run("kill", "A")
    for command in "lie A B 3", "route add A C B", "announce A 192.0.2.0/24", "leak A", \
            "events A --duration 1ms", f"capture A -w {lab.folder}/out.pcap --duration 1ms":
        assert "A is not running, so" in lab.run(*command.split()).stderr, command
    lab.run("pause", "D", "--wait")
    for command in "check", "show routes", "show neighbors":
        assert "D is paused, so" in lab.run(*command.split()).stderr, command
