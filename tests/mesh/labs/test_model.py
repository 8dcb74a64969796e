"""One model of a lab: what it keeps, what it finds inconsistent, and whole changes."""
import json
import os
import signal
import subprocess

import pytest

from harness import CTL, ROUTERD, network, until

HIJACK = {**network("T V", "T H", protocol="pv"),
          "nodes": [{"id": "V", "as": 1, "prefixes": ["192.0.2.0/24"]}, {"id": "T", "as": 2},
                    {"id": "H", "as": 3}]}


def ips(lab):
    return {name: router["ip"] for name, router in lab.routers().items()}


def apply(lab, topology, *words, **options):
    return lab.run("apply", "-", *words, stdin=json.dumps(topology), **options)


def start_by_hand(lab, slip, *words):
    """The line A B C from configs, after `slip` has edited B's."""
    mesh = lab.folder / "mesh"
    lab.run("configs", "-", mesh, *words, stdin=json.dumps(network("A B", "B C")))
    config = json.loads((mesh / "B.json").read_text())
    slip(config, lab)
    (mesh / "B.json").write_text(json.dumps(config))
    for path in mesh.glob("*.json"):
        lab.spawn(ROUTERD, path, stderr=subprocess.DEVNULL)
    until(lambda: lab.run("status", status=None).stdout.count("running") == 3)


def misspell(config, lab):
    config["neighbors"]["See"] = config["neighbors"].pop("C")


def wrong_port(config, lab):
    config["neighbors"]["C"]["address"] = config["neighbors"]["C"]["address"].split(":")[0] + ":9"


def other_key(config, lab):
    key = lab.folder / "other.key"
    key.touch(0o600)
    key.write_text("ab" * 32)
    config["key_file"] = str(key)


@pytest.mark.parametrize("slip, said, waited", [
    (misspell, 'name mismatch: B calls it "See", and its name is "C"', 0),
    (wrong_port, "link B–C: address mismatch: B sends to", 1),
    (lambda config, lab: config["neighbors"].pop("C"), "C lists B, and B does not list C", 0),
    (lambda config, lab: config["settings"].update(protocol="dv"), "protocol mismatch: ", 0),
    (lambda config, lab: config["neighbors"]["C"].update(area=1), "B has 1, and C has 0", 0),
    (other_key, "key mismatch: ", 1)])
def test_a_mismatch_is_named_at_once(lab, slip, said, waited):
    start_by_hand(lab, slip, "--key-file", lab.folder / "key") if slip is other_key \
        else start_by_hand(lab, slip)
    wait = lab.run("wait", "--timeout", "200s", status=waited, timeout=100)
    assert said in wait.stderr and "disagree" in wait.stdout + wait.stderr
    for command in "status", "cost B C 2", "link C B --delay 1ms", "save":
        assert said in lab.run(*command.split()).stderr
    assert all(each["breaks_link"] for each in lab.json("status")["mismatches"])
    assert said in lab.run("check", status=1).stdout


def test_a_mismatch_with_a_router_outside_the_lab_is_named_too(lab):
    lab.up({**network("A X"), "nodes": [{"id": "X", "external": True}]})
    addresses = {name: router["address"] for name, router in lab.routers().items()}
    lab.spawn(ROUTERD, "--lab", "other", "--name", "X", "--listen", addresses["X"], "--protocol",
              "dv", "--neighbor", f"A={addresses['A']}", stderr=subprocess.DEVNULL)
    until(lambda: "protocol mismatch: A has ls, and X has dv" in lab.run("status").stderr)
    lab.run("check", status=1)


@pytest.mark.parametrize("protocol, breaks", [("ls", False), ("ospf", True)])
def test_only_ospf_needs_equal_timers(lab, protocol, breaks):
    start_by_hand(lab, lambda config, lab: config["settings"].update(hello="2s"),
                  "--protocol", protocol)
    assert [(each["kind"], each["breaks_link"]) for each in lab.json("status")["mismatches"]] == [
        ("timers", breaks)] * 2
    lab.run("wait", status=None, timeout=30)
    lab.run("check", status=int(breaks))


@pytest.mark.parametrize("slip", [misspell, wrong_port])
def test_apply_mends_a_mismatch(lab, slip):
    start_by_hand(lab, slip)
    apply(lab, network("A B", "B C"), "--wait")
    assert lab.json("status")["mismatches"] == []
    assert lab.routes("A")["C"]["cost"] == 2


def test_the_settings_are_those_of_most_routers(lab):
    start_by_hand(lab, lambda config, lab: None, "--protocol", "dv")
    config = json.loads((lab.folder / "mesh" / "A.json").read_text())
    (lab.folder / "mesh" / "A.json").write_text(json.dumps({**config, "settings": {}}))
    lab.signal("A", signal.SIGHUP)
    until(lambda: lab.routers()["A"]["protocol"] == "ls")
    assert lab.json("save")["settings"] == {"protocol": "dv"}
    lab.run("add", "router", "D")
    assert lab.routers()["D"]["protocol"] == "dv"


def test_addresses_stay_and_are_saved(lab):
    lab.up(network("B C", "C D"))
    assert "routerd" not in lab.run("save").stdout
    before = ips(lab)
    udp = lab.routers()["C"]["address"]
    lab.run("add", "router", "A")
    lab.run("remove", "router", "C")
    del before["C"]
    assert ips(lab) == {**before, "A": "10.0.0.4"}
    lab.run("add", "router", "E")
    assert lab.routers()["E"]["address"] != udp
    before, saved = ips(lab), lab.json("save")
    lab.run("down")
    lab.up(saved)
    assert ips(lab) == before


def test_routers_started_by_hand_keep_their_addresses_too(lab):
    start_by_hand(lab, lambda config, lab: config.pop("ip"))
    before = ips(lab)
    assert len(set(before.values())) == 3
    lab.run("remove", "router", "A")
    assert ips(lab)["B"] == before["B"]


def test_a_new_router_gets_an_address_of_its_first_area(lab):
    lab.up(lab.json("generate", "areas", 3, 4), "--set", "destinations=prefixes")
    before = ips(lab)
    lab.run("add", "router", "N")
    assert "ip 10.2.0.5" in lab.run("add", "link", "N", "a2r2", "--area", 2, "--wait").stdout
    assert ips(lab) == {**before, "N": "10.2.0.5"}
    assert lab.json("lookup", "a1r2", "10.2.0.5")["prefix"] == "10.2.0.0/16"


def test_save_up_and_apply_keep_validation_leaks_and_lies(lab):
    lab.up(HIJACK)
    plain = lab.json("save")
    for command in "validate 192.0.2.0/24 V", "leak H", "lie H V 9", "announce H 192.0.2.0/25":
        lab.run(*command.split(), "--wait")
    saved = lab.run("save")
    assert saved.stderr == ""
    assert "roas not set" in apply(lab, plain).stdout
    assert lab.json("save") == plain
    lab.run("apply", "-", stdin=saved.stdout)
    assert lab.run("save").stdout == saved.stdout
    for form in "dot", "graphml":
        assert lab.run("convert", "-", stdin=lab.run("save", "--to", form).stdout).stdout \
            == saved.stdout
    lab.run("down")
    lab.run("up", "-", stdin=saved.stdout)
    assert lab.json("lookup", "T", "192.0.2.1")["via"] == ["V"]
    assert lab.json("check", status=None)["leakers"] == ["H"]


def test_a_deleted_static_route_stays_deleted(lab):
    lab.up(network("A B", "B C", "A C", protocol="static"))
    for command in "route add A C B", "add router D", "route del A C", "add link C D --wait":
        lab.run(*command.split())
    assert lab.routes("A")["C"] == {"cost": 1, "via": ["C"]}


def test_static_tables_have_no_gap_from_a_link_that_was_down(lab):
    lab.up(network("A B", "B C", protocol="static"))
    for command in "link A B down", "add router D", "announce C 192.0.2.0/24", "link A B up --wait":
        lab.run(*command.split())
    assert lab.routes("A")["C"] == {"cost": 2, "via": ["B"]}
    assert lab.json("lookup", "A", "192.0.2.1")["via"] == ["B"]


def test_a_route_to_a_removed_routers_address_goes_with_it(lab):
    lab.up(network("A B", "B C", destinations="prefixes"))
    lab.run("route", "add", "A", "C", "--drop")
    lab.run("remove", "router", "C")
    assert lab.json("route", "list") == {"fixed_routes": {}}


def test_a_topology_names_nothing_to_run_or_read(lab):
    for key in "routing_program", "key_file":
        refusal = lab.run("up", "-", status=2, stdin=json.dumps(
            {**network("A B"), "nodes": [{"id": "A", "routerd": {key: "x"}}]}))
        assert key in refusal.stderr


def test_a_new_router_inherits_what_all_validate(lab):
    lab.up(HIJACK)
    lab.run("validate", "192.0.2.0/24", "V")
    lab.run("validate", "198.51.100.0/24", "V", "--at", "H")
    lab.run("announce", "H", "192.0.2.0/25")
    lab.run("add", "router", "late", "--as", 4)
    lab.run("add", "link", "late", "H", "--wait")
    assert lab.json("lookup", "late", "192.0.2.1")["prefix"] == "192.0.2.0/24"
    assert lab.json("save")["nodes"][-1]["routerd"] == {"roas": {"192.0.2.0/24": {"1": 24}}}


def test_save_notes_only_the_program_of_a_program_lab(lab):
    lab.up("triangle", "--program", "sed -u s/.*/{}/")
    note, = lab.run("save").stderr.splitlines()
    assert "routing program" in note


def test_a_change_that_is_killed_is_undone_or_completed(lab):
    shapes = [lab.json("generate", "random", 30 + seed, "--seed", seed) for seed in (1, 2)]
    (lab.folder / "new.json").write_text(json.dumps(shapes[1]))
    lab.up(shapes[0])
    before = lab.run("save").stdout
    journal = lab.labs / "default" / "lab.journal"

    def kill_half_way():
        changer = lab.spawn(CTL, "apply", lab.folder / "new.json", stdout=subprocess.DEVNULL)
        while changer.poll() is None and not (lab.labs / "default" / "r32.lock").exists():
            continue
        changer.kill()
        changer.wait()
        return journal.exists() or apply(lab, shapes[0]) is None
    until(kill_half_way)
    saved = lab.run("save")
    assert "undone" in saved.stderr and saved.stdout == before
    lab.settle_and_check()


def test_a_full_disk_changes_nothing(lab):
    if os.geteuid() != 0 or subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("needs the right to mount a small file system")
    lab.labs.mkdir()
    script = f"""mount -t tmpfs -o size=230k,mode=700 tmpfs {lab.labs} && trap '{CTL} down' EXIT &&
        {CTL} generate grid 5 5 | {CTL} up - && {CTL} save > before &&
        ! {CTL} generate random 45 --cost 1..9 | {CTL} apply - &&
        {CTL} save | cmp before && {CTL} wait && {CTL} check"""
    done = subprocess.run(["unshare", "--mount", "sh", "-c", script], env=lab.env, cwd=lab.folder,
                          text=True, capture_output=True)
    assert done.returncode == 0 and "No space left" in done.stderr, done.stdout + done.stderr


@pytest.mark.large
def test_a_reader_sees_the_lab_before_or_after(lab):
    for name, size in ("small", 3), ("large", 5):
        (lab.folder / name).write_text(lab.run("generate", "grid", size).stdout)
    lab.up(lab.folder / "small")
    changer = lab.spawn("sh", "-ec", f"for i in 1 2 3 4; do {CTL} apply large; {CTL} apply small; "
                        "done", cwd=lab.folder, stdout=subprocess.DEVNULL)
    while changer.poll() is None:
        saved = lab.json("save")
        assert (len(saved["nodes"]), len(saved["links"])) in ((9, 12), (25, 40))
    assert changer.returncode == 0


def test_a_sweep_keeps_changes_out_but_not_readers(lab):
    lab.up(lab.json("generate", "ring", 8, "--delay", "50ms"))
    before = lab.json("save")
    sweep = lab.spawn(CTL, "sweep", "links", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    until(lambda: "down" in lab.run("save").stdout)
    for command in "link r7 r8 down", "kill r1", "add router X", "sweep routers":
        assert "a sweep is" in lab.run(*command.split(), status=1).stderr
    sweep.send_signal(signal.SIGINT)
    sweep.wait()
    assert lab.json("save") == before
    lab.run("link", "r7", "r8", "down")


def many_prefixes(first, count):
    return [f"{20 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24" for n in range(first, first + count)]


@pytest.mark.large
def test_prefixes_are_counted_as_they_are_now(lab):
    def line(first, count):
        return {**network("A B"), "nodes": [{"id": "A", "prefixes": many_prefixes(first, count)}]}
    lab.up(line(0, 200000))
    assert "limit of 200000" in lab.run("announce", "B", "192.0.2.0/24", status=2).stderr
    apply(lab, line(200000, 199999), "--wait")
    apply(lab, line(400000, 199999), "--wait")
    lab.run("announce", "B", "192.0.2.0/24", "--wait")
    assert lab.json("lookup", "A", "192.0.2.1")["via"] == ["B"]
    assert lab.json("lookup", "B", many_prefixes(599998, 1)[0][:-3])["via"] == ["A"]


def test_reload_tells_whether_the_router_took_the_edit(lab):
    start_by_hand(lab, lambda config, lab: None)
    path = lab.folder / "mesh" / "A.json"
    config = json.loads(path.read_text())
    config["neighbors"]["B"]["cost"] = 9
    for edit, status, cost in ({"listen": "127.0.0.1:9"}, 2, 1), ({}, 0, 9):
        path.write_text(json.dumps({**config, **edit}))
        reload = lab.spawn(ROUTERD, "--reload", path, stderr=subprocess.PIPE)
        assert ("cannot change its address" in reload.stderr.read()) == bool(status)
        assert reload.wait() == status
        assert lab.json("show", "neighbors", "A")["neighbors"]["A"]["B"]["cost"] == cost


def test_a_router_says_when_flags_and_a_saved_change_differ_and_loses_neither(lab, tmp_path):
    lab.up(network("B C"))
    address = lab.routers()["B"]["address"].replace(".1:", ".99:")

    def start(cost=2, config=None):
        flags = "--name", "A", "--listen", address, "--neighbor", f"X=127.0.0.1:9,cost={cost}"
        router = lab.spawn(ROUTERD, *([config] if config else flags), stderr=subprocess.PIPE)
        until(lambda: lab.routers().get("A", {}).get("pid") == router.pid)
        return router
    first = start()
    lab.run("cost", "A", "X", 5)
    lab.run("kill", "A")
    second = start()
    lab.run("kill", "A")
    assert "overrides the flags" not in first.stderr.read()
    assert "overrides the flags" in second.stderr.read()

    def cost_and_words(router):
        cost = lab.json("show", "neighbors", "A")["neighbors"]["A"]["X"]["cost"]
        lab.run("kill", "A")
        return cost, f"is kept in {prior}" in router.stderr.read()
    prior, copy = lab.labs / "default" / "A.prior", tmp_path / "copy.json"
    assert cost_and_words(start(3)) == (3, True)
    assert cost_and_words(start(4)) == (4, False)
    copy.write_bytes(prior.read_bytes())
    lab.run("cost", "A", "X", 6)
    assert cost_and_words(start(config=copy)) == (5, True)
    assert json.loads(prior.read_text())["neighbors"]["X"]["cost"] == 6
    lab.run("down")
    assert list(lab.labs.iterdir()) == []
