"""The grader is tested as tests are: a mutant of a right program may pass only if it is right too.

Whether it is right is decided here, by networkx, on larger networks and longer histories than the
stages have. Nothing of routerd takes part in that."""
import ast
import collections
import copy
import json
import os
import random

import networkx
import pytest
from course import SOLUTIONS, script

COUNT = int(os.environ.get("ROUTERD_MUTANTS", 4))
REFERENCES = ["distance_vector", "link_state", "hop_count"]
OPERATORS = {ast.Lt: [ast.LtE, ast.Gt], ast.Gt: [ast.GtE, ast.Lt], ast.Eq: [ast.NotEq],
             ast.NotEq: [ast.Eq], ast.In: [ast.NotIn], ast.NotIn: [ast.In], ast.IsNot: [ast.Is],
             ast.Add: [ast.Sub, ast.Mult], ast.And: [ast.Or], ast.Or: [ast.And]}


def replacements(node):
    """What a slip could make of this piece of syntax."""
    yield from (other() for other in OPERATORS.get(type(node), []))
    if isinstance(node, ast.Constant) and type(node.value) is int:
        yield from (ast.Constant(node.value + step) for step in (1, -1))
    elif isinstance(node, (ast.Assign, ast.AugAssign, ast.Delete, ast.Expr, ast.If)):
        if not isinstance(getattr(node, "value", None), ast.Constant):
            yield ast.Pass()
    elif isinstance(node, ast.Compare):
        yield from (ast.Constant(True), ast.Constant(False))
    elif isinstance(node, ast.BoolOp):
        yield from node.values
    elif isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("round", "dict", "sorted"):
        yield node.args[0]
    elif isinstance(node, ast.Name) and node.id == "min":
        yield ast.Name("max")


def mutants(name):
    tree = ast.parse((SOLUTIONS / f"{name}.py").read_text())
    for parent in list(ast.walk(tree)):
        for field, held in ast.iter_fields(parent):
            for index, node in enumerate(held if isinstance(held, list) else [held]):
                for other in replacements(node):
                    changed = copy.copy(held) if isinstance(held, list) else [held]
                    changed[index] = other
                    setattr(parent, field, changed if isinstance(held, list) else other)
                    yield ast.unparse(tree)
                    setattr(parent, field, held)


def chosen_mutants():
    found = sorted({text for name in REFERENCES for text in mutants(name)})
    random.Random(2).shuffle(found)
    return found[:COUNT]


class Network:
    """Runs the body of the program's loop once for each event, in a random order of links."""

    def __init__(self, source, seed):
        *prelude, loop = ast.parse(source).body
        self.prelude, self.turn = (compile(ast.Module(body, []), "mutant", "exec")
                                   for body in (prelude, loop.body))
        self.random = random.Random(seed)
        size = self.random.randint(10, 20)
        shape = networkx.connected_watts_strogatz_graph(size, 2, 0.2, seed=seed)
        shape.add_edges_from(self.random.sample(range(size), 2) for _ in range(seed % 5))
        self.links = [(f"R{a}", f"R{b}") for a, b in shape.edges]
        self.costs = {way: self.draw_cost() for link in self.links for way in (link, link[::-1])}
        self.down, self.programs, self.tables, self.wires = set(), {}, {}, {}
        for node in shape:
            self.start(f"R{node}")

    def draw_cost(self):
        return self.random.choice([1000, 2000, 3000, 1, 1001, self.random.randint(1, 50000)])

    def tell(self, router, **event):
        program = self.programs[router]
        program["line"] = json.dumps(event)
        exec(self.turn, program)
        answer = json.loads(program.pop("answer"))
        self.tables[router] = answer["routes"]
        for message in answer["send"]:
            self.wires.get((router, message["to"]), []).append(message["body"])

    def start(self, router):
        program = self.programs[router] = {"print": lambda line, flush: program.update(answer=line)}
        exec(self.prelude, program)
        self.tell(router, event="start", name=router)
        self.rewire()

    def rewire(self):
        working = {way for link in set(self.links) - self.down for way in (link, link[::-1])
                   if set(link) <= self.programs.keys()}
        changed = sorted(working ^ self.wires.keys())
        self.wires = {way: self.wires.get(way, collections.deque()) for way in sorted(working)}
        for a, b in changed:
            if (a, b) in working:
                self.tell(a, event="link_up", neighbor=b, cost=self.costs[a, b] / 1000)
            elif a in self.programs:
                self.tell(a, event="link_down", neighbor=b)

    def deliver(self, most):
        """True if nothing is left."""
        for _ in range(most):
            if not (busy := [way for way, wire in self.wires.items() if wire]):
                return True
            a, b = self.random.choice(busy)
            self.tell(b, event="message", **{"from": a}, body=self.wires[a, b].popleft())
        return False

    def disturb(self):
        link = self.random.choice(self.links)
        a, b = self.random.sample(link, 2)
        dead = sorted({end for link in self.links for end in link} - self.programs.keys())
        match self.random.randrange(4):
            case 0:
                self.costs[a, b] = self.draw_cost()
                if (a, b) in self.wires:
                    self.tell(a, event="link_cost", neighbor=b, cost=self.costs[a, b] / 1000)
            case 1 if dead:
                self.start(dead[0])
            case 1:
                del self.programs[a]
            case _:
                self.down ^= {self.random.choice(sorted(self.down) + [link])}
        self.rewire()

    def assert_right(self):
        assert self.deliver(50000), "it never settles"
        graph = networkx.DiGraph([(*way, {"weight": self.costs[way]}) for way in self.wires])
        graph.add_nodes_from(self.programs)
        every = dict(networkx.all_pairs_dijkstra_path_length(graph))
        for router, least in every.items():
            table = {to: route for to, route in self.tables[router].items()
                     if to != router and route["via"]}
            assert table.keys() == least.keys() - {router}
            for to, route in table.items():
                assert round(route["cost"] * 1000) == least[to]
                assert all(self.costs[router, hop] + every[hop][to] == least[to]
                           for hop in route["via"])


def assert_routes_rightly(source, histories):
    for seed in range(histories):
        network = Network(source, seed)
        for _ in range(30):
            network.disturb()
            if network.random.random() < 0.4:
                network.deliver(network.random.randrange(10))
            else:
                network.assert_right()


@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_are_right(name):
    assert_routes_rightly((SOLUTIONS / f"{name}.py").read_text(), 1)


def test_the_judge_of_mutants_can_fail():
    text = (SOLUTIONS / "link_state.py").read_text().replace("if own:", "if False:")
    with pytest.raises(AssertionError):
        assert_routes_rightly(text, 5)


@pytest.mark.parametrize("source", chosen_mutants(), ids=range(COUNT))
def test_a_mutant_with_full_marks_is_right(lab, source):
    words = ["grade", "--program", script(lab, source), "--set", "program_time=2s"]
    # Most fail early, and need not be played to the end.
    for stages in ["--stage", "newcomer"], ["--stage", "cheapest", "--stage", "failure"], []:
        if status := lab.run(*words, *stages, status=None).returncode:
            assert status == 1
            return
    print("full marks")
    assert_routes_rightly(source, 8)
