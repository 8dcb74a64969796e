"""The page of ctl web, in a real browser on a real lab."""
import re

from harness import network, until
from selenium import webdriver
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.keys import Keys

MARKUP = '<img src=x onerror="document.title=\'taken\'">'


def test_killing_a_router_changes_the_path_and_the_replay_shows_how(page, any_d3):
    page.open("six-routers")
    page.click_map("F", right=True)
    page.click_map("A")
    page.shows("path", "A → D → E → F")
    page.shows("why", "Not by B: it would cost 7, which is 3 more.")
    page.click_map("D")
    page.click("#kill")
    page.shows("router-state", "dead")
    assert page.text("command") == "ctl kill D"
    assert not page.lab.routers()["D"]["alive"]
    page.click_map("A")
    page.shows("path", "A → B → C → E → F")
    page.shows("table", "F\t8\tB, C\t4 via D")
    page.shows("verdict", "All routers reach F.")
    page.locate("A")
    healed = page.pixels("bad")

    page.find("#scrubber").send_keys(Keys.HOME)
    page.shows("own-fate", "Packets are lost: link lost.")
    assert page.text("path") == "A → D"
    page.shows("table", "F\t4\tD")
    until(lambda: page.pixels("bad") > healed + 1000, "the dead ends in red")
    page.click("#play")
    until(lambda: page.pixels("message") > 0, "a message on its way")
    page.find("#scrubber").send_keys(Keys.END)
    page.shows("path", "A → B → C → E → F")
    page.click("#live")

    page.click_map("D")
    page.click("#start")
    page.click_map("A")
    page.shows("path", "A → D → E → F")


def test_names_stay_text(page):
    page.open({"links": [{"source": "A", "target": MARKUP},
                         {"source": MARKUP, "target": "__proto__"}]})
    page.type("router", "A")
    page.type("destination", "__proto__")
    page.shows("path", f"A → {MARKUP} → __proto__")
    for tab in "distances", "lsdb", "neighbors", "routes":
        page.click(f"#tabs [value={tab}]")
        page.shows("table", MARKUP)
    page.click_map("A", MARKUP)
    page.shows("link-name", MARKUP)
    page.click_map(MARKUP)
    page.click("#kill")
    page.shows("log", f"neighbour {MARKUP} is down")
    assert "<img" in page.text("command")
    assert len(page.browser.find_elements("css selector", "img")) == 1  # the logo
    assert page.browser.title == "default · routerd"


def test_a_request_without_the_token_changes_nothing(page):
    page.open("six-routers")
    post = """const [address, done] = arguments;
              fetch(address, {method: 'POST', body: '{"command": "kill", "arguments": ["D"]}'})
                .then((reply) => done(reply.status));"""
    assert page.browser.execute_async_script(post, "/run") == 403
    assert page.lab.routers()["D"]["alive"]
    assert page.browser.execute_async_script(post, "run") == 200
    until(lambda: not page.lab.routers()["D"]["alive"], "the kill")
    fetched = page.browser.execute_script(
        "return performance.getEntriesByType('resource').map(({name}) => name)")
    assert {name.split("/")[2] for name in fetched} == {page.server.address.netloc}
    page.browser.get(f"http://{page.server.address.netloc}/")
    assert page.find("body").text == 'Open the whole address that "ctl web" printed.'


def test_changing_a_link(page):
    page.open(network("A B", "B C", "A C 5"))
    page.type("router", "a")
    page.type("destination", "c")
    page.shows("path", "A → B → C")
    page.click_map("B", "C")
    page.type("link-cost", "-1")
    page.shows("outcome", "above 0")
    page.type("link-cost", "9")
    page.shows("own-fate", "Cost 5 in 1 hop.")
    page.click_map("A", "C")
    page.click("#link-down")
    page.shows("own-fate", "Cost 10 in 2 hops.")
    page.type("link-delay", "3ms")
    until(lambda: page.lab.json("show", "neighbors", "A")["neighbors"]["A"]["C"].get("delay")
          == "3ms", "the delay")


def test_stepping_into_a_loop(page):
    page.open(network("A B", "B C"), "--protocol", "dv", "--set", "horizon=off", "--stepped")
    page.lab.run("step", "--settle")
    page.type("router", "A")
    page.type("destination", "C")
    page.shows("own-fate", "Cost 2 in 2 hops.")
    page.lab.run("link", "B", "C", "down")
    page.shows("verdict", "2 routers in a loop")
    page.shows("status", "more rounds due")
    until(lambda: page.pixels("bad") > 1000, "the loop in red")
    page.click("#step")
    page.shows("table", "C\t4\tB")
    page.shows("outcome", "1 route changed")
    page.shows("status", "more rounds due")
    page.lab.run("link", "B", "C", "up")
    page.lab.run("step", "--settle")
    page.shows("status", "settled")


def test_ping_circuit_and_traffic(page):
    page.open("six-routers")
    page.type("router", "A")
    page.type("destination", "F")
    page.click("#ping")
    until(lambda: page.pixels("good") > 0, "the ping on its way")
    page.click("#circuit")
    page.shows("outcome", "A → D → E → F")
    until(lambda: page.pixels("circuit") > 500, "the circuit")
    page.click("#tabs [value=circuits]")
    page.shows("table", "open")
    page.click("#table button")
    page.shows("table", "None.")
    until(lambda: page.pixels("circuit") == 0, "the circuit to go")
    page.click("#traffic")
    page.click_map("D", "E")
    until(lambda: re.match(r"(\d{3}k|1(\.\d)?M)bit/s to E", page.text("link-load")), "the load")


def test_coordinates_zoom_theme_and_the_end_of_the_lab(page, any_d3):
    page.open("continent")
    seattle, miami = page.locate("Seattle"), page.locate("Miami")
    assert seattle[0] < miami[0] and seattle[1] < miami[1]
    webdriver.ActionChains(page.browser).scroll_from_origin(
        ScrollOrigin.from_element(page.find("#map")), 0, -500).perform()
    until(lambda: page.locate("Seattle")[0] < seattle[0] - 100, "the zoom")
    page.type("router", "montreal")
    page.shows("router-name", "Montréal")
    page.browser.refresh()
    page.shows("router-name", "Montréal")
    ground = page.find("#stage").value_of_css_property("background-color")
    page.click("#theme")
    assert page.find("#stage").value_of_css_property("background-color") != ground
    until(lambda: page.pixels("ground") > 100000, "the map in the other theme")
    page.lab.run("down")
    page.shows("status", "not connected")
