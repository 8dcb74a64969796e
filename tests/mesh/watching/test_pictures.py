"""ctl draw, move and --plot. The pictures are read back as a viewer would see them."""
import json
import math
import re
from xml.etree import ElementTree

import networkx
import pytest
from harness import CONFIGS, network, real_topology, until


class Picture:
    def __init__(self, svg):
        self.root = ElementTree.fromstring(svg)
        self.texts = [("".join(text.itertext()), (float(text.get("x")), float(text.get("y"))))
                      for text in self.root.findall("{*}text") if not text.get("aria-hidden")]
        self.words = [words for words, _ in self.texts]
        self.circles = {(float(circle.get("cx")), float(circle.get("cy")))
                        for circle in self.root.findall("{*}circle")}

    def router(self, name):
        """The circle nearest to the name, which may have a cost after it."""
        place, = (place for words, place in self.texts
                  if re.fullmatch(rf"{re.escape(name)}( [\d.]+)?", words))
        return min(self.circles, key=lambda circle: math.dist(circle, place))

    def paths(self):
        for path in self.root.findall("{*}path"):
            yield path, [tuple(map(float, point.split()))
                         for point in re.findall(r"[-\d.]+ [-\d.]+", path.get("d"))]

    def arrows(self, names):
        """(from, to, is dashed) for each line that starts at a router and ends in a triangle."""
        places = {name: self.router(name) for name in names}
        paths = list(self.paths())

        def at(point):
            return min(places, key=lambda name: math.dist(places[name], point))
        return {(at(shaft[0]), at(head[0]), "stroke-dasharray" in line.attrib)
                for (line, shaft), (_, head) in zip(paths, paths[1:])
                if len(head) == 3 and math.dist(places[at(shaft[0])], shaft[0]) < 8}


def graph_of(lab, path):
    graph = networkx.Graph()
    for link in lab.json("convert", path)["links"]:
        graph.add_edge(link["source"], link["target"], weight=link["cost"])
    return graph


@pytest.mark.parametrize("name, to", [("continent", "Washington"), ("germany50", "Berlin")])
def test_a_file_is_drawn_with_the_next_hops_and_costs_of_networkx(lab, name, to):
    path = CONFIGS / f"{name}.json" if name == "continent" else real_topology(f"{name}.json")
    graph = graph_of(lab, path)
    before, costs = networkx.dijkstra_predecessor_and_distance(graph, to)
    result = lab.json("draw", path, "--to", to)
    picture = Picture(result["svg"])
    assert result["left_out"] == 0
    assert picture.arrows(graph) == {(a, b, False) for a in graph for b in before[a]}
    assert {f"{router} {costs[router]:g}" for router in graph if router != to} <= set(picture.words)
    assert list(lab.labs.glob("*/")) == []


def test_a_lab_is_drawn_as_it_stands(lab):
    lab.up(network("A B", "B C", "C D"), "--protocol", "dv", "--set", "horizon=off", "--stepped")
    lab.run("step", "--settle")
    lab.run("link", "A", "B", "--delay", "2ms", "--loss", "1%")
    lab.run("link", "B", "C", "down", "--wait")
    lab.run("kill", "D", "--wait")
    lab.run("draw", "--to", "C", "-o", lab.folder / "loop.svg")
    picture = Picture((lab.folder / "loop.svg").read_text())
    assert picture.arrows("ABCD") == {("A", "B", True), ("B", "A", True)}
    assert {"down", "dead", "2ms · 1% loss", "into a loop or a dead end"} <= set(picture.words)


def test_the_way_to_an_address_follows_the_longest_prefix(lab):
    lab.up(network("A B", "B C"))
    lab.run("announce", "A", "192.0.2.0/24")
    lab.run("announce", "C", "192.0.2.128/25", "--wait")
    for address, arrows in ("192.0.2.1", ("BA", "CB")), ("192.0.2.200", ("AB", "BC")):
        assert Picture(lab.run("draw", "--to", address).stdout).arrows("ABC") == {
            (a, b, False) for a, b in arrows}


def test_regions_hold_their_routers_and_customers_pay_upwards(lab):
    picture = Picture(lab.run("draw", CONFIGS / "areas.json").stdout)
    assert {"area 0 (backbone)", "area 1", "area 2", "border router"} <= set(picture.words)

    def holds(outline, point):
        return len({(b[0] - a[0]) * (point[1] - a[1]) > (b[1] - a[1]) * (point[0] - a[0])
                    for a, b in zip(outline, outline[1:] + outline[:1])
                    if math.dist(a, b) > 1}) == 1
    names = "B1 B2 B3 E1 E2 W1 W2".split()
    assert [" ".join(name for name in names if holds(outline, picture.router(name)))
            for path, outline in picture.paths() if path.get("fill-opacity")] == [
        "B1 B2 B3", "B1 B2 W1 W2", "B3 E1 E2"]

    picture = Picture(lab.run("draw", CONFIGS / "providers.json").stdout)
    assert {"AS 10", "AS 20", "AS 30", "AS 40", "AS 50", "peers"} <= set(picture.words)
    payments = [(words, place) for words, place in picture.texts if "pays" in words]
    for pair in ("Shop", "North1"), ("Campus", "North1"), ("Campus", "South"), ("Home", "South"):
        customer, provider = map(picture.router, pair)
        middle = [sum(axis) / 2 for axis in zip(customer, provider)]
        words, _ = min(payments, key=lambda payment: math.dist(payment[1], middle))
        assert words == ("pays →" if customer[0] < provider[0] else "← pays")
        assert customer[1] > provider[1]


def test_names_stay_text(lab):
    names = ["<script>", "a&amp;b", "北京", "]]>"]
    topology = {"links": [{"source": a, "target": b} for a, b in zip(names, names[1:])]}
    picture = Picture(lab.run("draw", "-", "--dark", stdin=json.dumps(topology)).stdout)
    assert sorted(picture.words) == sorted(names)


def test_a_move_keeps_the_others_in_place_and_outlasts_a_restart(lab):
    lab.up("six-routers")
    before = lab.run("draw").stdout
    pids = {name: router["pid"] for name, router in lab.routers().items()}
    assert lab.json("move") == {"fixed": 6}
    assert lab.run("draw").stdout == before
    places = {node["id"]: node["pos"] for node in lab.json("save")["nodes"]}
    lab.run("move", "F", "250", "-40.5")
    assert {name: router["pid"] for name, router in lab.routers().items()} == pids
    lab.run("kill", "F")
    lab.run("start", "F")
    assert {node["id"]: node["pos"] for node in lab.json("save")["nodes"]} == {
        **places, "F": [250, -40.5]}


def test_bad_input_is_refused_before_any_work(lab):
    lab.up(network("A B"))
    plot = lab.folder / "plot.svg"
    for words, cause in [
            (("draw", "-o", "map.png"), "must end in .svg"),
            (("draw", "-o", lab.folder / "none" / "map.svg"), "cannot write"),
            (("draw", CONFIGS / "continent.json", "--to", "Denvr"), 'did you mean "Denver"'),
            (("draw", "--to", "Z"), 'no router "Z"'),
            (("draw", "--protocol", "dv"), "is for drawing a FILE"),
            (("move", "A", "1"), "usage"),
            (("move", "A", "1", "nan"), "not a coordinate"),
            (("traffic", "A", "B", "--dark"), "--plot"),
            (("traffic", "--all", "--plot", plot), "from A to B"),
            (("traffic", "A", "B", "--background", "--plot", plot), "--stop"),
            (("sweep", "links", "--plot", "harm.pdf"), "must end in .svg")]:
        assert cause in lab.run(*words, status=2).stderr, words
    assert not plot.exists()
    assert all("pos" not in node for node in lab.json("save")["nodes"])


def test_a_flow_is_plotted_through_a_failure(lab):
    lab.up(network("A B"))
    plot = lab.folder / "flow.svg"
    flow = lab.json("traffic", "A", "B", "--rate", "1Mbit", "--background")["id"]

    def counted(key):
        return lab.json("traffic", "--list")["flows"][0][key]

    for state, key in ("up", "received"), ("cut", "sent"), ("up", "received"):
        lab.run("link", "A", "B", state)
        goal = counted(key) + 1000
        until(lambda: counted(key) > goal, f"packets while the link is {state}")
    result = lab.json("traffic", "--stop", flow, "--plot", plot)
    slices = result["timeline"]
    assert sum(each["received"] for each in slices) == result["received"]
    assert [each["from_ms"] for each in slices[1:]] == [each["to_ms"] for each in slices[:-1]]
    silent = [each for each in slices if not each["received"]]
    assert silent and all(each["latency_ms"] is None for each in silent)
    picture = Picture(plot.read_text())
    gap, = (float(words.split()[2]) for words in picture.words if words.startswith("longest gap"))
    assert gap == pytest.approx(result["longest_gap_ms"], rel=0.001)
    steps = next(points for _, points in picture.paths() if len(points) == 2 * len(slices))
    floor = max(y for _, y in steps)
    heights = [floor - y for _, y in steps[::2]]
    scale = max(heights) / max(each["mbit"] for each in slices)
    assert heights == pytest.approx([scale * each["mbit"] for each in slices], abs=0.2)


def test_a_flow_that_never_arrives_leaves_no_plot(lab):
    lab.up(network("A B"))
    lab.run("link", "A", "B", "down", "--wait")
    done = lab.run("--json", "traffic", "A", "B", "--count", "5", "--timeout", "100ms", "--plot",
                   lab.folder / "flow.svg", status=1)
    assert "error" in json.loads(done.stdout) and not (lab.folder / "flow.svg").exists()


def test_bars_are_as_long_as_the_numbers(lab):
    plot = lab.folder / "bars.svg"

    def check(numbers, column):
        picture = Picture(plot.read_text())
        widths = [float(bar.get("width")) for bar in picture.root.findall("{*}rect")[1:]
                  if float(bar.get("x")) == dict(picture.texts)[column][0]]
        assert widths == pytest.approx(
            [max(widths) * number / max(numbers) for number in numbers if number], abs=0.11)
        return picture.words

    rows = lab.json("compare", CONFIGS / "triangle.json", "--protocols", "ls,dv", "--plot", plot)
    assert check([row["messages"] for row in rows["protocols"]], "Messages")[:2] == ["ls", "dv"]
    lab.up(network("A B", "B <C>", "<C> D"))
    cases = lab.json("sweep", "links", "--plot", plot)["cases"]
    assert "<C>" in check([case["pairs_lost"] for case in cases], "Pairs lost")[0]
