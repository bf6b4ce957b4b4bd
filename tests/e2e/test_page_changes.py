# SPDX-License-Identifier: GPL-2.0
"""What a user changes through the page, as seen at the terminals and over Modbus."""

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.http import PASSWORD, Http, set_password

pytestmark = pytest.mark.socket_only

OUTPUTS = 0x0800
WATCHDOG_TIME = 0x1020


def test_an_output_is_set_only_after_a_login_and_a_confirmation(page, visit):
    sim, _ = visit("do16 ao2", "slot/1")
    page.click("[aria-label='Set Output 9']")
    page.give_password()
    page.expect("h2", "Switch on this output?")
    page.press("Cancel")
    assert sim.get(1) == "0000"

    page.click("[aria-label='Set Output 9']")
    page.confirm("Switch on")
    assert sim.get(1) == "0002"
    page.expect_all(".lamp[data-value='on']", ["9"])
    page.expect(".writer", "http from 127.0.0.1")

    page.go("slot/2", "Slot 2")
    page.click("[aria-label='Set Output 1']")
    page.type("value", "70000")
    page.press("Set output")
    page.expect("[role='alert']", "must be from 0 to")
    page.type("value", "4660")
    page.confirm("Set output")
    assert sim.get(2) == "00003412"


def test_the_keyboard_alone_sets_an_output(page, visit):
    def tab_to(label):
        for _ in range(30):
            page.keys("TAB")
            if page.run("const it = document.activeElement; return it.ariaLabel ?? it.innerText"
                        ) == label:
                return
        pytest.fail(f"Tab does not reach {label}")

    sim, _ = visit("do4")
    tab_to("Slot 1, do4: OK")
    page.keys("ENTER")
    page.expect(".channel", "Output 2")
    tab_to("Set Output 2")
    page.keys("ENTER")
    page.expect("h2", "Log in")
    page.keys(PASSWORD, "ENTER")
    page.expect("h2", "Switch on this output?")

    # One Enter too many cancels, and leaves the focus where it was.
    page.keys("ENTER")
    page.expect("h1", "Slot 1")
    assert sim.get(1) == "00"
    page.keys("ENTER")
    page.expect("h2", "Switch on this output?")
    page.keys("TAB", "ENTER")
    wait_for(lambda: sim.get(1) == "04", "the output")


def test_hex_entry_keeps_what_is_left_blank(page, visit):
    """The four examples of the M9289 manual, 2.6.5, two on the image and two on a slot."""
    sim, station = visit("raw0x8", "data")
    plc = station.connect()
    page.log_in()
    for view, title, entry, unit, expected in [
        ("data", "Data", " 32 F F0", "Bytes", "77320ff077777777"),
        ("data", "Data", "  14FC A2 ", "Words", "77777777fc14a200"),
        ("slot/1", "Slot 1", "A//F5/", "Bytes", "0a77f57777777777"),
        ("slot/1", "Slot 1", "EC 1045  D", "Words", "ec00451077770d00"),
    ]:
        plc.write(OUTPUTS, *[0x7777] * 4)
        page.go(view, title)
        page.click("[aria-label^='Output'] button", "Write in hex…")
        page.choose("unit", unit)
        page.type("hex", entry)
        page.expect_all(".preview td:last-child",
                        [f"{byte:02X}" for byte in bytes.fromhex(expected) if byte != 0x77])
        page.confirm("Write outputs")
        assert sim.get(1) == expected


def test_it_says_when_a_master_will_overwrite_or_refuses(page, serve_enip):
    adapter = serve_enip("di16 do16", sections={"http": {"listen": "127.0.0.1:0"}})
    set_password(adapter.station)
    page.open(adapter.station, "slot/2")
    page.log_in()
    page.click("[aria-label='Set Output 0']")

    plc = adapter.station.connect(source="127.0.0.2")

    def warned():
        plc.write(OUTPUTS, 0)
        return any("will overwrite" in text and "modbus/tcp from 127.0.0.2" in text
                   for text in page.texts(".notice"))

    wait_for(warned, "a warning of the Modbus master")
    page.expect_all("button:disabled", [])

    owner = adapter.session.open(cip.owner(2, 2))
    with owner.sending("0000"):
        page.expect(".notice", "A cyclic master controls the outputs")
        assert page.texts("button:disabled") == ["Switch on"]
    page.press("Cancel")
    owner.close()


def test_a_changed_fault_value_applies_when_the_watchdog_trips(page, visit):
    sim, station = visit("do16", "slot/1")
    page.click("input[name='fault_value.3']")
    page.choose("fault_action.8", "Hold")
    page.press("Save")
    page.give_password()
    page.expect_all("[aria-label='Parameters'] .hex span", ["00", "01", "08", "00"])
    assert sim.command("parameters 1") == "00010800"

    plc = station.connect()
    plc.write(OUTPUTS, 0x0301)
    page.go("setup", "Setup")
    page.type("watchdog_ms", "100")
    page.confirm("Save")
    assert plc.read(WATCHDOG_TIME) == [1]

    page.go("slot/1", "Slot 1")
    page.expect(".faults .notice", "watchdog")
    page.expect_all(".lamp[data-value='on']", ["3", "8"])
    assert sim.get(1) == "0801"

    page.press("Clear watchdog…")
    page.confirm("Clear watchdog")
    page.go("events", "Events")
    page.expect(".log .kind", "Watchdog")


def test_a_range_is_chosen_by_name_and_gives_the_unit(page, visit):
    sim, _ = visit("M317F", "slot/1")
    page.log_in()
    page.expect_all(".channel:first-child .value strong", ["0.000 mA"])
    page.choose("range.0", "4 to 20 mA")
    page.confirm("Save")
    page.expect_all(".channel:first-child .value strong", ["4.000 mA"])
    assert sim.command("parameters 1").startswith("0100")

    page.click("[aria-label='Parameters'] button", "Write in hex…")
    page.type("hex", "0 1")
    page.confirm("Write parameters")
    assert sim.command("parameters 1").startswith("0001")
    page.expect_all(".channel:first-child .value strong", ["0.000 mA"])


def test_a_backup_restores_onto_another_station(page, visit, workdir):
    _, old = visit("di8 do8", "setup")
    old.connect().write(WATCHDOG_TIME, 6000)
    page.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(workdir))
    page.click(".downloads a[href$='/backup']")
    [backup] = wait_for(lambda: list(workdir.glob("*.json")), "the download")
    damaged = workdir / "damaged.txt"
    damaged.write_text(backup.read_text().replace("600000", "500000"))

    _, new = visit("di8 do8", "setup")
    page.log_in()
    page.allowed_errors.append("dry_run=true&force=true - Failed to load resource")
    page.upload("backup", damaged)
    page.expect("[aria-label='Restore'] [role='alert']", "checksum")

    page.upload("backup", backup)
    page.expect("h2", "Restore this backup?")
    assert new.connect().read(WATCHDOG_TIME) == [0]
    page.confirm("Restore and restart")
    wait_for(lambda: page.run("return document.querySelector('[name=watchdog_ms]').value")
             == "600000", "the restored setting")


def test_tokens_and_a_new_password(page, visit):
    _, station = visit("do8", "setup")
    page.log_in()
    page.press("New token…")
    page.type("name", "scada")
    page.press("Make token")
    [token] = wait_for(lambda: page.texts(".secret"), "the token")
    page.press("Close")
    script = Http(station)
    script.headers["Authorization"] = f"Bearer {token}"
    assert script.request("GET", "tokens").status == 200

    page.press("Revoke…")
    page.confirm("Revoke")
    assert script.request("GET", "tokens").status == 401

    page.press("Change password…")
    for name, text in ("current", PASSWORD), ("password", "a new one"), ("again", "a new one"):
        page.type(name, text)
    page.confirm("Change password")
    page.press("Log out")
    page.press("Log in")
    page.give_password("a new one")
    page.expect("header button", "Log out")
