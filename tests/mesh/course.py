"""The reference solutions, and ways of spoiling them."""
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ROOT

SOLUTIONS = ROOT / "tests" / "course"


def python(path):
    """The command for a script. Without site packages Python starts twice as fast."""
    return shlex.join([sys.executable, "-S", str(path)])


def solution(name):
    return python(SOLUTIONS / f"{name}.py")


def script(lab, text, name="program.py"):
    (lab.folder / name).write_text(text)
    return python(lab.folder / name)


def spoiled(lab, name, *edits):
    """A solution with each (old, new) of the edits made in it."""
    text = (SOLUTIONS / f"{name}.py").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return script(lab, text)


def on_event(lab, kind, statement):
    """A program that answers {} to everything, but runs the statement first on such an event."""
    return script(lab, f"""import json, os, sys, time
for line in sys.stdin:
    event, answer = json.loads(line), {{}}
    if event["event"] == {kind!r}:
        {statement}
    print(json.dumps(answer), flush=True)
""")


def build_starter(lab, language, solved):
    file = lab.folder / lab.json("starter", language, cwd=lab.folder)["file"]
    if solved:
        text = file.read_text()
        begin, end = (("class Router", "// What the handlers") if language == "javascript"
                      else ("/* The router has started", "/* What the handlers"))
        file.write_text(text[:text.index(begin)]
                        + (SOLUTIONS / f"handlers{file.suffix}.in").read_text()
                        + text[text.index(end):])
    if language == "c":
        subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", "-o", "router", file, "-ljansson"],
                       cwd=lab.folder, check=True)
        return "./router"
    if language == "javascript" and not shutil.which("node"):
        pytest.skip("needs node")
    return python(file) if language == "python" else "node router.js"


def processes_of(lab):
    """The pids of whatever was started with the lab's environment, and still runs."""
    mark = f"ROUTERD_DIR={lab.labs}\0".encode()
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        try:
            if mark in Path(f"/proc/{pid}/environ").read_bytes():
                found.append(int(pid))
        except OSError:
            pass
    return found
