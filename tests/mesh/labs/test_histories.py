"""Random histories of commands, some of them killed half-way, against a model in Python."""
import collections
import copy
import json
import random
import re
import shlex
import subprocess
import time

import pytest

from harness import CTL, Lab
from lab_model import Model, essence

PROTOCOLS = ["ls", "dv", "pv", "static"]
COMMANDS = 8
RED = "#d92d3a"


def pytest_generate_tests(metafunc):
    first = metafunc.config.getoption("first_history")
    metafunc.parametrize("seed", range(first, first + metafunc.config.getoption("histories")))


@pytest.fixture(scope="module")
def tally():
    counts = collections.Counter()
    yield counts
    print(dict(counts))


class History:
    def __init__(self, lab, seed, tally):
        self.lab, self.tally = lab, tally
        self.chance = random.Random(seed)
        self.model = Model(self.chance, PROTOCOLS[seed % len(PROTOCOLS)])
        self.file = lab.folder / "topology.json"
        self.addresses = {}
        self.has_had = set()
        lab.up(self.model.topology())
        self.agrees_with(self.model)

    def run_and_kill(self, words):
        """Kills ctl once its journal shows, or at any moment. False if it had ended well."""
        child = subprocess.Popen([CTL, *map(str, words)], env=self.lab.env,
                                 stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        journal = self.lab.labs / "default" / "lab.journal"
        aims = self.chance.random() < 0.7
        while aims and not journal.exists() and child.poll() is None:
            continue
        time.sleep(self.chance.random() ** 3 * 0.004)
        child.kill()
        assert child.wait() in (0, -9), words
        return child.returncode != 0

    def agrees_with(self, *models):
        """The first of them that the lab is. Its addresses must be those that it always had."""
        saved = self.lab.run("save")
        self.tally.update(re.findall(r"is now (\w+)", saved.stderr))
        routers = self.lab.routers()
        seen = essence(json.loads(saved.stdout)), {name for name, router in routers.items()
                                                   if not router["alive"]}
        expected = [(essence(model.topology()), model.dead) for model in models]
        assert seen in expected
        now = {name: (router["ip"], router["address"]) for name, router in routers.items()}
        for name, addresses in now.items():
            assert self.addresses.get(name, addresses) == addresses
            assert name in self.addresses or addresses[1] not in self.has_had
            self.has_had.add(addresses[1])
        assert len({ip for ip, _ in now.values()}) == len(now)
        self.addresses = now
        return models[expected.index(seen)]

    def play(self):
        after = copy.deepcopy(self.model)
        words = after.change(self.chance)
        print("ctl", shlex.join(map(str, words)))
        if words[0] == "apply":
            self.file.write_text(json.dumps(after.topology()))
            words = ["apply", self.file]
        if self.chance.random() < 0.5:
            self.lab.run(*words)
        elif self.run_and_kill(words):
            self.tally["killed"] += 1
            self.model = self.agrees_with(after, self.model)
            return
        self.model = self.agrees_with(after)


def tables(lab, *words):
    lab.run(*words, "wait")
    routes = lab.json(*words, "show", "routes")["routes"]
    for table in routes.values():
        for route in table.values():
            route["via"].sort()
            route.pop("backup", None)
    return routes, lab.json(*words, "show", "prefixes")["prefixes"]


def assert_copy_is_the_same(history, saved):
    lab, words = history.lab, ("--lab", "copy")
    lab.run(*words, "up", saved)
    if history.model.dead:
        lab.run(*words, "kill", *history.model.dead)
    assert tables(lab, *words) == tables(lab)
    assert {router["name"]: router["ip"] for router in lab.json(*words, "status")["routers"]} == {
        name: ip for name, (ip, _) in history.addresses.items()}


def assert_expect_agrees(history, saved, routes, to):
    lines = [f"up {saved}", *(f"kill {shlex.quote(name)}" for name in history.model.dead)]
    for name in set(routes) - {to}:
        route = routes[name].get(to)
        if route and route["via"] and route["cost"] is not None:
            lines.append(shlex.join(["expect", "route", name, to, "cost", str(route["cost"]),
                                     "via", *route["via"]]))
        elif not route:
            lines.append(shlex.join(["expect", "no", "route", name, to]))
    scenario = history.lab.folder / "expect.scenario"
    scenario.write_text("\n".join(lines) + "\n")
    history.lab.run("run", scenario, "--virtual")


def assert_judges_agree(history, routes, to):
    lab, model = history.lab, history.model
    tree = lab.json("show", "tree", to, status=None)["tree"]
    arrives = {name: model.arrives(routes, name, to, all) for name in set(routes) - {to}}
    assert {name: tree[name]["arrives"] for name in arrives} == arrives

    findings = lab.json("check", status=None)
    blamed = {fault["destination"] for fault in findings["loops"] + findings["dead_ends"]}
    if any(not arrives[name] and to in table for name, table in model.tables().items()
           if name != to and to in routes[name]):
        assert to in blamed
    assert to not in blamed or not all(arrives.values())
    assert findings["optimal"] or not model.is_honest()

    drawn = re.findall(r'<tspan font-weight="bold" fill="(#\w+)">([\d.]+)<',
                       lab.run("draw", "--to", to).stdout)
    assert sorted((float(cost), color != RED) for color, cost in drawn) == sorted(
        (routes[name][to]["cost"], arrives[name]) for name in arrives
        if routes[name].get(to, {}).get("via") and routes[name][to]["cost"] is not None
        and not model.routers[name]["lies"])

    for name in arrives:
        ways = (name, to), (to, name)
        if all(model.arrives(routes, *way, all) for way in ways):
            lab.run("ping", name, to, "--count", 1)
        elif not all(model.arrives(routes, *way, any) for way in ways):
            lab.run("ping", name, to, "--count", 1, "--timeout", "10ms", status=1)


def test_a_history(tmp_path, seed, tally):
    lab = Lab(tmp_path)
    try:
        history = History(lab, seed, tally)
        for _ in range(COMMANDS):
            history.play()
        assert not [path.name for path in (lab.labs / "default").iterdir()
                    if path.suffix in (".journal", ".committed")]
        routes, _ = tables(lab)
        if history.model.is_honest():
            assert routes == history.model.tables()
        saved = lab.folder / "saved.json"
        saved.write_text(lab.run("save").stdout)
        to = history.chance.choice(sorted(routes))
        assert_copy_is_the_same(history, saved)
        assert_expect_agrees(history, saved, routes, to)
        assert_judges_agree(history, routes, to)
    finally:
        lab.close()
