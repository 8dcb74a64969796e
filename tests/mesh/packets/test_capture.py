"""ctl capture and the dissector, with tshark as the judge."""
import collections
import json
import os
import signal
import socket
import struct
import subprocess

import pytest

from harness import ROUTERD, network, until
from tools import TROUBLE, end_capture, frames_in, start_capture, tshark

pytestmark = pytest.mark.both_hosts
LINE = network("A B", "B C")
CHECKSUMS = ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"]


def names_by_host(lab):
    return {row["address"].split(":")[0]: name for name, row in lab.routers().items()}


@pytest.mark.parametrize("words, links", [
    ([], ["AB", "BC"]), (["B"], ["AB", "BC"]), (["A"], ["AB"]), (["C", "B"], ["BC"])])
def test_each_frame_of_the_chosen_links_appears_once(lab, words, links):
    lab.up(LINE)
    names, path = names_by_host(lab), lab.folder / "out.pcap"
    capture = start_capture(lab, path, *words, "--json", "--only", "data")
    lab.run("ping", "A", "C", "--count", 3)
    summary = json.loads(end_capture(capture))
    frames = frames_in(path.read_bytes())
    assert summary == {"frames": len(frames), "lost": 0}
    assert not any(payload.startswith(b"{") for *_, payload in frames)
    seen = collections.Counter(names[source] + names[destination]
                               for _, source, destination, payload in frames if payload[0] == 0x10)
    assert seen == {way: 3 for link in links for way in (link, link[::-1])}


@pytest.mark.real_clock
def test_tshark_decodes_every_kind_of_packet(lab):
    lab.up(network("Oslo Tromsø", "Tromsø Vardø", hello="200ms", dead="20s"))
    path = lab.folder / "out.pcap"
    capture = start_capture(lab, path)
    until(lambda: len({frame[1] for frame in frames_in(path.read_bytes())}) == 3, "all hellos")
    pair = ["Oslo", "Vardø", "--count", 1]
    lab.run("ping", *pair)
    lab.run("ping", *pair, "--via", "Tromsø")
    for mode in "flood", "flood-hops", "flood-path", "hot-potato", "random", "adaptive":
        lab.run("ping", *pair, "--mode", mode)
    for words in [], ["--reliable"]:
        lab.run("ping", *pair, "--vc", lab.json("vc", "open", *pair[:2], *words)["id"])
    with socket.socket(type=socket.SOCK_DGRAM) as program:
        program.bind(("127.0.0.1", 0))
        program.settimeout(60)
        listen = lab.json("expose", *pair[:2], "%s:%d" % program.getsockname())["listen"]
        program.sendto(b"\xca\xfe", ("127.0.0.1", int(listen.split(":")[1])))
        program.recv(10)
    lab.run("traffic", *pair)
    lab.run("ping", *pair, "--hop-limit", 1, status=1)
    lab.run("cost", "Oslo", "Tromsø", 5, "--wait")
    until(lambda: any(frame[3][0] == 0x1c for frame in frames_in(path.read_bytes())), "a tally")
    end_capture(capture)

    fields = [f"routerd.{name}" for name in """kind service src dst trail port label payload from
              message seq error.cause error.dst traffic.number""".split()]
    frames = tshark(path, *fields, "ip.checksum.status", "udp.checksum.status", "json.key",
                    where=f"!({TROUBLE})", options=CHECKSUMS)

    def values(field, **given):
        return {tuple(frame[f"routerd.{field}"]) for frame in frames
                if all(frame[f"routerd.{key}"] == [value] for key, value in given.items())} - {()}

    assert len(frames) == len(frames_in(path.read_bytes()))
    assert all(frame["ip.checksum.status"] == frame["udp.checksum.status"] == ["1"]
               for frame in frames)
    assert values("kind") == {(hex(kind),) for kind in range(0x10, 0x1d)}
    assert values("from") == {("Oslo",), ("Tromsø",), ("Vardø",)}
    assert (values("src", service="1"), values("dst", service="1")) == ({("Oslo",)}, {("Vardø",)})
    assert values("trail", kind="0x10", service="1") == {("Oslo",), ("Oslo", "Tromsø")}
    assert values("port", kind="0x11") == {("0", "1")}
    assert values("label", kind="0x19") and values("seq", message="lsas")
    assert (values("error.cause"), values("error.dst")) == ({("2",)}, {("Vardø",)})
    assert values("traffic.number", service="4") | values("traffic.number", service="5") == {("0",)}
    assert values("payload", service="8") == {("cafe",)}
    assert any("lsas" in frame["json.key"] for frame in frames)


def test_the_dissector_survives_cut_packets_and_leaves_other_protocols_alone(tmp_path):
    whole = [bytes([kind, flags | service]) + bytes(range(2, 60)) + b"\0\1"
             for kind in range(0x10, 0x1d) for flags in (0, 0xc0) for service in (1, 3, 4, 8)]
    payloads = [packet[:length] for packet in whole for length in range(0, 63, 2)]
    payloads += [b'{"session":1,"echo":', b'{"session": 1, "echo": 0, "from": "a\\"b\\\\"}']
    rx_ack = struct.pack(">5I4B2H", 1, 4, 1, 0, 1, 5, 0, 0, 0, 0, 1)
    pcap = struct.pack("IHHIIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 101)
    for payload in [*payloads, rx_ack]:
        size = 28 + len(payload)
        pcap += struct.pack("IIII", 0, 0, size, size) + struct.pack(
            ">BxH4xBB2xII3H2x", 0x45, size, 64, 17, 0x7f000001, 0x7f000002, 7000, 7000, size - 20)
        pcap += payload
    (tmp_path / "cut.pcap").write_bytes(pcap)
    frames = tshark(tmp_path / "cut.pcap", "frame.protocols", "_ws.lua.error", "routerd.from")
    assert [frame for frame in frames if frame["_ws.lua.error"]] == []
    assert frames[-2]["routerd.from"] in (['a"b\\'], ['a"b\\\\'])
    assert frames[-1]["frame.protocols"][0].endswith(":rx")


def test_a_restarted_router_is_seen_from_its_first_message(lab):
    lab.up(LINE)
    names, path = names_by_host(lab), lab.folder / "out.pcap"
    lab.run("kill", "C", "--wait")
    capture = start_capture(lab, path, "--only", "routing")
    for _ in range(2):
        lab.run("start", "C", "--wait")
        sent = lab.json("show", "counters", "C")["counters"]["C"]["messages_sent"]
        lab.run("kill", "C", "--wait")
    end_capture(capture)
    sessions = collections.defaultdict(set)
    for _, source, _, payload in frames_in(path.read_bytes()):
        datagram = json.loads(payload)
        if names[source] == "C" and datagram["type"] == "message":
            sessions[datagram["session"]].add(datagram["seq"])
    assert len(sessions) == 2 and sessions[max(sessions)] == set(range(1, sent + 1))


@pytest.mark.real_clock
def test_a_stalled_reader_holds_no_router_up_and_every_loss_is_counted(lab):
    lab.up(network("A B"))
    path = lab.folder / "out.pcap"
    capture = start_capture(lab, path, "--only", "data", "--json")
    capture.send_signal(signal.SIGSTOP)
    assert lab.json("traffic", "A", "B", "--count", 5000, "--size", 1000)["received"] == 5000
    capture.send_signal(signal.SIGCONT)
    summary = json.loads(end_capture(capture))
    counters = lab.json("show", "counters")["counters"]
    sent = sum(router["packets_sent"] for router in counters.values())
    packets = [frame for frame in frames_in(path.read_bytes()) if frame[3][0] != 0x1c]
    assert summary["lost"] > 3000
    # Links' tallies, a few a second, are frames too but no counted packets.
    assert sent <= len(packets) + summary["lost"] < sent + 1000


def test_it_streams_to_a_pipe_and_ends_with_its_reader(lab):
    lab.up(LINE)
    capture = start_capture(lab, "-", "--only", "data")
    assert os.read(capture.stdout.fileno(), 24)[:4] == struct.pack("I", 0xa1b2c3d4)
    capture.stdout.close()
    assert capture.wait(timeout=60) == 0
    assert capture.stderr.read() == "captured 0 frames, lost 0\n"


@pytest.mark.real_clock
def test_it_ends_by_count_by_duration_and_with_the_lab(lab):
    lab.up(network("A B", "B C", hello="50ms", dead="20s"))
    path = lab.folder / "out.pcap"
    lab.run("pause", "C")
    assert lab.json("capture", "-w", path, "--count", 5) == {"frames": 5, "lost": 0}
    assert len(frames_in(path.read_bytes())) == 5
    lab.run("capture", "-w", path, "--duration", "10ms")
    capture = start_capture(lab, path)
    lab.run("down")
    assert capture.wait(timeout=60) == 0


def test_ipv6_links_and_neighbours_outside_the_lab(lab):
    try:
        outsider = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        outsider.bind(("::1", 0))
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    with outsider, socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as free:
        free.bind(("::1", 0))
        ports = [free.getsockname()[1], outsider.getsockname()[1]]
        free.close()
        lab.spawn(ROUTERD, "--name", "A", "--listen", f"[::1]:{ports[0]}", "--neighbor",
                  f"X=[::1]:{ports[1]},external", stderr=subprocess.DEVNULL)
        until(lambda: lab.run("show", "neighbors", status=None).returncode == 0, "the router")
        capture = start_capture(lab, lab.folder / "out.pcap", "A", "X")
        hello = {"type": "hello", "v": 1, "session": 5, "echo": 0, "from": "X", "protocol": "ls"}
        outsider.sendto(json.dumps(hello).encode(), ("::1", ports[0]))
        outsider.settimeout(60)
        until(lambda: json.loads(outsider.recv(2000))["echo"] == 5, "an answer")
        end_capture(capture)
    frames = tshark(lab.folder / "out.pcap", "routerd.from", "ipv6.src", "udp.srcport",
                    "udp.checksum.status",
                    options=[*CHECKSUMS, "-o", "udp.try_heuristic_first:TRUE"])
    assert {tuple(value for [value] in frame.values()) for frame in frames} == {
        (name, "::1", str(port), "1") for name, port in zip("AX", ports)}


def test_bad_requests_are_explained_and_spare_the_file(lab):
    lab.up(LINE)
    kept = lab.folder / "kept"
    kept.write_text("precious")
    for message, *words in [
            ("say where to write",),
            ('no router "Z"', "Z", "-w", kept),
            ('no router "Z"', "A", "Z", "-w", kept),
            ("A has no link to C", "A", "C", "-w", kept),
            ("--only", "--only", "cats", "-w", kept),
            ("--duration", "--duration", "0s", "-w", kept),
            ("both need standard output", "--json", "-w", "-"),
            ("No such file", "-w", lab.folder / "absent" / "file"),
            ("No space left", "-w", "/dev/full")]:
        assert message in lab.run("capture", *words, status=2).stderr
    assert kept.read_text() == "precious"
