"""What the map shows of a network, judged by the picture that the page exports."""
import itertools
from xml.etree import ElementTree

from harness import network, until


def words(page):
    return [label["text"] for label in page.labels()["texts"]]


def says(page, *wanted):
    until(lambda: set(wanted) <= set(words(page)), f"{wanted} on the map")


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def test_areas_and_impairments(page, any_d3):
    page.open("areas")
    page.lab.run("link", "W1", "W2", "--delay", "5ms", "--loss", "1%")
    says(page, "area 0 (backbone)", "area 1", "area 2", "border router", "5ms · 1% loss")
    page.click_map("B3")
    page.shows("router-facts", "border router")


def test_who_pays_whom(page):
    page.open("providers")
    says(page, "AS 10", "AS 20", "AS 30", "AS 40", "AS 50", "peers")
    assert page.locate("Shop")[1] > page.locate("North1")[1]
    for customer, provider in ("Shop", "North1"), ("Home", "South"):
        page.click_map(customer, provider)
        page.shows("link-facts", f"{customer} pays {provider}")
    page.click("#check")
    page.shows("outcome", page.lab.run("check").stdout.strip())
    rightwards = sum(page.locate(customer)[0] < page.locate(provider)[0] for customer, provider in (
        ("Shop", "North1"), ("Campus", "North1"), ("Campus", "South"), ("Home", "South")))
    assert words(page).count("pays →") == rightwards == 4 - words(page).count("← pays")


def test_roles_and_states_are_said_in_words_and_names_stay_text(page):
    name = "<b>&amp;</b>"
    page.open(network("A B", "B C", f"C {name}", protocol="central", controller="B"))
    page.lab.run("pause", "A")
    page.lab.run("kill", "C")
    says(page, "controller", "paused", "dead")
    picture = ElementTree.fromstring(page.download("#picture", "default.svg"))
    assert name in [text.text for text in picture.findall("{*}text")]


def test_an_address_as_the_destination(page):
    page.open(network("A B", "B C", "A D 5"))
    page.lab.run("announce", "C", "192.0.2.0/24", "--wait")
    page.type("router", "A")
    page.type("destination", "192.0.2.200")
    page.shows("own-fate", "Cost 2 in 2 hops, by 192.0.2.0/24.")
    page.lab.run("announce", "D", "192.0.2.128/25", "--wait")
    page.shows("path", "A → D")
    page.click("#ping")
    page.shows("outcome", " ms: A → D")
    page.click("#tabs [value=prefixes]")
    page.shows("table", "192.0.2.128/25\t5\tD")
    page.type("destination", "198.51.100.1")
    page.shows("verdict", "4 routers without a route")
    page.type("destination", "192.0.2.300")
    page.shows("verdict", "192.0.2.300")
    assert page.text("path") == ""


def test_labels_cover_nothing_on_a_desk_a_projector_and_a_phone(page):
    page.open("continent")
    page.type("destination", "Washington")
    page.shows("verdict", "All routers reach")
    names = set(page.lab.routers())

    def look():
        labels = page.labels()
        boxes = [label["box"] for label in labels["texts"]]
        middles = [[sum(axis) / 3 for axis in zip(*head)] for head in labels["heads"]]
        assert len(middles) > 30
        assert not any(overlap(a, b) for a, b in itertools.combinations(boxes, 2))
        assert not any(overlap(box, middle * 2) for box in boxes for middle in middles)
        return {label["text"]: label["size"] for label in labels["texts"] if label["text"] in names}

    desk = look()
    assert set(desk) == names
    page.resize(1920, 1080)
    page.click("#projector")
    until(lambda: page.find("#map").size["width"] == 1920, "the map to take the whole width")
    projected = look()
    assert set(projected) == names and projected["Denver"] >= 1.4 * desk["Denver"]
    page.browser.refresh()
    page.shows("verdict", "All routers reach")
    assert not page.find("#choice").is_displayed()
    page.press("p")
    page.resize(390, 844)
    until(lambda: page.find("#map").size["width"] <= 390, "the map to shrink")
    assert page.find("#map").rect["y"] < 60 and page.find("#map").size["height"] > 500
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 390
    assert "Washington" in look()


def test_says_nothing_of_a_router_that_it_cannot_ask(page):
    page.open(network("A B", "B C"))
    page.type("router", "A")
    page.type("destination", "C")
    page.shows("verdict", "All routers reach C.")
    page.browser.execute_async_script("""
        const [done] = arguments;
        const ask = window.fetch;
        window.fetch = async (address, options) => {
          if (!address.startsWith('tree')) return ask(address, options);
          const {tree: {A}, name} = await (await ask(address)).json();
          return Response.json({name, tree: {A: {...A, fate: 'unseen'}}});
        };
        done();""")
    page.lab.run("cost", "A", "B", "2")
    page.shows("own-fate", "B could not be asked.")
    assert page.text("path") == "A → B"
