"""Drives the built programs as a user's script would."""
import fcntl
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ROUTERD_BUILD", ROOT / "build"))
CTL = str(BUILD / "ctl")
ROUTERD = str(BUILD / "routerd")
CONFIGS = ROOT / "configs"
NOBODY = 65534


def real_topology(name):
    """A file of other people's networks, or a skip that says how to get the test run."""
    path = Path(os.environ.get("TOPOLOGIES") or "/nonexistent") / name
    if not path.is_file():
        pytest.skip(f"needs {name}: run make with TOPOLOGIES=DIR")
    return path


def until(condition, what="the condition", timeout=60):
    """Polls until condition() is true and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        Lab.latest.let_time_pass() if Lab.latest else time.sleep(0.01)
    return value


def kill_during_an_outage(lab, sweep):
    """Kills a sweep after it has failed a link or a router, and before it mends that."""
    journal = lab.labs / "default" / "lab.outage"

    def is_caught():
        assert sweep.poll() is None, "the sweep has ended"
        sweep.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, sweep.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        folder = os.open(journal.parent, os.O_RDONLY)
        try:
            # Stopped in its turn, it would keep the look below waiting.
            fcntl.flock(folder, fcntl.LOCK_SH | fcntl.LOCK_NB)
            if journal.exists():
                saved = lab.run("save")
                if "down" in saved.stdout or "dead" in saved.stderr:
                    return True
        except BlockingIOError:
            pass
        finally:
            os.close(folder)
        sweep.send_signal(signal.SIGCONT)
        return False

    until(is_caught, "an outage")
    sweep.kill()
    sweep.wait()


def network(*links, **settings):
    """A topology from links written "A B" or "A B COST"."""
    rows = [link.split() for link in links]
    return {"settings": settings,
            "links": [{"source": a, "target": b, "cost": float(cost[0]) if cost else 1}
                      for a, b, *cost in rows]}


def place_of_command(words, *commands):
    for at, word in enumerate(map(str, words)):
        if not word.startswith("--") and (at == 0 or words[at - 1] != "--lab"):
            return at if word in commands else None
    return None


class Lab:
    """A private ROUTERD_DIR, and everything that was started in it."""

    latest = None

    def __init__(self, folder, is_virtual=False):
        Lab.latest = self
        self.is_virtual = is_virtual
        self.folder = Path(folder)
        self.labs = self.folder / "labs"
        self.env = {**os.environ, "ROUTERD_DIR": str(self.labs)}
        self.env.pop("ROUTERD_LAB", None)
        for sanitizer in "ASAN", "UBSAN":
            self.env[f"{sanitizer}_OPTIONS"] = f"log_path={self.folder}/sanitizer"
        self.children = []
        self.ctl = CTL
        self.identity = {}

    def drop_privileges(self):
        """From now on ctl runs as nobody, from a copy that nobody can reach."""
        if os.geteuid() != 0:
            return
        for program in CTL, ROUTERD:
            shutil.copy(program, self.folder)
        os.chown(self.folder, NOBODY, NOBODY)
        self.ctl = str(self.folder / "ctl")
        self.identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []}

    def run(self, *words, status=0, stdin=None, timeout=240, **options):
        """Runs ctl and asserts its exit status, unless status is None."""
        if self.is_virtual and (at := place_of_command(words, "up", "run")) is not None:
            words = *words[:at + 1], "--virtual", *words[at + 1:]
        done = subprocess.run([self.ctl, *map(str, words)], env=self.env, input=stdin, text=True,
                              capture_output=True, timeout=timeout, **self.identity, **options)
        if status is not None:
            assert done.returncode == status, f"ctl {words}:\n{done.stdout}{done.stderr}"
        return done

    def json(self, *words, **options):
        return json.loads(self.run("--json", *words, **options).stdout)

    def up(self, topology, *words):
        """Starts a dict, a path, or the name of a file in configs/."""
        if isinstance(topology, dict):
            return self.json("up", "-", *words, stdin=json.dumps(topology))
        path = topology if isinstance(topology, Path) else CONFIGS / f"{topology}.json"
        return self.json("up", path, *words)

    def spawn(self, *command, **options):
        """Starts any program in the background; it is ended with the lab."""
        child = subprocess.Popen(list(map(str, command)), env=self.env, text=True, **options)
        self.children.append(child)
        return child

    def routes(self, *router):
        tables = self.json("show", "routes", *router)["routes"]
        return tables[router[0]] if router else tables

    def routers(self):
        return {router["name"]: router for router in self.json("status")["routers"]}

    def signal(self, router, number=signal.SIGKILL):
        if self.is_virtual:
            commands = {signal.SIGSTOP: "pause", signal.SIGCONT: "resume"}
            self.run(commands.get(number, "kill"), router)
        else:
            os.kill(self.routers()[router]["pid"], number)

    def let_time_pass(self):
        if not self.is_virtual or self.run("sleep", "100ms", status=None).returncode:
            time.sleep(0.01)

    def settle_and_check(self):
        self.run("wait")
        self.run("check")

    def close(self):
        for lab in self.labs.glob("*/"):
            self.run("--lab", lab.name, "down", status=None)
        for child in self.children:
            child.kill()
            child.communicate()
        for report in self.folder.glob("sanitizer.*"):
            # A router that is killed during its leak check leaves a report without a finding.
            text = report.read_text(errors="replace")
            assert "SUMMARY" not in text and "runtime error" not in text, text
