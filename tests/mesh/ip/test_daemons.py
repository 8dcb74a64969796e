"""BIRD and FRR in routers' places. A daemon takes seconds to settle, so each lab does much."""
import os
import random
import subprocess
from pathlib import Path

import pytest
from daemon_labs import (MixedLab, daemon_lsas, family, launch, need_daemons, run_with_tun_mode,
                         state_of)
from harness import CONFIGS, network, real_topology, until

LINE = network("A B", "B C")
both = pytest.mark.parametrize("protocol", ["ospf", "ripv2"])


def files_of_the_machine():
    return sorted(path for folder in ("/run/bird", "/run/frr", "/etc/frr")
                  if os.access(folder, os.R_OK) for path in Path(folder).iterdir())


def processes_of(lab, *routers):
    pids = [row["pid"] for name, row in lab.routers().items() if name in routers and row["alive"]]
    return {pid: name for root in pids for pid, name in family(root).items()}


def our_lsas(lab, router):
    rows = lab.json("show", "lsdb", router)["lsdb"][router].values()
    return {(row["type"], row["id"], row["router_id"]): (row["sequence"], row["checksum"])
            for row in rows if row["age"] < 3600}


def assert_one_database(mixed):
    databases = {router: our_lsas(mixed.lab, router) if kind == "none"
                 else daemon_lsas(mixed.lab, router, kind)
                 for router, kind in mixed.kinds.items() if router not in mixed.dead}
    first = next(iter(databases.values()))
    assert len(first) >= len(databases)
    assert databases == dict.fromkeys(databases, first)
    return first


def test_a_mixed_ospf_lab_of_a_user_without_privileges(unprivileged_lab):
    need_daemons()
    lab = unprivileged_lab
    files = files_of_the_machine()
    path = lab.folder / "six.json"
    path.write_bytes((CONFIGS / "six-routers.json").read_bytes())
    mixed = MixedLab(lab, path, "ospf")
    assert [mixed.kinds[router] for router in "ABCDEF"] == ["bird", "frr", "none"] * 2
    mixed.assert_right()
    mixed.assert_all_answer()
    assert lab.json("ping", "A", "F")["path"] == ["A", "D", "E", "F"]
    lab.run("exec", "A", "--", "ping", "-c1", "-W20", lab.routers()["F"]["ip"])

    before = processes_of(lab, "D", "E")
    lab.run("kill", "D", "E")
    assert {"bird", "zebra", "ospfd"} <= set(before.values()) and not any(map(state_of, before))
    launch(lab, "start", "D", "E")
    for a, b in ("A", "D"), ("B", "D"):
        lab.run("cost", a, b, 9, "--one-way")
        mixed.costs[a, b] = 9000
    lab.run("link", "C", "E", "--loss", "10%")
    lab.run("announce", "A", "198.51.100.0/24")
    lab.run("exec", "B", "--", "vtysh", "-c", "configure", "-c", "ip route 192.0.2.0/24 blackhole")
    lab.run("wait")
    for prefix, origin in ("192.0.2.0/24", "B"), ("198.51.100.0/24", "A"):
        for router in set("ABCDEF") - {origin}:
            match = lab.json("lookup", router, prefix.replace("0/24", "7"))
            assert (match["prefix"], set(match["via"])) == (
                prefix, mixed.expected_routes()[router][origin][1])
    assert ("external", "192.0.2.0", lab.routers()["B"]["ip"]) in assert_one_database(mixed)
    mixed.assert_right()
    assert [lab.json("check")[key] for key in ("prefixes", "unjudged_prefixes")] == [1, 1]
    assert set(lab.json("show", "lsdb")["lsdb"]) == {"C", "F"}

    visitor = lab.spawn(lab.ctl, "exec", "B", "--", "sh", "-c", "echo here; exec sleep 1000",
                        stdout=subprocess.PIPE, **lab.identity)
    assert visitor.stdout.readline() == "here\n"
    everything = processes_of(lab, *"ABCDEF")
    lab.run("down")
    assert not any(map(state_of, [*everything, visitor.pid]))
    assert files_of_the_machine() == files
    assert not any(os.path.exists(f"/var/tmp/frr/{name}.{pid}") for pid, name in everything.items())


def test_a_mixed_rip_lab(lab):
    need_daemons()
    mixed = MixedLab(lab, CONFIGS / "six-routers.json", "ripv2")
    mixed.assert_right()
    mixed.assert_all_answer()
    lab.run("link", "A", "B", "--loss", "10%")
    lab.run("link", "A", "D", "down")
    mixed.down.add(("A", "D"))
    mixed.settle()


def test_nested_prefixes_all_keep_their_routes(lab):
    need_daemons()
    nested = ["1.0.0/24", "1.0.0/16", "1.0.0/20", "1.0.0/32", "1.0.255/32", "1.255.0/24", "0.0.0/8"]
    owned = {router: [f"{11 + i}.{rest}" for rest in nested] for i, router in enumerate("ABC")}
    lab.up({**network("A B", "B C"), "nodes": [{"id": r, "prefixes": owned[r][:4]} for r in owned]},
           "--protocol", "ospf", "--daemon", "A=bird", "--daemon", "C=frr")
    for router, prefixes in owned.items():
        lab.run("announce", router, *prefixes[4:])
        lab.run("withdraw", router, prefixes.pop(1))
    lab.settle_and_check()
    for table in lab.json("show", "prefixes")["prefixes"].values():
        assert set(table) == set(sum(owned.values(), []))


def test_frr_gets_all_of_a_large_rip_table(lab):
    need_daemons()
    prefixes = [f"11.{number // 256}.{number % 256}.0/24" for number in range(4000)]
    lab.up({**network("A B"), "nodes": [{"id": "A", "prefixes": prefixes}, {"id": "B"}]},
           "--protocol", "ripv2", "--daemon", "B=frr")
    assert set(lab.json("show", "prefixes", "B")["prefixes"]["B"]) == set(prefixes)


def test_the_kernel_forwards_and_links_come_and_go(lab):
    need_daemons()
    lab.up(LINE, "--protocol", "ospf", "--daemon", "B=frr", "--daemon", "C=bird", "--no-wait")
    lab.run("add", "router", "São Paulo")
    lab.run("add", "link", "B", "São Paulo")
    lab.run("add", "link", "C", "São Paulo", "--cost", 5)
    lab.run("remove", "link", "B", "C", "--wait")
    lab.run("check")
    assert lab.json("ping", "A", "C")["path"] == ["A", "B", "São Paulo", "C"]
    assert "to-C" not in lab.run("exec", "B", "--", "ip", "link").stdout
    assert lab.routes("C")["A"] == {"cost": None, "via": ["São Paulo"]}
    assert lab.json("traffic", "A", "C", "--size", 4000, "--count", 20)["received"] == 20
    assert lab.json("traffic", "A", "C", "--size", 1000, "--count", 2000)["received"] == 2000

    # Neither the table nor the wiring knows of this rule.
    lab.run("exec", "B", "--", "ip", "rule", "add", "to", lab.routers()["C"]["ip"], "blackhole")
    lab.run("ping", "A", "C", "--count", 1, "--timeout", "300ms", status=1)
    lab.run("exec", "B", "--", "ip", "route", "add", "blackhole", lab.routers()["A"]["ip"])
    assert "A" not in lab.routes("B")
    lab.run("check", status=1)

    daemon = [pid for pid, name in processes_of(lab, "B").items() if name in ("zebra", "ospfd")]
    lab.run("pause", "B")
    until(lambda: [state_of(pid) for pid in daemon] == ["T", "T"], "the daemon to stop")
    lab.run("resume", "B")
    assert "T" not in map(state_of, daemon)
    assert [node.get("daemon") for node in lab.json("save")["nodes"]] == [None, "frr", "bird", None]

    os.kill(daemon[1], 9)
    assert "frr at B has failed: ospfd was ended by signal 9" in lab.run("wait", status=1).stderr
    for words in ("route", "add", "C", "A", "São Paulo"), ("expose", "C", "A", "127.0.0.1:9"):
        assert "bird cannot" in lab.run(*words, status=2).stderr


def test_a_config_of_the_users_own(lab):
    need_daemons()
    options = "--protocol", "ospf", "--daemon", "A=bird", "--daemon", "B=frr"
    lab.up(LINE, *options, "--no-wait")
    bird = lab.run("exec", "A", "--", "cat", "/run/bird/bird.conf").stdout
    frr = lab.run("exec", "B", "--", "cat", "/etc/frr/frr.conf").stdout
    lab.run("down")
    (lab.folder / "a").write_text(bird.replace("cost 1;", "cost 40;"))
    (lab.folder / "b").write_text(frr + "ip route 192.0.2.0/24 blackhole\n")
    result = lab.up(LINE, *options, *(f"--daemon-config={router}={lab.folder}/{router.lower()}"
                                      for router in "AB"))
    assert result["daemon_timers_unknown"]
    assert "Cost: 40" in lab.run("exec", "A", "--", "birdc", "show", "ospf", "interface").stdout
    assert lab.json("lookup", "C", "192.0.2.1")["via"] == ["B"]
    assert "from your own" in lab.run("cost", "C", "B", 3, status=2).stderr
    assert lab.json("show", "neighbors", "C")["neighbors"]["C"]["B"]["cost"] == 1
    assert "--daemon-config" in lab.run("save").stderr


@pytest.mark.parametrize("daemon, last_words", [("bird", "syntax error"),
                                                ("frr", "Unknown command")])
def test_a_failing_daemon_is_quoted(lab, daemon, last_words):
    need_daemons()
    (lab.folder / "bad").write_text("no such words;\n")
    said = lab.run("up", CONFIGS / "triangle.json", "--protocol", "ospf", "--daemon", f"X={daemon}",
                   "--daemon-config", f"X={lab.folder}/bad", status=1).stderr
    assert f"{daemon} at X has failed" in said and last_words in said
    assert list(lab.labs.iterdir()) == []


@pytest.mark.parametrize("words, said", [
    ("--daemon bird", "bird does not speak ls; use --protocol ospf or ripv2"),
    ("--protocol ospf --daemon quagga", "quagga"),
    ("--protocol ospf --daemon W=bird", 'no router "W"'),
    ("--protocol ospf --daemon-config X=/dev/null", "X has no daemon"),
    ("--protocol ospf --daemon bird --daemon-config X=/nowhere", "No such file"),
    ("--protocol ripv2 --daemon frr --set update=1s", "below 5s")])
def test_what_cannot_run_is_refused(lab, words, said):
    assert said in lab.run("up", CONFIGS / "triangle.json", *words.split(), status=2).stderr
    assert not list(lab.labs.glob("*"))


def test_what_the_machine_lacks_is_named(unprivileged_lab):
    need_daemons()
    lab = unprivileged_lab
    if not lab.identity:
        pytest.skip("needs root")
    path = lab.folder / "triangle.json"
    path.write_bytes((CONFIGS / "triangle.json").read_bytes())
    up = "up", path, "--protocol", "ospf", "--daemon", "frr"
    done = run_with_tun_mode(lab, "600", *up)
    assert done.returncode == 2 and "cannot open /dev/net/tun: Permission denied" in done.stderr
    done = subprocess.run(["unshare", "--mount", "sh", "-c",
                           'mount -t tmpfs none /usr/lib/frr && exec "$@"', "sh", lab.ctl, *up],
                          env={**lab.env, "ROUTERD_DIR": str(lab.folder / "roots")},
                          capture_output=True, text=True)
    assert done.returncode == 2 and "frr is not installed; on Debian its package is" in done.stderr


def test_compare_sets_the_daemons_beside_our_protocol(lab):
    need_daemons()
    rows = lab.json("compare", CONFIGS / "triangle.json", "--protocols", "ospf,ospf:frr")
    assert [(row["protocol"], row["correct"]) for row in rows["protocols"]] == [
        ("ospf", True), ("ospf:frr", True)]
    frr = rows["protocols"][1]
    assert frr["messages"] > 0 and 0 < frr["last_change_ms"] <= frr["converged_ms"] - 4000


@both
@pytest.mark.large
@pytest.mark.parametrize("name", ["Abilene.gml", "germany50.json"])
def test_random_events_on_a_real_network(lab, request, protocol, name):
    """The middle third of the events meets a loss of 10% on every link."""
    count = request.config.getoption("daemon_events")
    if not count:
        pytest.skip("takes many minutes: give --daemon-events N")
    need_daemons()
    mixed = MixedLab(lab, real_topology(name), protocol)
    events = random.Random(f"{name} {protocol}")
    mixed.assert_right()
    for number in range(count):
        is_lossy = 3 * number // count == 1
        if is_lossy:
            mixed.set_loss("10%")
        print(number, mixed.random_event(events), "with loss" * is_lossy, flush=True)
        mixed.settle()
        if is_lossy:
            mixed.set_loss("0%")
        mixed.assert_all_answer()
        if protocol == "ospf" and number == 0:
            assert_one_database(mixed)
