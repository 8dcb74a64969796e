"""Drawing with a hand that is hasty, presses twice and mistypes."""
import itertools
import json

import pytest
from harness import network, until
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

PLACES = {"A": (200, 500), "B": (500, 300), "C": (800, 500)}


def names(topology):
    return sorted(node["id"] for node in topology["nodes"])


def links(topology):
    return {"".join(sorted((link["source"], link["target"]))):
            {key: value for key, value in link.items() if key not in ("source", "target")}
            for link in topology["links"]}


@pytest.fixture
def three(page):
    page.open(None, "--virtual")
    for place in PLACES.values():
        page.drag(place)
    page.edited()
    return page


def link(page, pair):
    page.drag(*(PLACES[name] for name in pair))


def test_removing_twice_takes_only_the_link(three):
    for remove_twice in (lambda: three.double_click("#remove"),
                         lambda: three.press(Keys.DELETE, Keys.DELETE)):
        link(three, "AB")
        assert links(three.edited()) and three.text("remove") == "Remove A–B"
        remove_twice()
        assert not links(three.edited())
        remove_twice()
        assert names(three.edited()) == ["A", "B", "C"]
    with three.slow():
        link(three, "AB")
        three.press(Keys.DELETE, Keys.DELETE)
    assert (names(three.edited()), links(three.edited())) == (["A", "B", "C"], {})


def test_adding_twice_makes_one_router(page):
    page.open(None, "--virtual")
    page.type("new-name", "west")
    page.edited()
    page.press(Keys.ENTER)
    with page.slow():
        page.press("east")
        page.double_click("#add-router")
        page.press("north", Keys.ENTER, Keys.ENTER)
    assert names(page.edited()) == ["east", "north", "west"]


def test_what_is_typed_after_a_link_is_its_cost_or_gets_a_message(three):
    for typed, cost, message in ((".5", 0.5, ""), ("-5", 1, "above 0"), ("six", 1, "six"),
                                 (Keys.BACKSPACE, 1, "")):
        link(three, "AB")
        three.press(typed, Keys.ENTER, Keys.ENTER)
        assert links(three.edited()) == {"AB": {"cost": cost}}
        three.shows("outcome", message)
        three.click("#remove")
        three.edited()
    assert three.value("destination") == ""


def test_a_cost_reaches_its_own_link(three):
    with three.slow():
        link(three, "AB")
        three.press("5")
        link(three, "BC")
        three.click("#prompt")
        three.press("6", Keys.ENTER)
    three.edited()
    three.click("#projector")
    three.drag(three.locate("A"), three.locate("C"))
    three.press("7", Keys.ENTER)
    assert links(three.edited()) == {"AB": {"cost": 5}, "BC": {"cost": 6}, "AC": {"cost": 7}}
    three.click("#projector")
    three.click("#link-cost")
    three.press("5", Keys.ENTER)
    three.click_map("A", "B")
    three.press(".5", Keys.ENTER)
    assert links(three.edited()) == {"AB": {"cost": 0.5}, "BC": {"cost": 6}, "AC": {"cost": 5}}


def test_what_is_typed_after_placing_a_router_is_its_name(page):
    page.open(None, "--virtual")
    with page.slow():
        actions = webdriver.ActionChains(page.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*PLACES["A"]).double_click()
        actions.perform()
        page.press("Oxford", Keys.ENTER)
    page.edited()
    page.drag(PLACES["B"])
    page.edited()
    with page.slow():
        page.press("Exeter")
        link(page, "BA")
        page.press("3", Keys.ENTER)
    assert links(page.edited()) == {"ExeterOxford": {"cost": 3}}
    assert {name: router["alive"] for name, router in page.lab.routers().items()} == {
        "Exeter": True, "Oxford": True}


def test_a_network_from_the_bar_has_links_that_can_be_told_apart(page):
    page.open(None, "--virtual")
    for _ in range(6):
        page.click("#add-router")
    for a, b in "AB AC AD BC BD CD CE CF DE EF".split():
        page.edited()
        page.type("router", a)
        page.type("new-neighbor", b)
    pairs = links(page.edited())
    assert len(pairs) == 10
    for pair in pairs:
        page.click_map(*pair)
        assert sorted(page.text("link-name").split(" – ")) == list(pair)


def test_the_form_of_a_link_applies_what_it_shows_or_nothing(page):
    page.open(network("A B", "B C"), "--virtual")
    page.click_map("A", "B")
    page.find("#link-cost").send_keys("9")
    page.find("#link-delay").send_keys("7ms")
    page.drag((60, 700))
    page.click_map("A", "B")
    page.type("link-loss", "1%")
    assert links(page.edited())["AB"] == {"cost": 1, "loss": "1%"}

    page.click("#link-cost")
    page.press("4")
    page.type("link-delay", "soon")
    assert links(page.edited())["AB"] == {"cost": 1, "loss": "1%"}
    page.shows("outcome", "soon")
    assert (page.value("link-cost"), page.value("link-delay")) == ("4", "soon")
    with page.slow():
        page.type("link-delay", "2ms")
        page.press(Keys.ENTER)
        page.find("#link-rate").send_keys("3M")
    assert links(page.edited())["AB"] == {"cost": 4, "delay": "2ms", "loss": "1%"}
    assert page.value("link-rate") == "3M"
    page.click("#undo")
    assert links(page.edited())["AB"] == {"cost": 1, "loss": "1%"}


def test_undo_brings_back_a_dead_router_its_lies_and_the_routes_through_it(page):
    page.open(network("A B", "B C", "A C", "B D"), "--protocol", "dv")
    for command in "route add A C B", "lie B C 0.5", "kill B":
        page.lab.run(*command.split())
    before = page.lab.json("save")
    page.click_map("B")
    page.press(Keys.DELETE)
    page.shows("outcome", "A loses 1 fixed route")
    page.click("#undo")
    assert page.edited() == before and not page.lab.routers()["B"]["alive"]

    page.click_map("B")
    page.press(Keys.DELETE)
    page.edited()
    page.lab.run("remove", "router", "A")
    page.click("#undo")
    assert set(links(page.edited())) == {"BC", "BD"}
    page.shows("outcome", "link A–B is left out")


def test_escape_leaves_the_search_and_keeps_the_choice(page):
    page.open("six-routers", "--virtual")
    page.press("/")
    page.press("D", Keys.ENTER, Keys.ESCAPE)
    assert (page.text("router-name"), page.value("router")) == ("D", "D")
    assert page.browser.switch_to.active_element == page.find("#map")


def test_an_as_and_a_relation_can_be_changed(page):
    page.open("providers", "--virtual")
    page.click("#draw")
    page.click_map("Home")
    for field in "new-as", "router-as":
        page.find(f"#{field}").send_keys(Keys.CONTROL, "a", Keys.NULL, "65001")
        assert page.find(f"#{field}").get_property("scrollWidth") <= page.find(
            f"#{field}").get_property("clientWidth")
    page.press(Keys.ENTER)
    assert {node["id"]: node["as"] for node in page.edited()["nodes"]}["Home"] == 65001
    page.click_map("Home", "South")
    Select(page.find("#link-relation")).select_by_visible_text("peer")
    page.click("#link-apply")
    assert links(page.edited())["HomeSouth"]["relation"] == "peer"


def test_an_area_can_be_changed(page):
    page.open(network("A B", "B C"), "--virtual")
    page.click_map("B", "C")
    page.type("link-area", "3")
    assert links(page.edited())["BC"]["area"] == 3
    page.shows("link-facts", "area 3")


@pytest.mark.parametrize("size", [(1400, 800), (390, 844)], ids=["laptop", "phone"])
def test_every_area_has_its_own_label(page, size):
    page.resize(*size)
    page.open(json.loads(page.lab.run("generate", "areas", 12, 6).stdout), "--virtual")
    until(lambda: page.labels()["texts"], "the map")
    labels = [label for label in page.labels()["texts"] if label["text"].startswith("area ")]
    assert sorted(int(label["text"].split()[1]) for label in labels) == list(range(13))
    for a, b in itertools.combinations((label["box"] for label in labels), 2):
        assert not (a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3])
    backbone = next(label["box"] for label in labels if "backbone" in label["text"])
    assert page.script("""const [[left, top, right], done] = arguments;
        load('main.js').then(({map}) => done(map.painter.outlines.every(({band, hull}) =>
          band || !d3.polygonContains(hull, [(left + right) / 2, top]))))""", backbone)
