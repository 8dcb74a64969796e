"""One headless Chromium for all tests, and the page as a user handles it."""
import contextlib
import os
import shutil
from pathlib import Path

import pytest
from harness import Lab, until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys
from webserver import WebServer

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
         "--window-size=1400,950"]

FIREFOX_PREFERENCES = {
    "app.update.enabled": False, "toolkit.telemetry.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False, "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False, "network.connectivity-service.enabled": False}

# A recording knows its modules by their bare names.
LOAD = """const load = (name) =>
  import(location.protocol === 'file:' ? name : new URL(name, location).href);"""

# Holds the page's commands back, as a slow lab would, until window.letGo is called.
HOLD = """
const ask = window.fetch;
const free = new Promise((resolve) => { window.letGo = resolve; });
window.fetch = async (address, options) => {
  if (address === 'run') await free;
  return ask(address, options);
};
"""

# Where the middle of some routers is in the window, once the map has been drawn.
LOCATE = """
const [names, done] = arguments;
load('main.js').then(({map}) => requestAnimationFrame(() => {
  const box = map.canvas.getBoundingClientRect();
  const routers = names.map((name) => map.network.routers.get(name));
  done([box.left + d3.mean(routers, ({sx}) => sx), box.top + d3.mean(routers, ({sy}) => sy)]);
}));
"""

# How many pixels of the map have one of the style sheet's colours.
COUNT_PIXELS = """
const canvas = document.getElementById('map');
const {r, g, b} = d3.rgb(getComputedStyle(canvas).getPropertyValue(`--${arguments[0]}`).trim());
const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let i = 0; i < data.length; i += 4)
  count += data[i] === r && data[i + 1] === g && data[i + 2] === b;
return count;
"""

# The boxes of the exported picture's texts, as the browser sets them, and its small triangles.
LABELS = """
const [done] = arguments;
load('main.js').then(({map}) => requestAnimationFrame(() => {
  const svg = new DOMParser().parseFromString(map.toSvg(), 'image/svg+xml').documentElement;
  document.body.append(svg);
  const texts = [...svg.querySelectorAll('text:not([aria-hidden])')].map((it) => {
    const [{x, width}, size] = [it.getBBox(), Number(it.getAttribute('font-size'))];
    const base = Number(it.getAttribute('y'));
    return {text: it.textContent, size, box: [x, base - 0.7 * size, x + width, base]};
  });
  const heads = [...svg.querySelectorAll('path')].map((it) => it.getAttribute('d'))
    .filter((d) => /^(M[^LA]+L[^LA]+L[^LA]+Z)+$/.test(d)).flatMap((d) => d.split('Z').slice(0, -1))
    .map((triangle) => triangle.slice(1).split('L').map((it) => it.split(',').map(Number)));
  svg.remove();
  done({texts, heads});
}));
"""


class Page:
    def __init__(self, browser, lab):
        self.browser = browser
        self.lab = lab
        self.server = None

    def open(self, topology, *words, serving=()):
        """Without a topology the lab is empty."""
        if topology is None:
            self.lab.run("up", *words)
        else:
            self.lab.up(topology, *words)
        self.server = WebServer(self.lab, *serving)
        self.browser.get(self.server.url)
        self.shows("lab", "default")

    def script(self, text, *arguments):
        return self.browser.execute_async_script(LOAD + text, *arguments)

    def edited(self):
        """Waits until all edits are made, and returns what `ctl save` then says."""
        until(lambda: self.script(
            "load('state.js').then(({state}) => arguments[0](!state.editsDue))"), "the edits")
        return self.lab.json("save")

    @contextlib.contextmanager
    def slow(self):
        self.browser.execute_script(HOLD)
        yield
        self.browser.execute_script("letGo()")

    def value(self, name):
        return self.find(f"#{name}").get_property("value")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, name):
        """In one call, since the page may replace elements between two."""
        return self.browser.execute_script(
            "const it = document.getElementById(arguments[0]);"
            "return it && it.checkVisibility() ? it.innerText : ''", name)

    def shows(self, name, wanted):
        try:
            until(lambda: wanted in self.text(name), f"{wanted!r} in #{name}")
        except AssertionError:
            print(self.find("body").text)
            raise

    def click(self, selector):
        until(lambda: self.find(selector).is_displayed() and self.find(selector).is_enabled(),
              selector)
        self.find(selector).click()

    def type(self, name, text):
        field = self.find(f"#{name}")
        field.send_keys(Keys.CONTROL, "a")
        field.send_keys(text, Keys.ENTER)

    def double_click(self, selector):
        webdriver.ActionChains(self.browser, duration=0).double_click(self.find(selector)).perform()

    def choose(self, router, destination):
        self.type("router", router)
        self.type("destination", destination)

    def locate(self, *routers):
        return [round(value) for value in self.script(LOCATE, routers)]

    def click_map(self, *routers, right=False):
        """On a router, or on the link between two."""
        actions = webdriver.ActionChains(self.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*self.locate(*routers))
        (actions.context_click() if right else actions.click()).perform()

    def drag(self, start, end=None):
        """Between places in the window; without an end, a click."""
        actions = webdriver.ActionChains(self.browser, duration=0)
        pointer = actions.w3c_actions.pointer_action.move_to_location(*start).pointer_down()
        pointer.move_to_location(*end or start).pointer_up()
        actions.perform()

    def press(self, *keys):
        self.browser.switch_to.active_element.send_keys(*keys)

    def download(self, button, name):
        folder = self.lab.folder / "downloads"
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                                     {"behavior": "allow", "downloadPath": str(folder)})
        self.click(button)
        until((folder / name).exists, name)
        text = until((folder / name).read_text, name)
        (folder / name).unlink()
        return text

    def resize(self, width, height):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def labels(self):
        return self.script(LABELS)

    def pixels(self, color):
        return self.browser.execute_script(COUNT_PIXELS, color)


@pytest.fixture(scope="session")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    assert options.binary_location and driver, "install chromium and chromium-driver"
    for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    started = webdriver.Chrome(service=Service(driver), options=options)
    yield started
    started.quit()


@pytest.fixture
def page(browser, tmp_path):
    made = Page(browser, Lab(tmp_path))
    yield made
    browser.get("about:blank")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    # Requests that fail are the network's; anything else is an exception or a blocked resource.
    problems = [entry for entry in browser.get_log("browser") if entry["source"] != "network"]
    made.lab.close()
    assert problems == []


@pytest.fixture
def firefox(tmp_path):
    driver = shutil.which("geckodriver")
    options = webdriver.FirefoxOptions()
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (driver and program):
        pytest.skip("needs Firefox and geckodriver")
    options.binary_location = program
    options.add_argument("--headless")
    for name, value in FIREFOX_PREFERENCES.items():
        options.set_preference(name, value)
    started = webdriver.Firefox(options=options, service=webdriver.firefox.service.Service(
        driver, log_path=str(tmp_path / "geckodriver.log")))
    started.set_window_size(1400, 950)
    made = Page(started, Lab(tmp_path))
    yield made
    started.quit()
    made.lab.close()


@pytest.fixture(params=["built in", "7"])
def any_d3(request, browser, page):
    """Runs a test with the d3 that ctl was built with, and again with d3 7 in its place."""
    if request.param == "built in":
        yield
        return
    copy = Path(os.environ.get("D3_7") or "/nonexistent")
    if not copy.is_file():
        pytest.skip("needs d3 7, which make browser fetches with npm")
    script = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument",
                                     {"source": copy.read_text()})
    browser.execute_cdp_cmd("Network.enable", {})
    browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["*/d3.js"]})
    yield
    version = browser.execute_script("return d3.version || (d3.pointer && 'later than 5')")
    browser.execute_cdp_cmd("Network.setBlockedURLs", {"urls": []})
    browser.execute_cdp_cmd("Network.disable", {})
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)
    assert not version.startswith("5")
