"""ctl run, compare and sweep."""
import csv
import json
import shutil
import signal
import subprocess

import networkx
import pytest
from harness import CONFIGS, CTL, kill_during_an_outage, network, real_topology, until
from oracle import Oracle


def write_scenario(lab, text, encoding="utf-8"):
    shutil.copy(CONFIGS / "six-routers.json", lab.folder / "net.json")
    path = lab.folder / "test.scenario"
    path.write_bytes(text.encode(encoding))
    return path


def labs_left(lab):
    return list(lab.labs.glob("*"))


@pytest.mark.parametrize("protocol", ["ls", "dv"])
@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.scenario")), ids=lambda path: path.stem)
def test_example_scenarios_pass(lab, path, protocol):
    assert lab.json("run", path, "--protocol", protocol)["passed"]
    assert labs_left(lab) == []


@pytest.mark.parametrize("lines, found", [
    ("expect route A F cost 5", "the route has cost 4 via D"),
    ("expect route A F via D B", "the route has cost 4 via D"),
    ("expect no route A F", "the route has cost 4 via D"),
    ("kill F\nexpect route A F", "there is no route"),
    ("expect no route A G", 'no router "G"'),
    ("ping A F\nexpect path A B F", "the path was A D E F"),
    ("ping A F --count 2\nexpect loss above 0%", "0 of 2 packets were lost"),
    ("link A D cut\ncheck", "the exit status was 1"),
    ("expect exit 1 check", "the exit status was 0"),
])
def test_failure_names_the_line(lab, lines, found):
    path = write_scenario(lab, f"# comment\nup net.json --set dead=1h\n\n{lines}\nstatus\n")
    done = lab.run("run", path, "--json", status=1)
    line = 4 + lines.count("\n")
    assert f"test.scenario:{line}: {lines.splitlines()[-1]}: {found}" in done.stderr
    assert json.loads(done.stdout)["line"] == line
    assert labs_left(lab) == []


@pytest.mark.parametrize("text, message", [
    ("kill A", ':1: a scenario begins with "up FILE"'),
    ("# nothing", "it is empty"),
    ("up net.json\nkil A", ':2: unknown command "kil"; did you mean "kill"?'),
    ("up net.json\ncost A B", ":2: usage: ctl cost"),
    ("up net.json\nkill 'A", ":2: the quote ' is not closed"),
    ("up net.json\nsleep 5", ':2: "5" needs a unit'),
    ("up net.json\nexpect loss below 1%", ":2: no ping or traffic comes before"),
    ("up net.json\nexpect route A F cost", ':2: "cost" needs a value'),
    ("up net.json\ndown --lab default", ":2: a scenario has a lab of its own"),
])
def test_mistake_in_a_scenario_starts_nothing(lab, text, message):
    done = lab.run("run", write_scenario(lab, text), status=2)
    assert message in done.stderr and done.stdout == ""
    assert not lab.labs.exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_scenario_as_windows_saves_it(lab, encoding):
    path = write_scenario(lab, 'up net.json\r\nexpect route "A" F cost 4  # é\r\n', encoding)
    assert lab.json("run", path) == {"passed": True, "steps": 2}


def test_scenario_leaves_the_users_lab_alone_and_cleans_up_after_ctrl_c(lab):
    lab.up("triangle")
    before = lab.routers()
    path = write_scenario(lab, "up net.json\nsleep 1h")
    assert "needs one of its own" in lab.run("run", path, "--lab", "default", status=2).stderr
    run = lab.spawn(CTL, "run", path, stdout=subprocess.PIPE)
    until(lambda: run.stdout.readline() == "> sleep 1h\n")
    assert len(labs_left(lab)) == 2
    run.send_signal(signal.SIGINT)
    assert run.wait() == -signal.SIGINT
    assert labs_left(lab) == [lab.labs / "default"] and lab.routers() == before


def test_compare_shows_what_a_count_to_infinity_costs(lab):
    def after_killing_the_end(*settings):
        rows = lab.json("compare", CONFIGS / "line.json", "kill", 4, *settings)["protocols"]
        assert all(row["correct"] and row["bytes"] > row["messages"] > 0 for row in rows)
        return {row["protocol"]: row for row in rows}

    cured = after_killing_the_end()
    naive = after_killing_the_end("--protocols", "dv", "--set=horizon=off", "--set=infinity=100")
    assert list(cured) == ["ls", "dv", "rip", "pv"]
    assert cured["dv"]["transient_loops"] == 0 < naive["dv"]["transient_loops"]
    assert cured["dv"]["messages"] < 10 and naive["dv"]["messages"] > 90
    assert labs_left(lab) == []


def test_compare_without_an_event_measures_the_start(lab):
    text = lab.run("compare", CONFIGS / "triangle.json", "--protocols", "ls,dv", "--csv").stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert [(row["PROTOCOL"], row["TABLES"]) for row in rows] == [("ls", "right"), ("dv", "right")]
    assert all(int(row["MESSAGES"]) >= 6 for row in rows)


@pytest.mark.parametrize("event, message",
                         [("status", "must be a change"), ("kill Q", 'router "Q"')])
def test_compare_refuses_a_bad_event(lab, event, message):
    assert message in lab.run("compare", CONFIGS / "triangle.json", event, status=2).stderr
    assert labs_left(lab) == []


def connected_pairs(graph):
    return sum(len(part) * (len(part) - 1) for part in networkx.connected_components(graph))


@pytest.mark.large
def test_sweep_finds_the_bridges_and_cut_routers_of_geant(lab):
    path = real_topology("Geant2012.graphml")
    oracle = Oracle(lab, path)
    graph = networkx.Graph(oracle.links)
    lab.up(path)

    cases = lab.json("sweep", "links")["cases"]
    assert len(cases) == 61
    assert ({frozenset(case["failed"]) for case in cases if case["pairs_lost"]}
            == set(map(frozenset, networkx.bridges(graph))))

    cases = lab.json("sweep", "routers")["cases"]
    assert ({case["failed"][0] for case in cases if case["pairs_lost"]}
            == set(networkx.articulation_points(graph)))
    for case in cases:
        rest = graph.subgraph(set(graph) - set(case["failed"]))
        assert case["pairs_lost"] == 39 * 38 - connected_pairs(rest)
    oracle.assert_agrees()


def test_sweep_ranks_by_harm_and_keeps_names_as_text(lab):
    lab.up(network("A B", "B C", "A C 5", "C =1+1", "A Z"))
    lab.run("link", "A", "Z", "down")
    before = lab.json("show", "neighbors")
    rows = [row[:4] for row in csv.reader(lab.run("sweep", "links", "--csv").stdout.splitlines())]
    assert rows[1:] == [["'=1+1", "C", "6", "0"], ["B", "C", "0", "32"], ["A", "B", "0", "22"],
                        ["A", "C", "0", "0"]]
    assert lab.json("show", "neighbors") == before


def test_sweep_counts_pairs_that_use_a_default_route(lab):
    topology = network("A B", "B C", "C D", stub="1")
    topology["links"][0]["area"] = 1
    lab.up(topology)
    assert [case["pairs_lost"] for case in lab.json("sweep", "links")["cases"]] == [8, 6, 6]


@pytest.mark.parametrize("subject", ["links", "routers"])
def test_interrupted_sweep_mends_the_lab(lab, subject):
    lab.up("continent")
    before = lab.routes()
    sweep = lab.spawn(CTL, "sweep", subject, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    until(lambda: "is down" in lab.run("logs").stdout)
    sweep.send_signal(signal.SIGINT)
    assert sweep.wait() == -signal.SIGINT
    assert lab.routes() == before


@pytest.mark.parametrize("clock", [[], ["--virtual"]])
@pytest.mark.parametrize("subject", ["links", "routers"])
def test_the_next_command_mends_what_a_killed_sweep_has_failed(lab, subject, clock):
    lab.up(lab.json("generate", "ring", 8 if not clock else 120, "--delay", "20ms"), *clock)
    before = lab.json("save"), lab.routes()
    sweep = lab.spawn(CTL, "sweep", subject, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    kill_during_an_outage(lab, sweep)
    assert "is now undone" in lab.run("check").stderr
    assert (lab.json("save"), lab.routes()) == before
    lab.run("link", "r1", "r2", "down")
    assert not lab.run("status").stderr
