"""The files of other emulators, of data sets and of Graphviz, and the limits on them."""
import bz2
import gzip
import json
import subprocess

import pytest
from topology_files import convert, link, refusal


def links(lab, content, *options):
    return convert(lab, content, *options).document["links"]


def test_containerlab_gives_no_port_address_or_command(lab):
    found = convert(lab, f"""
name: lab
topology:
  nodes:
    a: {{mgmt-ipv4: 192.0.2.1, exec: ["touch {lab.folder}/ran"]}}
    b-1:
  links:
    - endpoints: [a:e1, "b-1:e1/1:2"]
    - endpoints: [a:e2, host:veth0]
    - {{type: veth, endpoints: [{{node: b-1, interface: e2}}, {{node: a, interface: e3}}]}}
""")
    assert found.document["nodes"] == [{"id": "a"}, {"id": "b-1"}]
    assert found.costs == {("a", "b-1"): 1}
    assert any("left out 1 link with no second router" in note for note in found.notes)
    assert not (lab.folder / "ran").exists()


def test_netlab_has_many_ways_to_write_a_link(lab):
    text = """
slow: &slow {tc.delay: 5, bandwidth: 64}
groups: {_auto_create: true, edge: {members: [d, e-1]}}
nodes: [a, b, c]
vlans: {red: {links: [d-e-1]}}
links:
- a-b-c
- {a: {ospf.cost: 3, tc.loss: 1}, d: , <<: *slow}
- group: core
  ospf: {cost: 2}
  members: [b-d, {lag.members: [c-d, c-d], ospf.cost: 9}]
- {interfaces: [a, e-1], disable: true}
"""
    assert refusal(lab, text).startswith("8: ctl cannot take tc.loss from one end of a link")
    found = convert(lab, text, "--ignore", "tc.loss")
    assert found.costs == {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1, ("a", "d"): (3, 1),
                           ("b", "d"): 2, ("c", "d"): 9, ("d", "e-1"): 1}
    assert found.document["links"][3].items() >= {"delay": "5ms", "rate": "64kbit"}.items()
    assert any("turned 1 shared segment" in note for note in found.notes)
    assert "not among the nodes" in refusal(lab, "nodes: [a, b]\nlinks: [a-c]\n")


def test_netlabs_areas_and_as_numbers(lab):
    found = convert(lab, "bgp.as: 9\nospf: {area: 2}\nnodes: {a: {bgp.as: 7}, b: , c: }\n"
                         "nodes.d.bgp: {as: 8}\nlinks:\n- {a: , b: , ospf.area: 0.0.0.1}\n- b-c\n"
                         "- {c: , d: , delay: 3ms}\n").document
    assert [node["as"] for node in found["nodes"]] == [7, 9, 9, 8]
    assert [each["area"] for each in found["links"]] == [1, 2, 2]
    assert found["links"][2]["delay"] == "3ms"
    for text in ("nodes: {a: {ospf.area: 1}, b: }\nlinks: [a-b]",
                 "nodes: [a, b]\nlinks: [{a: {ospf.area: 1}, b: }]",
                 "nodes: [a, b]\ngroups: {g: {members: [a], ospf.area: 1}}\nlinks: [a-b]"):
        assert "say --ignore ospf.area" in refusal(lab, text)
        assert links(lab, text, "--ignore", "ospf.area") == [link("a", "b", cost=1)]


def test_yaml_with_pairs_for_links_keeps_all_our_keys(lab):
    found = convert(lab, "settings: {protocol: pv}\nnodes:\n- {name: A, as: 1, daemon: bird}\n"
                         "- {name: B}\nlinks:\n- [A, B]\n")
    assert found.taken_for.startswith("node-link YAML")
    assert found.document["settings"] == {"protocol": "pv"}
    assert found.document["nodes"][0] == {"id": "A", "as": 1, "daemon": "bird"}


def test_yamls_merge_keys(lab):
    text = """
slow: &slow {cost: 10, delay: 20ms}
lossy: &lossy {<<: *slow, loss: 1%%, cost: 5}
common: &common {protocol: dv}
settings: {<<: *common}
links:
  - {<<: [*lossy, {source: A, rate: 1Mbit, cost: 7}], target: B, delay: 1ms}
  - {source: B, target: C, cost: %s}
"""
    found = convert(lab, text % 2).document
    assert found["settings"] == {"protocol": "dv"}
    assert found["links"][0] == link("A", "B", cost=5, delay="1ms", loss="1%", rate="1Mbit")
    assert refusal(lab, text % 0).startswith('8: cost "0"')
    assert "<< takes a mapping" in refusal(lab, "links: [{source: A, target: B, <<: 3}]")


def test_a_kathara_domain_links_all_its_machines(lab):
    found = convert(lab, 'a[0]="X"\nb[0]=X/02:00:00:00:00:01\nc[1]=X\nc[image]=frr\n')
    assert set(found.costs) == {("a", "b"), ("a", "c"), ("b", "c")}
    assert "turned 1 shared segment" in found.notes[0]


def test_p4_defaults_give_way_to_a_links_own_figures(lab):
    network = {"default": {"bw": 10}, "hosts": {"h1": {}}, "switches": {"s-p": {}, "s2": {}},
               "links": [["h1", "s-p-p1"], ["s-p", "s2-p3", {"bw": 2, "weight": 5}]]}
    assert links(lab, {"topology": network}) == [link("h1", "s-p", cost=1, rate="10Mbit"),
                                                 link("s-p", "s2", cost=5, rate="2Mbit")]


def test_p4app_needs_no_list_of_switches_but_one_of_links(lab):
    def app(**targets):
        return {"program": "a.p4", "targets": targets}
    assert links(lab, app(multiswitch={"links": [["h1", "s1"], ["s1", "h2", 50]]})) == [
        link("h1", "s1", cost=1), link("s1", "h2", cost=1, delay="50ms")]
    assert "this p4app file lists no links" in refusal(lab, app(mininet={"num-hosts": 2}))


def test_sndlibs_figures_count_where_they_are_asked_for(lab):
    text = "NODES (\n a ( 0 0 )\n b ( 1 1 )\n)\nLINKS (\n l ( a b ) 40.00 0.00 0.00 7.00 ( )\n)\n"
    assert links(lab, text) == [link("a", "b", cost=1)]
    assert links(lab, text, "--unit", "capacity=Mbit", "--cost-from", "setup_cost") == [
        link("a", "b", cost=7, rate="40Mbit")]
    assert "routing_cost is 0 on every link" in refusal(lab, text, "--cost-from", "routing_cost")


def test_a_label_that_is_no_cost_gets_advice_that_works(lab):
    text = "graph {a -- b [label=4]; b -- c [%s]}"
    assert "without it, this link gets the median" in refusal(lab, text % "label=HNA",
                                                              "--cost-from", "label")
    assert convert(lab, text % "", "--cost-from", "label").costs == {("a", "b"): 4, ("b", "c"): 4}


def test_gns3_filters_and_suspended_links(lab):
    nodes = [{"node_id": "u1", "name": "R1"}, {"node_id": "u2", "name": "R2"}]
    cable = {"nodes": nodes, "suspend": True, "filters": {"delay": [20, 5], "packet_loss": [2]}}
    assert links(lab, {"topology": {"nodes": nodes, "links": [cable]}}) == [
        link("R1", "R2", cost=1, delay="20ms", jitter="5ms", loss="2%", state="down")]
    cable["filters"]["corrupt"] = [5]
    assert "cannot take filters.corrupt" in refusal(lab, {"topology": {"nodes": nodes,
                                                                       "links": [cable]}})


def test_a_mesh_maps_name_is_mended(lab):
    found = convert(lab, {"nodes": [{"node_id": "1"}, {"node_id": "2", "hostname": "roof\btop"}],
                          "links": [link("1", "2", source_tq=1)]})
    assert found.names == ["1", "roof top"]
    assert "mended 1 name" in found.notes[0]


@pytest.mark.parametrize("text", [
    "1|2|-1|bgp\n3|2|1|bgp\n1|3|0|mlp\n3|4|2|bgp\n",
    "1\t2\t1\n2\t1\t-1\n3\t2\t-1\n2\t3\t1\n1\t3\t0\n3\t1\t0\n3\t4\t2\n4\t3\t2\n",
])
def test_caida_and_snap_have_opposite_signs(lab, text):
    found = convert(lab, text).document
    assert [node["as"] for node in found["nodes"]] == [1, 2, 3, 4]
    assert [each.get("relation") for each in found["links"]] == ["customer", "provider", "peer",
                                                                 None]


def test_dot_ports_chains_and_subgraphs(lab):
    found = convert(lab, """digraph { edge [weight=2]
        a:p1:n -> b -> {c; subgraph s {edge [weight=7] d -> e}} // and back:
        a -> b [dir=back, weight=5]; c -> e [style=invis] }""",
                    "--ignore", "direction")
    assert found.costs == {("a", "b"): (2, 5), ("b", "c"): 2, ("b", "d"): 2, ("b", "e"): 2,
                           ("d", "e"): 7}


@pytest.mark.parametrize("body", [
    "subgraph s {a b} x -- subgraph s {c}",
    "subgraph s {edge [weight=7] a -- b} subgraph s {c -- d} e -- f",
    "subgraph s {edge [weight=7] a b} x -- subgraph s {}",
    "subgraph s {a -- b} edge [weight=3] subgraph s {c -- d}",
    "subgraph s {edge [weight=7] a -- b} edge [weight=3] subgraph s {{c -- d}}",
    "subgraph p {subgraph s {a -- b}} x -- subgraph s {c}",
    "subgraph p {subgraph s {a b}} subgraph p {x -- subgraph s {c}} y -- subgraph p {}",
    "{subgraph s {a -- b}} {x -- subgraph s {c}}",
    "subgraph s {a} -- x -- subgraph s {b}",
])
def test_a_dot_subgraph_that_is_named_again_goes_on_as_in_graphviz(lab, body):
    text = f"graph {{ edge [weight=2] {body} }}"
    edges = subprocess.run(["gvpr", 'E {print(tail.name, " ", head.name, " ", weight)}'],
                           input=text, text=True, capture_output=True, check=True).stdout
    assert {frozenset(ends): cost for ends, cost in convert(lab, text).costs.items()} == {
        frozenset((a, b)): int(cost) for a, b, cost in map(str.split, edges.splitlines())}


@pytest.mark.parametrize("pack, name", [(gzip.compress, "gzip"), (bz2.compress, "bzip2")])
def test_packed_files(lab, pack, name):
    assert convert(lab, pack(b"A B 2\n") + pack(b"B C 3\n")).costs == {("A", "B"): 2, ("B", "C"): 3}
    assert f"{name} data is damaged or cut off" in refusal(lab, pack(b"A B 2\n")[:-5])
    assert "once unpacked: the file is larger" in refusal(lab, pack(bytes(1 << 20)) * 10_000)


def laughs():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 10)}]\n" for n in range(1, 12)]
    return "nodes: [a]\nl0: &l0 [lol]\n" + "".join(levels)


def crowd(count):
    return " ".join(f"r{number}" for number in range(count))


LIMITS = {
    "aliases": (laughs, "with its aliases written out"),
    "alias in itself": (lambda: "nodes: &a [*a]\n", "refers to nothing that has ended"),
    "deep YAML": (lambda: "nodes: " + "[" * 100_000, "deeper than the limit of 64"),
    "deep aliases": (lambda: "nodes: &a0 [x]\n" + "".join(
        f"k{n}: &a{n + 1} [*a{n}]\n" for n in range(100)), "deeper than the limit of 64"),
    "deep DOT": (lambda: "graph " + "{" * 100_000, "deeper than the limit of 64"),
    "deep SNDlib": (lambda: "<network><networkStructure>" + "<a>" * 100, "limit of 64"),
    "DOT product": (lambda: "graph { {%s} -- {%s} }" % (crowd(1100), crowd(1100)), "1000000 links"),
    "DOT subgraphs": (lambda: "graph {%s}" % "".join(f"subgraph s{n} {{}}" for n in range(100_001)),
                      "100000 subgraphs"),
    "DOT members": (lambda: "graph {%s}" % ("subgraph s {" * 60 + crowd(40_000) + "}" * 60),
                    "2000000 members"),
    "segment": (lambda: "".join(f"r{n}[0]=A\n" for n in range(1500)), "1000000 links"),
    "shared figure": (lambda: json.dumps({"default": {"bw": "1" * 9999}, "switches": {"s": {}},
                                          "links": [["s", "h"]]}), "figures exceed the limit"),
    "count line": (lambda: "4000000000 1\n0 1 5\n", "100000 routers"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_small_file_cannot_ask_for_endless_work(lab, name):
    write, cause = LIMITS[name]
    assert cause in refusal(lab, write())


def test_a_topology_as_other_languages_write_it(lab):
    def converted(topology):
        return lab.json("convert", "-", stdin=json.dumps(topology))
    plain = converted({"settings": {"protocol": "pv", "hop_limit": 9},
                       "nodes": [{"id": 1, "as": 10}, {"id": 2}],
                       "links": [{"source": 1, "target": 2, "queue": 50, "area": 1}]})
    other = converted({"settings": {"protocol": "PV", "hop_limit": 9.0, "hello": None},
                       "nodes": [{"id": 1, "as": 10.0, "routes": None}, {"id": 2.0, "as": None}],
                       "links": [{"source": 1.0, "target": 2, "queue": 50.0, "area": 1.0,
                                  "cost": None, "delay": None}]})
    assert other == plain
    links = [{"source": "A", "target": "B"}]
    for empty in None, [], {}:
        assert converted({"settings": empty, "nodes": empty, "links": links}) == \
            converted({"links": links})
    by_index = convert(lab, {"nodes": [{"name": "A"}, {"name": "B"}],
                             "links": [link(0.0, 1.0, cost=None)]})
    assert by_index.costs == {("A", "B"): 1} and "took 1 null cost as left out" in by_index.notes[0]
