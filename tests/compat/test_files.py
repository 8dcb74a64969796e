"""Every release's topologies, configs, scenarios, scripts, stages and captures open whole."""
import json
import os
import secrets
import shutil
import subprocess
import sys

import pytest
from course import python
from harness import BUILD, CONFIGS, ROUTERD, until
from stored import FIRST, PLACEHOLDER, keys_of, lost_values, read, short, stored
from tools import TROUBLE, tshark

# Their release read these as another network than they describe. docs/changelog.md has the way on.
ONCE_GUESSED = {"topologies/graph.dot": "is given again with another delay"}


def each(pattern):
    return pytest.mark.parametrize("path", stored(pattern), ids=short)


def with_examples(lab, path):
    """A copy of the file, among the examples as they were in its release."""
    for example in stored("configs/*"):
        if example.parent <= path.parent:
            shutil.copy(example, lab.folder)
    return lab.folder / path.name


@each("networks.json")
def test_topologies_mean_the_same(lab, path):
    for name, network in read(path).items():
        if name in ONCE_GUESSED:
            assert ONCE_GUESSED[name] in lab.run("convert", path.parent / name, status=2).stderr
        else:
            assert not lost_values(network, lab.json("convert", path.parent / name)), name


@each("lab.json")
def test_configs_keep_every_change_that_was_saved_in_them(lab, path):
    (lab.folder / "lab.key").touch(0o600)
    (lab.folder / "lab.key").write_text(secrets.token_hex(32) + "\n")
    for config in path.parent.glob("routers/*"):
        copy = lab.folder / config.name
        copy.write_text(config.read_text().replace(PLACEHOLDER, str(lab.folder)))
        lab.spawn(ROUTERD, copy, stderr=subprocess.DEVNULL)
    lab.run("wait", "--routers", 6)
    outputs = json.loads(path.read_text().replace(PLACEHOLDER, str(lab.folder)))
    for command, output in outputs.items():
        assert not lost_values(output, lab.json(*command.split())), command
    saved = outputs["save"]
    assert not lost_values(saved, lab.json("convert", "-", stdin=json.dumps(saved)))


@each("configs/*.scenario")
def test_scenarios_pass(lab, path):
    assert lab.json("run", with_examples(lab, path))["passed"]


@each("configs/*.sh")
def test_scripts_run(lab, path):
    done = subprocess.run([with_examples(lab, path)], capture_output=True, text=True, timeout=240,
                          env={**lab.env, "PATH": f"{BUILD}:{os.environ['PATH']}"})
    assert done.returncode == 0 and "no loops" in done.stdout, done.stdout + done.stderr


@each("configs/own_router.py")
def test_a_router_written_from_the_manual_takes_part(lab, path):
    lab.up(FIRST / "configs/own-router.json")
    lab.spawn(sys.executable, path, lab.labs / "default/X.json")
    until(lambda: lab.routes("A")["C"]["via"] == lab.routes("C")["A"]["via"] == ["X"])
    assert lab.json("ping", "A", "C")["path"] == ["A", "X", "C"]


@each("lab.pcap")
def test_captures_are_dissected(path):
    seen = {value for frame in tshark(path, "routerd.message", "routerd.service")
            for values in frame.values() for value in values}
    assert seen >= {"lsas", "circuit_setup", "circuit_accept", "1", "2"}  # echo and its reply
    assert tshark(path, "frame.number", where=TROUBLE) == []


@each("stages")
def test_stages_give_a_right_program_full_marks(lab, path):
    marks = lab.json("grade", "--stages", path, "--program",
                     python(path.parent / "program/router.py"))
    assert marks["score"] == marks["of"] == len(list(path.iterdir()))


@each("transcript.jsonl")
def test_transcripts_replay_and_new_ones_hold_as_much(lab, path):
    events = [json.loads(line) for line in path.read_text().splitlines()]
    replay = subprocess.run([sys.executable, CONFIGS / "course/router.py", path],
                            capture_output=True, text=True, check=True)
    assert len(replay.stdout.splitlines()) == len(events)
    lab.up(FIRST / "configs/triangle.json", "--program", python(path.parent / "program/router.py"))
    for change in "cost X Y 9", "link X Z down":
        lab.run(*change.split(), "--wait")
    now = [json.loads(line) for line in lab.run("transcript", "X").stdout.splitlines()]
    assert not keys_of(events) - keys_of(now)
