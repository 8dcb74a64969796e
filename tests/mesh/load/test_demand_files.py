"""Files of demands: tables as spreadsheets save them, and those of the data sets."""
import gzip
import json

import pytest
from demands import loads_in
from harness import ROOT, Lab

INPUTS = ROOT / "tests" / "inputs"
CLEAN = {("elm", "fir"): 1250, ("oak", "yew"): 2.5}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("demands"))
    lab.up(INPUTS / "repetita.graph", "--virtual")
    yield lab
    lab.close()


def load(lab, content, *options, status=0, name="traffic"):
    path = lab.folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    done = lab.run("--json", "load", "--demands", path, *options, status=status)
    return done.stderr.split(f"{path}:", 1)[1] if status else loads_in(json.loads(done.stdout))


@pytest.mark.parametrize("content", [
    "source,target,rate\nelm,fir,1.25Gbit\noak,yew,2500kbit\n",
    "elm fir 1000Mbit\noak yew 2.5Mbit # night\nelm fir 250Mbit\nelm elm 1Mbit\nyew elm 0\n",
    "\ufeffEvening;;\r\n;;\r\nTo;From;Demand (Mbit/s)\r\nfir;elm;1.250\r\nyew;oak;2,5\r\n;;\r\n",
    ",source,target,rate_mbit,note\n0,elm,fir,1250.0,\n1,oak,yew,2.5,backup # 2\n",
    "src\tdst\trate\r\nelm\tfir\t1,25 Gbit\r\noak\tyew\t2,5 Mbps\r\n".encode("utf-16"),
    gzip.compress(b"#elm,yew,9Mbit\nelm,fir,1250Mbit\noak,yew,2.5Mbit\n"),
    "?SNDlib native format\nDEMANDS (\n a ( elm fir ) 1 1250.00 UNLIMITED\n"
    " b ( oak yew ) 1 2.50 UNLIMITED\n)\n",
    "<network><meta><unit>KBITPERSEC</unit></meta><demands>" + "".join(
        f"<demand><source>{a}</source><target>{b}</target><demandValue> {1000 * mbit} "
        "</demandValue></demand>" for (a, b), mbit in CLEAN.items()) + "</demands></network>",
], ids=range(8))
def test_is_read(lab, content):
    assert load(lab, content) == CLEAN


def test_a_unit_for_bare_numbers(lab):
    assert load(lab, "elm,fir,125\noak,yew,0.25\n", "--unit", "rate=10Mbit") == CLEAN


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml"])
def test_sndlibs_demands_stand_beside_its_links(lab, name):
    assert load(lab, (INPUTS / name).read_text()) == {("elm", "fir"): 5, ("fir", "oak"): 5,
                                                      ("oak", "yew"): 5}


def test_topohubs_demands_go_by_id_and_both_ways(lab):
    network = {"graph": {"demands": {"7": {"3": 2}}}, "edges": [[7, 3]],
               "nodes": [{"id": 3, "name": "yew"}, {"id": 7, "name": "oak"}]}
    assert load(lab, json.dumps(network)) == {("oak", "yew"): 2, ("yew", "oak"): 2}


def test_repetitas_demands_go_by_the_places_in_their_network(lab):
    text = "DEMANDS 2\nlabel src dest bw\nd0 3 1 1250000\nd1 2 0 2500\n"
    assert "put NAME.graph beside" in load(lab, text, status=2, name="net.0001.demands")
    graph = (INPUTS / "repetita.graph").read_text()
    (lab.folder / "other.graph").write_text(graph)
    (lab.folder / "net.graph").write_text(
        graph.replace("elm", "?").replace("yew", "elm").replace("?", "yew"))
    assert load(lab, text, name="net.0001.demands") == CLEAN
    assert load(lab, text[:-12], status=2, name="net.demands").startswith("1: this line promises 2")


@pytest.mark.parametrize("content, message", [
    ("source,target,rate\nelm,fri,1Mbit\n", '2: the network has no router "fri"; did you mean'),
    ("source,target,rate\nelm,fir,10\n", '2: the rate "10" needs a unit, as in 10Mbit; --unit'),
    ("elm,fir,10MB/s\n", '1: the unit of "10MB/s"'),
    ("elm,fir,-1Mbit\n", '1: "-1Mbit" is not a rate'),
    ("elm,fir,1e999Mbit\n", '1: the rate "1e999Mbit" is more than'),
    ("elm;fir;1.250Mbit\n", '1: "1.250Mbit" may have a decimal mark'),
    ("source,target,cost\nelm,fir,1\n", "1: no column is named rate"),
    ("from,to,rate\nelm,fir,1Mbit\nTotal,,1Mbit\n", "3: the row is not a source, a target and"),
    ("elm fir 1Mbit\noak,yew,1Mbit\noak,elm,1Mbit\n", "1: this may be a title or a row"),
    (",elm,fir\nelm,0,1\nfir,1,0\n", "1: this is a matrix"),
    ("source,target,rate\n", " the file has no demands"),
    ('{"links": [["elm", "fir"]]}', " the JSON lacks TopoHub's"),
])
def test_a_refusal_names_the_line_and_the_way_out(lab, content, message):
    assert load(lab, content, status=2).startswith(message)
