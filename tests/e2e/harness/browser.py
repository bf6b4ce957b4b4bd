# SPDX-License-Identifier: GPL-2.0
"""The station's page in headless Chromium, which is started once for the whole run."""

import os

import pytest

from harness import PATIENCE, wait_for
from harness.http import PASSWORD, set_password

CHROMIUM_FLAGS = [
    "--headless=new", "--hide-scrollbars", "--disable-gpu", "--disable-dev-shm-usage",
    "--disable-extensions", "--disable-background-networking", "--disable-component-update",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DESKTOP, PHONE = (1280, 800), (360, 740)

# Only what is on the screen counts, and with a dialog open only what is in the topmost one.
FIND = """
    const [selector, text] = arguments;
    const scope = [...document.querySelectorAll("dialog[open]")].pop() ?? document;
    const found = [...scope.querySelectorAll(selector)].filter((element) =>
        element.checkVisibility() && (text === null || element.innerText.trim() === text));
"""


class Page:
    """What a user does and sees. Everything waits, as the page draws when the station speaks."""

    def __init__(self, driver):
        self.driver = driver
        self.allowed_errors = []

    def devtools(self, command, **parameters):
        return self.driver.execute_cdp_cmd(command, parameters)

    def emulate(self, size=DESKTOP, theme="light"):
        self.devtools("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1],
                      deviceScaleFactor=1, mobile=False)
        # Flashing lamps would keep a core busy.
        self.devtools("Emulation.setEmulatedMedia", features=[
            {"name": "prefers-color-scheme", "value": theme},
            {"name": "prefers-reduced-motion", "value": "reduce"}])

    def open(self, station, view="rack", connection="Live"):
        host, port = station.addresses["http"]
        self.driver.get(f"http://{host}:{port}/#{view}")
        self.expect(".connection", connection)

    def go(self, view, title):
        self.run("location.hash = arguments[0]", view)
        self.expect("h1", title)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def texts(self, selector):
        return self.run(FIND + "return found.map((element) => element.innerText.trim())",
                        selector, None)

    def expect(self, selector, *texts):
        """Waits until one element has all of the texts in it."""
        __tracebackhide__ = True
        try:
            wait_for(lambda: any(all(text in shown for text in texts)
                                 for shown in self.texts(selector)))
        except AssertionError:
            pytest.fail(f"no {selector} has {texts}; the page says:\n"
                        + self.run("return document.body.innerText"))

    def expect_all(self, selector, texts):
        """Waits until the elements are just these."""
        __tracebackhide__ = True
        try:
            wait_for(lambda: self.texts(selector) == texts)
        except AssertionError:
            assert self.texts(selector) == texts, self.run("return document.body.innerText")

    def _use(self, selector, text, action):
        from selenium.common import exceptions

        def attempt():
            element = self.run(FIND + "return found.find((element) => !element.disabled)",
                               selector, text)
            try:
                return element and (action(element), True)
            except (exceptions.StaleElementReferenceException,
                    exceptions.ElementClickInterceptedException):
                self.run(FIND + "found[0]?.scrollIntoView({block: 'center'})", selector, text)
                return False

        wait_for(attempt, f"{selector} {text or ''} to be usable")

    def click(self, selector, text=None):
        self._use(selector, text, lambda element: element.click())

    def press(self, label):
        self.click("button, a", label)

    def confirm(self, label):
        """Presses a dialog's button, and waits for the dialog to go."""
        self.click("dialog button, button.primary", label)
        wait_for(lambda: label not in self.texts("button.primary"), f"{label} to be carried out")

    def type(self, name, text):
        """Replaces what is in the field of that name."""
        from selenium.webdriver import Keys

        self._use(f"input[name='{name}']", None,
                  lambda element: element.send_keys(Keys.CONTROL, "a", Keys.NULL, text))

    def choose(self, name, label):
        from selenium.webdriver.support.select import Select

        self._use(f"select[name='{name}']", None,
                  lambda element: Select(element).select_by_visible_text(label))

    def upload(self, name, path):
        self._use(f"input[name='{name}']", None, lambda element: element.send_keys(str(path)))

    def keys(self, *names):
        """Presses keys such as "TAB", or types text, wherever the focus is."""
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.driver).send_keys(*(getattr(Keys, key, key) for key in names)).perform()

    def give_password(self, password=PASSWORD):
        self.type("password", password)
        self.confirm("Log in")

    def log_in(self):
        self.press("Log in")
        self.give_password()
        self.expect("header button", "Log out")

    def close(self):
        """Leaves the station, and fails if the console has anything that was not allowed."""
        self.driver.get("about:blank")
        self.devtools("Network.clearBrowserCookies")
        messages = [entry["message"] for entry in self.driver.get_log("browser")]
        assert [message for message in messages
                if not any(allowed in message for allowed in self.allowed_errors)] == []


def start_chromium():
    # Imported here, since the guests load this module too and have no time for it.
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    # Debian's wrapper script would turn the background networking on again.
    options.binary_location = "/usr/lib/chromium/chromium"
    for flag in CHROMIUM_FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    options.ignore_local_proxy_environment_variables()
    driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)
    driver.set_page_load_timeout(PATIENCE)
    return driver


@pytest.fixture(scope="session")
def chromium():
    driver = start_chromium()
    yield driver
    driver.quit()


@pytest.fixture
def page(chromium, serve):
    """A blank page. It takes `serve` so that it is closed before the stations are."""
    page = Page(chromium)
    page.emulate()
    yield page
    page.close()


@pytest.fixture
def visit(page, serve_http):
    """Gives visit(rack, view, **options of serve_http): (sim, station), with the page open."""
    def start(rack, view="rack", password=True, connection="Live", **options):
        sim, station, _ = serve_http(rack, login=False, **options)
        if password:
            set_password(station)
        page.open(station, view, connection)
        return sim, station

    return start
