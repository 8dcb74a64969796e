"""ctl configs, and what a service manager needs of routerd."""
import json
import os
import socket
import subprocess

import pytest
from harness import CONFIGS, ROUTERD


def write(lab, nodes, *words, **options):
    links = [{"source": a["id"], "target": b["id"]} for a, b in zip(nodes, nodes[1:])]
    return lab.run("--json", "configs", "-", lab.folder / "mesh", *words,
                   stdin=json.dumps({"nodes": nodes, "links": links}), **options)


def listing(lab):
    mesh = lab.folder / "mesh"
    return sorted(str(path.relative_to(mesh)) for path in mesh.rglob("*") if not path.is_dir())


def check(config):
    return subprocess.run([ROUTERD, "--check", config], capture_output=True, text=True)


SPREAD = [{"id": "A", "address": "192.0.2.1:7000", "host": "me@alpha"},
          {"id": "B", "address": "192.0.2.1:7001"},
          {"id": "C", "address": "192.0.2.2:7000"},
          {"id": "X", "address": "192.0.2.3:7000", "external": True}]


def test_one_machine_gets_only_configs_with_safe_names(lab):
    write(lab, [{"id": name} for name in ("New York", "New/York", "-x", "..")])
    assert listing(lab) == ["New_York-2.json", "New_York.json", "_..json", "_x.json"]


def test_each_machine_gets_its_configs_and_the_key(lab):
    hosts = json.loads(write(lab, SPREAD).stdout)["hosts"]
    assert {host: share["routers"] for host, share in hosts.items()} == {
        "me@alpha": ["A", "B"], "192.0.2.2": ["C"]}
    assert listing(lab) == ["192.0.2.2/C.json", "192.0.2.2/lab.key", "A.json", "B.json", "C.json",
                            "lab.key", "me_alpha/A.json", "me_alpha/B.json", "me_alpha/lab.key"]
    keys = list((lab.folder / "mesh").rglob("lab.key"))
    assert len({key.read_text() for key in keys}) == 1
    assert {key.stat().st_mode & 0o777 for key in keys} == {0o600}
    assert {check(config).returncode for config in (lab.folder / "mesh").rglob("*.json")} == {0}

    (lab.folder / "mesh/me_alpha/lab.key").unlink()
    assert "lab.key" in check(lab.folder / "mesh/A.json").stderr


def test_writing_again_keeps_the_key_and_moves_a_router(lab):
    write(lab, SPREAD)
    key = (lab.folder / "mesh/lab.key").read_text()
    write(lab, [SPREAD[0], {"id": "B", "address": "192.0.2.2:7001"}, SPREAD[2]])
    assert (lab.folder / "mesh/192.0.2.2/lab.key").read_text() == key
    assert [name for name in listing(lab) if "/B" in name] == ["192.0.2.2/B.json"]


def test_a_given_key_replaces_the_old_one(lab):
    write(lab, SPREAD)
    old = (lab.folder / "mesh/lab.key").read_text()
    write(lab, SPREAD, "--key-file", lab.folder / "own.key")
    assert {key.read_text() for key in (lab.folder / "mesh").rglob("lab.key")} == {
        (lab.folder / "own.key").read_text()}
    assert (lab.folder / "mesh/lab.key.old").read_text() == old


@pytest.mark.parametrize("node, lacking", [
    ({"host": "me@alpha"}, 'router D needs an "address"'),
    ({"address": "127.0.0.1:7000"}, 'router D needs a "host"')])
def test_a_router_without_a_place_is_refused(lab, node, lacking):
    assert lacking in write(lab, [*SPREAD, {"id": "D", **node}], status=2).stderr
    assert listing(lab) == []


@pytest.mark.parametrize("abstract", [False, True])
def test_a_router_reports_ready_once_ctl_can_reach_it(lab, abstract):
    lab.run("configs", CONFIGS / "line.json", lab.folder / "mesh")
    config = min((lab.folder / "mesh").iterdir())
    name = f"routerd-test-{os.getpid()}" if abstract else str(lab.folder / "n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" * abstract + name)
        manager.settimeout(60)
        lab.env["NOTIFY_SOCKET"] = "@" * abstract + name
        lab.spawn(ROUTERD, config, stderr=subprocess.DEVNULL)
        assert manager.recv(100) == b"READY=1\n"
        assert list(lab.routes()) == [config.stem]

        assert lab.spawn(ROUTERD, config, stderr=subprocess.DEVNULL).wait(60) == 2
        manager.setblocking(False)
        with pytest.raises(BlockingIOError):
            manager.recv(100)
