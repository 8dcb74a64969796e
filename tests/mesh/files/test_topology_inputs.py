"""The files of tests/inputs, each against its row in the README there."""
import bz2
import gzip
import re
from pathlib import Path

import pytest
from harness import real_topology
from topology_files import convert, parse

INPUTS = Path(__file__).parents[2] / "inputs"
ROWS = {cells[0]: cells[1:4] for line in (INPUTS / "README.md").read_text().splitlines()
        if (cells := [cell.strip() for cell in line.split("|")[1:-1]])
        and cells[1] in ("read", "note", "either")}

# Of the files that may be refused, those that are, with the words that say what they are.
REFUSED = {
    "matrix-triangle-bare.txt": "one triangle of a matrix",
    "nm-header-delay-capacity.txt": "an edge list with several numbers a link",
    "servers-and-costs.txt": "a list of routers", "inet.txt": "a list of routers",
    "rip-configs": "the config of one router", "adjacency-pairs.txt": "an adjacency list",
    "hosts-switches.topo": "hosts, switches and links", "brite.brite": "BRITE",
    "graph.net": "Pajek", "graph.gexf": "GEXF", "graph.mmd": "Mermaid", "graph.drawio": "draw.io",
    "core.xml": "CORE", "core.imn": "CORE", "servers-five-of-three.txt": "a list of routers",
    "ini-sections.conf": "Mini-NDN", "comma-ends-then-columns.txt": "a router and its figures",
    "netlab-fabric-only.yml": "fabric plugin",
}
READ = [name for name in ROWS if name not in REFUSED]
COST_KEYS = {"gml-value.gml": "value", "yed-edge-labels.graphml": "label"}


def expected_links(description):
    links = []
    for source, target, cost, remarks in re.findall(r"(\S+)–(\S+) ([\d.]+)(?: \((.*?)\))?",
                                                    description):
        link = {"source": source, "target": target, "cost": float(cost)}
        link.update(re.findall(r"(delay|rate) (\w+)", remarks))
        if remarks.startswith("reverse"):
            link["reverse_cost"] = float(remarks.split()[1])
        elif remarks in ("peers", "target is a customer"):
            link["relation"] = "peer" if remarks == "peers" else "customer"
        links.append(link)
    return links


def test_every_file_has_its_row():
    assert set(ROWS) == {path.name for path in INPUTS.iterdir()} - {"README.md"}
    assert all(ROWS[name][0] == "either" for name in REFUSED)


@pytest.mark.parametrize("name", READ)
def test_is_read(lab, name):
    must, routers, links = ROWS[name]
    found = parse(lab.run("convert", INPUTS / name))
    assert found.taken_for
    if must == "note":
        assert set(found.costs.values()) == {1}
        assert f"--cost-from {COST_KEYS[name]} takes it" in found.notes[0]
        found = parse(lab.run("convert", INPUTS / name, "--cost-from", COST_KEYS[name]))
    assert len(found.names) == int(routers)
    assert found.document["links"] == expected_links(links)


@pytest.mark.parametrize("name", REFUSED)
def test_is_told_by_name(lab, name):
    what, how_to_get_on = lab.run("convert", INPUTS / name, status=2).stderr.split(REFUSED[name], 1)
    assert what.startswith(f"ctl: {INPUTS / name}") and ";" in how_to_get_on


@pytest.mark.parametrize("name", [name for name in READ if (INPUTS / name).is_file()])
def test_other_ways_to_save_it_give_the_same_network(lab, name):
    text = (INPUTS / name).read_text()
    plain = convert(lab, text).document
    for saved in (text.replace("\n", "\r\n").encode("utf-16"), "\ufeff\n" + text.rstrip("\n"),
                  text.replace("\n", " \n") + "\n\n", f"Our network:\n\n```\n{text}\n```\nEnjoy!\n",
                  gzip.compress(text.encode()), bz2.compress(text.encode())):
        assert convert(lab, saved).document == plain, saved


def test_the_as_graph_has_its_published_size(lab):
    path = real_topology("as-caida20071105.txt")
    document = parse(lab.run("convert", path)).document
    assert (len(document["nodes"]), len(document["links"])) == (26475, 53381)
    assert all(node["as"] == int(node["id"]) for node in document["nodes"])
    rows = re.findall(r"^(\d+)\t(\d+)\t(-?\d)$", path.read_text(), re.MULTILINE)
    second_is = {(a, b): {"-1": "provider", "1": "customer", "0": "peer"}.get(code)
                 for a, b, code in rows}
    assert all(link.get("relation") == second_is[link["source"], link["target"]]
               for link in document["links"])
