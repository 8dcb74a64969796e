"""The page says what ctl says, and what the packets do."""
import json
import math
import re

import networkx
from harness import CONFIGS, network, real_topology, until
from selenium.webdriver.common.keys import Keys


def test_a_routers_own_address_is_a_destination(page):
    page.open("six-routers", "--virtual")
    page.choose("A", "10.0.0.6")
    page.shows("path", "A → D → E → F")
    page.shows("verdict", "All routers reach F. 10.0.0.6 is at F.")
    page.click_map("D")
    page.click("#kill")
    page.click_map("A")
    page.shows("own-fate", "Cost 8")
    page.shows("caption", "Last change")
    page.find("#scrubber").send_keys(Keys.HOME)
    page.shows("own-fate", "Packets are lost")


def test_a_click_on_a_route_asks_why(page):
    page.open("six-routers", "--virtual")
    page.click_map("A")
    page.shows("table", "F\t4\tD")
    page.click("#table tbody tr:last-child")
    page.shows("why", page.lab.json("why", "A", "F")["text"][-1])


def test_all_equal_paths_are_shown_and_the_pings_own_is_marked(page):
    page.open(json.loads(real_topology("germany50.json").read_text()), "--virtual")
    graph = networkx.Graph((link["source"], link["target"], link)
                           for link in page.lab.json("save")["links"])
    paths = list(networkx.all_shortest_paths(graph, "Kiel", "Konstanz", "cost"))
    page.choose("Kiel", "Konstanz")
    page.shows("own-fate", f"It is one of {len(paths)} equal paths.")
    bold = page.script("""load('main.js').then(({map}) => arguments[0](
        [...map.scene.path.branches].map(({from, to}) => [from.name, to.name])))""")
    assert set(map(tuple, bold)) == {hop for path in paths for hop in zip(path, path[1:])}
    page.click("#ping")
    page.shows("own-fate", "The ping took this one")
    assert page.text("outcome").endswith(f" ms: {page.text('path')}")
    page.locate("Kiel")
    assert page.pixels("good") > 1000


def test_flows_keep_their_own_results_and_hold_nothing_up(page):
    page.open("six-routers")
    page.choose("A", "F")
    for _ in range(6):
        page.click("#traffic")
    page.click("#ping")
    page.shows("outcome", "Answered")
    page.lab.run("kill", "D")
    page.shows("own-fate", "Cost 8")
    assert page.text("toast").count("…") == 6
    page.shows("toast", "--duration 10s\nSent ")
    assert "Sent" not in page.text("outcome")


def test_a_ping_tells_its_round_trip(page):
    page.open(network("A B"), "--virtual")
    page.choose("A", "B")
    page.click_map("A", "B")
    page.type("link-delay", "200ms")
    page.edited()
    page.click("#ping")
    page.shows("outcome", "Answered")
    assert 400 <= float(re.search(r"in ([\d.]+) ms", page.text("outcome"))[1]) < 401


def test_check_says_what_ctl_says(page):
    page.open("providers", "--virtual")
    page.lab.run("leak", "Campus", "--wait")
    page.click("#check")
    page.shows("outcome", page.lab.run("check", status=1).stdout.strip())


def test_the_end_of_the_lab_is_said_in_a_whole_sentence(page):
    page.resize(390, 844)
    page.open("six-routers")
    page.click_map("A")
    page.shows("router-state", "running")
    page.lab.run("down")
    page.shows("notice", "The lab was taken down")
    page.click("#tabs [value=distances]")
    box = page.find("#notice").rect
    assert 0 <= box["x"] and box["x"] + box["width"] <= 390 and box["y"] + box["height"] < 844
    assert float(page.find("#map").value_of_css_property("opacity")) < 0.5
    assert not re.search("running|fetch", page.text("router-card"))
    assert not page.find("#kill").is_enabled()


def test_a_dead_router_is_called_dead_and_stays_so(page):
    page.open("six-routers", "--virtual")
    page.choose("D", "F")
    page.shows("router-state", "running")
    place = page.find("#kill").rect
    for _ in range(2):
        page.drag((round(place["x"] + place["width"] / 2), round(place["y"] + 16)))
        page.shows("own-fate", "D is dead.")
        page.shows("command", "ctl kill D\nctl wait")
        place = {**place, "y": page.find("#kill").rect["y"]}
    page.shows("outcome", "D was not running")
    assert page.text("table") == "D is dead." and not page.lab.routers()["D"]["alive"]
    page.click("#swap")
    page.shows("verdict", "Towards D: it is dead")


def test_tables_have_the_columns_of_ctl_show(page):
    for topology, words, tab, router in (("areas", [], "lsdb", "W1"),
                                         ("six-routers", ["--protocol", "ospf"], "lsdb", "A"),
                                         ("providers", [], "paths", "Home")):
        page.open(topology, "--virtual", *words)
        page.type("router", router)
        page.click(f"#tabs [value={tab}]")
        heading, *rows = page.lab.run("show", tab, router).stdout.splitlines()
        page.shows("table", re.split(" {2,}", heading)[-1].capitalize())
        shown = [line.split("\t") for line in page.text("table").splitlines()]
        assert [name.upper() for name in shown[0][1:]] == re.split(" {2,}", heading)[1:]
        assert len(shown) - 1 == len(rows)
        page.lab.run("down")


def test_events_keep_all_rounds(page):
    page.open(network("A B", "B C"), "--protocol", "dv", "--set", "horizon=off", "--stepped")
    page.lab.run("step", "--settle")
    page.choose("A", "C")
    page.lab.run("link", "B", "C", "down")
    for _ in range(6):
        page.click("#step")
        page.shows("outcome", "Round")
        page.shows("log", page.text("outcome").split(":")[0])
    page.shows("log", "A route to C costs 8")
    assert re.findall(r"route to C costs (\d+)", page.text("log"))[:7] == list("9876543")


def test_a_search_brings_the_router_into_view(page):
    page.open(json.loads(page.lab.run("generate", "grid", 10, 20).stdout), "--virtual")
    box = page.find("#map").rect
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for name in list(page.lab.routers())[::67]:
        page.type("router", name)
        until(lambda: math.dist(page.locate(name), middle) < 3, f"{name} in the middle")


def test_on_a_phone_the_chosen_routers_table_is_in_view(page):
    page.resize(390, 844)
    page.open("six-routers", "--virtual")
    page.click_map("A")
    page.shows("table", "F\t4\tD")
    row = page.find("#table tbody tr:last-child").rect
    assert row["y"] + row["height"] < 844 and page.find("#map").size["height"] > 300


def test_links_are_coloured_by_the_demands(page):
    demands = "--demands", CONFIGS / "rush-hour.csv"
    page.open("rush-hour", "--virtual", serving=demands)
    fullest = page.lab.json("load", *demands, status=None)["links"][0]
    until(lambda: page.pixels("bad") > 500, "an overflowing link")
    page.click_map(fullest["source"], fullest["target"])
    page.shows("link-load", f"{fullest['utilization']:.0%} to {fullest['target']}")
    page.lab.run("load", *demands, "--tune", "--duration", "1s", "--apply")
    page.lab.run("wait")
    until(lambda: page.pixels("bad") == 0, "the overflow to end")


def test_a_virtual_lab_moves_on_only_when_asked(page):
    page.open("six-routers", "--virtual")
    began = page.lab.json("sleep", "0s")
    page.choose("A", "F")
    page.lab.run("kill", "D")
    page.shows("status", "not settled")
    assert page.lab.json("sleep", "0s") == began
    page.click("#wait")
    page.shows("own-fate", "Cost 8")
    page.find("#scrubber").send_keys(Keys.END)
    page.shows("log", "D is no longer running")
