"""Edge lists, CSV and cost matrices as people type them and spreadsheets save them."""
import itertools
import random

import pytest
from topology_files import convert, parse, refusal, save

PATH = {("A", "B"): 2, ("B", "C"): 1.5}

LISTS = {
    "spaces": "A B 2\nB C 1.5",
    "aligned": "  A\t\tB   2\n  B \tC\t1.5  \n",
    "tabs": "A\tB\t2\nB\tC\t1.5\n",
    "commas": "A, B, 2\nB ,C ,1.5,\n",
    "semicolons": "A;B;2\nB;C;1,5\n",
    "decimal comma between spaces": "A B 2,0\nB C 1,5\n",
    "decimal comma in quotes": '"A","B","2"\n"B","C","1,5"\n',
    "typed quotes": "'A' “B” 2\nB C 1.5\n",
    "arrows": "A -> B 2\nB -- C 1.5\n",
    "comments": "# x y 3\n% z\nA B 2 # core\n\n// D E\nB C 1.5 #edge\n",
    "comments after commas": "A,B,2 #core\nB,C,1.5 # edge, old\n",
    "marked comments": "#my net, v2\nA,B,2\n#old,or,new\n# X,Y,3\nB,C,1.5\n",
    "marked header": "#source,target,cost\nA,B,2\nB,C,1.5\n",
    "column of row numbers": "#,source,target,cost\n1,A,B,2\n2,B,C,1.5\n",
    "remark with a mark": "source,target,remark,cost\nA,B,port # 4,2\nB,C,4 # 5,1.5\n",
    "header": "source,target,cost\nA,B,2\nB,C,1.5\n",
    "header in capitals": "From;To;Weight\nA;B;2\n;;\n\nB;C;1,5\n;;\n",
    "column order": "METRIC\tremark\tDst\tSrc\n2\tnew, fast\tB\tA\n1.5\t\tC\tB\n",
    "header between spaces": "cost to from\n2 B A\n1.5 C B\n",
    "any names for the ends": "Site A,Site B,Cost (EUR)\nA,B,2\nB,C,1.5\n",
    "header as a comment": "# weight source target\n2 A B\n1.5 B C\n",
    "comment like a header": "# from A to\nA B 2\nB C 1.5\n",
    "repeated header": "from,to,cost\nA,B,2\nfrom,to,cost\nB,C,1.5\n",
    "index column": ",source,target,weight\n0,A,B,2\n1,B,C,1.5\n",
    "Excel's hint": "sep=;\nA;B;2\nB;C;1,5\n",
    "away from the corner": ",,,\n,A,B,2\n,B,C,1.5\n",
    "Markdown": "| from | to | cost |\n|---|---|--:|\n| A | B | 2 |\n| B | C | 1.5 |\n",
    "remark of two lines": 'source,target,cost,note\nA,B,2,"one\nX,Y,3"\nB,C,1.5,\n',
}

TITLED = {
    "one line": "Campus network\nsource,target,cost\nA,B,2\nB,C,1.5\n",
    "padded": "Campus, 2024;;\nExported:;today;\n;;\nFrom;To;Weight\nA;B;2\nB;C;1,5\n",
    "like a link": "Campus network 2024\nsource target cost\nA B 2\nB C 1.5\n",
    "like a header": "Links from east to west\nfrom to cost\nA B 2\nB C 1.5\n",
    "ending in cost": "Campus link cost\nsource,target,cost\nA,B,2\nB,C,1.5\n",
    "without a header": "Links from east to west\n\nA B 2\nB C 1.5\n",
    "without a header, commas": "Campus network,,\nA,B,2\nB,C,1.5\n",
    "of a matrix": "Link costs,,,\n,A,B,C\nA,,2,\nB,2,,1.5\nC,,1.5,\n",
}

MATRICES = {
    "marks": ",A,B,C\nA,0,2,inf\nB,2,-,1.5\nC,∞,1.5,\n",
    "named corner": "from\\to;A;B;C\nA;0;2;0,0\nB;2;0;1,5\nC;INF;1,5;0\n",
    "no corner": "   A  B    C\nA  0  2    -\nB  2  0    1.5\nC  -  1.5  0\n",
    "tabs": "\tA\tB\tC\nA\t\t2\t\nB\t2\t\t1.5\nC\t\t1.5\n",
    "upper triangle": ",A,B,C\nA,,2,\nB,,,1.5\nC,,,\n",
    "lower triangle": "A B C\nA 0\nB 2 0\nC 0 1.5 0\n",
    "rows in another order and case": ",A,B,C\nc,,1.5,\na,,2,\nb,2,,1.5\n",
}


@pytest.mark.parametrize("form", LISTS)
def test_edge_lists(lab, form):
    found = convert(lab, LISTS[form])
    assert (found.names, found.costs, found.notes) == (["A", "B", "C"], PATH, [])


@pytest.mark.parametrize("form", TITLED)
def test_a_title_is_skipped_aloud(lab, form):
    found = convert(lab, TITLED[form])
    assert found.costs == PATH
    [note] = found.notes
    assert ":1: skipped" in note


@pytest.mark.parametrize("form", MATRICES)
def test_matrices(lab, form):
    found = convert(lab, MATRICES[form])
    assert found.names == ["A", "B", "C"]
    assert {tuple(sorted(ends)): cost for ends, cost in found.costs.items()} == PATH


def test_a_matrix_has_a_cost_each_way_and_keeps_lone_routers(lab):
    found = convert(lab, "1 2 3\n1 0 5 0\n2 7 0 0\n3 0 0 0\n")
    assert (found.names, found.costs) == (["1", "2", "3"], {("1", "2"): (5, 7)})
    [note] = found.notes
    assert note.endswith("in 2 pieces; the largest has 2 of its 3 routers, but not 3")


def test_three_rows_of_three_numbers(lab):
    text = "0 1 2\n1 0 3\n2 3 0\n"
    assert convert(lab, text).costs == {("0", "1"): 1, ("0", "2"): 2, ("1", "2"): 3}
    assert refusal(lab, text, "--from", "edges").startswith('3: cost "0" of link 2–3')
    assert convert(lab, text, "--from", "matrix").costs == {("1", "2"): 3}


@pytest.mark.parametrize("text, names", [
    ("New York,Los Angeles\nLos Angeles,Router #1\n", ["New York", "Los Angeles", "Router #1"]),
    ("Router 1,Router 2\n", ["Router 1", "Router 2"]),
    ("Hub\tRouter 1\nHub\tRouter 2\n", ["Hub", "Router 1", "Router 2"]),
    ("Washington, DC;Paris, TX;2\n", ["Washington, DC", "Paris, TX"]),
    ('"Washington, DC" "a ""b""" 2\n', ["Washington, DC", 'a "b"']),
    ("'s-Hertogenbosch L'Aquila 2\n", ["'s-Hertogenbosch", "L'Aquila"]),
    ("007;1,5;2\n1e3;007;1\n", ["007", "1,5", "1e3"]),
    ("São\u00a0Paulo\u00a0,B\nSão Paulo,C\n", ["São Paulo", "B", "C"]),
    ("A,B\nC,\n", ["A", "B", "C"]),
    ("Zu\u0308rich,B\nC,Zürich\nD,Zu\u0308rich\n", ["Zürich", "B", "C", "D"]),
    ('from,to\n"#1",Router # 1\nA,#1\n', ["#1", "Router # 1", "A"]),
])
def test_names_stay_whole(lab, text, names):
    assert convert(lab, text).names == names


@pytest.mark.parametrize("cells, options, costs", [
    (["1,250", "2,5"], [], [1.25, 2.5]),
    (["1.250", "2,5"], [], [1250, 2.5]),
    (["1,250", "2.5"], [], [1250, 2.5]),
    (["1.234,5", "0,125"], [], [1234.5, 0.125]),
    (["1,234,567", "1\u202f234.5"], [], [1234567, 1234.5]),
    (["1,250", "3"], ["--decimal", "comma"], [1.25, 3]),
    (["1,250", "1.250"], ["--decimal", "point"], [1250, 1.25]),
    (["1,5E+3", "1e-3"], [], [1500, 0.001]),
])
def test_decimal_and_thousands_marks(lab, cells, options, costs):
    found = convert(lab, "A;B;{}\nB;C;{}\n".format(*cells), *options)
    assert list(found.costs.values()) == costs


def test_columns_of_links_and_of_their_ends(lab):
    found = convert(lab, "Source;Target;Type;Weight;Delay (ms);Loss %;bandwidth_mbit;Target Lat;"
                         "Target Lon\nA;B;Undirected;2;1,5;0,1;10;47,4;8,5\nB;A;Undirected;3\n")
    assert found.document["links"] == [{"source": "A", "target": "B", "cost": 2, "delay": "1.5ms",
                                        "loss": "0.1%", "rate": "10Mbit"}]
    assert found.document["nodes"][1] == {"id": "B", "pos": [8.5, 47.4]}


@pytest.mark.parametrize("text, note", [
    ("from,to,price\nA,B,7\n", ":1: no column is named cost"),
    ("from,to,km\nA,B,7\n", '"km" looks like a cost; --cost-from km takes it'),
    ("A B 2\nB C\n", ":2: gave 1 link without a cost the cost 1 (B–C)"),
    ("Köln,B\nB,ko\u0308ln\n", ":2: kept apart 1 pair of names"),
])
def test_a_doubt_gets_a_note(lab, text, note):
    assert note in "\n".join(convert(lab, text).notes)


@pytest.mark.parametrize("text, message", [
    ("source,target,cost\n\nlab,core,-3\n", '3: cost "-3" of link lab–core must be above 0'),
    ("A B 2\r\nB C fast\r\n", '2: cost "fast" of link B–C is not a number'),
    ("A B fast\nB C 2\n", '1: cost "fast" of link A–B is not a number'),
    ("A B 2\nB C inf\n", '2: cost "inf" of link B–C is not a number'),
    ("A;B;2\nB;C;1,250\n", '2: "1,250" may have a decimal mark or a thousands mark'),
    ("A;B;1.250\n", '1: "1.250" may have a decimal mark or a thousands mark'),
    ("A B 1.125\nB C 1,5\n", '1: "1.125" may have a decimal mark or a thousands mark'),
    ("source,cost\nA,2\n", "1: the header must name both a source and a target"),
    ("A,B,2\nB,C,1,5\n", "2: the row has 4 cells where 3 are expected"),
    ("New York Boston 2\nA B 1\n", "1: the row has 4 cells where 3 are expected; quote"),
    ("A,B,2\nB,C,3\nC D 4\n", '3: "C D 4" is not a link'),
    ("A B 2\nC\nB D 1\n", '2: "C" is not a link'),
    ("1 - 2\n", '1: "-" is no router'),
    ("from,to,cost\nA,B,2\nTotal,,2\n", '3: the link from "Total" has no target'),
    ("from,to,cost\nA,B,2\n,B,2\n", "3: the row has no source"),
    ("from,to,cost\nA,Boston,2\nC,Bos", "3: the last row is short and has no line end"),
    ('A,B,2\n"B,C,3\n', "2: a quote is not closed"),
    ('A,B,2\n"B"x,C,3\n', "2: text follows a closing quote"),
    ("Campus network\nA B 2\nB C 3\n", "1: this may be a title or the link Campus–network"),
    ("Campus network 2024\nA B 2\nB C 3\n", "1: this may be a title or the link Campus–network"),
    ("source,target,cots\nA,B,7\n", '2: link A–B: unknown key "cots"; did you mean "cost"?'),
    ("source,target,cost\n#1,B,2\nB,C,3\n", '2: this may be a comment or a link of "#1"'),
    ("B;C;3\n%1;B;2\n", '2: this may be a comment or a link of "%1"'),
    ("A,B\nA,Router # 1\n", "2: this may end in a comment or in a name"),
    ("A B 1\nB " + "x" * 70000, "2: a cell is longer than the limit"),
    ("from,to,cost,Cost\nA,B,1,2\n", '1: columns "cost" and "Cost" name the same thing'),
    (",A,B\nA,0,-2\nB,1,0\n", '2: cost "-2" of link A–B must be above 0'),
    (",A,B,C\nA,0,1,2\nB,1,0,2\n", '3: the matrix has no row for "C"'),
    (",A,B,C\nA,0,1,2\nB,1,0,2\nC,2", '4: row "C" has 1 costs for 3 columns; the file may be cut'),
    (",A,B\nA,0,1\nX,1,0\n", '3: the matrix has a row named "X" but no such column'),
    (",A,B\nA,0,1\nA,1,0\n", '3: the matrix has two rows named "A"'),
    (",A,A\nA,0,1\n", '1: the matrix has two columns named "A"'),
    ("  A B C\nA 0 1 2\nB   0 3\nC     0\n", '4: row "C" has 1 costs for 3 columns; write -'),
], ids=lambda value: value[:40])
def test_refusals_name_line_and_cause(lab, text, message):
    assert refusal(lab, text).startswith(message)


def data_frame(rng, names, costs, index, header):
    """As pandas' to_csv writes a matrix."""
    gap, separator = rng.choice(["0.0", "", "inf"]), rng.choice(",;\t")
    diagonal = rng.choice(["0.0", gap])
    rows = [[""] * index + names] * header + [
        [a] * index + [diagonal if a == b else str(costs.get(frozenset((a, b)), gap))
                       for b in names] for a in names]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("index, header", itertools.product([False, True], repeat=2))
def test_a_data_frame_is_read_with_or_without_its_names(lab, index, header):
    for seed in range(40):
        rng = random.Random(seed)
        size = rng.randint(3, 6)
        first = rng.choice([0, 1, 10]) if index or header else 0
        names = [str(first + n) for n in range(size)]
        names = list("ABCDEF"[:size]) if (index or header) and seed % 2 else names
        costs = {frozenset(pair): float(rng.randint(1, 9))
                 for pair in itertools.combinations(names, 2)
                 if rng.random() < 0.4 or names.index(pair[1]) == names.index(pair[0]) + 1}
        text = data_frame(rng, names, costs, index, header)
        done = lab.run("convert", save(lab, text), status=None)
        if not (index or header) and text[0] in ",;\t":
            assert "may hold costs or names" in done.stderr or not done.returncode, text
            done = lab.run("convert", save(lab, text), "--from", "bare-matrix")
        assert {frozenset(ends): cost for ends, cost in parse(done).costs.items()} == costs, text
