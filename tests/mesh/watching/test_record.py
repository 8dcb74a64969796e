"""The data of recordings. How the page plays it is tested in tests/browser."""
import json
import random
import signal
import subprocess

import pytest
from harness import CONFIGS, CTL, network, real_topology
from webserver import read_recording, require_d3

pytestmark = pytest.mark.both_hosts


@pytest.fixture(autouse=True)
def d3():
    require_d3()


def moments(recording):
    """Each event, with the ways as they are just before it: {(ROUTER, TO): [cost, via...]}."""
    ways = {}
    for entry in recording["entries"] + [{"event": "end"}]:
        if "event" in entry:
            yield entry, ways
        for router, *way in entry.get("ways", ()):
            ways.pop((router, entry["to"]), None)
            ways.update({(router, entry["to"]): way} if way else {})


def tables(ways):
    return {pair: {"cost": way[0], "via": way[1]} for pair, way in ways.items() if way[5]}


def live_tables(lab):
    return {(router, to): {"cost": route["cost"], "via": route["via"]}
            for topic in ("routes", "prefixes")
            for router, table in lab.json("show", topic)[topic].items()
            for to, route in table.items()}


def start_recording(lab, path):
    recorder = lab.spawn(CTL, "--json", "record", "-o", path, stdout=subprocess.PIPE,
                         stderr=subprocess.PIPE)
    assert "recording" in recorder.stderr.readline()
    return recorder


def play(lab, script, *words, **options):
    (lab.folder / "a.scenario").write_text(script)
    lab.run("run", lab.folder / "a.scenario", "--record", lab.folder / "a.html", *words,
            *["--virtual"] * lab.is_virtual, **options)
    return lab.folder / "a.html"


def test_ctrl_c_leaves_a_whole_file_with_all_that_happened(lab):
    lab.up("six-routers")
    start = live_tables(lab)
    recorder = start_recording(lab, lab.folder / "a.html")
    for command in "kill D", "link B C down", "start D", "announce F 192.0.2.0/24":
        lab.run(*command.split(), "--wait")
    recorder.send_signal(signal.SIGINT)
    assert json.loads(recorder.communicate()[0])["whole"] and recorder.returncode == 0
    recording = read_recording(lab.folder / "a.html")
    seen = [(event, tables(ways)) for event, ways in moments(recording)]
    assert recording["format"] == 1 and seen[1][1] == start and seen[-1][1] == live_tables(lab)
    states = [(event["network"]["nodes"][3]["state"],
               any("state" in link for link in event["network"]["links"]))
              for event, _ in seen if event["event"] == "network"]
    assert list(dict.fromkeys(states)) == [
        ("running", False), ("dead", False), ("dead", True), ("running", True)]


def test_the_end_of_the_lab_ends_the_recording_and_is_no_part_of_it(lab):
    lab.up("six-routers")
    recorder = start_recording(lab, lab.folder / "a.html")
    lab.run("cost", "A", "D", "9", "--wait")
    end = live_tables(lab)
    lab.run("down")
    assert recorder.wait(60) == 0
    assert tables(list(moments(read_recording(lab.folder / "a.html")))[-1][1]) == end


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_after_each_step_the_fates_are_those_of_the_judge(lab, protocol):
    chance = random.Random(protocol)
    changes = ["kill D", "link B C down", "pause E", "cost A B 7", "add router G", "add link G A",
               "announce C 192.0.2.0/24", "route add A F B", "route add B F A", "remove router C"]
    changes = [change for change in changes if chance.random() < 0.8 or " G" in change]
    up = f"up {CONFIGS / 'six-routers.json'} --protocol {protocol} --set dead=2s --set hello=200ms"
    script = "\n".join([up, *(f"{change} --wait" for change in changes)])
    steps = [dict(ways) for event, ways in moments(read_recording(play(lab, script)))
             if event["event"] in ("step", "end")]
    lab.run(*up.split())
    for change, ways in zip(changes, steps[1:], strict=True):
        lab.run(*change.split(), "--wait")
        assert tables(ways) == live_tables(lab), change
        tree = lab.json("show", "tree", "F", status=None)["tree"]
        assert {router: way[2:4] for (router, to), way in ways.items() if to == "F"} == {
            router: [way["hops"], way["fate"]] for router, way in tree.items()}, change


def test_a_run_that_fails_is_recorded(lab):
    path = play(lab, f"up {CONFIGS / 'triangle.json'}\nexpect no route X Y\nkill X", status=1)
    assert [entry["text"] for entry in read_recording(path)["entries"]
            if entry.get("event") == "step"] == ["expect no route X Y"]


def test_a_virtual_run_gives_the_same_file_every_time(request):
    lab = request.getfixturevalue("lab")
    script = (f"up {CONFIGS / 'six-routers.json'}\nping A F --count 9 --interval 100ms &\n"
              "at 300ms link D E cut\nwait\nadd router G\nkill B --wait\nstart B\nsleep 2s")
    assert len({play(lab, script, "--virtual").read_bytes() for _ in range(3)}) == 1


@pytest.mark.parametrize("protocol", ["ls", "dv"])
def test_one_failure_on_germany50_is_small(lab, protocol):
    path = play(lab, f"up {real_topology('germany50.json')}\nkill Frankfurt --wait",
                "--protocol", protocol)
    assert path.stat().st_size < 1e6 and len(read_recording(path)["entries"]) > 500


def test_stops_at_its_limit_and_says_so(request):
    lab = request.getfixturevalue("lab")
    ring = [f"{name * 120} {other * 120}" for name, other in zip("ABCD", "BCDA")]
    lab.up(network(*ring), "--virtual", "--protocol", "rip", "--set", "update=1s")
    done = lab.run("--json", "record", "-o", lab.folder / "a.html", "--duration", "4h")
    assert "limit of 64 MB" in done.stderr and not json.loads(done.stdout)["whole"]
    assert "limit of 64 MB" in read_recording(lab.folder / "a.html")["ending"]


def test_refuses_a_place_where_it_could_not_write(request):
    lab = request.getfixturevalue("lab")
    lab.up(network("A B"), "--virtual")
    assert "-o" in lab.run("record", status=2).stderr
    assert ".html" in lab.run("record", "-o", lab.folder / "a.json", status=2).stderr
    assert "cannot write" in lab.run(
        "run", "failover", "--record", lab.folder / "no" / "a.html", status=2).stderr
