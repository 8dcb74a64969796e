"""Building a network on the map, with the mouse and with the keyboard."""
import json
import math

import pytest
from harness import CONFIGS, network, until
from selenium.webdriver.common.keys import Keys

PLACES = {"A": (150, 400), "B": (350, 200), "C": (650, 200), "D": (350, 600), "E": (650, 600),
          "F": (850, 400)}


def costs(topology):
    return {frozenset((link["source"], link["target"])): link["cost"] for link in topology["links"]}


def by_name(topology):
    """Whatever the order of the routers, and of the links."""
    return ({node["id"]: node for node in topology["nodes"]},
            sorted(topology["links"], key=lambda link: (link["source"], link["target"])))


def test_drawing_the_six_routers_on_an_empty_lab(page):
    wanted = json.loads((CONFIGS / "six-routers.json").read_text())
    page.open(None)
    page.shows("empty", "This lab is empty")
    for place in PLACES.values():
        page.drag(place)
    page.shows("router-name", "F")
    page.shows("command", "ctl add router F\nctl move F ")
    for link in wanted["links"]:
        a, b, cost = link["source"], link["target"], link["cost"]
        page.drag(PLACES[a], PLACES[b])
        page.shows("link-name", f"{a} – {b}")
        page.shows("command", f"ctl add link {a} {b}")
        page.press(str(cost))
        page.press(Keys.ENTER)
    until(lambda: costs(page.lab.json("save")) == costs(wanted), "the costs")
    page.lab.settle_and_check()
    assert page.lab.routes("A")["F"]["cost"] == 4
    page.click("#check")
    page.shows("outcome", page.lab.run("check").stdout.strip())
    assert all(math.dist(page.locate(name), place) < 3 for name, place in PLACES.items())
    assert json.loads(page.download("#save", "default.json")) == page.lab.json("save")


def test_undo_puts_back_all_that_was_removed(page):
    page.open({"settings": {"protocol": "pv"},
               "nodes": [{"id": "A", "as": 1, "pos": [0, 0]},
                         {"id": "B", "as": 2, "pos": [100, 60], "prefixes": ["192.0.2.0/24"]},
                         {"id": "C", "as": 3, "pos": [200, 0]}],
               "links": [{"source": "A", "target": "B", "cost": 2, "reverse_cost": 3,
                          "delay": "2ms", "reverse_delay": "1ms", "jitter": "1ms",
                          "in_order": True, "relation": "provider"},
                         {"source": "B", "target": "C", "state": "down", "rate": "5Mbit"},
                         {"source": "A", "target": "C", "cost": 7, "queue": 9}]})
    before = page.lab.json("save")
    page.click_map("A", "B")
    page.type("link-cost", "5")
    page.shows("command", "ctl cost A B 5")
    page.click_map("A", "C")
    page.press(Keys.DELETE)
    page.shows("facts", "2 links")
    for name in "BAC":
        page.click_map(name)
        page.press(Keys.DELETE)
        page.shows("command", f"ctl remove router {name}")
    page.shows("empty", "This lab is empty")
    assert page.edited()["nodes"] == []
    page.press(Keys.CONTROL, "zzzzz")
    assert by_name(page.edited()) == by_name(before)
    assert not page.find("#undo").is_enabled()
    page.lab.settle_and_check()


@pytest.mark.parametrize("topology", ["six-routers", network("A B", "B C", "C D", "D E", "E F")],
                         ids=["placed", "laid out"])
@pytest.mark.parametrize("keys", [[Keys.DELETE], [Keys.SHIFT, Keys.UP, Keys.LEFT]],
                         ids=["removed", "nudged"])
def test_the_others_stay_under_the_pointer_when_a_router_is_edited(page, topology, keys):
    page.open(topology)
    page.click_map("A")
    page.shows("router-name", "A")
    places = {name: page.locate(name) for name in "BCDEF"}
    page.press(*keys)
    page.edited()
    assert all(math.dist(page.locate(name), place) < 3 for name, place in places.items())


def test_a_router_added_by_name_is_brought_into_view(page):
    page.open("six-routers")
    page.press("md" + "+" * 5)
    page.type("new-name", "G")
    page.shows("router-name", "G")
    box = page.find("#map").rect

    def is_in_view():
        x, y = page.locate("G")
        return 0 < x - box["x"] < box["width"] and 0 < y - box["y"] < box["height"]
    until(is_in_view, "G on the map")


def test_a_dragged_router_stays_after_a_reload_and_is_saved(page, any_d3):
    page.open("six-routers")
    others = page.locate("A"), page.locate("F")
    below = [page.locate("A")[0] + 40, 800]
    page.drag(page.locate("B"), below)
    page.shows("command", "ctl move B ")
    page.edited()
    assert (page.locate("A"), page.locate("F")) == others
    assert math.dist(page.locate("B"), below) < 3
    heights = {node["id"]: node["pos"][1] for node in page.lab.json("save")["nodes"]}
    assert min(heights, key=heights.get) == "B"
    page.browser.refresh()
    page.shows("facts", "6 routers")
    assert max("ABCDEF", key=lambda name: page.locate(name)[1]) == "B"


def test_the_keyboard_alone_builds_and_breaks_a_network(page):
    page.open(None)
    for name in "west", "-east":
        page.type("new-name", name)
        page.shows("router-name", name)
    page.shows("command", "ctl add router -- -east")
    page.type("new-name", "west")
    page.shows("outcome", "already")
    page.find("#new-cost").send_keys("4")
    page.type("new-neighbor", "west")
    page.shows("facts", "1 link")
    page.edited()
    page.press(Keys.ESCAPE, "l")
    (x, y), (west_x, west_y) = page.locate("-east"), page.locate("west")
    page.press(Keys.ENTER)
    page.press((Keys.LEFT if west_x < x else Keys.RIGHT) if abs(west_x - x) > abs(west_y - y) else
               (Keys.UP if west_y < y else Keys.DOWN))
    page.shows("own-fate", "Cost 4 in 1 hop.")
    page.press("lx")
    page.shows("why", "west does not reach -east, because link")
    page.press("lx")
    page.shows("router-state", "dead")


def test_the_map_follows_routers_that_come_and_go(page):
    page.open(network("A B"))
    page.lab.run("add", "router", "C")
    page.lab.run("add", "link", "B", "C")
    page.shows("facts", "3 routers · 2 links")
    page.type("router", "A")
    page.type("destination", "C")
    page.shows("path", "A → B → C")
    page.click_map("B", "C")
    page.lab.run("remove", "router", "C")
    page.shows("facts", "2 routers · 1 link")
    assert page.text("way") == page.text("link-card") == ""
    page.shows("table", "C\t∞\tno route")
