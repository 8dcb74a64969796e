"""Topology files as running labs, and running labs as files."""
import json
import unicodedata

import pytest
from harness import ROUTERD, network, real_topology, until
from topology_files import REAL_NETWORKS, link, parse, save


def routes(lab, name="default"):
    tables = lab.json("--lab", name, "show", "routes")["routes"]
    return {(router, to): (route["cost"], route["via"])
            for router, table in tables.items() for to, route in table.items()}


def runnable_networks():
    return [pytest.param(name, marks=[pytest.mark.large] if routers > 100 else [])
            for name, (routers, *_) in REAL_NETWORKS.items() if routers < 1000]


@pytest.mark.parametrize("name", runnable_networks())
def test_real_networks_run_to_their_published_routes(lab, name):
    started = lab.up(real_topology(name))
    costs = [cost for cost, _ in routes(lab).values()]
    assert (started["routers"], started["links"], len(costs), sum(costs)) == REAL_NETWORKS[name]


def test_a_generated_grid_runs_from_a_pipe(lab):
    lab.run("up", "-", stdin=lab.run("generate", "grid", 3, 4).stdout)
    assert routes(lab)["r1", "r12"] == (5, ["r2", "r5"])


def test_a_refused_file_starts_nothing(lab):
    done = lab.run("up", save(lab, "A B 1\nB C 0\n"), status=2)
    assert 'net:2: cost "0" of link B–C must be above 0' in done.stderr
    lab.run("status", status=3)
    lab.run("save", status=3)


def routes_of_copy(lab, text):
    lab.run("--lab", "copy", "up", "-", stdin=text)
    found = routes(lab, "copy")
    lab.run("--lab", "copy", "down")
    return found


def test_converted_output_runs_the_same_network(lab):
    path = save(lab, "from,to,cost,rate\nA,B,9,50Gbit\nB,C,9,10Gbit\nB,C,9,15Gbit\nA,C,1,1Gbit\n")
    lab.up(path, "--set", "metric=bandwidth")
    assert routes(lab)["A", "C"] == (6, ["B"])
    converted = lab.run("convert", path, "--set", "metric=bandwidth").stdout
    assert routes_of_copy(lab, converted) == routes(lab)


def test_save_holds_the_changes_and_runs_beside_its_lab(lab):
    lab.up(network("A B 7", "B C 7", "A C 7", "C D 7", metric="hops", ecmp="off"))
    lab.run("cost", "C", "B", 2.5, "--one-way")
    lab.run("link", "A", "C", "down")
    lab.run("link", "C", "D", "--delay", "1ms", "--wait")
    assert lab.json("save") == {
        "settings": {"ecmp": "off"},
        "nodes": [{"id": name} for name in "ABCD"],
        "links": [link("A", "B", cost=1), link("A", "C", cost=1, state="down"),
                  link("B", "C", cost=1, reverse_cost=2.5), link("C", "D", cost=1, delay="1ms")]}
    assert routes(lab)["D", "A"] == (4.5, ["C"])
    for form in ("json", "graphml", "csv"):
        assert routes_of_copy(lab, lab.run("save", "--to", form).stdout) == routes(lab)


def test_save_keeps_dead_routers_and_the_keys_of_nodes(lab):
    nodes = [{"id": "A", "as": 7, "pos": [8.5, 47.25]}, {"id": "B", "as": 8}]
    lab.up({"nodes": nodes, "links": [link("A", "B", cost=3, relation="peer")]})
    addresses = {name: router["address"] for name, router in lab.routers().items()}
    lab.run("kill", "A")
    saved = parse(lab.run("save"))
    assert saved.document["nodes"] == nodes
    assert saved.document["links"] == [link("A", "B", cost=3, relation="peer")]
    assert "1 dead or paused router" in saved.notes[0]
    pinned = json.loads(lab.run("save", "--addresses").stdout)["nodes"]
    assert {node["id"]: node["address"] for node in pinned} == addresses


def test_a_name_is_one_however_it_was_composed(lab):
    apart, whole = "Zu\u0308rich", "Zürich"
    path = lab.folder / f"{apart}.json"
    path.write_text(json.dumps({"nodes": [{"id": 1, "label": apart}], "links": [[1, "B"]]}))
    lab.run("up", path)
    lab.run("add", "router", "Ko\u0308ln")
    lab.run("add", "link", "Köln", apart, "--wait")
    assert lab.json("ping", "B", "Ko\u0308ln", "--via", apart)["path"] == ["B", whole, "Köln"]
    assert list(lab.json("show", "routes", apart)["routes"]) == [whole]


def test_a_config_may_have_either_form_of_a_name(lab):
    lab.run("configs", save(lab, "Zürich Köln 3\n"), lab.folder / "configs")
    config = min((lab.folder / "configs").glob("*.json"))
    config.write_text(unicodedata.normalize("NFD", config.read_text()))
    assert "\u0308" in config.read_text()
    for path in (lab.folder / "configs").glob("*.json"):
        lab.spawn(ROUTERD, path)
    until(lambda: lab.run("ping", "Zürich", "Köln", status=None).returncode == 0)
