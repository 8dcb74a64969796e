"""Who may talk to a router: the lab's folder, neighbours' addresses and the lab key."""
import json
import os
import socket
import stat
import struct
import subprocess
from pathlib import Path

import pytest
from harness import CONFIGS, CTL, NOBODY, ROUTERD, network, until
from stand_in import Sealer, StandIn

LINE = CONFIGS / "line.json"
KEY = "5e" * 32
IP_PKTINFO = 8
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as another user")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def key_file(lab):
    path = lab.folder / "lab.key"
    path.touch(0o600)
    path.write_text(KEY + "\n")
    return path


def test_folder_and_sockets_are_private_whatever_the_umask(lab):
    folder = lab.labs / "default"
    folder.mkdir(parents=True)
    folder.chmod(0o777)
    lab.run("up", LINE, umask=0)
    assert mode(folder) == 0o700
    assert [mode(path) for path in folder.glob("*.sock")] == [0o600] * len(lab.routers())


@as_root
def test_another_user_cannot_reach_a_router(unprivileged_lab):
    lab = unprivileged_lab
    lab.run("up", "-", stdin=LINE.read_text())
    for folder in lab.folder, lab.labs:
        folder.chmod(0o755)
    connect = ["/usr/bin/python3", "-c",
               "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])",
               next(lab.labs.glob("default/*.sock"))]
    subprocess.run(connect, user=NOBODY, check=True)
    other = subprocess.run(connect, user=NOBODY - 1, capture_output=True, text=True)
    assert "PermissionError" in other.stderr


@pytest.mark.parametrize("problem", ["is a symbolic link",
                                     pytest.param("belongs to another user", marks=as_root)])
def test_folder_that_is_not_ours_is_refused(lab, problem):
    folder = lab.labs / "default"
    lab.labs.mkdir()
    if "link" in problem:
        (lab.folder / "elsewhere").mkdir()
        folder.symlink_to(lab.folder / "elsewhere")
    else:
        folder.mkdir()
        os.chown(folder, NOBODY, NOBODY)
    (folder / "A.lock").touch()
    for words in ("up", LINE), ("status",), ("down",):
        assert f"{folder} {problem}" in lab.run(*words, status=2).stderr
    router = lab.spawn(ROUTERD, "--name", "A", "--listen", "127.0.0.1:7001", stderr=subprocess.PIPE)
    assert f"{folder} {problem}" in router.communicate(timeout=60)[1]
    assert [path.name for path in folder.iterdir()] == ["A.lock"]


def test_packets_count_only_from_a_neighbours_address(lab):
    with StandIn(lab) as x, socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.sendto(x.hello(), x.router)
        until(lambda: x.counter("from_strangers") == 1)
        assert x.state() == "down"
        x.send(x.hello())
        until(lambda: x.state() == "heard")


def test_lab_with_a_key_routes_and_never_shows_the_key(lab):
    key_file = lab.folder / "new.key"
    shown = lab.run("up", CONFIGS / "six-routers.json", "--key-file", key_file).stderr
    assert "made a new key" in shown and mode(key_file) == 0o600
    lab.run("kill", "D")
    lab.run("start", "D")
    lab.settle_and_check()
    assert lab.json("ping", "--all")["received"] == 30
    files = [path for path in lab.labs.glob("default/*") if path.is_file()]
    for router in lab.routers().values():
        files += [Path(f"/proc/{router['pid']}/{part}") for part in ("cmdline", "environ")]
    seen = shown.encode() + b"".join(path.read_bytes() for path in files)
    key = key_file.read_text().strip()
    assert str(key_file).encode() in seen
    assert key.encode() not in seen and bytes.fromhex(key) not in seen


def test_router_with_another_key_stays_out(lab, key_file):
    lab.up(network("A B"), "--key-file", key_file)
    lab.run("kill", "A")
    key_file.write_text("00" * 32)
    lab.run("start", "A")
    until(lambda: "wrong seal" in lab.run("logs", "B").stdout)
    assert lab.routes("A") == {}


def test_only_a_right_seal_is_believed(lab, key_file):
    with StandIn(lab, "--key-file", key_file) as x:
        sealer = Sealer(x, key_file)
        sealer.prove()
        good = sealer.seal(x.hello())
        changed = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1:] for at in (9, -32, -17, -1)]
        reflected = sealer.receive(b"{")
        forgeries = [x.hello(), good[:-1], good[-32:], b"\x10" * 80, reflected, *changed]
        for forgery in forgeries:
            x.send(forgery)
        until(lambda: x.counter("bad_seals") == len(forgeries))
        assert x.state() == "down"
        x.send(good)
        until(lambda: x.state() == "heard")


def test_replays_are_dropped_also_after_a_restart(lab, key_file):
    with StandIn(lab, "--key-file", key_file) as x:
        sealer = Sealer(x, key_file)
        recording = [sealer.prove(), sealer.seal(x.hello())]
        x.send(recording[-1])
        until(lambda: x.state() == "heard")
        x.send(sealer.seal(x.datagram("goodbye")))
        x.send(recording[-1])
        until(lambda: x.counter("replays") == 1)
        assert x.state() == "down"

        lab.run("kill", "A")
        lab.run("start", "A")
        for datagram in recording * 2:
            x.send(datagram)
        x.send(b"Unsealed, to show when all before it has been read.")
        until(lambda: x.counter("bad_seals") == 1)
        assert x.counter("unproven") >= 2 and x.state() == "down"
        sealer.prove()
        x.send(recording[-1])
        until(lambda: x.counter("replays") == 1)
        assert x.state() == "down"


@pytest.mark.parametrize("text, permissions, problem", [
    (KEY, 0o640, "other users have access to it; run: chmod 600"),
    (KEY, 0o602, "other users have access to it"),
    (KEY[:-2], 0o600, "it must hold 64 hexadecimal digits"),
    (KEY + "5e", 0o600, "it must hold 64 hexadecimal digits"),
    (KEY + " # ours", 0o600, "it must hold 64 hexadecimal digits"),
    ("", 0o600, "it must hold 64 hexadecimal digits"),
])
def test_bad_key_file_is_refused_without_being_quoted(lab, key_file, text, permissions, problem):
    key_file.write_text(text)
    key_file.chmod(permissions)
    said = lab.run("up", LINE, "--key-file", key_file, status=2).stderr
    assert f"key file {key_file}: {problem}" in said and "5e5e" not in said
    lab.run("status", status=3)


def test_key_file_is_found_beside_the_config_however_it_was_saved(lab, key_file):
    key_file.write_bytes(b"\xef\xbb\xbf" + KEY.upper().encode() + b"\r\n")
    lab.run("configs", LINE, lab.folder / "mesh")
    configs = list((lab.folder / "mesh").glob("*.json"))
    for path in configs:
        path.write_text(json.dumps({**json.loads(path.read_text()), "key_file": "../lab.key"}))
        lab.spawn(ROUTERD, path, cwd="/", stderr=subprocess.DEVNULL)
    lab.run("wait", "--routers", len(configs))
    assert lab.json("check")["optimal"] and len(lab.routes()) == len(configs)


@pytest.mark.parametrize("command", [
    [ROUTERD, "--name", "A", "--listen", "192.0.2.1:7000"],
    [ROUTERD, "--name", "A", "--listen", "[2001:db8::1]:7000"],
    [ROUTERD, "--name", "A", "--listen", "127.0.0.1:7000", "--neighbor", "B=192.0.2.1:7000"],
    [CTL, "up", "-"],
])
def test_address_off_loopback_requires_a_key(lab, command):
    # In a network namespace of its own, so that nothing could leave even if the rule broke.
    alone = ["unshare", "--map-root-user", "--net"]
    if subprocess.run([*alone, "true"]).returncode != 0:
        pytest.skip("needs a network namespace")
    topology = {"nodes": [{"id": "A", "address": "192.0.2.1:7000"}], "links": []}
    done = subprocess.run([*alone, *command], env=lab.env, input=json.dumps(topology), text=True,
                          capture_output=True, timeout=60)
    assert done.returncode == 2 and "--key-file" in done.stderr


@pytest.mark.parametrize("words, status", [(["up", LINE], 2), (["down"], None), (["status"], 3)])
@pytest.mark.parametrize("access", [0o755, 0o700])
def test_a_folder_that_no_lab_has_made_is_left_as_it_is(lab, words, status, access):
    (folder := lab.labs / "default").mkdir(access, parents=True)
    files = {"app.json": "{}", "app.lock": "", "app.log": "mine", "hosts": "alpha"}
    for name, text in files.items():
        (folder / name).write_text(text)
    before = mode(folder)
    lab.run(*words, status=status)
    router = lab.spawn(ROUTERD, "--name", "A", "--listen", "127.0.0.1:7001", stderr=subprocess.PIPE)
    assert "files that are no lab's" in router.communicate(timeout=60)[1]
    assert {path.name: path.read_text() for path in folder.iterdir()} == files
    assert mode(folder) == before


def test_configs_leaves_the_files_of_running_routers(lab):
    lab.run("configs", "triangle", mesh := lab.folder / "mesh")
    for config in mesh.iterdir():
        lab.spawn(ROUTERD, config, stderr=subprocess.DEVNULL)
    lab.run("wait", "--routers", 3)
    lab.run("cost", "X", "Y", 9)
    before = {path: path.read_text() for path in mesh.iterdir()}
    for topology in "triangle", "line":
        assert "a router runs from" in lab.run("configs", topology, mesh, status=2).stderr
    assert {path: path.read_text() for path in mesh.iterdir()} == before
    lab.run("down")
    lab.run("configs", "triangle", mesh)


@pytest.mark.parametrize("carrier", ["on", "off"])
def test_a_datagram_with_a_forged_source_is_not_believed(lab, carrier):
    """IP_PKTINFO lets any user send from any loopback address, given a socket with that port."""
    lab.up(network("A B", carrier=carrier))
    at = {name: router["address"].split(":") for name, router in lab.routers().items()}
    source = struct.pack("i4s4s", 0, socket.inet_aton(at["B"][0]), bytes(4))
    hello = {"v": 1, "type": "hello", "session": 2 ** 52, "from": "B", "protocol": "ls"}

    def counters():
        return lab.json("show", "counters", "A")["counters"]["A"]

    for _ in "before a restart", "after it":
        before = counters()
        with socket.socket(type=socket.SOCK_DGRAM) as forger:
            forger.bind((at["B"][0].rpartition(".")[0] + ".250", int(at["B"][1])))
            for datagram in json.dumps(hello).encode(), b"\x10\x04" + bytes(60):
                forger.sendmsg([datagram], [(socket.IPPROTO_IP, IP_PKTINFO, source)], 0,
                               (at["A"][0], int(at["A"][1])))
        until(lambda: counters()["from_strangers"] == before["from_strangers"] + 2)
        for unchanged in "neighbor_losses", "dropped_hop_limit":
            assert counters()[unchanged] == before[unchanged]
        lab.run("kill", "B")
        lab.run("start", "B", "--wait")
        lab.run("ping", "A", "B")


@as_root
@pytest.mark.parametrize("carrier", ["on", "off"])
@pytest.mark.parametrize("user", [NOBODY, 0])
def test_only_you_can_take_the_place_of_a_dead_router(lab, unprivileged_lab, carrier, user):
    lab.up(network("A B", "B C", "A C 5", carrier=carrier, hello="50ms", dead="200ms"))
    at = {name: router["address"] for name, router in lab.routers().items()}
    lab.run("kill", "B", "--wait")
    other = unprivileged_lab
    other.env["ROUTERD_DIR"] += str(user)
    other.spawn(other.folder / "routerd", "--name", "B", "--listen", at["B"], "--neighbor",
                f"A={at['A']}", "--neighbor", f"C={at['C']}", user=user, stderr=subprocess.DEVNULL)
    if user == NOBODY:
        until(lambda: f"which user {NOBODY} has taken" in lab.run("logs", "A").stdout)
        assert lab.json("ping", "A", "C", "--count", 1)["path"] == ["A", "C"]
    else:
        until(lambda: lab.routes("A").get("C", {}).get("via") == ["B"])
