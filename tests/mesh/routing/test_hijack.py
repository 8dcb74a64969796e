"""Hijacks, origin validation and leaks, against an independent computation of valley-free routing.
`make bench` holds the whole AS graph to the same."""
import importlib.util
import random

import pytest

from harness import ROOT, real_topology

pytestmark = pytest.mark.both_hosts
SPEC = importlib.util.spec_from_file_location("valley_free", ROOT / "tests/bench/valley_free.py")
valley_free = importlib.util.module_from_spec(SPEC)
SPEC.loader.exec_module(valley_free)

PREFIX, PART = "192.0.2.0/24", "192.0.2.128/25"
LEGEND = "# -1 (<FromNodeId> is a customer of <ToNodeId>)\n"


def made_up_rows(draw):
    """Each AS buys from older ones, so that none is its own customer."""
    codes = {}
    for _ in range(25):
        codes[tuple(sorted(draw.sample(range(1, 61), 2)))] = draw.choice([0, 0, 0, 2])
    for customer in range(2, 61):
        for _ in range(2):
            codes[draw.randint(1, min(customer - 1, 20)), customer] = 1
    return [row for (a, b), code in codes.items()
            for row in ((a, b, code), (b, a, -1 if code == 1 else code))]


def real_rows(draw):
    """The 30 best connected ASes of 2007, and 120 of their neighbours."""
    file = real_topology("as-caida20071105.txt")
    relations = valley_free.read_relations(file)
    hubs = sorted(relations, key=lambda name: -len(relations[name]))[:30]
    kept = {*hubs, *draw.sample(sorted({name for hub in hubs for name in relations[hub]}), 120)}
    return [row for row in map(str.split, file.read_text().splitlines())
            if len(row) == 3 and {*row[:2]} <= kept]


def assert_agrees(lab, prefix, chosen):
    tables = lab.json("show", "prefixes")["prefixes"]
    assert valley_free.disagreements(chosen, prefix, tables) == []


@pytest.mark.parametrize("rows, seed", [(made_up_rows, 1), (made_up_rows, 2), (real_rows, 1)])
def test_every_as_chooses_as_valley_free_routing_says(lab, rows, seed):
    draw = random.Random(seed)
    file = lab.folder / "relations.txt"
    file.write_text(LEGEND + "".join("\t".join(map(str, row)) + "\n" for row in rows(draw)))
    relations = valley_free.read_relations(file)
    owner, hijacker, *validators = draw.sample(sorted(relations), len(relations) // 3)
    lab.up(file, "--protocol", "pv", "--set", "destinations=prefixes")
    lab.run("announce", owner, PREFIX, "--wait")
    alone = valley_free.choices(relations, [owner])
    assert_agrees(lab, PREFIX, alone)

    lab.run("announce", hijacker, PREFIX, "--wait")
    hijacked = valley_free.choices(relations, [owner, hijacker])
    assert_agrees(lab, PREFIX, hijacked)
    assert valley_free.disagreements(alone, PREFIX, lab.json("show", "prefixes")["prefixes"])
    drawn = lab.json("check")["drawn"][0]
    assert {origin["router"]: set(origin["routers"]) for origin in drawn["origins"]} == {
        name: valley_free.drawn_to(hijacked, name) for name in (owner, hijacker)}
    assert drawn["split"] == sum(len(choice.ends) > 1 for choice in hijacked.values())

    lab.run("announce", hijacker, PART)
    lab.run("validate", PREFIX, owner, "--at", ",".join(validators), "--wait")
    for prefix, origins in (PREFIX, [owner, hijacker]), (PART, [hijacker]):
        assert_agrees(lab, prefix, valley_free.choices(relations, origins, validators, owner))
    lab.run("check")

    lab.run("validate", PREFIX, "--stop")
    lab.run("withdraw", hijacker, PREFIX, PART, "--wait")
    assert_agrees(lab, PREFIX, alone)
    assert_agrees(lab, PART, {})


def test_a_leak_draws_a_provider_through_its_customer(lab):
    lab.up("providers", "--set", "destinations=prefixes")
    lab.run("announce", "Shop", PREFIX, "--wait")
    lab.run("leak", "Campus", "--wait")
    assert lab.json("trace", "Home", "192.0.2.1")["path"] == [
        "Home", "South", "Campus", "North1", "Shop"]
    assert lab.json("check", status=1)["leakers"] == ["Campus"]
    lab.run("leak", "Campus", "--stop", "--wait")
    assert "Campus" not in lab.json("trace", "Home", "192.0.2.1")["path"]
    lab.run("check")


def test_a_large_lab_explores_no_paths_to_a_prefix_that_is_withdrawn(lab):
    def messages():
        counters = lab.json("show", "counters")["counters"]
        return sum(router["messages_sent"] for router in counters.values())

    grid = lab.json("generate", "grid", 12)
    first, last = grid["nodes"][0]["id"], grid["nodes"][-1]["id"]
    lab.up(grid, "--protocol", "pv", "--set", "destinations=prefixes", "--virtual")
    for _ in "the first time", "and again":
        lab.run("announce", first, "192.0.2.0/24", "--wait")
        assert lab.json("lookup", last, "192.0.2.1")["cost"] == 22
        before = messages()
        assert lab.json("withdraw", first, "192.0.2.0/24", "--wait")["converged_ms"] < 10
        assert messages() - before <= 2 * len(grid["links"])
        lab.run("check")
