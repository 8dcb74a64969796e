"""The files of courses, which have no mark of their format: read right, or refused with a cause."""
import pytest
from topology_files import convert, parse, refusal

PATH = {("0", "1"): 4, ("1", "2"): 3}
LETTERS = {("A", "B"): 4, ("B", "C"): 3}


@pytest.mark.parametrize("text, costs, note", [
    ("0 4 999\n4 0 3\n999 3 0\n", PATH, "took 999 for no link"),
    ("3\n0,4,-1\n4,0,3\n-1,3,0\n", PATH, "took -1 for no link"),
    ("50 4 50 50\n4 50 3 50\n50 3 50 1\n50 50 1 50\n", {**PATH, ("2", "3"): 1}, "took 50 for no"),
    ("0 4 99\n4 0 3\n99 3 0\n", {**PATH, ("0", "2"): 99}, "say --no-link 99"),
    ("0,4,0,core\n4,0,3,lab\n0,3,0,old\n", PATH, "skipped 3 remarks"),
    (",A,B,C,Notes\nA,0,4,0,core router\nB,4,0,3,\nC,0,3,0,old\n", LETTERS, "skipped 2 remarks"),
    ("x 0 1 2\n0 0 4 -\n1 4 0 3\n2 - 3 0\n", PATH, None),
    ("source,target\n2,1\n0,1\n2,0\n", {("2", "1"): 1, ("0", "1"): 1, ("2", "0"): 1}, None),
    ("A B C\n0 4 inf\n4 0 3\ninf 3 0\n", LETTERS, None),
    ("3\n2\n0 1 4\n1 2 3\n0 2\n", PATH, "skipped 1 line after the promised links"),
    ("4 2\n0 1 4\n1 2 3\n", PATH, "in 2 pieces"),
    ("3 2\n1 2\n2 3\n", {("1", "2"): 1, ("2", "3"): 1}, "took this line for the counts"),
    ("1 2\n2 3 5\n3 4 1\n", {("1", "2"): 1, ("2", "3"): 5, ("3", "4"): 1}, "the cost 1"),
    ("3\nA B C\nA B 4\nB C 3\nEND\n# bye\n", LETTERS, None),
    ("0 1 4\n1 2 3\n-1 -1 -1\n", PATH, "the end of the list"),
    ("0\t4\t0\t0\n\t0\t3\t0\n\t\t0\t1\n\t\t\t0\n", {**PATH, ("2", "3"): 1}, None),
    ("0,1,2\n0,4,0\n4,0,3\n0,3,0\n", PATH, None),
    ("0;4;9 999\n4;0;3\n9 999;3;0\n", PATH, "took 9999 for no link"),
    ("nan 4 nan\n4 nan 3\nnan 3 nan\n", PATH, None),
    ("0,1,2,3\n0,4,,\n4,0,3,\n,3,0,1\n,,1,0\n", {**PATH, ("2", "3"): 1}, None),
    ("3\nA\nB\nC\nA B 4\nB C 3\n", LETTERS, "skipped 4 title lines"),
    ("A B 4\nB C 3\n0 0 0\n", LETTERS, "the end of the list"),
    ('```json\n{"links": [["A", "B", 4], ["B", "C", 3]]}\n', LETTERS, "Markdown code block"),
])
def test_is_read(lab, text, costs, note):
    found = convert(lab, text)
    assert found.costs == costs
    assert [note in line for line in found.notes] == ([True] if note else [])


def test_no_link_decides(lab):
    assert convert(lab, "0 4 99\n4 0 3\n99 3 0\n", "--no-link", "99").costs == PATH
    found = convert(lab, "0 4 999\n4 0 3\n999 3 0\n", "--no-link", "none")
    assert (found.costs, found.notes) == ({**PATH, ("0", "2"): 999}, [])


@pytest.mark.parametrize("text, links_by_format", [
    ("4 3\n3 2\n2 1\n1 4\n", {"counted": 3, "edges": 4}),
    ("5 4 1\n1 2 3\n2 3 1\n3 4 2\n1 5 2\n", {"counted": 4, "edges": 5}),
    ("0 1 5\n2 0 3\n1 2 999\n", {"bare-matrix": 3, "edges": 3}),
    ("1 2 -1\n2 3 -1\n", {"caida": 2, "snap": 2}),
])
def test_two_readings_are_both_offered(lab, text, links_by_format):
    message = refusal(lab, text)
    readings = [convert(lab, text, "--from", word) for word in links_by_format]
    assert all(f"--from {word}" in message for word in links_by_format)
    assert [len(found.costs) for found in readings] == list(links_by_format.values())
    assert readings[0].document != readings[1].document


@pytest.mark.parametrize("text, cause", [
    ("2\nB 2 6001\nC 5 6002\n", "one router's list of neighbours"),
    ("A 127.0.0.1 5000\nB 127.0.0.1 5001\n", "routers with their addresses and ports"),
    ("n/a 4 9 999\n4 0 3 999\n9 3 0 6\n999 999 6 0\n", "1: this row may hold costs or names"),
    ("n/a|2|-1\n1|3|-1\n2|3|0\n", "1: the row is not two AS numbers"),
    ("A-B 2\nB-C 3\n", "a dash between the ends"),
    ("A,B,4\n#N/A,C,2\nB,C,3\n", "2: an end of this link is a spreadsheet's error"),
    ("A,B,4\nC,#REF!,2\nB,C,3\n", "2: an end of this link is a spreadsheet's error"),
    ("A\nB\nlonely\nC\nA B 4\nB C 3\n", '3: "lonely" may be a title, a count or part of'),
    ("7\nA B 4\nB C 3\n", '1: "7" may be a title, a count'),
    ("A B 4\nB,C,3\nC,D,1\n", '1: "A B 4" may be a title'),
    ("A,B 4\nB,C 3\n", '1: "B 4" looks like a router and its figures'),
    ("A:B delay=1ms\nB:C delay=2ms\n", "settings or code"),
    ("u v\n1 2\n2 3\n", "1: this may be a title or the link u–v"),
    (",A,B,C\nA,0,1,inf\nB,inf,0,1\nC,inf,inf,0\n", "from A to B but none back"),
    (",A,B,C\nA,0,1,\nB,1,0,1\nC,1,1,0\n", "from C to A but none back"),
    ("# Nodes\nA up\nB up\n# Links\nA B\n", "above a list of links"),
    ("[[0, 1, 1], [1, 0, 1], [1, 1, 0]]", "a matrix in brackets"),
    ("3 3\n1 2 4\n2 3 5\n", "1: this line promises 3 links, but 2 follow"),
    ("0 4 9 1\n4 0 3 1\n9 3 0 1\n", 'no row for "3"'),
    ("Dear class, the map is\nnot ready yet, I am afraid.\nSo long, and thanks\n", "no two rows"),
])
def test_is_refused_with_its_cause(lab, text, cause):
    assert cause in refusal(lab, text)


@pytest.mark.parametrize("options", [(), ("--from", "bare-matrix")])
@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("triangle", [
    "3 1 -1 -1/2 4 -1/-1 1/7", "-1 -1 5 -1/-1 -1 2/-1 10/-1", "1 0 0 0/1 0 0/1 0/1",
    "4 9 -1/3 -1/6",
])
def test_a_triangle_is_not_taken_for_a_smaller_square(lab, triangle, separator, options):
    rows = [separator * index + row.replace(" ", separator) + "\n"
            for index, row in enumerate(triangle.split("/"))]
    assert "one triangle of a matrix" in refusal(lab, "".join(rows), *options)


def test_a_header_takes_the_place_of_the_counts(lab):
    counts, header, links = "3 2\n", "source target cost capacity\n", "0 1 4 50\n1 2 3 50\n"
    assert "replace the counts above it by a header" in refusal(lab, counts + links)
    unit = "--unit", "capacity=Mbit"
    assert convert(lab, header + links, *unit).costs == PATH
    assert refusal(lab, header + counts + links, *unit).startswith("2: this may count the routers")


def folder_of(lab, files):
    folder = lab.folder / "routers"
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def test_a_file_a_router_as_a_folder_or_as_several_files(lab):
    folder = folder_of(lab, {"a.cfg": "1\nB 4 6001\n", "b.cfg": "B 6001\nA,4\nC,3,localhost,6002\n",
                             "c.cfg": "B 6001 7\n", "router.py": "import socket\n"})
    whole = parse(lab.run("convert", folder))
    assert whole.costs == {("A", "B"): 4, ("B", "C"): (3, 7)}
    assert "passed over 1 file" in whole.notes[0]
    assert parse(lab.run("convert", *sorted(folder.glob("*.cfg")))).document == whole.document


def test_a_fault_in_one_routers_file_names_that_file(lab):
    folder = folder_of(lab, {"configA.txt": "1\nB 4\n", "configB.txt": "2\nA 4\nC x\n"})
    assert f"{folder}/configB.txt:3: " in lab.run("convert", folder, status=2).stderr
