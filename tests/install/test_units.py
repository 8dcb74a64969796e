"""The systemd units, as systemd's own tools judge them."""
import os
import re
import signal
import subprocess

import pytest
from harness import CONFIGS, ROUTERD, until
from tools import ENV, need, run

SYSTEM = "lib/systemd/system"
USER = "share/systemd/user"


@pytest.mark.parametrize("folder, scope", [(SYSTEM, "--system"), (USER, "--user")])
def test_the_units_verify_without_a_remark(prefix, tmp_path, folder, scope):
    need("systemd-analyze")
    env = {**ENV, "SYSTEMD_UNIT_PATH": f"{prefix / folder}:", "XDG_RUNTIME_DIR": str(tmp_path)}
    said = run("systemd-analyze", scope, "verify", "--man=no", "routerd@A.service",
               "routerd.target", env=env)
    assert "routerd" not in said


def test_the_system_unit_rates_under_3(prefix):
    need("systemd-analyze")
    unit = prefix / SYSTEM / "routerd@.service"
    said = run("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", said)[1]) < 3


def system_calls(group):
    names = re.findall(r"^ +([@\w-]+)$", run("systemd-analyze", "syscall-filter", group), re.M)
    return set().union(*(system_calls(name) if name[0] == "@" else {name} for name in names))


def allowed_by(unit):
    allowed = set()
    for negated, groups in re.findall(r"^SystemCallFilter=(~?)(.*)", unit, re.M):
        named = set().union(*map(system_calls, groups.split()))
        allowed = allowed - named if negated else allowed | named
    return allowed


def test_a_router_does_nothing_that_the_sandbox_forbids(prefix, lab):
    """Traces one through a start, changes, traffic, a neighbour's death, a reload and a stop."""
    need("systemd-analyze", "strace")
    if subprocess.run(["strace", "true"], capture_output=True).returncode != 0:
        pytest.skip("needs the right to trace a process")
    mesh, trace = lab.folder / "mesh", lab.folder / "trace"
    lab.run("configs", CONFIGS / "six-routers.json", mesh, "--key-file", lab.folder / "key")
    lab.env["NOTIFY_SOCKET"] = str(lab.folder / "notify")
    routers = {config.stem: lab.spawn(*["strace", "-o", trace] * (config.stem == "A"), ROUTERD,
                                      config, stderr=subprocess.DEVNULL)
               for config in mesh.glob("*.json")}
    for words in ("wait --routers 6", "link A D --delay 1ms --wait", "ping A F",
                  "traffic A F --count 100", "expose A F 127.0.0.1:9", "kill D --wait", "check"):
        lab.run(*words.split())
    lab.signal("A", signal.SIGHUP)
    until(lambda: "reloaded" in lab.run("logs", "A").stdout, "the reload")
    os.kill(lab.routers()["A"]["pid"], signal.SIGTERM)
    assert routers["A"].wait(60) == 0

    traced = trace.read_text()
    used = set(re.findall(r"^(\w+)\(", traced, re.M))
    assert {"bind", "fsync", "pidfd_open"} <= used
    for folder in SYSTEM, USER:
        unit = (prefix / folder / "routerd@.service").read_text()
        assert used - allowed_by(unit) == set()
        assert set(re.findall(r"^socket\((\w+)", traced, re.M)) <= set(
            re.search(r"^RestrictAddressFamilies=(.*)", unit, re.M)[1].split())
    assert not re.search(r"PROT_WRITE\|PROT_EXEC", traced)
    written = re.findall(r'^open\w*\((?:AT_FDCWD, )?"(/[^"]*)", O_(?:WRONLY|RDWR)', traced, re.M)
    assert written and all(path.startswith((str(mesh), str(lab.labs))) for path in written)
