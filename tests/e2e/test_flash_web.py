# SPDX-License-Identifier: GPL-2.0
"""Module firmware updates over the API and on the page."""

import json

import pytest

from harness import wait_for
from harness.modbus import OUTPUTS

pytestmark = pytest.mark.socket_only

CARD = "[aria-label='Firmware']"


def post(web, slot, data, query=""):
    """Gives "200 phase", or "409 busy: its message"."""
    reply = web.request("POST", f"slots/{slot}/firmware{query}", data,
                        {"Content-Type": "application/octet-stream"})
    body = json.loads(reply.body)
    return f"{reply.status} {body.get('phase') or body['error']}: {body.get('message')}"


def test_an_update_leaves_the_station_free_and_is_reported(serve_http, iorailctl, firmware):
    sim, station, web = serve_http("do16 do16")
    ctl = iorailctl(sim.rail)
    file = firmware(ctl, 1)
    station.connect().write(OUTPUTS, 0x1111, 0x2222)
    assert web.get("slots/1/firmware")["phase"] == "idle"
    for data, query, refusal in [
        (file.data, "", "409 busy"), (file.data, "?force=perhaps", "400 invalid"),
        (file.data, "?force=true&layout=99", "409 rack_changed"),
        (b"", "?force=true", "400 invalid"), (file.data[:-1], "?force=true", "400 invalid"),
        (firmware(ctl, 1, module_id=7).data, "?force=true", "409 mismatch"),
        (bytes((1 << 20) + 33), "?force=true", "413 too_large"),
    ]:
        assert post(web, 1, data, query).startswith(refusal)
    assert (sim.command("firmware 1"), sim.get(1)) == ("factory", "1111")

    sim.command("flash 1 stalled")
    assert post(web, 1, file.data, "?force=true").startswith("200 writing")
    wait_for(lambda: web.get("slots/1/firmware")["written"] == 256, "the first block")
    assert "Slot 1 is being updated" in post(web, 2, file.data, "?force=true")
    web.patch("slots/2/parameters", {"hex": "0f "})
    assert "slot_bootloader" in web.faults()

    sim.command("flash 1 sound")
    wait_for(lambda: web.get("slots/1/firmware")["phase"] == "done", "the end")
    wait_for(lambda: web.get("slots/1")["module"]["revision"] == "2.7", "the new revision")
    assert (sim.command("firmware 1"), sim.get(1), sim.get(2)) == (file.stored, "0000", "2222")
    assert any("update of slot 1 is done" in text for text in web.events("station"))


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_an_update_outlasts_no_daemon_and_can_be_repeated(serve_http, iorailctl, firmware, end):
    sim, station, web = serve_http("di8")
    ctl = iorailctl(sim.rail)
    file = firmware(ctl, 1)
    sim.command("flash 1 stalled")
    assert post(web, 1, file.data).startswith("200")
    getattr(station.process, end)()
    sim.command("flash 1 sound")
    assert ctl.json("list")["slots"][0]["state"] == "bootloader"
    ctl.text("flash", 1, file.path)
    assert sim.command("firmware 1") == file.stored


def test_a_reload_of_http_ends_an_update_and_says_so(serve_http, iorailctl, firmware):
    sim, station, web = serve_http("do16 do16")
    file = firmware(iorailctl(sim.rail), 1)
    station.connect().write(OUTPUTS, 0x1111, 0x2222)
    sim.command("flash 1 stalled")
    assert post(web, 1, file.data, "?force=true").startswith("200")
    assert station.reload()
    assert web.get("slots/1/firmware")["phase"] == "writing"

    text = station.config.read_text()
    assert station.reload(text.replace("[http]\n", "[http]\nmax_connections = 9\n"))
    assert any("slot 1 failed: the update was stopped" in text for text in web.events("station"))
    assert "slot_bootloader" in web.faults() and sim.get(2) == "2222"


def test_an_upload_from_an_address_that_a_reload_shuts_out_meanwhile_is_refused(
        serve_http, iorailctl, firmware):
    sim, station, web = serve_http("di8")
    file = firmware(iorailctl(sim.rail), 1)
    token = web.call("POST", "tokens", {"name": "flasher"})["token"]
    with web.socket() as upload, upload.makefile("rb") as replies:
        upload.sendall(("POST /api/v1/slots/1/firmware HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                        f"Authorization: Bearer {token}\r\nExpect: 100-continue\r\n"
                        f"Content-Length: {len(file.data)}\r\n\r\n").encode())
        assert b" 100 " in replies.readline() + replies.readline()
        text = station.config.read_text()
        assert station.reload(text.replace("[station]\n", "[station]\nwrite_from = 127.0.0.2\n"))
        upload.sendall(file.data)
        assert b" 403 " in replies.readline()
    assert sim.command("firmware 1") == "factory"


def test_the_page_asks_shows_progress_and_the_new_revision(page, visit, iorailctl, firmware):
    sim, _ = visit("do8", "slot/1")
    file = firmware(iorailctl(sim.rail), 1)
    sim.command("flash 1 stalled")
    page.allowed_errors.append("/slots/1/firmware?force=false")
    page.upload("firmware", file.path)
    page.give_password()
    page.press("Update")
    page.expect("[role='alert']", "its outputs are in use")
    page.click("input[name='force']")
    page.confirm("Update")
    page.expect(CARD, "Writing: 25 %")
    page.expect(".verdict", "Bootloader")
    sim.command("flash 1 sound")
    page.expect(CARD, "Updated to revision 2.7")
    page.expect("[aria-label='Module']", "2.7")
