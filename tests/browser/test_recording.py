"""A recording, opened from disk when its lab is gone."""
import json
import signal
import subprocess

import pytest
from harness import CONFIGS, CTL, network, until
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

MARKUP = '</script><img src=x onerror="document.title=\'taken\'">'
COUNTING = ["--protocol", "dv", "--stepped", "--set", "horizon=off", "--set", "infinity=16"]


def record(page, script, *words):
    (page.lab.folder / "a.scenario").write_text(script)
    page.lab.run("run", page.lab.folder / "a.scenario", "--record", page.lab.folder / "a.html",
                 "--virtual", *words)
    page.browser.get((page.lab.folder / "a.html").as_uri())
    page.shows("status", "recording")


def go_to(page, title):
    Select(page.find("#chapter")).select_by_visible_text(title)


@pytest.mark.parametrize("host", [[], ["--virtual"]], ids=["real", "virtual"])
def test_a_count_to_infinity_has_the_tables_that_step_printed(page, host):
    lab, path = page.lab, page.lab.folder / "a.html"
    lab.up(network("A B", "B C"), *COUNTING, *host)
    recorder = lab.spawn(CTL, "record", "-o", path, stderr=subprocess.PIPE)
    assert "recording" in recorder.stderr.readline()
    lab.run("step", "--settle")
    lab.run("link", "B", "C", "down")
    rounds = [each for each in lab.json("step", "--settle", "--to", "C")["rounds"]
              if each["messages"]]
    recorder.send_signal(signal.SIGINT)
    assert recorder.wait(60) == 0
    lab.run("down")

    page.browser.set_network_conditions(offline=True, latency=0, throughput=0)
    try:
        page.browser.get(path.as_uri() + "#destination=C")
        page.shows("status", "recording")
        assert len(rounds) > 10 and rounds[-1]["routes"] == {"A": None, "B": None}
        for router in "AB":
            page.type("router", router)
            for each in rounds:
                go_to(page, f"Round {each['round']}")
                route = each["routes"][router]
                assert (f"C\t{route['cost']}\t{route['via'][0]}" in page.text("table") if route
                        else "C\t∞" in page.text("table") or "C\t" not in page.text("table"))
        go_to(page, f"Round {rounds[3]['round']}")
        assert "2 routers in a loop" in page.text("verdict")
    finally:
        page.browser.delete_network_conditions()


def test_a_scenario_plays_line_by_line(page):
    record(page, f"up {CONFIGS / 'six-routers.json'}\nkill D --wait\nadd router G\nping A F")
    page.choose("A", "F")
    page.shows("path", "A → D → E → F")
    assert not any(page.find(f"#{name}").is_displayed() for name in ("kill", "draw", "ping"))
    page.click("#next")
    until(lambda: page.pixels("message") > 0, "a message on its way")
    page.click("#next")
    page.shows("facts", "7 routers")
    page.click("#back")
    page.shows("table", "F\t8\tB, C\t4 via D")
    page.click_map("D")
    page.shows("table", "D is dead.")
    page.press("x", Keys.DELETE, Keys.PAGE_UP)
    page.shows("router-state", "running")
    assert page.browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_prefixes_and_rounds_of_a_scenario(page):
    record(page, f"up {CONFIGS / 'triangle.json'} --protocol dv --stepped\nstep --settle\n"
                 "announce Z 192.0.2.0/24\nstep 2")
    page.choose("X", "192.0.2.0/24")
    page.shows("verdict", "no table has")
    for number, way in (-2, "X → Z"), (-1, "X → Y → Z"):
        chapters = Select(page.find("#chapter"))
        assert chapters.options[number].text.startswith("Round")
        chapters.select_by_index(len(chapters.options) + number)
        page.shows("path", way)
    page.click("#tabs [value=prefixes]")
    page.shows("table", "192.0.2.0/24\t3\tY")


def test_names_in_a_recording_stay_text(page):
    topology = json.dumps({"links": [{"source": "A", "target": MARKUP},
                                     {"source": MARKUP, "target": "__proto__"}]})
    record(page, f"up - <<END\n{topology}\nEND\nkill A --wait")
    page.choose("A", "__proto__")
    page.shows("path", f"A → {MARKUP} → __proto__")
    page.find("#scrubber").send_keys(Keys.END)
    page.shows("log", f"{MARKUP} neighbour A is down")
    assert page.browser.title == "a.scenario · routerd"


def test_firefox_draws_breaks_and_plays(firefox):
    page = firefox
    page.open(None, "--virtual")
    for name, place in ("Oxford", (200, 500)), ("York", (600, 300)):
        page.drag(place)
        page.press(name, Keys.ENTER)
        page.shows("router-name", name)
        until(lambda: page.lab.json("save")["nodes"][0]["id"] == "Oxford", "the new name")
    page.drag((200, 500), (600, 300))
    page.press("5", Keys.ENTER)
    until(lambda: page.value("link-cost") == "5", "the cost")
    assert page.lab.json("save")["links"] == [{"source": "Oxford", "target": "York", "cost": 5}]
    page.click("#link-cost")
    page.press("6", Keys.ENTER)
    page.choose("Oxford", "York")
    page.shows("own-fate", "Cost 6 in 1 hop.")
    page.click("#ping")
    page.shows("outcome", "ms: Oxford → York")
    page.click("#undo")
    page.shows("own-fate", "Cost 5 in 1 hop.")

    record(page, f"up {CONFIGS / 'six-routers.json'}\nkill D --wait")
    go_to(page, "kill D --wait")
    page.type("router", "A")
    page.shows("table", "F\t8\tB, C")
