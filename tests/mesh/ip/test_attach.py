"""ctl attach and exec. All traffic stays in the lab's own namespaces, which have no way out."""
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from attaching import (IS_ROOT, Download, anyones_lab, attach, attach_with_tun_mode, attached,
                       need_namespaces, ping, start_in)
from harness import network, until
from tools import TROUBLE, end_capture, need, start_capture, tshark

__all__ = ["anyones_lab"]

LINE = network("A B", "B C")


@pytest.fixture
def line(lab):
    need_namespaces()
    lab.up(LINE)
    attach(lab, "A", "C")
    return lab


def holders_of(namespace):
    """The processes that are in the namespace or hold it open."""
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if any(os.readlink(link) == namespace
                   for link in [process / "ns/net", *(process / "fd").iterdir()]):
                found.add(int(process.name))
        except OSError:
            continue
    return found


def namespace_of(lab, router):
    return lab.run("exec", router, "readlink", "/proc/self/ns/net").stdout.strip()


def test_ping_curl_and_iperf3_cross_the_mesh(anyones_lab):
    lab = anyones_lab
    lab.up(LINE)
    attach(lab, "A", "C")
    assert {name: row["ip"] for name, row in attached(lab).items()} == {
        "A": "10.0.0.1", "C": "10.0.0.3"}
    own_users = lab.run("exec", "A", "readlink", "/proc/self/ns/user").stdout.strip()
    assert (own_users == os.readlink("/proc/self/ns/user")) == (IS_ROOT and not lab.identity)

    assert "from 10.0.0.3" in ping(lab, "A", "C").stdout
    assert lab.json("show", "counters", "B")["counters"]["B"]["packets_forwarded"] == 2
    assert "20008 bytes from 10.0.0.1" in ping(lab, "C", "10.0.0.1", "-s20000").stdout
    Download(lab, "A", "C", 300_000).finish()
    server = start_in(lab, "C", "iperf3", "--server", "--one-off", "--forceflush")
    assert any("listening" in said for said in server.stdout)
    result = json.loads(lab.run("exec", "A", "--", "iperf3", "-JRc", "C", "-n", "2M").stdout)
    assert result["end"]["sum_received"]["bytes"] >= 2 << 20


def test_a_download_survives_the_death_of_a_router_on_its_path_and_tshark_decodes_it(lab):
    need_namespaces()
    lab.up(network("A B", "B D", "A C 2", "C D 2"))
    lab.run("link", "B", "D", "--rate", "10Mbit", "--delay", "5ms")
    attach(lab, "A", "D")
    hosts = {row["address"].split(":")[0]: name for name, row in lab.routers().items()}
    capture = start_capture(lab, lab.folder / "a.pcap", "A", "--json")
    download = Download(lab, "A", "D", 1_500_000)
    lab.run("kill", "B")
    download.finish()
    assert json.loads(end_capture(capture))["frames"] > 0

    frames = tshark(lab.folder / "a.pcap", "ip.src", "routerd.src", "routerd.dst", "tcp.len",
                    "routerd.message", "http.request.uri")
    segments = [frame for frame in frames if frame["tcp.len"] == ["1448"]]
    assert {(*frame["routerd.src"], *frame["routerd.dst"], frame["ip.src"][1])
            for frame in segments} == {("D", "A", "10.0.0.4")}
    assert [hosts[segments[at]["ip.src"][0]] for at in (0, -1)] == ["B", "C"]
    assert ["/original"] in (frame["http.request.uri"] for frame in frames)
    assert ["lsas"] in (frame["routerd.message"] for frame in frames)
    assert tshark(lab.folder / "a.pcap", "frame.number", where=TROUBLE) == []


@pytest.mark.parametrize("router", "AC")
def test_a_connection_outlasts_the_restart_of_its_own_router(line, router):
    download = Download(line, "A", "C", 300_000)
    line.run("kill", router)
    assert attached(line)[router]["problem"] == f"{router} is not running"
    line.run("exec", router, "true")
    line.run("start", router, "--wait")
    assert attached(line)[router]["up"]
    download.finish()


def test_a_router_learns_of_one_that_was_attached_while_it_was_dead(line):
    line.run("kill", "A")
    assert line.json("attach", "B", "B", "C") == {
        "attached": {"B": {"ip": "10.0.0.2"}, "C": {"ip": "10.0.0.3"}}}
    line.run("start", "A", "--wait")
    ping(line, "A", "B")


def test_routers_attached_at_the_same_time_all_know_each_other(lab):
    need_namespaces()
    lab.up(LINE)
    racers = [lab.spawn(lab.ctl, "attach", name, stdout=subprocess.DEVNULL) for name in "ABCA"]
    assert [racer.wait() for racer in racers] == [0] * 4
    for source, target in "AB", "BC", "CA":
        ping(lab, source, target)


def test_down_leaves_no_process_and_no_namespace(anyones_lab):
    lab = anyones_lab
    lab.up(LINE)
    attach(lab, "A", "C")
    namespaces = [namespace_of(lab, router) for router in "AC"]
    polite = start_in(lab, "A", "sh", "-c", "echo; exec sleep 600")
    polite.stdout.readline()
    lab.run("exec", "C", "--", "sh", "-c", "trap '' TERM; setsid sleep 600 >/dev/null 2>&1 &")
    assert [len(holders_of(namespace)) for namespace in namespaces] == [3, 3]
    lab.run("kill", "A", "B", "C")
    lab.run("down")
    assert [holders_of(namespace) for namespace in namespaces] == [set(), set()]
    assert polite.wait() == -signal.SIGTERM
    assert list(lab.labs.iterdir()) == []


def test_ctl_finds_its_lab_from_inside_and_can_take_it_down(anyones_lab):
    lab = anyones_lab
    lab.up(LINE, "--lab", "other")
    lab.env["ROUTERD_LAB"] = "other"
    attach(lab, "A")
    del lab.env["ROUTERD_LAB"]
    assert lab.run("--lab", "other", "exec", "A", lab.ctl, "down").stdout == "stopped 3 routers\n"
    assert list(lab.labs.iterdir()) == []


def test_no_router_is_started_inside(line):
    line.run("kill", "B")
    for words in ["start", "B"], ["add", "router", "D"]:
        done = line.run("exec", "A", "--", line.ctl, *words, status=None)
        assert done.returncode and "run this outside" in done.stderr
    assert {name: row["alive"] for name, row in line.routers().items()} == {
        "A": True, "B": False, "C": True}


def test_a_namespace_ends_when_a_new_lab_replaces_a_dead_one(line):
    program = start_in(line, "A", "sh", "-c", "echo; exec sleep 600")
    program.stdout.readline()
    line.run("kill", "A", "B", "C")
    line.up(LINE)
    assert program.poll() == -signal.SIGTERM
    assert attached(line) == {}


def test_a_namespace_ends_when_the_folder_is_removed(line):
    namespace = namespace_of(line, "A")
    line.run("kill", "A", "B", "C")
    shutil.rmtree(line.labs / "default")
    until(lambda: not holders_of(namespace), "the holder to end")


def test_detach_ends_one_namespace_and_closes_its_ports(line):
    namespace = namespace_of(line, "C")
    program = start_in(line, "C", "sh", "-c", "echo; exec sleep 600")
    program.stdout.readline()
    assert line.json("detach", "C", "B") == {"detached": ["C"]}
    assert program.poll() == -signal.SIGTERM and not holders_of(namespace)
    line.run("exec", "A", "--", "curl", "-q", "--noproxy", "*", "-m", 200, "10.0.0.3", status=7)
    assert line.run("programs").stdout.splitlines()[1].split() == [
        "A", "10.0.0.1", "1", "1", "0", "0", "0", "up"]
    assert "C is not attached" in line.run("exec", "C", "true", status=2).stderr
    attach(line, "C")
    ping(line, "A", "C")


def test_a_killed_holder_takes_its_programs_along_and_is_replaced(line):
    program = start_in(line, "C", "sh", "-c", "trap '' TERM; echo; exec sleep 600")
    program.stdout.readline()
    os.kill(attached(line)["C"]["holder"], signal.SIGKILL)
    until(lambda: program.poll() == -signal.SIGKILL, "the program to be ended")
    until(lambda: "namespace is gone" in attached(line)["C"].get("problem", ""), "the report")
    attach(line, "C")
    ping(line, "A", "C")


def test_the_largest_packet_passes_and_a_larger_one_is_counted(line):
    need("ip")
    for router in "AC":
        line.run("exec", router, "ip", "link", "set", "mesh0", "mtu", 9500)
    ping(line, "A", "C", "-Mdo", "-s", 9000 - 28)
    ping(line, "A", "C", "-Mdo", "-s", 9001 - 28, "-W0.01", status=1)
    until(lambda: attached(line)["A"]["too_big"] == 1, "the count")
    assert attached(line)["C"]["received"] == 1


def test_exec_becomes_the_command(line):
    child = start_in(line, "A", "sh", "-c", "echo $$; ls /proc/$$/fd; exit 7")
    assert child.communicate()[0].split() == [str(child.pid), "0", "1", "2"]
    assert child.returncode == 7
    assert "No such file" in line.run("exec", "A", "/nonexistent", status=127).stderr
    line.env["SHELL"] = "/bin/sh"
    assert line.run("exec", "A", stdin="echo $0").stdout == "/bin/sh\n"


def test_names_become_host_names_inside_only(lab):
    need_namespaces()
    before = Path("/etc/hosts").read_text()
    lab.up({"links": [{"source": "New York", "target": "St. John's (NL)"}]})
    attach(lab, "New York", "St. John's (NL)")
    inside = lab.run("exec", "New York", "cat", "/etc/hosts").stdout
    assert inside.startswith("10.0.0.1 New-York\n10.0.0.2 St.-John-s-NL\n")
    assert inside.endswith(before) and Path("/etc/hosts").read_text() == before


def test_every_router_gets_a_host_name_of_its_own(lab):
    need_namespaces()
    names = ["Malmö", "Malmø", "New York", "New-York", "北京", "7", "a", "A", "localhost"]
    lab.up({"links": [{"source": "hub", "target": name} for name in names]})
    done = lab.run("--json", "attach", "hub", *names)
    rows = json.loads(done.stdout)["attached"]
    assert {name for name in rows if "host_name" not in rows[name]} == {"hub", "New-York"}
    assert f"the host name of 北京 is {rows['北京']['host_name']}" in done.stderr
    resolve = "import socket, sys; print(*map(socket.gethostbyname, sys.argv[1:]))"
    found = lab.run("exec", "hub", "--", sys.executable, "-c", resolve, "localhost",
                    *(row.get("host_name", name) for name, row in rows.items())).stdout
    assert found.split() == ["127.0.0.1", *(row["ip"] for row in rows.values())]


def test_sysfs_shows_the_routers_devices(anyones_lab):
    lab = anyones_lab
    lab.up(LINE)
    attach(lab, "A")
    devices = lab.run("exec", "A", "ls", "/sys/class/net").stdout.split()
    assert "mesh0" in devices and "mesh0" not in os.listdir("/sys/class/net")
    assert set(lab.run("exec", "A", "ls", "/sys/fs/cgroup").stdout.split()) >= {
        name for name in os.listdir("/sys/fs/cgroup") if name.startswith("cgroup.")}


def test_tcpdump_runs(anyones_lab):
    lab = anyones_lab
    need("tcpdump")
    lab.up(LINE)
    attach(lab, "A", "C")
    tcpdump = lab.spawn(lab.ctl, "exec", "C", "--", "tcpdump", "-n", "-c1", "-i", "mesh0",
                        "--immediate-mode", "icmp", stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                        **lab.identity)
    assert any("listening on mesh0" in line for line in tcpdump.stderr)
    lab.run("exec", "A", "--", "ping", "-c1", "C")
    assert "10.0.0.1 > 10.0.0.3: ICMP echo request" in tcpdump.communicate(timeout=60)[0]


def assert_refused(lab, done, reason):
    assert done.returncode == 2, done.stderr
    assert "cannot attach A" in done.stderr and reason in done.stderr
    assert "ctl expose" in done.stderr
    assert attached(lab) == {} and not list(lab.labs.glob("*/*.net"))


def test_a_device_that_only_root_may_open_is_explained(unprivileged_lab):
    need_namespaces()
    if not IS_ROOT:
        pytest.skip("needs root")
    unprivileged_lab.up(LINE)
    done = attach_with_tun_mode(unprivileged_lab, "600", "A")
    assert_refused(unprivileged_lab, done, "cannot open /dev/net/tun: Permission denied")


# Each restriction holds only in a user namespace that the test makes for it. Under the last, C gets
# its namespace and must lose it again.
@pytest.mark.parametrize("script, routers, reason", [
    ('echo 0 > /proc/sys/user/max_user_namespaces && exec setpriv --bounding-set=-all "$@"', "A",
     "user.max_user_namespaces"),
    ('mount -t tmpfs none /dev/net && exec "$@"', "A", "load the module tun"),
    ('echo 1 > /proc/sys/user/max_net_namespaces && exec "$@"', "CA", "user.max_net_namespaces")])
def test_a_system_that_forbids_it_is_explained(lab, script, routers, reason):
    need_namespaces()
    lab.up(LINE)
    done = subprocess.run(["unshare", "-Urm", "sh", "-c", script, "sh", lab.ctl, "attach",
                           *routers], env=lab.env, capture_output=True, text=True, timeout=240)
    assert_refused(lab, done, reason)
