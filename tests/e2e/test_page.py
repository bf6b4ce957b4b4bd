# SPDX-License-Identifier: GPL-2.0
"""What the page shows. Each test also fails on anything unexpected in the browser's console."""

import pytest

from harness import wait_for
from harness.browser import PHONE
from harness.http import set_password

pytestmark = pytest.mark.socket_only

LIT = ".lamp[data-value='on']"
MARKUP = "<img src=x onerror=alert(1)>"


def module(slot):
    return f".module[href='#slot/{slot}']"


def test_inputs_light_their_lamps_and_are_logged(page, visit):
    sim, _ = visit("di16 - ai2 raw2x0")
    page.expect(".verdict", "Running, no faults")
    page.expect(".gap", "2", "Empty")
    assert page.texts(LIT) == []

    sim.set(1, "0180")
    sim.set(3, "3412ff0f")
    sim.set(4, "a50f")
    page.expect_all(LIT, ["0", "15"])
    page.expect_all(f"{module(3)} .reading", ["4660", "4095"])
    page.expect_all(f"{module(4)} .byte", ["A5", "0F"])
    sim.set(1, "0080")
    page.expect_all(LIT, ["15"])

    page.go("data", "Data")
    page.expect_all("[aria-label='Input image'] .hex span", "00 80 34 12 FF 0F A5 0F".split())
    page.expect(".map tr", "3 · ai2", "0x0001")

    page.go("events", "Events")
    page.choose("kind", "Input")
    page.expect_all(".log .kind", ["Input"] * 3)
    sim.set(1, "0880")
    page.expect_all(".log .kind", ["Input"] * 4)
    assert "1.3" in page.texts(".log .text")[0]


def test_a_pulled_module_is_flagged_in_words(page, visit):
    sim, _ = visit("di8 di8", hot_swap="on")
    sim.set(1, "01")
    sim.set(2, "02")
    page.expect_all(LIT, ["0", "1"])

    sim.command("unplug 2")
    page.expect_all(".module .foot", ["OK", "Missing"])
    page.expect(".faults .notice", "Slot 2 is missing", "Plug in one of the same type")
    page.expect_all(LIT, ["0"])
    assert len(page.texts(f"{module(2)} .lamp[data-value='unknown']")) == 8
    page.expect(".log .kind", "Hot swap")

    sim.command("plug 2 di8")
    page.expect_all(".module .foot", ["OK", "OK"])
    page.expect_all(".faults .notice", [])
    sim.command("diagnostics 1 2")
    page.expect_all(".module .foot", ["Broken wire", "OK"])


def test_no_value_is_shown_while_the_station_is_silent(page, visit):
    sim, station = visit("di8 ai1")
    sim.set(1, "01")
    sim.set(2, "0700")
    page.expect_all(".reading", ["7"])

    with station.frozen():
        page.expect(".outage", "No connection since")
        assert page.texts(".connection, .verdict") == ["Offline", "No data"]
        assert page.texts(f"{LIT}, .lamp[data-value='off'], .led[data-pattern='green']") == []
        assert page.texts(".reading") == ["–"]
        assert page.texts(".module .foot") == ["No data"] * 2
        sim.set(1, "02")

    page.expect_all(LIT, ["1"])
    page.expect_all(".outage .notice", [])


def test_a_name_stays_text_and_can_be_found(page, visit):
    sim, _ = visit("di8", "slot/1")
    page.click("[aria-label='Name Input 5']")
    page.give_password()
    page.type("name", MARKUP)
    page.confirm("Save")
    page.expect(".channel", MARKUP, "0x0005")
    page.expect("select[name='trend']", MARKUP)

    page.go("rack", "Rack")
    page.type("find", "ONERROR")
    sim.set(1, "20")
    page.expect_all(".channel :is(.name, .value)", [MARKUP, "On"])
    page.expect(".log .text", MARKUP)
    assert page.run("return [...document.images].map((image) => image.getAttribute('src'))") == [
        "icon.svg"]


def test_an_analog_input_in_its_own_unit_with_a_trend(page, visit):
    sim, _ = visit("ai2", "slot/1")
    page.log_in()
    page.click("[aria-label='Name Input 0']")
    page.click("input[name='custom']")
    for name, text in dict(unit="°C", raw_low="-1000", raw_high="1000", low="-50",
                           high="50").items():
        page.type(name, text)
    page.confirm("Save")

    sim.set(1, "0cfe0000")
    page.expect(".channel .value", "-25.00 °C", "raw -500")
    sim.set(1, "4c040000")
    page.expect(".channel .value", "55.00 °C", "out of range")
    page.expect_all(".trend .levels span", ["55.00 °C", "-25.00 °C"])


def test_link_devices_are_among_the_addresses(page, visit):
    visit("di8 di16 ao1", "data", profile="m9289")
    page.expect(".map", "RWw0")
    page.go("slot/2", "Slot 2")
    wait_for(lambda: any("RX17" in text for text in page.texts(".addresses")), "the last channel")


def test_the_station_view_follows_its_clients_and_switches(page, visit):
    sim, station = visit("di16 do8", "station", profile="m9289")
    page.expect("[aria-label='Identity']", "m9289")
    page.expect("[aria-label='Services']", "modbus/tcp", "127.0.0.1:%d" % station.address[1])
    page.expect("[aria-label='Cycle']", "1000 µs")

    station.connect(source="127.0.0.2").read(0)
    page.expect("[aria-label='Clients'] tr", "modbus/tcp", "127.0.0.2")
    sim.command("switches 0x205")
    page.expect_all(".dip .on", ["1", "3", "10"])


def test_without_a_password_it_says_how_to_set_one(page, visit):
    _, station = visit("do8", "slot/1", password=False)
    page.expect(".read-only", "iorailctl passwd")
    page.press("Set…")
    page.expect("h2", "read-only")
    page.press("Close")

    set_password(station)
    page.log_in()
    page.expect_all(".read-only .notice", [])


def test_closed_reading_shows_nothing_but_the_login(page, visit):
    visit("di8", http={"open_reading": "off"}, connection="Locked")
    page.expect("h1", "needs a login")

    page.allowed_errors.append("/session - Failed to load resource")
    page.press("Log in")
    page.type("password", "not the password")
    page.keys("ENTER")
    page.expect("[role='alert']", "password")
    page.give_password()
    page.expect(".module", "di8")

    page.press("Log out")
    page.expect("h1", "needs a login")
    assert page.texts(".module") == []


# The elements that reach beyond the screen's width.
TOO_WIDE = """
    return [...document.querySelectorAll("main *, header *")]
        .filter((element) => element.getBoundingClientRect().right > innerWidth)
        .map((element) => element.outerHTML.slice(0, 80));
"""

# As WCAG 2 defines it, with the 0.05 that it adds before it divides two.
LUMINANCE = """
    function luminance(colour) {
        const [r, g, b] = colour.match(/[\\d.]+/g).map((part) => part / 255)
            .map((part) => part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    }
"""

# The lowest contrast of any text with the nearest background behind it.
WORST_CONTRAST = LUMINANCE + """
    function background(element) {
        const colour = getComputedStyle(element).backgroundColor;
        return colour.startsWith("rgba") ? background(element.parentElement) : colour;
    }
    return [...document.querySelectorAll("body *")]
        .filter((element) => element.checkVisibility() && element.firstChild instanceof Text)
        .map((element) => {
            const ratio = luminance(getComputedStyle(element).color)
                / luminance(background(element));
            return [Math.max(ratio, 1 / ratio), element.outerHTML.slice(0, 80)];
        }).sort((a, b) => a[0] - b[0])[0];
"""


def test_63_slots_fit_a_phone_and_are_legible_in_both_themes(page, visit):
    page.emulate(PHONE)
    sim, _ = visit(" ".join(["di16", "do16", "ai4", "ao2", "raw4x4", "di4", "do64"] * 9),
                   hot_swap="on")
    sim.set(1, "0f00")
    sim.command("unplug 6")
    page.expect(module(6), "Missing")
    assert len(page.texts(".module")) == 63

    backgrounds = set()
    for view, title, last in [("rack", "Rack", ".log li"), ("slot/2", "Slot 2", "td select"),
                              ("slot/4", "Slot 4", "td select"), ("data", "Data", ".map td"),
                              ("events", "Events", ".log li"), ("station", "Station", ".dip"),
                              ("setup", "Setup", ".setting")]:
        page.go(view, title)
        wait_for(lambda: page.texts(last), f"{last} in {view}")
        assert page.run(TOO_WIDE) == [], view
        for theme in "light", "dark":
            page.emulate(PHONE, theme)
            ratio, element = page.run(WORST_CONTRAST)
            assert ratio >= 4.5, (view, theme, element)
            backgrounds.add(page.run("return getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2


# What is left of an element without its hue.
IN_GREY = LUMINANCE + """
    const style = getComputedStyle(document.querySelector(arguments[0]));
    return [luminance(style.backgroundColor), style.borderStyle, style.borderRadius];
"""


def test_no_state_is_told_by_colour_alone(page, visit):
    sim, _ = visit("di8 di8 di8", hot_swap="on")
    sim.set(1, "01")
    sim.command("diagnostics 2 2")
    sim.command("unplug 3")
    page.expect_all(".module .foot", ["OK", "Broken wire", "Missing"])
    page.expect(".leds li", "IOS", "A slot is flagged")
    page.expect_all(LIT, ["0"])
    assert len(set(page.run("return [...document.querySelectorAll('.module .foot path')]"
                            ".map((path) => path.getAttribute('d'))"))) == 3

    for theme in "light", "dark":
        page.emulate(theme=theme)
        on, off, unknown = (page.run(IN_GREY, f".lamp[data-value='{value}']")
                            for value in ("on", "off", "unknown"))
        assert max(on[0], off[0]) / min(on[0], off[0]) >= 3, theme
        assert unknown[1] not in (on[1], off[1])
    green, red = (page.run(IN_GREY, f".led[data-pattern$='{hue}']") for hue in ("green", "red"))
    assert green[2] != red[2]
