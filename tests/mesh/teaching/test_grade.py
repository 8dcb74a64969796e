"""ctl grade and the course pack."""
import csv
import json
import os
import shutil
import signal
import sys

import pytest

from course import (SOLUTIONS, build_starter, on_event, processes_of, python, script, solution,
                    spoiled)
from harness import CONFIGS, CTL, until

STAGES = [path.stem.split("-", 1)[1] for path in sorted(CONFIGS.glob("course/stages/*"))]
IS_SOAK = "ROUTERD_GRADINGS" in os.environ
REFERENCES = ["distance_vector", "link_state"]


def grade(lab, program, *options, status=1, **more):
    result = lab.json("grade", "--program", program, *options, status=status, **more)
    assert processes_of(lab) == [] and not list(lab.labs.glob("*"))
    return result


def only(*stages):
    return [word for stage in stages for word in ("--stage", stage)]


@pytest.mark.parametrize("name", [*REFERENCES, "hop_count"])
def test_a_right_program_gets_full_marks(lab, name):
    result = grade(lab, solution(name), status=0)
    assert result["score"] == result["of"] == len(STAGES)
    assert [(stage["name"], stage["passed"]) for stage in result["stages"]] == [
        (stage, True) for stage in STAGES]


@pytest.mark.skipif(not IS_SOAK, reason="make grade-soak runs it")
@pytest.mark.parametrize("name", REFERENCES)
def test_full_marks_on_a_busy_machine(lab, name):
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"
    for _ in range(os.cpu_count()):
        lab.spawn(sys.executable, "-c", spin)
    for _ in range(int(os.environ["ROUTERD_GRADINGS"])):
        assert lab.json("grade", "--program", solution(name))["score"] == len(STAGES)


def test_a_program_that_routes_by_timers_is_given_time(lab):
    periodic = spoiled(
        lab, "distance_vector",
        ('links if mine != before else [neighbor] if kind == "link_up" else []',
         'links if kind == "timer" else []'),
        ('"routes": routes', '"routes": routes, "timer_ms": 50 if kind in "start timer" else None'))
    grade(lab, periodic, *only("line", "unreachable"), status=0)


ON_TIMER = '    elif kind == "message":'
TIMED = '"routes": routes, "timer_ms": {} if kind in "start timer" else None'


@pytest.mark.parametrize("period, statement, stage, phrase", [
    (45000, "send_update()", "neighbors", "NameError"),
    (10000, "heard = {to: {} for to in links}", "neighbors", "has no route"),
    (1000, "ticks = globals().get('ticks', 0) + 1\n        if ticks == 180:\n"
           "            heard = {to: {to: [0, [to]]} for to in links}", "line", "do not last"),
], ids=["crash", "wipe", "expiry"])
def test_what_a_timer_spoils_is_seen_and_can_be_repeated(lab, period, statement, stage, phrase):
    program = spoiled(lab, "distance_vector", ('"routes": routes', TIMED.format(period)),
                      (ON_TIMER, f'    elif kind == "timer":\n        {statement}\n{ON_TIMER}'),
                      ("if mine != before", 'if mine != before and kind != "timer"'))
    [result] = grade(lab, program, *only(stage))["stages"]
    assert phrase in result["reason"]
    lab.run("run", "-", "--program", program, stdin=result["scenario"], status=1)


@pytest.mark.parametrize("stage, edits", [
    ("large-costs", [("name not in path", 'name not in " ".join(path)')]),
    ("large-costs", [("name not in path", "name not in path and len(path) < 16")]),
    ("random", [("name not in path", "name.lower() not in map(str.lower, path)")]),
    ("random", [("name not in path", "name[:32] not in [hop[:32] for hop in path]")]),
    ("random", [("name not in path", 'name not in " ".join(path).split()')]),
], ids=["substring", "hop limit", "case", "cut short", "spaces"])
def test_names_and_paths_are_not_kind(lab, stage, edits):
    assert grade(lab, spoiled(lab, "distance_vector", *edits), *only(stage))["score"] == 0


def test_a_stage_that_needs_the_real_clock_gets_it(lab):
    (lab.folder / "ports.scenario").write_text("up - <<END\nA B\nEND\nexpose A B 127.0.0.1:9\n")
    grade(lab, solution("link_state"), "--stages", lab.folder, status=0)


@pytest.mark.parametrize("words, status, key", [
    (["--program", "./router"], 1, "tests"), (["--program", "true", "--stage", "x"], 2, "output")])
def test_gradescope_always_gets_a_file(lab, words, status, key):
    lab.run("grade", *words, "--gradescope", "results.json", cwd=lab.folder, status=status)
    results = json.loads((lab.folder / "results.json").read_text())
    assert results["score"] == 0 and results[key]


@pytest.mark.parametrize("language", ["python", "c", "javascript"])
def test_an_empty_starter_runs_and_is_told_what_to_do(lab, language):
    program = build_starter(lab, language, solved=False)
    [stage] = grade(lab, program, *only("neighbors"), cwd=lab.folder)["stages"]
    assert "B has no route to A" in stage["reason"] and "On link_up" in stage["reason"]
    assert "exists already" in lab.run("starter", language, cwd=lab.folder, status=2).stderr


@pytest.mark.parametrize("language, stages", [("c", []), ("javascript", only("random"))])
def test_a_starter_with_its_handlers_filled_in_passes(lab, language, stages):
    grade(lab, build_starter(lab, language, solved=True), *stages, cwd=lab.folder, status=0)


DV, LS = REFERENCES
IGNORE_COSTS = ('kind == "link_cost"', "False")
NO_PATHS = [("name not in path and", "destination != name and"), ("+ path]", "+ path[:1]]")]
MISTAKES = {
    # The solution, its edits, the first stage that fails, and what that must say.
    "dv ignores cost changes": (DV, [IGNORE_COSTS], "cost-changes", "cost changes are ignored"),
    "ls ignores cost changes": (LS, [IGNORE_COSTS], "cost-changes", "cost changes are ignored"),
    "costs in the wrong direction": (
        LS, [("(cost + link_cost,",
              "(cost + database.get(to, [0, {}])[1].get(router, link_cost),")],
        "direction", "wrong direction"),
    "bad news is not sent": (
        DV, [("if mine != before", "if any(mine[to] < before.get(to, [1e99]) for to in mine)")],
        "cost-changes", "bad news is never passed on"),
    "a failure is not told": (
        LS, [("del links[neighbor]\n        send = originate()",
              "del links[neighbor]\n        originate()")],
        "failure", "bad news is never passed on"),
    "counting to infinity": (DV, NO_PATHS, "unreachable", "counting to infinity", "cost to D"),
    "a small infinity": (
        DV, [*NO_PATHS, ("destination != name", "offer[0] < 16")],
        "large-costs", "an infinity that real costs exceed"),
    "no flooding onward": (LS, [("flood(news, sender)", "[]")], "line", "news is not passed on"),
    "flooding for ever": (LS, [("flood(news, sender)", "flood(body, sender)")],
                          "cheapest", "flooding for ever"),
    "old news is believed": (
        LS, [("rank(lsa) > rank(database.get(origin, [0, {}]))}",
              "origin != name and (origin, lsa[0]) not in seen}\n"
              "    seen.update((origin, news[origin][0]) for origin in news)"),
             ("links, database, sequence =", "seen, links, database, sequence = set(),")],
        "old-news", "old news is believed"),
    "no exchange at all": (LS, [(' + [{"to": neighbor, "body": database}]', "")],
                           "newcomer", "no exchange when a link comes up"),
    "no exchange on healing": (
        LS, [('"body": database}]', '"body": database}] * (neighbor not in met)\n'
              "        met.add(neighbor)"),
             ("links, database, sequence =", "met, links, database, sequence = set(),")],
        "partition", "no exchange when a partition heals"),
    "no exchange without a change": (DV, [('if kind == "link_up" else []', "if False else []")],
                                     "partition", "changes nothing here"),
    "news beside its own is kept": (LS, [("flood(news, sender) + originate()", "originate()")],
                                    "restart", "pass on what came with it"),
    "a restart is ignored": (LS, [("if own:", "if False:")],
                             "restart", "a restarted router is ignored"),
    "an equal number is ignored": (LS, [("lsa[0], sorted(lsa[1].items())", "lsa[0]")],
                                   "same-number", "the same number"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_usual_mistake_is_named_and_can_be_repeated(lab, mistake):
    name, edits, last, *phrases = MISTAKES[mistake]
    program = spoiled(lab, name, *edits)
    # Where there is a cycle, old news may overtake new in an earlier stage too.
    first = STAGES[0] if IS_SOAK and last != "old-news" else last
    chosen = STAGES[STAGES.index(first):STAGES.index(last) + 1]
    *earlier, stage = grade(lab, program, *only(*chosen))["stages"]
    assert [one["reason"] for one in earlier if not one["passed"]] == []
    assert not stage["passed"] and f" {stage['router']} " in stage["reason"]
    for phrase in phrases:
        assert phrase in stage["reason"]
    lab.run("run", "-", "--program", program, stdin=stage["scenario"], status=1)
    lab.run("run", "-", "--program", solution(name), stdin=stage["scenario"])


def test_the_random_stage_gives_a_short_scenario(lab):
    program = spoiled(lab, LS, IGNORE_COSTS)
    [stage] = grade(lab, program, *only("random"), "--keep", lab.folder / "kept")["stages"]
    assert (lab.folder / "kept" / "random.scenario").read_text() == stage["scenario"]
    first = (lab.folder / "kept" / "random.jsonl").read_text().splitlines()[0]
    assert json.loads(first)["name"] == stage["router"]
    assert stage["scenario"].count("--wait") <= 8
    lab.run("run", lab.folder / "kept" / "random.scenario", "--program", program, status=1)


@pytest.mark.parametrize("edit, sentence", [
    (("flush=True", "flush=False"), "did not flush its answer"),
    (("    before, mine =", "    while neighbor: pass\n    before, mine ="), "did not answer"),
    (("    before, mine =", "    print('got', kind)\n    before, mine ="), "it wrote: got start"),
    (("path[1:2]", "path[:1]"), "but that is no neighbour"),
    (("if mine != before", "if True"), "sends without end"),
], ids=["no flush", "hang", "debugging text", "wrong next hop", "endless"])
def test_misbehaviour_fails_a_stage(lab, edit, sentence):
    lab.env.pop("PYTHONUNBUFFERED", None)
    [stage] = grade(lab, spoiled(lab, DV, edit), *only("neighbors"), "--set", "program_time=500ms",
                    "--set", "program_chain=50")["stages"]
    assert f"the program of {stage['router']} " in stage["reason"] and sentence in stage["reason"]


def test_a_program_that_fails_at_once_costs_one_stage(lab):
    stages = grade(lab, on_event(lab, "start", "1 / 0"))["stages"]
    assert "ZeroDivisionError" in stages[0]["reason"] and '"start"' in stages[0]["reason"]
    assert all(stage["reason"].startswith("Not run") for stage in stages[1:])


def test_a_teacher_weighs_adds_and_hides_stages_and_grades_a_class(lab):
    stages = lab.folder / "stages"
    assert lab.json("stages", stages) == {"stages": len(STAGES)}
    lab.run("stages", stages, status=2)
    for path in sorted(stages.iterdir())[1:]:
        path.unlink()
    (stages / "my net.txt").write_text("X Y 1\nY Z 1\n")
    (stages / "2-mine.scenario").write_text(
        "# Mine\r\n# weight: 4\r\n# hidden: yes\r\nup 'my net.txt'\r\ncost X Y 3\r\n"
        "# hint: look\r\n#   again\r\ncheck\r\n", encoding="utf-16")
    for folder in "right", "=wrong", "empty":
        (lab.folder / folder).mkdir()
    shutil.copy(SOLUTIONS / "link_state.py", lab.folder / "right" / "program.py")
    wrong = spoiled(lab, DV, IGNORE_COSTS)
    shutil.copy(lab.folder / "program.py", lab.folder / "=wrong")
    table = lab.run("grade", "--program", python("program.py"), "--stages", "stages", "--csv",
                    "right", "=wrong", "empty", cwd=lab.folder, status=1).stdout
    assert [row[:5] for row in csv.reader(table.splitlines())] == [
        ["SUBMISSION", "SCORE", "OF", "neighbors", "mine"], ["right", "5", "5", "1", "4"],
        ["'=wrong", "1", "5", "1", "0"], ["empty", "0", "5", "0", "0"]]
    grade(lab, wrong, "--stages", stages, "--gradescope", lab.folder / "results.json")
    results = json.loads((lab.folder / "results.json").read_text())
    assert results["score"] == 1 and "likely cause: look again" in results["tests"][1]["output"]
    assert [(test["score"], test["max_score"], test["visibility"])
            for test in results["tests"]] == [(1, 1, "visible"), (0, 4, "after_published")]


@pytest.mark.parametrize("text, complaint", [
    ("# weight: much\nup x", "bad.scenario:1: weight"),
    ("up - <<END\nA B\n", 'bad.scenario:1: no line "END"'),
    ("up - <<END\nA B\nEND\ncost A Q 1\n", 'no router "Q"'),
    ("up missing.json\n", "missing.json"),
])
def test_a_broken_stage_is_not_held_against_the_program(lab, text, complaint):
    (lab.folder / "bad.scenario").write_text(text)
    done = lab.run("grade", "--program", solution(LS), "--stages", lab.folder, status=2)
    assert complaint in done.stderr and done.stdout == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_grading_leaves_nothing(lab, number):
    program = script(lab, f"import time\nopen({str(lab.folder / 'ran')!r}, 'w')\ntime.sleep(1000)")
    grading = lab.spawn(CTL, "grade", "--program", program, "--set", "program_time=1000s")
    until((lab.folder / "ran").exists)
    grading.send_signal(number)
    assert grading.wait() == -number
    until(lambda: not processes_of(lab))
