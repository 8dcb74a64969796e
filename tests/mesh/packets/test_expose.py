"""ctl expose: UDP programs across the mesh. Clients and targets are sockets of the test's own."""
import contextlib
import json
import os
import resource
import socket
import subprocess

import pytest

from harness import ROUTERD, network, until

LINE = network("A B", "B C")
LARGEST = 8984


@pytest.fixture
def udp():
    with contextlib.ExitStack() as sockets:
        def make(host="127.0.0.1", port=0):
            made = sockets.enter_context(
                socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                              socket.SOCK_DGRAM))
            made.bind((host, port))
            made.settimeout(60)
            return made
        yield make


def text_of(bound):
    host, port = bound.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def expose(lab, target, *words, ends="AC"):
    host, port = lab.json("expose", *ends, text_of(target), *words)["listen"].rsplit(":", 1)
    return host, int(port)


def exchange(client, entrance, target, payload=b"question"):
    """There and back. Returns the address under which the target saw the client."""
    client.sendto(payload, entrance)
    got, seen_as = target.recvfrom(65536)
    assert got == payload
    target.sendto(payload[::-1], seen_as)
    assert client.recvfrom(65536) == (payload[::-1], entrance)
    return seen_as


def state(lab):
    [exposure] = lab.json("programs")["exposed"]
    return exposure


def test_each_of_several_clients_gets_its_own_replies_without_root(unprivileged_lab, udp):
    lab = unprivileged_lab
    lab.up(LINE)
    target, clients = udp(), [udp() for _ in range(300)]
    entrance = expose(lab, target)
    requests = []
    for number, client in enumerate(clients):
        client.sendto(b"%d" % number, entrance)
        requests.append(target.recvfrom(100))
    for payload, seen_as in reversed(requests):
        target.sendto(b"for " + payload, seen_as)
    assert [client.recv(100) for client in clients] == [b"for %d" % n for n in range(300)]
    assert lab.json("show", "counters", "B")["counters"]["B"]["packets_forwarded"] == 600
    counts = {"clients": 300, "sent": 300, "received": 300}
    assert counts.items() <= state(lab)["entrance"].items()
    assert counts.items() <= state(lab)["exit"].items()
    assert lab.run("programs").stdout.splitlines()[1].split() == [
        f"127.0.0.1:{entrance[1]}", "A", "C", text_of(target), *"300 300 300 0 0 0 up".split()]


def test_the_largest_payload_passes_and_a_larger_one_is_counted_and_logged(lab, udp):
    lab.up(LINE)
    target, client = udp(), udp()
    entrance = expose(lab, target)
    exchange(client, entrance, target, b"")
    seen_as = exchange(client, entrance, target, os.urandom(LARGEST))
    client.sendto(bytes(LARGEST + 1), entrance)
    target.sendto(bytes(60000), seen_as)
    exchange(client, entrance, target)
    assert (state(lab)["entrance"]["too_big"], state(lab)["exit"]["too_big"]) == (1, 1)
    assert lab.json("show", "counters", "A")["counters"]["A"]["dropped_too_big"] == 1
    assert f"{LARGEST + 1} bytes" in (lab.labs / "default" / "A.log").read_text()
    assert lab.json("expose", "A", "C", text_of(target))["largest_payload"] == LARGEST


def test_clients_are_bounded_and_an_active_one_keeps_its_place(lab, udp):
    lab.up(LINE)
    target, regular = udp(), udp()
    entrance = expose(lab, target)
    pid = lab.routers()["C"]["pid"]
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (64, 512))
    seen_as = exchange(regular, entrance, target)
    for number in range(8200):
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            client.bind((f"127.0.{number // 250 + 1}.{number % 250 + 1}", 0))
            client.sendto(b"once", entrance)
            assert target.recv(100) == b"once"
        assert number % 200 or exchange(regular, entrance, target) == seen_as
    assert {"clients": 8192, "displaced": 9}.items() <= state(lab)["entrance"].items()
    assert {"clients": 256, "displaced": 7945}.items() <= state(lab)["exit"].items()
    assert len(os.listdir(f"/proc/{pid}/fd")) < 256 + 20


@pytest.mark.parametrize("router", "ABC")
def test_it_outlasts_the_restart_of_any_router(lab, udp, router):
    lab.up(LINE)
    target, client = udp(), udp()
    entrance = expose(lab, target)
    before = exchange(client, entrance, target)
    lab.run("kill", router, "--wait")
    assert state(lab).get("problem") == (None if router == "B" else f"{router} is not running")
    lab.run("start", router, "--wait")
    after = exchange(client, entrance, target)
    assert router == "C" or after == before


def test_a_port_taken_while_the_router_was_dead_is_reported_and_regained(lab, udp):
    lab.up(LINE)
    target = udp()
    entrance = expose(lab, target)
    lab.run("kill", "A")
    squatter = udp(*entrance)
    lab.run("start", "A", "--wait")
    assert state(lab)["problem"] == "cannot listen: Address already in use"
    squatter.close()
    until(lambda: state(lab)["up"], "the port to be regained")
    exchange(udp(), entrance, target)


def test_unexpose_frees_the_port_even_if_an_end_is_dead(lab, udp):
    lab.up(LINE)
    target = udp()
    first, second = expose(lab, target), expose(lab, target, ends="BB")
    exchange(udp(), first, target)
    lab.run("kill", "C")
    assert lab.json("unexpose", first[1]) == {"unexposed": [f"127.0.0.1:{first[1]}"]}
    udp(*first).close()
    lab.run("start", "C", "--wait")
    assert state(lab)["from"] == "B"
    exchange(udp(), second, target)
    assert expose(lab, target, "--listen", first[1]) == first
    assert len(lab.json("unexpose", "--all")["unexposed"]) == 2
    assert lab.run("programs").stdout == "nothing is attached or exposed\n"


def test_a_target_that_is_not_there_yet_is_counted_and_then_reached(lab, udp):
    lab.up(LINE)
    absent, client = udp("127.0.0.77"), udp()
    address = absent.getsockname()
    entrance = expose(lab, absent)
    absent.close()
    client.sendto(b"early", entrance)
    until(lambda: state(lab)["exit"]["refused"] == 1, "the refusal")
    exchange(client, entrance, udp(*address))


def test_overflow_of_the_entrance_is_counted(lab, udp):
    lab.up(LINE)
    client = udp()
    entrance = expose(lab, udp())
    lab.run("pause", "A")
    for _ in range(2000):
        client.sendto(bytes(8000), entrance)
    lab.run("resume", "A")
    until(lambda: sum(map(state(lab)["entrance"].get, ["sent", "overflow"])) == 2000, "the counts")
    assert state(lab)["entrance"]["overflow"] > 0


def test_the_target_may_be_ipv6(lab, udp):
    try:
        target = udp("::1")
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    lab.up(LINE)
    exchange(udp(), expose(lab, target), target)


def test_bad_requests_are_explained_and_leave_nothing(lab, udp):
    lab.up(LINE)
    target, taken = text_of(udp()), text_of(udp())
    lab.run("kill", "B")
    for status, message, *words in [
            (2, 'no router "Z"', "expose", "A", "Z", target),
            (2, "is not an address and port", "expose", "A", "C", "127.0.0.1"),
            (2, "is not an address and port", "expose", "A", "C", "127.0.0.1:70000"),
            (2, "--listen: ", "expose", "A", "C", target, "--listen", "x"),
            (2, "is the target itself", "expose", "A", "C", target, "--listen", target),
            (2, "already in use", "expose", "A", "C", target, "--listen", taken),
            (3, "B is not running", "expose", "A", "B", target),
            (2, "nothing is exposed on", "unexpose", taken),
            (2, "or --all", "unexpose")]:
        assert message in lab.run(*words, status=status).stderr
    assert lab.json("programs") == {"attached": {}, "exposed": []}


@pytest.mark.parametrize("programs, message", [
    ({"exposd": {}}, 'did you mean "exposed"'),
    ({"exposed": []}, '"exposed" must be an object'),
    ({"exposed": {"1": {"from": "A", "to": "B", "listen": "127.0.0.1:9"}}}, "exposed 1: target"),
    ({"attached": {"A": "127.0.0.1"}}, "A needs an address in 10.0.0.0/8")])
def test_a_bad_config_names_the_place(tmp_path, programs, message):
    path = tmp_path / "A.json"
    path.write_text(json.dumps({"name": "A", "listen": "127.0.0.1:7001", "programs": programs}))
    done = subprocess.run([ROUTERD, "--check", path], capture_output=True, text=True)
    assert done.returncode == 2 and "programs: " in done.stderr and message in done.stderr
