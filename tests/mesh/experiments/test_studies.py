"""ctl compare over many runs, and the figures of a recovery."""
import csv
import json
import math
import shlex
import signal
import statistics
import subprocess
from xml.etree import ElementTree

import networkx
import pytest
from harness import CONFIGS, CTL, network, until

CONTINENT = CONFIGS / "continent.json"
FIGURES = ("last_change_ms", "converged_ms", "messages", "bytes", "transient_loops",
           "longest_loop_ms")


def ring_with_a_dear_chord(lab):
    topology = network("A B", "B C", "C D", "D A", "A C 50")
    for link in topology["links"]:
        link["delay"] = "100ms"
    path = lab.folder / "ring.json"
    path.write_text(json.dumps(topology))
    return path


def test_the_last_change_is_when_the_news_has_come_and_not_when_it_is_acknowledged(lab):
    path = ring_with_a_dear_chord(lab)
    ls, dv = lab.json("compare", path, "link A B down", "--protocols", "ls,dv", "--virtual",
                      "--plot", lab.folder / "bars.svg")["protocols"]
    assert 100 <= ls["last_change_ms"] < 101 and ls["converged_ms"] >= 200
    assert 200 <= dv["last_change_ms"] < 201
    assert "Last change" in (lab.folder / "bars.svg").read_text()
    lab.up(path, "--virtual")
    idle, = (case for case in lab.json("sweep", "links")["cases"] if case["failed"] == ["A", "C"])
    assert idle["last_change_ms"] == 0 < idle["messages"]


def loops_by_networkx(tables, events, failed):
    """How long each loop lasted that a new next hop closed, from the stream of events."""
    graphs, opened, lengths = {}, {}, []
    for router, table in tables.items():
        for destination, route in table.items():
            graphs.setdefault(destination, networkx.DiGraph()).add_edges_from(
                (router, hop) for hop in route["via"] if {router, hop} != failed)
    for event in sorted(events, key=lambda it: (it["time"], list(tables).index(it["router"]))):
        router, destination = event["router"], event["destination"]
        graph = graphs[destination]
        graph.add_node(router)
        old, new = set(graph[router]), {hop for hop in event["via"] if {router, hop} != failed}
        graph.remove_edges_from((router, hop) for hop in old - new)
        graph.add_edges_from((router, hop) for hop in new)
        for key in [key for key in opened if key[0] == destination]:
            if not (graph.has_edge(*key[1:]) and networkx.has_path(graph, key[2], key[1])):
                lengths.append(event["time"] - opened.pop(key))
        opened.update({(destination, router, hop): event["time"] for hop in new - old
                       if networkx.has_path(graph, hop, router)})
    return [length for length in lengths if length > 0]


@pytest.mark.parametrize("protocol", ["ls", "pv", "rip"])
def test_loops_and_their_lengths_are_those_that_the_events_show(lab, protocol):
    options = "--protocol", protocol, "--virtual", "--delay-from", "distance"
    row, = lab.json("compare", CONTINENT, "--each", "link", *options)["protocols"]
    run = max(row["runs"], key=lambda run: run["transient_loops"])
    lab.up("continent", *options)
    tables = lab.routes()
    with open(lab.folder / "events", "w") as file:
        events = lab.spawn(CTL, "--json", "events", "--kind", "route", stdout=file,
                           stderr=subprocess.PIPE)
    events.stderr.readline()
    lab.run("link", *run["failed"], "down", "--wait")
    lab.run("down")
    events.wait()
    lengths = loops_by_networkx(tables, map(json.loads, (lab.folder / "events").open()),
                                set(run["failed"]))
    assert run["transient_loops"] == len(lengths) > 0
    assert run["longest_loop_ms"] == pytest.approx(max(lengths) * 1000)


@pytest.mark.parametrize("each", ["link", "router"])
def test_a_study_repeats_exactly_and_its_worst_run_plays_again_alone(lab, each):
    words = ("compare", CONTINENT, "--each", each, "--repeat", 2, "--seed", 7, "--virtual",
             "--protocols", "ls,dv:ecmp=off", "--delay-from", "distance")
    printed = lab.run("--json", *words).stdout
    assert lab.run("--json", *words).stdout == printed
    topology = lab.json("convert", CONTINENT)
    wanted = ([[link["source"], link["target"]] for link in topology["links"]] if each == "link"
              else [[node["id"]] for node in topology["nodes"]])
    for row in json.loads(printed)["protocols"]:
        assert [(run["seed"], run["failed"]) for run in row["runs"]] == [
            (seed, failed) for seed in (7, 8) for failed in wanted]
        assert row["correct"]
        for key in FIGURES:
            assert row[key] == pytest.approx(statistics.median(run[key] for run in row["runs"]))
        worst = row["worst"]
        assert worst["last_change_ms"] == max(run["last_change_ms"] for run in row["runs"])
        again, = lab.json(*shlex.split(worst["command"])[1:])["protocols"]
        assert [again[key] for key in FIGURES] == [worst[key] for key in FIGURES]
    assert list(lab.labs.glob("*")) == []


@pytest.mark.parametrize("host", [[], ["--virtual"]], ids=["processes", "virtual"])
def test_one_command_gives_a_row_for_each_run_and_their_distributions(lab, host):
    path = lab.folder / "net.json"
    path.write_text(json.dumps(network("=A -B", "-B C'", "C' =A")))
    words = "compare", path, "--each", "link", "--repeat", 2, "--protocols", "dv,rip", *host
    rows = list(csv.DictReader(
        lab.run(*words, "--csv", "--plot", lab.folder / "study.svg").stdout.splitlines()))
    assert len({(row["PROTOCOL"], row["SEED"], row["FROM"], row["TO"]) for row in rows}) == 12
    assert {row["FROM"] for row in rows} | {row["TO"] for row in rows} == {"'=A", "'-B", "C'"}
    assert {(row["TABLES"], row["VARIANT"]) for row in rows} == {
        ("right", "distance vector, poisoned reverse, hold-down"),
        ("right", "RIP, poisoned reverse, infinity 16")}
    picture = "".join(ElementTree.parse(lab.folder / "study.svg").getroot().itertext())
    assert "the share of 6 runs" in picture and "rip: RIP, poisoned reverse" in picture
    for line in [line for line in lab.run(*words).stdout.splitlines() if "ctl compare" in line]:
        assert lab.json(*shlex.split(line)[1:])["protocols"][0]["correct"]


def test_a_count_that_the_hop_bound_cuts_short_is_named(lab):
    done = lab.run("--json", "compare", "bad-news", "cost X Y 60", "--virtual", "--protocols",
                   "dv:horizon=off,dv:horizon=off:infinity=1000")
    bounded, textbook = json.loads(done.stdout)["protocols"]
    assert "hop bound" in bounded["variant"] and "--set infinity" in done.stderr
    assert bounded["messages"] < 10 and textbook["messages"] > 40


@pytest.mark.parametrize("words, message", [
    (["--protocols", "ls,dv:holdown=off"], 'did you mean "holddown"'),
    (["--protocols", "dv:quagga"], "--protocols"), (["--each", "area"], "link or router"),
    (["kill X", "--each", "link"], "leave out either"), (["--repeat", "0"], "--repeat"),
    (["--each", "link", "--repeat", "1000000"], "limit of 1000000 runs"),
    (["--delay-from", "cost"], 'takes "distance"'),
    (["--protocols", "dv:stepped=on"], "does not recover by itself")])
def test_a_mistake_in_a_study_starts_nothing(lab, words, message):
    assert message in lab.run("compare", "triangle", *words, status=2).stderr
    assert not lab.labs.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_study_that_is_stopped_leaves_no_lab(lab, number):
    study = lab.spawn(CTL, "compare", CONTINENT, "--each", "link", "--repeat", 1000, "--virtual",
                      stderr=subprocess.DEVNULL)
    until(lambda: list(lab.labs.glob("settled-*")))
    study.send_signal(number)
    assert study.wait() == -number
    until(lambda: not list(lab.labs.glob("*")), "the labs to go")


def test_delays_follow_the_distance_where_a_link_has_none(lab):
    topology = network("Quito Null", "Null Pole", "Pole Quito")
    topology["nodes"] = [{"id": "Quito", "pos": [-78.5, 0]}, {"id": "Null", "pos": [0, 0]},
                         {"id": "Pole", "pos": [0, 90]}]
    topology["links"][1]["dist"] = 300
    topology["links"][2]["delay"] = "7ms"
    words = "convert", "-", "--delay-from", "distance"
    delays = {frozenset((link["source"], link["target"])): link["delay"]
              for link in lab.json(*words, stdin=json.dumps(topology))["links"]}
    along_equator = round(5 * 6371 * math.radians(78.5))
    assert delays == {frozenset(("Quito", "Null")): f"{along_equator / 1000}ms",
                      frozenset(("Null", "Pole")): "1.5ms", frozenset(("Pole", "Quito")): "7ms"}
    for position, cause in (None, "an end has no position"), ([500, 300], "not degrees"):
        topology["nodes"][0] = {"id": "Quito", **({"pos": position} if position else {})}
        assert cause in lab.run(*words, stdin=json.dumps(topology), status=2).stderr
