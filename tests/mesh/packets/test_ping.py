"""Datagrams, ctl ping and ctl trace."""
import signal
import struct
import subprocess

import pytest
from data_plane import await_balance, line, totals
from harness import CTL, Lab, network, until
from stand_in import StandIn

pytestmark = pytest.mark.both_hosts


def address(name):
    digest = 0xcbf29ce484222325
    for byte in name.encode():
        digest = (digest ^ byte) * 0x100000001b3 % 2**64
    return digest


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_a_ping_follows_the_tables(lab, protocol):
    lab.up("six-routers", "--protocol", protocol)
    ping = lab.json("ping", "A", "F")
    assert (ping["sent"], ping["received"], ping["path"]) == (3, 3, list("ADEF"))
    assert 0 < ping["rtt_ms"]["min"] <= ping["rtt_ms"]["median"] <= ping["rtt_ms"]["max"]
    assert lab.json("ping", "A", "A")["path"] == ["A"]
    assert lab.json("ping", "--all") == {"sent": 30, "received": 30, "missed": []}
    lab.run("kill", "E", "--wait")
    assert lab.run("ping", "A", "F", "--count", 2).stdout.count("A → D → C → F") == 2
    trace = lab.json("trace", "A", "F")
    assert trace["reached"] and trace["path"] == list("ADCF")
    assert [hop["router"] for hop in trace["hops"]] == list("DCF")
    assert lab.json("ping", "A", "E", status=1)["error"] == "A has no route to E"


def test_all_pairs_are_those_that_links_connect(lab):
    lab.up(network("A B", "B C", "C D", "D E"))
    lab.run("link", "B", "C", "down", "--wait")
    assert lab.json("ping", "--all") == {"sent": 8, "received": 8, "missed": []}
    lab.run("route", "add", "C", "E", "--drop")
    lab.run("route", "add", "A", "B", "--drop")
    sweep = lab.json("ping", "--all", "--timeout", "1s", status=1)
    assert sorted(map("".join, sweep["missed"])) == ["AB", "BA", "CE", "EC"]


def test_dead_ends_and_loops_are_counted_and_reported_to_the_source(lab):
    lab.up(line())
    lab.run("route", "add", "C", "D", "--drop")
    ping = lab.json("ping", "A", "D", status=1)
    assert (ping["received"], ping["cause"], ping["path"]) == (0, "no_route", list("ABC"))
    assert lab.json("show", "counters", "C")["counters"]["C"]["dropped_no_route"] == 3
    assert lab.json("trace", "A", "D", status=1)["error"] == "C has no route to D"

    lab.run("route", "add", "C", "D", "B")
    ping = lab.json("ping", "A", "D", "--hop-limit", 5, status=1)
    assert (ping["cause"], ping["path"]) == ("hop_limit", list("ABCBCB"))
    assert lab.json("ping", "A", "D", status=1)["cause"] == "hop_limit"
    trace = lab.json("trace", "A", "D", status=1)
    assert trace["loop"] and trace["path"] == list("ABCB")
    lab.run("route", "add", "B", "D", "A")
    assert lab.json("trace", "A", "D", status=1)["path"] == list("ABA")
    assert lab.json("ping", "A", "D", "--hop-limit", 4, status=1)["path"] == list("ABABA")
    total = await_balance(lab)
    assert total["errors_received"] == total["dropped_hop_limit"] + total["dropped_no_route"]


def test_the_hop_limit_counts_links(lab):
    lab.up(line(), "--set", "hop_limit=2")
    lab.run("ping", "A", "C")
    assert lab.json("ping", "A", "D", status=1)["error"] == "the hop limit ran out at C"


@pytest.mark.large
def test_the_default_hop_limit_covers_a_long_network(lab):
    lab.up(network(*(f"r{i} r{i + 1}" for i in range(299))))
    ping = lab.json("ping", "r0", "r299", "--count", 1, "--timeout", "60s")
    assert ping["path"] == [f"r{i}" for i in range(300)]


def test_flows_keep_to_one_of_the_equal_paths(lab):
    lab.up(network("A B", "A C", "B D", "C D"))
    paths = [lab.json("ping", "A", "D", "--flow", flow)["path"] for flow in range(12)]
    assert set(map("".join, paths)) == {"ABD", "ACD"}
    for flow in 0, 1, 2:
        assert lab.json("trace", "A", "D", "--flow", flow)["path"] == paths[flow]
        assert lab.json("vc", "open", "A", "D", "--flow", flow)["path"] == paths[flow]


def test_a_cut_link_is_silence(lab):
    lab.up(line(), "--set", "dead=600s")
    lab.run("link", "C", "D", "cut")
    ping = lab.json("ping", "A", "D", "--timeout", "100ms", status=1)
    assert ping["cause"] == "timeout"
    until(lambda: totals(lab)["dropped_link_cut"] == 3)


def test_pings_end_with_their_caller(lab):
    lab.up(line())
    pinger = lab.spawn(CTL, "ping", "A", "D", "--count", 100000, "--interval", "1ms",
                       stdout=subprocess.PIPE)
    assert "A → B → C → D" in pinger.stdout.readline()
    pinger.send_signal(signal.SIGINT)
    pinger.wait()
    assert await_balance(lab)["packets_sent"] == totals(lab)["packets_sent"]


@pytest.mark.real_clock
def test_an_external_router_answers_as_the_docs_say(lab):
    with StandIn(lab, "--protocol", "static") as other:
        other.meet()
        lab.run("route", "add", "A", "X", "X")
        pinger = lab.spawn(CTL, "ping", "A", "X", "--count", 1, "--timeout", "60s",
                           stdout=subprocess.PIPE)
        while (packet := other.socket.recv(20000))[0] != 0x10:
            pass
        _, service, _, flow, source, destination = struct.unpack("!BBHIQQ", packet[:24])
        assert (service, source, destination) == (0xc1, address("A"), address("X"))
        assert packet[-10:] == struct.pack("!QH", address("A"), 1)
        other.send(struct.pack("!BBHIQQ", 0x10, 0x82, 255, flow, destination, source) + packet[24:])
        assert "A → X" in pinger.stdout.read() and pinger.wait() == 0


@pytest.mark.parametrize("words, complaint", [
    ("ping A", "name two routers"),
    ("ping A d", 'did you mean "D"'),
    ("ping A D --all", "leave out the routers"),
    ("ping A D --count 0", "--count"),
    ("ping A D --timeout 0s", "--timeout must be above 0"),
    ("ping A D --mode flod", "--mode"),
    ("ping A D --via B", "B has no link to D"),
    ("ping A D --via B,Q", 'no router "Q"'),
    ("ping A D --via B,C --mode random", "--via is source routing"),
    ("ping A D --vc A:9", 'no circuit "A:9"'),
    ("vc open A A", "two different routers"),
    ("vc open A D --rate 5", "needs a unit"),
    ("vc close nonsense", 'no circuit "nonsense"'),
    ("vc close A:9", 'no circuit "A:9"'),
    ("vc shut A:1", "usage"),
    ("traffic A A", "two different routers"),
    ("traffic A D --size 9001", "from 1 to 9000"),
    ("traffic --stop 7", "no flow 7"),
    ("traffic A D --list", "stand alone"),
])
def test_bad_input_is_explained(shared_line, words, complaint):
    assert complaint in shared_line.run(*words.split(), status=2).stderr
    assert shared_line.json("traffic", "--list") == {"flows": []}


@pytest.fixture(scope="module")
def shared_line(tmp_path_factory):
    made = Lab(tmp_path_factory.mktemp("line"))
    made.up(line())
    yield made
    made.close()


def test_a_source_that_does_not_run_is_named(lab):
    lab.up(line())
    lab.run("pause", "A")
    lab.run("kill", "B")
    for command in ["ping"], ["trace"], ["vc", "open"], ["traffic"]:
        assert "A is paused" in lab.run(*command, "A", "D", status=3).stderr
        assert "B is not running" in lab.run(*command, "B", "D", status=3).stderr


@pytest.mark.parametrize("rate", [[], ["--rate", "1Mbit", "--queue", 5]])
def test_pings_between_all_pairs_do_not_crowd_each_other_out(lab, rate):
    # Room for the 59 hellos that reach the hub together, and for a few dozen pings beside them.
    lab.env["ROUTERD_SOCKET_BUFFER"] = "60000"
    lab.run("up", "-", stdin=lab.run("generate", "star", 60, *rate).stdout)
    assert lab.json("ping", "--all") == {"sent": 3540, "received": 3540, "missed": []}
