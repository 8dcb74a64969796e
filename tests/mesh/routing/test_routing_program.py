"""A user's program in place of a protocol: what it is told, and what happens when it is wrong."""
import json
import os
import re
import random
import shlex
import subprocess

import pytest

from course import on_event, processes_of, script, solution
from harness import CONFIGS, network, real_topology, until
from oracle import Oracle, thousandths

pytestmark = pytest.mark.both_hosts
PAIR = network("A B 2")
LINK_STATE = solution("link_state")


def transcript(lab, router):
    return [json.loads(line) for line in lab.run("transcript", router).stdout.splitlines()]


def events(lab, router, kind):
    return [event for event in transcript(lab, router) if event["event"] == kind]


def assert_least_cost(lab, oracle):
    """The solutions keep one next hop of several."""
    tables, expected = lab.routes(), oracle.expected_routes()
    assert {r: set(table) for r, table in tables.items()} == {r: set(expected[r]) for r in expected}
    for router, table in tables.items():
        for to, route in table.items():
            cost, hops = expected[router][to]
            assert thousandths(route["cost"]) == cost and set(route["via"]) <= hops, (router, to)


def follow_random_events(lab, path, count, *options):
    lab.up(path, *options)
    oracle, dice = Oracle(lab, path), random.Random(14)
    for _ in range(count):
        oracle.random_event(dice, spared=oracle.routers[:1])
        lab.run("wait")
        assert_least_cost(lab, oracle)


@pytest.mark.parametrize("options", [
    ["--program", solution("distance_vector")],
    ["--program", solution("hop_count"), "--protocol", "dv", "--at", "B,D,E"],
], ids=["everywhere", "beside dv"])
def test_tables_agree_with_networkx_after_each_wait(lab, options):
    follow_random_events(lab, CONFIGS / "six-routers.json", 25, *options)


@pytest.mark.real_clock
@pytest.mark.large
def test_germany50_on_python_routers(lab):
    follow_random_events(lab, real_topology("germany50.json"), 100, "--program", LINK_STATE)


def test_a_program_beside_link_state_speaks_its_messages(lab):
    program = on_event(lab, "link_up", 'answer = {"send": [{"to": "A", "body": '
                       '{"type": "lsas", "lsas": [["B", 1, 0, {"A": 2}]]}}]}')
    lab.up(PAIR, "--program", program, "--at", "B", "--stepped")
    lab.run("step", "--settle")
    assert lab.routes("A") == {"B": {"cost": 2, "via": ["B"]}}
    assert events(lab, "B", "message")[-1]["body"]["lsas"][0][3] == {"B": 2}
    assert [router["protocol"] for router in lab.routers().values()] == ["ls", "program"]


def test_events_and_the_transcript(lab):
    lab.up(PAIR, "--program", LINK_STATE)
    for change in "cost A B 2.5 --one-way", "cost B A 9 --one-way", "kill B", "start B":
        lab.run(*change.split(), "--wait")
    lines = transcript(lab, "A")
    assert [{**line, "answer": 0} for line in lines if line["event"] != "message"] == [
        {"event": "start", "name": "A", "answer": 0},
        {"event": "link_up", "neighbor": "B", "cost": 2, "answer": 0},
        {"event": "link_cost", "neighbor": "B", "cost": 2.5, "answer": 0},
        {"event": "link_down", "neighbor": "B", "answer": 0},
        {"event": "link_up", "neighbor": "B", "cost": 2.5, "answer": 0}]
    replay = subprocess.run(shlex.split(LINK_STATE), input=lab.run("transcript", "A").stdout,
                            text=True, capture_output=True, check=True)
    assert list(map(json.loads, replay.stdout.splitlines())) == [line["answer"] for line in lines]


def test_any_body_arrives_once_and_in_order_over_a_lossy_link(lab):
    bodies = [None, False, 10 ** 30, 0.1, "é\n\"\0", [], {"type": "part"}, {"chain": 1},
              {"type": "vector"}, "x\\" * 30000, *range(100),
              *(json.loads("[" * depth + "]" * depth) for depth in (13, 14, 15, 100))]
    (lab.folder / "bodies.json").write_text(json.dumps(bodies))
    program = on_event(lab, "link_up", 'answer = {"send": [{"to": event["neighbor"], "body": body}'
                       ' for body in json.load(open("bodies.json"))]}')
    lossy = {"links": [{"source": "A", "target": "B", "loss": "10%"}]}
    lab.run("up", "-", "--program", program, stdin=json.dumps(lossy), cwd=lab.folder)
    assert [event["body"] for event in events(lab, "B", "message")] == bodies


def test_wait_waits_for_a_slow_answer_but_not_for_timers(lab):
    lab.up(PAIR, "--program", script(lab, """import json, sys, time
for line in sys.stdin:
    event, answer = json.loads(line), {}
    if event["event"] == "link_up":
        time.sleep(0.3)
        to = event["neighbor"]
        answer = {"routes": {to: {"cost": 2, "via": [to]}}, "timer_ms": 5}
    elif event["event"] == "timer":
        answer = {"send": [{"to": to, "body": 1}], "timer_ms": 20}
    print(json.dumps(answer), flush=True)
"""))
    lab.run("check")
    until(lambda: len(events(lab, "A", "timer")) > 3)
    lab.run("wait", "--timeout", "20s")


def test_prefixes_are_told_and_routed(lab):
    program = on_event(lab, "link_up", 'answer = {"routes": {"10.1.0.0/16": '
                       '{"cost": 2, "via": [event["neighbor"]]}}}')
    lab.up({**PAIR, "nodes": [{"id": "A"}, {"id": "B", "prefixes": ["10.1.0.0/16"]}]},
           "--program", program)
    assert [event["prefix"] for event in events(lab, "B", "announce")] == ["10.1.0.0/16"]
    assert lab.json("lookup", "A", "10.1.2.3")["via"] == ["B"]


def test_the_other_commands_work_on_a_program(unprivileged_lab):
    lab = unprivileged_lab
    program = script(lab, open(shlex.split(LINK_STATE)[-1]).read())
    lab.run("up", "-", "--program", program, stdin=(CONFIGS / "six-routers.json").read_text(),
            cwd=lab.folder)
    assert lab.json("ping", "--all", "--timeout", "30s")["received"] == 30
    assert lab.json("vc", "open", "A", "F")["path"] == ["A", "D", "E", "F"]
    assert all(case["correct"] for case in lab.json("sweep", "links")["cases"])
    saved = lab.run("save")
    assert "command" not in saved.stdout and "cannot keep the routing program" in saved.stderr
    assert "runs a program" in lab.run("show", "lsdb", "A", status=2).stderr


def test_a_new_router_runs_the_program_too(lab):
    lab.run("up", "--program", LINK_STATE)
    for change in "router A", "router B", "link A B --cost 3 --wait":
        lab.run("add", *change.split())
    assert lab.routes("B") == {"A": {"cost": 3, "via": ["A"]}}


def test_a_program_cannot_be_told_what_to_advertise(lab):
    lab.up(PAIR, "--program", on_event(lab, "start", "pass"), "--protocol", "pv", "--at", "A")
    for command in "lie A B 0", "leak A":
        assert "program" in lab.run(*command.split(), status=2).stderr


def test_rounds_comparisons_and_scenarios(lab):
    lab.up(network("A B", "B C", "C D"), "--program", solution("distance_vector"), "--stepped")
    assert [set(lab.routes("A")) for _ in range(2) if lab.run("step")] == [{*"BC"}, {*"BCD"}]
    rows = lab.json("compare", CONFIGS / "triangle.json", "--program", LINK_STATE,
                    "--protocols", "dv")["protocols"]
    assert [(row["protocol"], row["correct"]) for row in rows] == [("program", True), ("dv", True)]
    scenario = "up - <<END\nA B 2\nB C 3\nEND\nexpect route A C cost 5\nexpect no route A B\n"
    assert lab.json("run", "-", "--program", LINK_STATE, stdin=scenario, status=1)["line"] == 6


ECHO = 'answer = {"send": [{"to": event.get("neighbor") or event["from"], "body": 1}] * %d}'
MISBEHAVIOUR = {
    "raises": ("1 / 0", "exited with status 1", "ZeroDivisionError"),
    "crashes": ("os.abort()", "crashed with signal 6", "it wrote: nothing"),
    "returns": ("break", "exited with status 0", "go on reading"),
    "spins": ("while True: pass", "did not answer within 300ms", "endless loop"),
    "sleeps": ("time.sleep(1000)", "did not answer within 300ms", "it sleeps"),
    "skips the answer": ("continue", "did not answer within 300ms", "needs one whole line"),
    "does not flush": ('sys.stdout = open(1, "w"); print("{ }"); continue',
                       "did not flush", "it wrote: { }"),
    "debugs": ('print("got", event)', "not JSON", "it wrote: got {'event'", "standard error"),
    "prints a dict": ("print(event)", "not JSON", "by a JSON library"),
    "prints a number": ("print(7)", "not a JSON object", "it wrote: 7"),
    "prints bytes": (r'os.write(1, b"\xff\x00\x1b[2J\n")', "not JSON", "it wrote: ? ?[2J"),
    "answers twice": (r'os.write(1, b"{}\n{}\n"); continue', "more lines than it was given"),
    "writes infinity": ('answer = {"routes": {"B": {"cost": float("inf")}}}', "no infinity"),
    "names a stranger": ('answer = {"routes": {"B": {"cost": 1, "via": ["Z"]}}}',
                         'named "Z" as the next hop to "B", but that is no neighbour'),
    "sends to a stranger": ('answer = {"send": [{"to": "Z", "body": 1}]}', "is no neighbour"),
    "forgets the list": ('answer = {"routes": {"B": {"cost": 1, "via": "B"}}}', "[NEIGHBOUR]"),
    "misspells": ('answer = {"route": {}}', 'the key "route" for "routes"'),
    "writes for ever": ('while True: os.write(1, b"x" * 9999)', "a line of over 4 MB"),
    "shouts for ever": (r'while True: os.write(2, b"help\n" * 999)', "did not answer", "  help"),
    "hoards": ('hoard = b"x" * (150 << 20); time.sleep(1000)', "used over 100 MB"),
    "breeds": ('os.system("for i in $(seq 70); do sleep 1000 & done; wait")', "over 64 processes"),
}


@pytest.mark.parametrize("name", MISBEHAVIOUR)
def test_misbehaviour_is_named_and_the_router_lives_on(lab, name):
    statement, *phrases = MISBEHAVIOUR[name]
    limit = "300ms" if "answer" in phrases[0] or "flush" in name else "60s"
    lab.up(PAIR, "--program", on_event(lab, "link_cost", statement), "--at", "A",
           "--set", f"program_time={limit}", "--set", "program_memory=100")
    lab.run("cost", "A", "B", 3)
    message = lab.json("wait", status=1)["error"]
    assert message.startswith("the program of A ")
    for phrase in *phrases, '{"event": "link_cost", "neighbor": "B", "cost": 3}':
        assert phrase in message
    assert transcript(lab, "A")[-1]["event"] == "link_cost"
    assert set(processes_of(lab)) == {router["pid"] for router in lab.routers().values()}
    assert sum(log.stat().st_size for log in lab.labs.glob("default/A.[lo]*")) < 600 << 10
    lab.run("kill", "A")
    lab.run("start", "A", "--wait")


@pytest.mark.parametrize("copies, evidence", [
    (1, "100 messages in a row"), (3, "500 (events|of its messages) wait")])
def test_sending_without_end_stops_up(lab, copies, evidence):
    program = script(lab, f"""import json, sys
for line in sys.stdin:
    event, answer = json.loads(line), {{}}
    if event["event"] != "start":
        {ECHO % copies}
    print(json.dumps(answer), flush=True)
""")
    said = lab.run("up", "-", "--program", program, "--set", "program_chain=100",
                   stdin=json.dumps(PAIR), status=1).stderr
    assert "sends without end" in said and re.search(evidence, said)
    assert processes_of(lab) == []


@pytest.mark.parametrize("ending", [["down"], ["kill", "A", "B"]])
@pytest.mark.real_clock
def test_children_that_ran_away_end_with_the_router(lab, ending):
    lab.up(PAIR, "--program", on_event(
        lab, "start", 'print("hello", file=sys.stderr); os.system("setsid sleep 1000 &")'))
    assert len(processes_of(lab)) == 8
    until(lambda: "A: program: hello" in lab.run("logs", "A").stdout)
    lab.run(*ending)
    until(lambda: not processes_of(lab))


@pytest.mark.parametrize("options, complaint", [
    (["--program", "no-such-command x"], 'no command "no-such-command"'),
    (["--program", os.path.abspath(__file__)], "name its interpreter"),
    (["--program", ""], "empty"),
    (["--program", "cat 'x"], "not closed"),
    (["--program", "cat", "--at", "A,Q"], 'no router "Q"'),
    (["--program", "cat", "--at", "A", "--protocol", "static"], "but not static"),
    (["--at", "A"], "needs --program"),
    (["--protocol", "program"], "needs --program"),
    (["--program", "cat", "--program", "tac"], "a lab runs one --program"),
    (["--program", "cat", "--at", "A", "--at", "B"], "give --at once"),
])
def test_bad_usage_starts_nothing(lab, options, complaint):
    assert complaint in lab.run("up", "-", *options, stdin=json.dumps(PAIR), status=2).stderr
    assert not list(lab.labs.glob("*"))


@pytest.mark.real_clock
def test_a_topology_names_no_command(lab):
    command = {"command": ["touch", str(lab.folder / "ran")]}
    keys = {"program": "touch " + str(lab.folder / "ran"), "routing_program": command}
    nodes = [{"id": "A", **keys}, {"id": "B"}]
    for topology in {**PAIR, "settings": keys}, {**PAIR, "nodes": nodes}:
        lab.run("up", "-", stdin=json.dumps(topology), status=None)
    assert "routing_program" not in (lab.labs / "default" / "A.json").read_text()
    assert not (lab.folder / "ran").exists()
