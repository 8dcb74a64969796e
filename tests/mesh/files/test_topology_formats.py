"""JSON, GraphML and GML as other tools write them, in any encoding."""
import io
import json
import lzma

import networkx
import pytest
from harness import real_topology
from topology_files import REAL_NETWORKS, convert, graphml, link, parse, refusal

PATH = {("A", "B"): 2, ("B", "C"): 1.5}


@pytest.mark.parametrize("name", REAL_NETWORKS)
def test_real_networks_have_their_published_size(lab, name):
    found = parse(lab.run("convert", real_topology(name)))
    assert (len(set(found.names)), len(found.costs)) == REAL_NETWORKS[name][:2]
    assert set(found.costs.values()) == {1}
    assert not any("unknown key" in note for note in found.notes)


@pytest.mark.parametrize("name", ["Abilene", "Cogentco", "Interoute"])
def test_the_zoo_gives_one_network_in_both_formats(lab, name):
    a, b = (parse(lab.run("convert", real_topology(f"{name}.{end}"))) for end in ("gml", "graphml"))
    assert a.document["nodes"] == b.document["nodes"]
    assert set(map(frozenset, a.costs)) == set(map(frozenset, b.costs))


@pytest.mark.parametrize("document", [
    {"edges": [link("A", "B", weight=2), link("B", "C", metric="1.5")]},
    {"Links": [{"Source": "A", "Target": "B", "Cost": 2}, {"from": "B", "to": "C", "cost": 1.5}]},
    {"links": [link("A", "B", weight=9, cost=2), link("B", "C", metric=9, weight=1.5)]},
    {"links": [link(7, "8", cost=2), link(8.0, 9, cost=1.5)],
     "nodes": [{"id": 7, "name": "A", "label": "x"}, {"id": 8, "label": "B"},
               {"id": "9", "name": "", "label": "C"}]},
    {"nodes": [{"name": n, "group": 1} for n in "ABC"],
     "links": [link(0, 1, weight=2, value=8), link(1, 2, weight=1.5)]},
    {"nodes": [{"id": n} for n in "ABC"], "links": [link(0, 1, cost=2), link(1, 2, cost=1.5)]},
    {"nodes": [{"id": 10 + i, "name": n} for i, n in enumerate("ABC")],
     "links": [link(0, 1, cost=2), link(1, 2, cost=1.5)]},
    {"nodes": [{"id": n, "index": i, "vx": 0.1} for i, n in enumerate("ABC")],
     "links": [link({"id": "A"}, {"id": "B"}, cost=2), link({"id": "B"}, {"id": "C"}, cost=1.5)]},
    {"type": "NetworkGraph", "protocol": "olsr", "version": "0.6", "metric": "etx",
     "nodes": [{"id": f"10.0.0.{i}", "label": n, "local_addresses": [],
                "properties": {"address": "Main St"}} for i, n in enumerate("ABC")],
     "links": [link("10.0.0.0", "10.0.0.1", cost=2.0, cost_text="", properties={"lq": 1}),
               link("10.0.0.1", "10.0.0.2", cost=1.5)]},
    {"nodes": [{"id": i, "name": n, "x": None, "y": float("nan")} for i, n in enumerate("ABC")],
     "links": [link(0, 1, cost=2, source_tq=0.5, target_tq=1, type="wifi", date="x"),
               link(1, 2, cost=1.5, seen=10 ** 30)]},
    [link("A", "B", cost=2), link("B", "C", cost=1.5)],
    {"nodes": ["A", "B", "C"], "links": [["A", "B", 2], ["B", "C", {"weight": 1.5}]]},
], ids=["edges", "letter case", "precedence", "ids", "d3 names", "d3 ids", "d3 numeric ids",
        "d3 laid out", "NetJSON", "meshnet-lab", "bare list", "lists"])
def test_json_dialects(lab, document):
    found = convert(lab, document)
    assert (found.names, found.costs, found.notes) == (["A", "B", "C"], PATH, [])


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph, networkx.MultiGraph])
@pytest.mark.parametrize("write", [
    networkx.write_graphml, networkx.write_gml, networkx.write_edgelist,
    networkx.write_weighted_edgelist,
    lambda graph, out: out.write(json.dumps(networkx.node_link_data(graph)).encode())])
def test_what_networkx_writes(lab, kind, write):
    graph, out = kind(), io.BytesIO()
    graph.add_edge("Zürich", "R&D", weight=2, colour="dark red")
    graph.add_edge("R&D", "007", weight=0.125)
    write(graph, out)
    options = ("--ignore", "direction") if graph.is_directed() else ()
    assert convert(lab, out.getvalue(), *options).costs == {("Zürich", "R&D"): 2,
                                                            ("R&D", "007"): 0.125}


def test_graphml_defaults_and_nested_graphs(lab):
    keys = ('<key id="w" for="edge" attr.name="weight"><default>4</default></key>\n'
            '<key id="n" for="node" attr.name="weight"><default>9</default></key>\n'
            '<key id="as" for="all"><default>7</default></key>\n')
    found = convert(lab, graphml("""
        <edge source="A" target="B"/>
        <node id="A"><port name="p"><data key="as">8</data></port></node>
        <node id="B"><data key="as"> 3 </data><graph><node id="C"/></graph></node>
        <edge source="B" target="C"><data key="w"><![CDATA[2]]></data></edge>""", keys))
    assert found.costs == {("A", "B"): 4, ("B", "C"): 2}
    assert [node["as"] for node in found.document["nodes"]] == [7, 3, 7]
    assert found.notes == []


def test_graphml_of_yed(lab):
    def shape(number, label):
        return (f'<node id="n0::n{number}"><data key="d6"><y:ShapeNode>'
                f'<y:Geometry height="30.0" x="{number}.5" y="20.0"/>'
                f'<y:NodeLabel x="4" y="5">{label}<y:LabelModel><y:Smart/></y:LabelModel>\n'
                '</y:NodeLabel></y:ShapeNode></data></node>\n')
    text = graphml(
        '<node id="n0" yfiles.foldertype="group"><data key="d6"><y:NodeLabel>Site</y:NodeLabel>'
        '</data><graph edgedefault="directed">' + shape(0, "Core\nswitch") + shape(1, "Lab") +
        '</graph></node><edge source="n0::n0" target="n0::n1"><data key="d9"><y:PolyLineEdge>'
        '<y:EdgeLabel>5</y:EdgeLabel></y:PolyLineEdge></data></edge>',
        '<key for="node" id="d6" yfiles.type="nodegraphics"/>', "directed")
    found = convert(lab, text, "--cost-from", "label")
    assert found.document["nodes"] == [{"id": "Core switch", "pos": [0.5, -20]},
                                       {"id": "Lab", "pos": [1.5, -20]}]
    assert found.costs == {("Core switch", "Lab"): 5}


def test_gml_of_editors(lab):
    found = convert(lab, """# saved by hand
Creator "yFiles"
Version 2.2
graph
[
  node [ id 9 label "Frame" isGroup 1 ]
  node [ id 0 label "K&ouml;ln &amp; &#66;onn" graphics [ x 1.5 y 2 Line [ w 1 ] ] ]
  node [ id 1 label "AT&T [east]" pos 3 pos 4 ]
  edge [ source 0 target 1 weight 2.0E0 ]
  edge [ source 1 target 0 weight 3 ]
  directed 1
]""")
    assert found.document["nodes"] == [{"id": "Köln & Bonn", "pos": [1.5, -2]},
                                       {"id": "AT&T [east]", "pos": [3, 4]}]
    assert list(found.costs.values()) == [(2, 3)]


SAMPLES = {
    "json": json.dumps({"links": [link("Zürich", "São Paulo – Sé", cost=2.5)]}, indent=1,
                       ensure_ascii=False),
    "graphml": graphml('<edge source="Zürich" target="São Paulo – Sé">\n'
                       '<data key="cost">2.5</data></edge>'),
    "gml": 'graph [\nedge [\nsource "Zürich"\ntarget "São Paulo – Sé"\ncost 2.5\n]\n]\n',
    "csv": "source,target,cost\nZürich,São Paulo – Sé,2.5\n",
    "list": '# a remark\nZürich "São Paulo – Sé" 2.5\n',
    "matrix": ";Zürich;São Paulo – Sé\nZürich;0;2,5\nSão Paulo – Sé;2,5;0\n",
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_encodings_and_line_ends(lab, sample):
    costs = {("Zürich", "São Paulo – Sé"): 2.5}
    marked = [("\ufeff", name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")]
    for mark, encoding in marked + [("", "utf-8")]:
        for line_end in ("\n", "\r\n", "\r"):
            found = convert(lab, (mark + SAMPLES[sample].replace("\n", line_end)).encode(encoding))
            assert found.costs == costs, (encoding, line_end)
    for unstated in "UTF-16LE", "windows-1252":
        saved = SAMPLES[sample].encode(unstated)
        assert f"--encoding {unstated}" in refusal(lab, saved)
        assert convert(lab, saved, "--encoding", unstated).costs == costs


def test_named_encodings(lab):
    declared = graphml('<node id="Łódź"/>').replace("UTF-8", "ISO-8859-2").encode("iso-8859-2")
    assert convert(lab, declared).names == ["Łódź"]
    typed = "Омск Томск\n".encode("koi8-r")
    assert convert(lab, typed, "--encoding", "KOI8-R").names == ["Омск", "Томск"]
    assert 'unknown encoding "klingon"' in refusal(lab, typed, "--encoding", "klingon")


def test_standard_input_and_missing_files(lab):
    assert parse(lab.run("convert", "-", stdin="A B 2\nB C 1.5\n")).costs == PATH
    assert "standard input:1: " in lab.run("convert", "-", stdin="A B 0\n", status=2).stderr
    assert "nothing: No such file" in lab.run("convert", lab.folder / "nothing", status=2).stderr
    assert "the folder has no files" in lab.run("convert", lab.folder, status=2).stderr


def json_lines(*links):
    return '{"links": [\n' + ",\n".join(map(json.dumps, links)) + "\n]}"


@pytest.mark.parametrize("content, message", [
    (json_lines(link("A", "B"), link("B", "C", cost=0)), '3: cost "0" of link B–C must be above 0'),
    (json_lines(link("A", "B", weight=-3)), '2: weight "-3" of link A–B must be above 0'),
    (json_lines(link("A", "B", reverse_cost=2e9)), '2: reverse_cost "2000000000" of link A–B must'),
    (json_lines(link("A", "B", cost=0.0001)), '2: cost "0.0001" of link A–B must be at least'),
    (json_lines(link("A", "B", cost=True)), '2: cost "true" of link A–B is not a number'),
    (json_lines(link("A", "B", cost="")), "2: cost of link A–B is null or empty"),
    (json_lines(link("A", "B", cost=float("nan"))), '2: cost "NaN" of link A–B is not a number'),
    (json_lines(link("A", "B", delay=5)), '2: link A–B: delay: "5" needs a unit'),
    (json_lines(link("A", "B", state="dwon")), '2: link A–B: state: "dwon" is not up, down or'),
    (json_lines(link("A", "B"), {"source": "A"}), '3: link 2 of the list has no "target"'),
    (json_lines(link("A", "B\x1b")), '2: name "B?" is not printable'),
    (json_lines(link("A", "x" * 129)), "2: name \"xxxx"),
    (json_lines(link("A", "B"), link("B", "C"))[:-9], "3: the file is cut off"),
    ('{"links": [],\n"settings": {"helo": "1s"}}', '2: unknown setting "helo"; did you mean'),
    ('{"links": [{"source": "A", "source": "B"}]}', "1: not valid JSON: duplicate"),
    ('{"links": [["A", "B"]],\n"edges": [["A", "C"]]}', '2: "edges" is a second list'),
    ('{"nodes": [{"name": "A"}],\n"links": [[0, 1]]}', "2: link 1 leads to the node at index 1"),
    ('{"nodes": [\n{"id": "A", "address": "x"}]}', "2: node A: address: "),
    ('{"nodes": [\n{"id": "A", "routes": {"Z": "A"}}]}', '2: the routes of A name "Z"'),
    ('{"name": "package"}', '1: the JSON has no list of "links"'),
    ('{"links": []}', " the file has no routers"),
    (graphml('<node id="A"/>\n<edge source="A"/>'), "5: an <edge> has no target"),
    (graphml('<node id="A"/>')[:-12], "4: the file is cut off"),
    (graphml('<node id="A">'), "4: not valid XML: mismatched tag"),
    (graphml("<hyperedge/>"), "4: a <hyperedge> is no link"),
    (graphml('</graph><graph>'), "4: the file holds a second <graph>"),
    ("\n<gexf/>", "2: the XML is <gexf>, not <graphml>"),
    ('graph [\nedge [ source 1 target 2\nweight 0 ] ]', '2: weight "0" of link 1–2 must be'),
    ('graph [\nnode [ id 1 ]\n', "3: the file is cut off"),
    ('graph [ node [ id 1 ] ]\nnode [ id 2 ]', "2: this node stands outside the graph"),
    (lzma.compress(b"A B\n"), " the file is compressed with xz"),
    (b"A B\nC\0D E F G H I J K\n", "2: the file holds a byte that is not text"),
    ("Köln Zürich\nA ".encode() + b"\xeb B\n", "2: byte 0xeb is not UTF-8"),
    ("A B\nC D\n".encode("utf-16")[:-1], "2: the file is cut off in the middle"),
    (" \n# nothing\n", " the file is empty"),
], ids=lambda value: value[:40] if isinstance(value, str) else "bytes")
def test_refusals_name_line_and_cause(lab, content, message):
    assert refusal(lab, content).startswith(message)


def test_xml_entities_are_never_fetched(lab):
    other = lab.folder / "other"
    other.write_text('<!ENTITY name "Fetched">')
    body = '<graphml><graph><node id="A"><data key="label">&name;</data></node></graph></graphml>'
    inside = f'<!DOCTYPE graphml [<!ENTITY name SYSTEM "file://{other}">]>{body}'
    outside = f'<!DOCTYPE graphml SYSTEM "file://{other}">{body}'
    assert "declares entities" in refusal(lab, inside)
    assert "&name; is external" in refusal(lab, outside)
    assert convert(lab, outside.replace("&name;", "B")).names == ["B"]


def test_limits(lab):
    for deep in ("[" * 100, "<graphml>" + "<a>" * 100, "graph [" + "a [" * 100):
        assert "deeper than the limit of 64" in refusal(lab, deep)
    crowd = "".join(f"a{i} b{i}\n" for i in range(50001))
    assert refusal(lab, crowd) == "50001: the file has more than the limit of 100000 routers"
    assert "limit of 5000000 values" in refusal(lab, "[" + "0," * 5_000_000)
    huge = lab.folder / "huge"
    with huge.open("wb") as sparse:
        sparse.truncate(1 << 30)
    assert "limit of 64 MiB" in lab.run("convert", huge, status=2).stderr
    assert "limit of 64 MiB" in lab.run("convert", "/dev/zero", status=2).stderr
