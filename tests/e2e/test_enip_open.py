# SPDX-License-Identifier: GPL-2.0
"""Which Forward_Opens are accepted, and the extended status of each that is not."""

import re

import pytest

from harness import enip_codec as cip
from harness import wait_for
from harness.enip_codec import CHANGE_OF_STATE, MULTICAST, NULL, io_path, key

pytestmark = pytest.mark.socket_only

RACK = "di16 ai1 do16"  # 4 bytes in, 2 out
M9289 = 741, 12, 0xA000


def owner(**fields):
    return cip.owner(2, 4, **fields)


def keyed(*fields):
    return owner(path=key(*fields) + io_path())


@pytest.fixture
def adapter(serve_enip):
    return serve_enip(RACK, profile="m9289")


def test_the_forms_that_scanners_send_are_accepted(adapter):
    major, minor = adapter.session.get(cip.IDENTITY, 1, 4)
    paths = ["2004 2c02 2c01", "2004 2402 2401", "2004 2403 2402 2401", "2004 2402 2004 2401",
             "2004 2403 2004 2c02 2004 2c01", "2004 2401 2c02 2c01", "2004 2500 3412 2c02 2c01",
             "2004 2464 2c02 2c01 8000"]
    for value, wanted in enumerate([
        *(owner(path=path) for path in paths),
        keyed(), keyed(*M9289), keyed(*M9289, major, 0), keyed(*M9289, major, minor),
        keyed(*M9289, 0x80 | major, minor), owner(large=True), owner(o_priority=cip.HIGH),
        owner(path=key() + b"\x43\x05" + io_path(), transport=CHANGE_OF_STATE),
    ], 1):
        connection = adapter.session.open(wanted)
        assert (connection.o_interval, connection.t_interval) == (wanted.o_rpi, wanted.t_rpi)
        connection.send(cip.words(value))
        adapter.wait_for_terminals(3, cip.words(value))
        connection.close()
    for size in 0, 2, 6:
        adapter.session.open(cip.input_only(4, o_size=size)).wait_for_inputs(bytes(4))


def test_each_fault_has_its_extended_status(adapter):
    major, minor = adapter.session.get(cip.IDENTITY, 1, 4)
    cases = [
        (keyed(1), 0x0114), (keyed(741, 12, 0x9000), 0x0114), (keyed(741, 7), 0x0115),
        (keyed(*M9289, major + 1), 0x0116), (keyed(*M9289, major, minor + 1), 0x0116),
        (keyed(*M9289, 0x80 | major, minor + 1), 0x0116), (keyed(*M9289, 0x80 | major, 0), 0x0116),
        (cip.listen_only(4), 0x0119),
        (owner(path=b"\x43\x0b" + io_path(), transport=CHANGE_OF_STATE), 0x011B),
        (owner(transport=0x02), 0x011C), (owner(transport=0x31), 0x011D),
        (cip.explicit(transport=0x23), 0x011E),
        (owner(o_type=MULTICAST), 0x0123), (owner(t_type=3), 0x0124),
        (cip.explicit(t_type=MULTICAST), 0x0124), (owner(redundant=True), 0x0125),
        (owner(path=io_path() + bytes.fromhex("8001 1122")), 0x0126, 0),
        (owner(o_size=2), 0x0127, 8), (owner(o_size=4), 0x0127, 8), (owner(o_size=9), 0x0127, 8),
        (owner(t_size=4), 0x0128, 6), (owner(t_size=10), 0x0128, 6),
        (owner(o_size=0x208, large=True), 0x0127, 8), (cip.input_only(4, o_size=8), 0x0127, 2),
        (owner(path=io_path(100, 1)), 0x012A), (owner(path=io_path(2, 101)), 0x012B),
        (owner(path=io_path(1, 2)), 0x012F), (cip.explicit(o_size=5000, large=True), 0x0127, 4202),
        (owner(path=b"\5\0" + io_path()), 0x0311), (owner(path=b"\1\3" + io_path()), 0x0312),
        (owner(o_type=NULL, t_type=NULL), 0x0132), (owner(multiplier=8), 0x0133),
        (owner(path="2004 2403 2c02 2c01 e000"), 0x0315), (owner(path="2c02 2004 2c01"), 0x0315),
        (owner(path="2004 2403 2c02 2d00"), 0x0315), (cip.explicit(path="2001 2401"), 0x0315),
    ]
    assert [(index, *adapter.session.refusal(wanted)) for index, (wanted, *_) in enumerate(cases)
            ] == [(index, *words) for index, (_, *words) in enumerate(cases)]
    adapter.session.open(owner())


def test_a_refusal_is_logged_with_what_to_change(adapter):
    for wanted, clues in [(cip.owner(37, 4), [37, 2]), (cip.owner(2, 59), [59, 4]),
                          (owner(path=io_path(150, 1)), [150])]:
        before = len(adapter.station.log)
        adapter.session.refusal(wanted)
        line, = adapter.station.log[before:].splitlines()
        assert adapter.plc.address in line
        numbers = re.findall(r"\b\d+\b", line.replace(adapter.plc.address, ""))
        assert set(map(str, clues)) <= set(numbers), line


@pytest.mark.parametrize("cycle_us, shortest", [(500, 1000), (4000, 4000)])
def test_an_rpi_that_cannot_be_kept_is_refused(serve_enip, cycle_us, shortest):
    session = serve_enip(f"[rail]\ncycle_us = {cycle_us}\n[slot 1]\nmodule = raw4x2").session
    for rpi in 0, shortest - 1, 2**32 - 1:
        assert session.refusal(owner(o_rpi=rpi)) == session.refusal(owner(t_rpi=rpi)) == (0x0111,)
    assert session.open(owner(t_rpi=shortest)).t_interval == shortest


def test_connections_together_stay_within_the_packet_rate(serve_enip):
    session = serve_enip(RACK, enip={"max_packet_rate": 250}).session
    first, _ = (session.open(cip.input_only(4)) for _ in range(2))  # 101 a second each
    assert session.refusal(cip.input_only(4)) == (0x0111,)
    session.open(cip.input_only(4, t_rpi=100_000))
    first.close()
    session.open(cip.input_only(4))


@pytest.mark.parametrize("inhibit_ms, rate", [(0, 2000), (1, 1000)])
def test_a_change_of_state_counts_at_its_inhibit_time(serve_enip, inhibit_ms, rate):
    session = serve_enip(RACK, enip={"max_packet_rate": rate + 101}).session
    path = bytes([0x43, inhibit_ms]) + io_path(cip.INPUT_ONLY_POINT)
    session.open(cip.input_only(4, transport=CHANGE_OF_STATE, path=path))
    assert session.refusal(cip.input_only(4)) == (0x0111,)  # 101 a second
    session.open(cip.input_only(4, t_rpi=20_000))


def test_other_opens_and_closes_leave_the_owner_alone(adapter, start_scanner, subnet):
    connection = adapter.session.open(owner())
    connection.send("3412")
    rival = start_scanner(subnet(3), adapter.address).session()
    for session in adapter.session, rival:
        assert session.refusal(connection.wanted) == (0x0100,)
        assert session.refusal(owner()) == (0x0106,)
        assert session.refusal(owner(o_type=NULL, t_type=NULL)) == (0x0132,)
        assert session.refusal(owner(o_type=NULL, t_type=NULL, serial=connection.wanted.serial))
        unknown = owner()
        assert session.ask(unknown.pack_close()) == (
            cip.FORWARD_CLOSE, 0x01, (0x0107,), unknown.triad + bytes(2))
    assert rival.ask(connection.wanted.pack_close()).status == 0x0F
    assert adapter.terminals(3) == "3412"
    connection.send("7856")
    adapter.wait_for_terminals(3, "7856")

    # Only the triad counts in a close.
    connection.wanted.path = "0100 2002 2401"
    connection.close(adapter.plc.session())
    rival.open(owner())


def test_a_listener_needs_another_connection_and_ends_with_the_last(adapter):
    session = adapter.session
    first = session.open(owner())
    listener = session.open(cip.listen_only(4))
    second = session.open(cip.input_only(4))
    for connection, inputs in (first, "0100"), (second, "0200"):
        adapter.sim.set(1, inputs)
        listener.wait_for_inputs(inputs + "0000")
        connection.close()
    assert listener.is_silent()
    assert session.refusal(cip.listen_only(4)) == (0x0119,)


@pytest.mark.parametrize("limit, keys", [
    (32, {}), (40, {"max_io_connections": 40, "max_class3_connections": 40})])
def test_connections_of_both_classes_work_up_to_their_limits(serve_enip, limit, keys):
    adapter = serve_enip(RACK, enip=keys)
    session = adapter.session
    adapter.sim.set(1, "3412")
    first = session.open(owner(t_rpi=200_000))
    cyclic = [first] + [session.open(cip.input_only(4, t_rpi=200_000)) for _ in range(limit - 1)]
    connected = [adapter.plc.session().open(cip.explicit()) for _ in range(limit)]
    assert len({connection.o_id for connection in cyclic + connected}) == 2 * limit
    assert session.refusal(cip.input_only(4)) == session.refusal(cip.explicit()) == (0x0113,)

    first.port.discard()
    assert {connection.receive().data.hex() for connection in cyclic} == {"34120000"}
    assert {connection.ask(cip.request(cip.GET, cip.INPUT_IMAGE)).data.hex()
            for connection in connected} == {"34120000"}
    first.send("7856")
    adapter.wait_for_terminals(3, "7856")
    for connection in cyclic[-1], connected[-1]:
        connection.close()
        session.open(connection.wanted)


@pytest.mark.parametrize("rack, outputs, inputs", [("di8", 0, 1), ("do8", 1, 0)])
def test_a_direction_may_have_no_data(serve_enip, rack, outputs, inputs):
    adapter = serve_enip(rack)
    connection = adapter.session.open(cip.owner(outputs, inputs))
    connection.send("a5" * outputs)
    assert connection.receive().data == bytes(inputs)
    wait_for(lambda: adapter.session.number(cip.IDENTITY, 1, 5) & 0xF1 == 0x61, "an owner in run")
    assert not outputs or adapter.sim.get(1) == "a5"
