# SPDX-License-Identifier: GPL-2.0
"""Setting outputs over HTTP, and when that is refused."""

import contextlib
import json

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.http import Http, set_password
from harness.modbus import OUTPUTS

socket_only = pytest.mark.socket_only


def raw_patch(web, path, body):
    body = json.dumps(body)
    headers = {"Host": "localhost", "Content-Type": "application/json",
               "Content-Length": len(body), **web.headers}
    lines = [f"PATCH /api/v1/{path} HTTP/1.1", *(f"{name}: {value}"
                                                 for name, value in headers.items()), "", body]
    return "\r\n".join(lines).encode()


def all_that_follows(connection):
    with connection.makefile("rb") as stream:
        return stream.read().decode()


@socket_only
def test_the_manuals_hex_entries_keep_what_they_leave_blank(serve_http):
    sim, _, web = serve_http("do64")
    # M9289 manual, 2.6.5, with 0x99 for its 0xXX.
    for path in "slots/1/outputs", "image/outputs":
        for entry, unit, terminals in [("/32/F/F0", "byte", "99320ff099999999"),
                                       ("A//F5/", "byte", "0a99f59999999999"),
                                       ("//14FC/A2/", "word", "99999999fc14a200"),
                                       ("EC/1045//D", "word", "ec00451099990d00")]:
            web.patch(path, {"hex": "99 " * 8})
            answer = web.patch(path, {"hex": entry.replace("/", " "), "unit": unit})
            assert answer["outputs"] == sim.get(1) == terminals


@socket_only
def test_channels_are_set_raw_or_in_their_units_and_the_others_stay(serve_http):
    sim, station, web = serve_http("do4 RIO3-AY4I do8")
    station.connect().write(OUTPUTS, 0x0008)
    values = web.patch("slots/1/outputs", {"channels": {"0": True, "1": 1}})
    assert (sim.get(1), values["last_write"]["service"]) == ("0b", "http")
    web.patch("slots/2/outputs", {"values": {"0": 20, "1": 8}})  # 4 to 20 mA in 12 bits
    web.patch("slots/2/outputs", {"channels": {"3": -2}})
    assert sim.get(2) == "ff0f00040000feff"

    for slot, wrong, message in [
            (1, {"channels": {"0": 0, "4": 1}}, "outputs 0 to 3, and no '4'"),
            (1, {"channels": {"0": 0, "01": 1}}, "no '01'"),
            (1, {"channels": {"0": 0, "1": 2}}, "from 0 to 1"),
            (1, {"channels": {"0": 0.0}}, "whole number"), (1, {"channels": {}}, "not empty"),
            (1, {"values": {"0": 0}}, "has no scale"), (1, {"chanels": {"0": 0}}, "one of"),
            (1, {"hex": "0 0"}, "there is 1 byte"), (1, {"hex": "100", "unit": "word"}, "past"),
            (1, {"hex": "0x1"}, "is no byte"), (1, {"hex": "0102"}, "is no byte"),
            (1, {"hex": " "}, "blank"), (1, {"hex": "0", "unit": "long"}, "byte or word"),
            (1, b'{"channels": {"0": 0, "0": 1}}', "duplicate"), (1, b"[]", "no JSON object"),
            (1, b'{"hex": "\xff"}', "no JSON object"),
            (2, {"values": {"0": 3.9}}, "from 4 to 20 mA"),
            (2, {"channels": {"0": 65536}}, "-32768 to 65535")]:
        refusal = web.refusal("PATCH", f"slots/{slot}/outputs", wrong)
        assert refusal.startswith("400 invalid") and message in refusal
    assert (sim.get(1), sim.get(2)) == ("0b", "ff0f00040000feff")


@socket_only
def test_a_write_is_refused_for_slots_of_others_and_for_a_rack_that_has_changed(serve_http):
    sim, _, web = serve_http("do8 do8 do8", local_slots=2, hot_swap="on")
    assert web.refusal("PATCH", "image/outputs", {"hex": "1 2 3"}).startswith("409 busy")
    assert sim.get(1) == "00"
    layout = web.patch("image/outputs", {"hex": "1  3"})["layout"]
    assert [sim.get(slot) for slot in (1, 2, 3)] == ["01", "00", "03"]

    sim.command("unplug 3")
    assert web.refusal("PATCH", "slots/3/outputs", {"hex": "1"}) == "503 failed: Slot 3 is missing."
    web.call("POST", "station/restart")
    web.wait_for_condition("running")
    assert web.refusal("PATCH", "slots/1/outputs", {"hex": "ff", "layout": layout}).startswith(
        "409 rack_changed")
    assert sim.get(1) == "00"


@socket_only
def test_a_cyclic_master_keeps_the_outputs_and_blocks_a_restore(serve_enip):
    adapter = serve_enip(sections={"http": {"listen": "127.0.0.1:0"}})
    web = Http(adapter.station)
    set_password(adapter.station)
    web.log_in()
    adapter.session.open(cip.owner(2, 2)).send("3412")
    adapter.wait_for_terminals(2, "3412")
    assert "A cyclic master" in web.refusal("PATCH", "slots/2/outputs", {"hex": "ff"})
    assert "A cyclic master" in web.refusal("POST", "restore", web.request("GET", "backup").body)
    assert "master" in [client["role"] for client in web.get("station")["clients"]]
    assert adapter.terminals(2) == "3412"


@socket_only
def test_setting_an_output_by_hand_leaves_the_master_fault_action_armed(serve_http):
    sim, station, web = serve_http("do16", master_fault_action="on")
    master = station.connect()
    master.write(OUTPUTS, 0x00f0)
    web.patch("slots/1/outputs", {"channels": {"0": 1}})
    assert sim.get(1) == "f100"
    master.close()
    wait_for(lambda: sim.get(1) == "0000", "the safe state")


def test_writes_that_waited_through_a_hang_are_never_driven(serve_http):
    sim, station, web = serve_http("do8", lease_ms=1000)
    request = raw_patch(web, "slots/1/outputs", {"hex": "ff"})

    def drive(value):
        wait_for(lambda: web.request("PATCH", "slots/1/outputs", {"hex": value}).status == 200)

    with contextlib.ExitStack() as stack:
        begun, idle = (stack.enter_context(web.socket()) for _ in range(2))
        begun.sendall(request[:-1])
        drive("01")
        with station.frozen():
            wait_for(lambda: sim.get(1) == "00", "the lease to run out")
            sim.command("history 1")
            new = stack.enter_context(web.socket())
            begun.sendall(request[-1:] + request)
            idle.sendall(request * 2)
            new.sendall(request * 2)
        for connection in begun, idle, new:
            answer = all_that_follows(connection)
            assert answer.count("HTTP/1.1") == 1 and '"error":"stale"' in answer
    assert sim.command("history 1") == "none"
    drive("02")
    assert sim.get(1) == "02"
