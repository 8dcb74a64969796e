"""The rules that hold for every format: merging, naming, settings and metrics."""
import math

import pytest
from harness import real_topology
from topology_files import convert, graphml, link, parse, refusal, save


def as_json(rows, directed):
    return {"directed": directed, "links": [link(a, b, cost=c, rate=r) for a, b, c, r in rows]}


def as_graphml(rows, directed):
    edges = "".join(f'<edge source="{a}" target="{b}"><data key="cost">{c}</data>'
                    f'<data key="rate">{r}</data></edge>\n' for a, b, c, r in rows)
    return graphml(edges, edges="directed" if directed else "undirected")


def as_gml(rows, directed):
    edges = "".join(f'edge [ source "{a}" target "{b}" cost {c} rate "{r}" ]\n'
                    for a, b, c, r in rows)
    return f"graph [\ndirected {int(directed)}\n{edges}]\n"


def as_csv(rows, directed):
    kind = "Directed" if directed else "Undirected"
    return "source,target,cost,rate,type\n" + "".join(
        f"{a},{b},{c},{r},{kind}\n" for a, b, c, r in rows)


ROWS = [("A", "B", 5, "1Mbit"), ("B", "A", 3, "2Mbit"), ("A", "B", 4, "4Mbit"),
        ("B", "C", 2, "1Mbit"), ("D", "D", 0, "1Mbit")]
every_format = pytest.mark.parametrize("write", [as_json, as_graphml, as_gml, as_csv])


def count(notes, words):
    return sum(words in note for note in notes)


@every_format
def test_parallel_links_merge_and_loops_go(lab, write):
    found = convert(lab, write(ROWS, False))
    assert found.names == ["A", "B", "C", "D"]
    assert found.document["links"] == [link("A", "B", cost=3, rate="2Mbit"),
                                       link("B", "C", cost=2, rate="1Mbit")]
    assert count(found.notes, "merged 2 parallel links") == 1
    assert count(found.notes, "dropped 1 self-loop") == 1


@every_format
def test_arcs_pair_up_and_run_both_ways_only_if_asked(lab, write):
    assert "a link from B to C but none back" in refusal(lab, write(ROWS, True))
    found = convert(lab, write(ROWS, True), "--ignore", "direction")
    assert found.document["links"] == [
        link("A", "B", cost=4, reverse_cost=3, rate="4Mbit", reverse_rate="2Mbit"),
        link("B", "C", cost=2, rate="1Mbit")]
    assert count(found.notes, "joined 1 pair of opposite arcs") == 1
    assert count(found.notes, "merged 1 parallel link") == 1


def test_a_list_that_gives_both_ways_has_a_cost_each_way(lab):
    assert convert(lab, "A B 2\nB A 5\n").costs == {("A", "B"): (2, 5)}
    assert convert(lab, [link("A", "B", cost=2), link("B", "A", cost=5)]).costs == {
        ("A", "B"): (2, 5)}
    assert convert(lab, [link("A", "B", cost=2, reverse_cost=9), link("A", "B", cost=3)]).costs == {
        ("A", "B"): (2, 3)}


BAD = {"delay": "300ms", "loss": "20%", "rate": "64kbit"}


@pytest.mark.parametrize("twins, merged", [
    ([{"cost": 1}, {"cost": 100, **BAD}], {"cost": 1}),
    ([{"cost": 100}, {"cost": 1, **BAD}], {"cost": 1, **BAD}),
    ([{"cost": 2, **BAD}, {"cost": 2}, {"cost": 1}], {"cost": 1}),
    ([{"cost": 2, "rate": "1Mbit"}, {"cost": 3, "rate": "8Mbit"}, {"cost": 2, "rate": "2Mbit"}],
     {"cost": 2, "rate": "3Mbit"})])
def test_the_cheapest_of_parallel_links_decide(lab, twins, merged):
    for order in twins, twins[::-1]:
        found = convert(lab, [link("A", "B", **twin) for twin in order])
        assert found.document["links"] == [link("A", "B", **merged)]


@pytest.mark.parametrize("metric, kept", [("delay", 0), ("reliability", 1), ("distance", 1)])
def test_the_metric_says_which_parallel_link_is_cheapest(lab, metric, kept):
    twins = [{"delay": "1ms", "loss": "10%", "rate": "1Mbit", "dist": 9},
             {"delay": "300ms", "rate": "1Gbit", "dist": 2}]
    [merged] = convert(lab, [link("A", "B", **twin) for twin in twins],
                       "--set", f"metric={metric}").document["links"]
    assert [merged.get(key) for key in ("delay", "loss", "rate")] == [
        twins[kept].get(key) for key in ("delay", "loss", "rate")]


def test_costs_are_rounded_only_if_no_route_changes(lab):
    found = convert(lab, "A B 1.0234\nB C 1.3339\nA C 2.5\n")
    assert list(found.costs.values()) == [1.023, 1.334, 2.5]
    assert count(found.notes, "rounded the costs of 2 links") == 1
    assert convert(lab, [link("A", "B", cost=0.1 + 0.2)]).notes == []
    for direct in 0.0026, 0.0023:
        text = f"A B 0.0014\nB C 0.0014\nA C {direct}\n"
        assert "changes the route from C to A" in refusal(lab, text)
        assert convert(lab, text, "--ignore", "rounding").costs["A", "B"] == 0.001


@pytest.mark.parametrize("key, unit, taken", [
    ("latency", "10us", {"delay": "0.2ms"}), ("packet_loss", "0.1%", {"loss": "2%"}),
    ("bandwidth", "Mbit", {"rate": "20Mbit"}), ("capacity", "1e3bit", {"rate": "20kbit"})])
def test_a_bare_figure_is_taken_in_its_unit_or_refused(lab, key, unit, taken):
    links = [link("A", "B", **{key: 20})]
    assert f"--unit {key}=UNIT" in refusal(lab, links)
    assert convert(lab, links, "--unit", f"{key}={unit}").document["links"] == [
        link("A", "B", cost=1, **taken)]
    assert convert(lab, links, "--ignore", key).document["links"] == [link("A", "B", cost=1)]


@pytest.mark.parametrize("keys", [{"bandwidth": "10G"}, {"Delay (ticks)": 5}, {"delay_ns": 5},
                                  {"Rate (MB/s)": 5}, {"state": "failed"}, {"relation": "p2c"}])
def test_a_figure_that_makes_no_sense_is_refused(lab, keys):
    assert f"--ignore {next(iter(keys))} leaves it out" in refusal(lab, [link("A", "B", **keys)])


def test_only_an_impairment_has_any_unit_in_brackets(lab):
    assert convert(lab, "from,to,Area (km2)\nA,B,5\n").document["links"] == [link("A", "B", cost=1)]
    assert "takes no other unit" in refusal(lab, [link("A", "B", dist=5)], "--unit", "dist=m")


def test_a_node_that_is_described_twice_must_agree(lab):
    assert refusal(lab, "source,target,source_as\nA,B,1\nA,C,2\n").startswith('3: node A: as "2"')


def test_parallel_links_must_agree_on_what_cannot_merge(lab):
    assert convert(lab, [link("A", "B", relation="customer"), link("B", "A", relation="provider")]
                   ).document["links"] == [link("A", "B", cost=1, relation="customer")]
    for key, value in ("relation", "customer"), ("area", 1), ("state", "down"), ("loss", "1%"):
        links = {"directed": False,
                 "links": [link("A", "B", relation="customer"), link("B", "A", **{key: value})]}
        assert f"with another {key}" in refusal(lab, links)


def test_undeclared_repeated_and_isolated_nodes(lab):
    found = convert(lab, {"nodes": [{"id": 1}, {"id": 2, "name": "alone"},
                                    {"id": 1, "name": "A", "as": 7}, {"id": 1, "name": "late"}],
                          "links": [link(1, 5), link(5, 6)]})
    assert found.document["nodes"] == [{"id": "A", "as": 7}, {"id": "alone"}, {"id": "5"},
                                       {"id": "6"}]
    assert len(found.notes) == 3
    assert count(found.notes, "in 2 pieces") == 1
    assert count(found.notes, "merged 2 nodes with a repeated id") == 1
    assert count(found.notes, "added 2 undeclared nodes") == 1


def test_shared_names_take_their_ids(lab):
    long = "é" * 64
    labels = ["A", "A", "A_1", long, long, "6", None]
    found = convert(lab, {"nodes": [{"id": i, "name": name} for i, name in enumerate(labels)],
                          "links": [link(0, 1)]})
    assert found.names == ["A_0", "A_1_2", "A_1", long[:63] + "_3", long[:63] + "_4", "6_5", "6_6"]
    assert count(found.notes, "renamed 6 routers") == 1


def test_routes_follow_the_names(lab):
    nodes = [{"id": 1, "name": "A", "routes": {"2": 2}}, {"id": 2, "name": "B"}]
    found = convert(lab, {"nodes": nodes, "links": [link(1, 2)]})
    assert found.document["nodes"][0]["routes"] == {"B": "B"}


def test_a_misspelt_key_is_refused(lab):
    document = {"setings": {}, "nodes": [{"id": "A", "adress": "x"}, {"id": "B"}],
                "links": [link("A", "B", cots=2, dealy="1ms", height=1, duration=3)]}
    options = []
    for slip, meant in [("setings", "settings"), ("adress", "address"), ("cots", "cost"),
                        ("dealy", "delay")]:
        assert f'did you mean "{meant}"? If not, say --ignore {slip}' in refusal(lab, document,
                                                                                 *options)
        options += "--ignore", slip
    assert convert(lab, document, *options).notes == []
    assert convert(lab, [{"src": "A", "dst": "B", "cost": 2, "costs": 3}]).notes == []


def test_a_key_of_ours_that_means_something_else(lab):
    links = [link("A", "B", Delay=5, area="Bavaria")]
    assert "--unit Delay=UNIT" in refusal(lab, links)
    assert "--ignore area" in refusal(lab, links, "--unit", "delay=ms")
    found = convert(lab, links, "--unit", "delay=ms", "--ignore", "area")
    assert found.document["links"] == [link("A", "B", cost=1, delay="5ms")]


def test_options_go_over_the_settings_of_the_file(lab):
    document = {"settings": {"protocol": "dv", "hello": "2s", "ecmp": False}, "links": [["A", "B"]]}
    found = convert(lab, document, "--protocol", "rip", "--set", "hello=1s", "--set", "dead=9s")
    assert found.document["settings"] == {"protocol": "rip", "hello": "1s", "ecmp": False,
                                          "dead": "9s"}
    assert "must be longer than hello" in refusal(lab, document, "--set", "dead=1s")
    done = lab.run("convert", save(lab, document), "--set", "ecpm=on", status=2)
    assert 'did you mean "ecmp"?' in done.stderr


MEASURED = {"nodes": [{"id": "A", "lon": 0, "lat": 0}, {"id": "B", "pos": [90, 0]}, "C", "D"],
            "links": [link("A", "B", cost=7, delay="2.5ms", reverse_delay="4ms", rate="10Gbit",
                           loss="1%", price={"eur": 3}),
                      link("B", "C", cost=8, delay="1s", LinkSpeedRaw=155e6, loss="100%", dist=12.5,
                           price={"eur": 5}),
                      link("C", "D", cost=9)]}
QUARTER_EQUATOR = round(math.pi / 2 * 6371, 3)


@pytest.mark.parametrize("options, costs", [
    (["--set", "metric=cost"], [7, 8, 9]),
    (["--set", "metric=load"], [7, 8, 9]),
    (["--set", "metric=hops"], [1, 1, 1]),
    (["--set", "metric=delay"], [(2.5, 4), 1000, 0.001]),
    (["--set", "metric=bandwidth"], [10, 645.161, 1]),
    (["--set", "metric=distance"], [QUARTER_EQUATOR, 12.5, QUARTER_EQUATOR]),
    (["--set", "metric=reliability"], [10.05, 1e9, 0.001]),
    (["--cost-from", "price.eur"], [3, 5, 5]),
    (["--cost-from", "DIST"], [12.5, 12.5, 12.5]),
], ids=lambda value: str(value[1]))
def test_metrics(lab, options, costs):
    found = convert(lab, MEASURED, *options)
    assert list(found.costs.values()) == costs
    costs_stay = options[1] in ("metric=cost", "metric=load")
    falls_back = not costs_stay and options[1] != "metric=hops"
    assert count(found.notes, f"the fallback cost {costs[2]}") == falls_back
    assert ("metric" in found.document["settings"]) == costs_stay
    assert convert(lab, found.document).document == found.document


def test_bandwidth_goes_by_the_summed_rate(lab):
    links = [link("A", "B", rate="1Gbit"), link("A", "B", rate="3Gbit")]
    assert convert(lab, links, "--set", "metric=bandwidth").costs == {("A", "B"): 25}


def test_distance_off_the_globe_is_a_straight_line(lab):
    nodes = [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 300, "y": 400}]
    found = convert(lab, {"nodes": nodes, "links": [["A", "B"]]}, "--set", "metric=distance")
    assert found.costs == {("A", "B"): 500}


def test_great_circles_agree_with_the_published_lengths(lab):
    path = real_topology("germany50.json")
    published = parse(lab.run("convert", path, "--set", "metric=distance")).costs
    computed = parse(lab.run("convert", path, "--set", "metric=distance", "--ignore", "dist")).costs
    assert computed != published
    assert computed == pytest.approx(published, rel=0.01)


def test_a_cost_that_the_metric_replaces_may_be_anything(lab):
    links = [link("A", "B", weight=-1, delay=4)]
    assert convert(lab, links, "--cost-from", "delay").costs == {("A", "B"): 4}
    document = {"links": [link("A", "B", weight=-1)], "settings": {"metric": "hops"}}
    assert convert(lab, document).costs == {("A", "B"): 1}


def test_cost_from_refuses_what_is_no_cost(lab):
    links = [link("A", "B", price=2, free=0)]
    assert refusal(lab, links, "--cost-from", "prise").endswith('did you mean "price"?')
    assert 'free "0" of link A–B must be above 0' in refusal(lab, links, "--cost-from", "free")
    assert "leave one out" in refusal(lab, links, "--cost-from", "price", "--set", "metric=hops")
    document = {"settings": {"metric": "hops"}, "links": links}
    assert convert(lab, document, "--cost-from", "price").costs == {("A", "B"): 2}
