"""Starting and stopping labs, and ctl's conventions."""
import json
import os
import pty
import re
import resource
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from harness import CONFIGS, CTL, network, until

# Never settles: the one periodic update that would carry the routes is far off.
RESTLESS = network("A B", "B C", protocol="dv", triggered="off", update="1h")


def processes_of(lab):
    """Every process that was started on a config in this lab's folder and has not ended."""
    found = []
    for command in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if str(lab.labs).encode() in command.read_bytes():
                found.append(int(command.parent.name))
        except OSError:
            pass
    return found


def test_up_status_down(lab):
    up = lab.up("six-routers")
    assert (up["routers"], up["links"]) == (6, 10) and up["converged_ms"] > 0
    routers = lab.routers()
    assert list(routers) == list("ABCDEF")
    assert sorted(router["pid"] for router in routers.values()) == sorted(processes_of(lab))
    assert all(re.fullmatch(r"127\.[\d.]+:\d+", router["address"]) for router in routers.values())
    lab.run("pause", "A")
    lab.run("down")
    assert processes_of(lab) == [] and list(lab.labs.iterdir()) == []


@pytest.mark.parametrize("words", ["down", "status", "wait", "check", "show routes", "kill A",
                                   "cost A B 1", "logs", "start A"])
def test_no_lab_is_exit_3(lab, words):
    assert 'no lab "default" is running' in lab.run(*words.split(), status=3).stderr


def test_up_on_a_running_lab_refuses_and_harms_nothing(lab):
    lab.up("triangle")
    before = lab.routers()
    assert "ctl down" in lab.run("up", CONFIGS / "line.json", status=2).stderr
    assert lab.routers() == before


def test_labs_run_side_by_side(lab):
    lab.up("triangle", "--lab", "one")
    lab.env["ROUTERD_LAB"] = "two"
    lab.up("triangle")
    lab.run("kill", "Y", "--wait")
    assert lab.routes("X")["Z"]["cost"] == 7
    assert lab.json("show", "routes", "X", "--lab=one")["routes"]["X"]["Z"]["cost"] == 3


def test_stale_lab_needs_no_clean_up(lab):
    lab.up("six-routers")
    for pid in processes_of(lab):
        os.kill(pid, signal.SIGKILL)
    until(lambda: lab.run("status", status=None).returncode == 3)
    lab.up("triangle")
    assert list(lab.routers()) == list("XYZ")


def test_down_spares_a_process_that_is_no_router(lab):
    lab.up("triangle")
    lab.run("kill", "X")
    bystander = lab.spawn("cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    (lab.labs / "default" / "X.lock").write_text(f"{bystander.pid}\n")
    (lab.labs / "default" / "notes.txt").write_text("mine")
    lab.run("down")
    bystander.stdin.write("still here\n")
    bystander.stdin.flush()
    assert bystander.stdout.readline() == "still here\n"
    assert [path.name for path in (lab.labs / "default").iterdir()] == ["notes.txt"]


def test_up_that_fails_leaves_nothing(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        topology = {**network("A B", "B C"), "nodes": [{"id": "C", "address": address}]}
        said = lab.run("up", "-", stdin=json.dumps(topology), status=2).stderr
    assert f"router C: cannot listen on {address}" in said
    assert processes_of(lab) == [] and list(lab.labs.iterdir()) == []


def test_up_that_times_out_leaves_nothing(lab):
    verdict = lab.json("up", "-", "--timeout", "100ms", stdin=json.dumps(RESTLESS), status=1)
    assert verdict["busy"]
    assert processes_of(lab) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_up_that_is_interrupted_leaves_nothing(lab, number):
    path = lab.folder / "restless.json"
    path.write_text(json.dumps(RESTLESS))
    up = lab.spawn(CTL, "up", path, stderr=subprocess.DEVNULL)
    until(lambda: len(processes_of(lab)) == 3)
    up.send_signal(number)
    assert up.wait() == -number
    if number == signal.SIGKILL:
        until(lambda: not processes_of(lab))
    assert processes_of(lab) == []


def test_up_that_takes_a_while_shows_progress_on_a_terminal(lab):
    path = lab.folder / "restless.json"
    path.write_text(json.dumps(RESTLESS))
    screen, terminal = pty.openpty()
    up = lab.spawn(CTL, "up", path, stderr=terminal)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        until(lambda: re.search(rb"routing settles +\[#+ +\] +\d+%", shown.read(4096)))
        up.terminate()
        up.wait()


def test_lab_beyond_a_limit_is_refused_beforehand(unprivileged_lab):
    def few_processes():
        resource.setrlimit(resource.RLIMIT_NPROC, (5000, 5000))

    line = unprivileged_lab.run("generate", "line", 6000).stdout
    said = unprivileged_lab.run("up", "-", stdin=line, status=2, preexec_fn=few_processes).stderr
    assert re.search(r"6000 routers need as many processes, but (ulimit -u|.*pids.max)", said)
    assert list(unprivileged_lab.labs.iterdir()) == []


def test_up_that_runs_out_of_processes_half_way_leaves_nothing(unprivileged_lab):
    def room_for_one_lab():
        resource.setrlimit(resource.RLIMIT_NPROC, (24, 24))

    lab = unprivileged_lab
    line = lab.run("generate", "line", 16).stdout
    lab.run("up", "-", stdin=line)
    first = processes_of(lab)
    refused = lab.run("up", "-", "--lab=second", stdin=line, status=2, preexec_fn=room_for_one_lab)
    assert "Resource temporarily unavailable" in refused.stderr
    assert processes_of(lab) == first and [path.name for path in lab.labs.iterdir()] == ["default"]


def test_each_router_has_its_own_command_line_and_process_group(lab):
    lab.up(network("A Bielefeld", "Bielefeld Ulm"))
    for name, router in lab.routers().items():
        words = Path(f"/proc/{router['pid']}/cmdline").read_text().rstrip("\0").split("\0")
        assert words == ["routerd", "--lab=default", str(lab.labs / "default" / f"{name}.json")]
        assert os.getpgid(router["pid"]) == router["pid"]


def test_awkward_names_and_a_deep_folder(lab):
    lab.labs = lab.folder / ("deep" * 30) / "labs"
    lab.env["ROUTERD_DIR"] = str(lab.labs)
    names = ["..", "a/b", "São Paulo", '"error"', "error", "-x", "/" * 128, "A.json", "%s"]
    lab.up({"links": [{"source": a, "target": b} for a, b in zip(names, names[1:])]})
    assert set(lab.routers()) == set(names)
    for name in names:
        lab.run("kill", "--", name)
        lab.run("start", "--wait", "--", name)
    assert lab.json("check")["routes"] == len(names) * (len(names) - 1)
    assert set(lab.json("show", "lsdb", "..")["lsdb"][".."]) == set(names)


@pytest.mark.parametrize("words, message", [
    ("shwo routes", 'unknown command "shwo"; did you mean "show"?'),
    ("show routes chicgo", 'no router "chicgo" in lab "default"; did you mean "Chicago"?'),
    ("show rutes", '"rutes" is not routes'),
    ("cost Chicago Denver -3", 'cost "-3" must be above 0'),
    ("cost Chicago Denver 1e10", "must be at most 1000000000"),
    ("cost Chicago Boise 2", "no link from Chicago to Boise"),
    ("cost Chicago Denver", "usage: ctl cost A B COST"),
    ("cost Chicago Denver 2 --timeout 5", '--timeout: "5" needs a unit'),
    ("link Chicago Denver", "say what to change"),
    ("link Chicago Denver off", '"off" is not up, down or cut'),
    ("link Chicago Denver --delay 1ms --loss 120%", '"120%" is more than 100%'),
    ("kill Chicago Nowhere", 'no router "Nowhere"'),
    ("wait --timout 1s", 'did you mean "--timeout"?'),
    ("status --lab ../x", "lab name"),
])
def test_bad_usage_is_explained_and_changes_nothing(lab, words, message):
    lab.up(network("Chicago Denver", "Denver Boise"))
    before = lab.json("show", "neighbors")
    done = lab.run(*words.split(), status=2)
    assert message in done.stderr and done.stdout == ""
    assert lab.json("show", "neighbors") == before


def test_every_command_has_help_with_an_example(lab):
    commands = re.findall(r"^  ([a-z]+) ", lab.run("--help").stdout, re.MULTILINE)
    assert {"up", "down", "check", "logs"} <= set(commands)
    for command in commands:
        assert f"ctl {command}" in lab.run(command, "--help").stdout.split("Example:")[1]


def test_routes_as_a_table(lab):
    lab.up("two-ways", "--protocol", "dv")
    assert lab.run("show", "routes", "B").stdout == (
        "DESTINATION  COST  VIA\n"
        "A            4     A\n"
        "C            2     F\n"
        "D            3     D, F\n"
        "E            4     F\n"
        "F            1     F\n")


@pytest.mark.parametrize("script, shows", [
    ("launch-mesh.sh", "ok: 30 routes"),
    ("kill-and-recover.sh", "A: route to D is gone"),
    ("change-costs.sh", "ok: 30 routes"),
    ("demo.sh", "ok: 20 routes"),
])
def test_example_scripts(lab, script, shows):
    lab.env["PATH"] = f"{Path(CTL).parent}:{lab.env['PATH']}"
    run = lab.spawn(CONFIGS / script, stdout=subprocess.PIPE)
    assert shows in run.stdout.read()
    assert run.wait() == 0
    assert processes_of(lab) == [] and list(lab.labs.iterdir()) == []
