# SPDX-License-Identifier: GPL-2.0
"""Class 1 traffic: what is produced, when, and where to."""

import time

import pytest

from harness import enip_codec as cip
from harness.modbus import OUTPUTS

socket_only = pytest.mark.socket_only

MINUTE = 60_000_000


def test_outputs_reach_the_terminals_and_inputs_come_back(serve_enip):
    adapter = serve_enip("[slot 1]\nmodule = di16\nwire = 2\n[slot 2]\nmodule = do16")
    owner = adapter.session.open(cip.owner(2, 2, o_rpi=100_000, t_rpi=50_000))
    first, second = owner.receive(), owner.receive()
    assert (first.sequence, second.sequence, first.data) == (1, 2, bytes(2))

    adapter.session.close()
    with owner.sending("3412"):
        before = owner.wait_for_inputs("3412")
        owner.outputs = "cdab"
        assert owner.wait_for_inputs("cdab").count != before.count
    assert (adapter.sim.get(2), adapter.station.connect().read(OUTPUTS)) == ("cdab", [0xABCD])
    owner.close(adapter.plc.session())
    assert adapter.sim.get(2) == "0000" and owner.is_silent()


@socket_only
def test_ports_other_than_2222_work_on_the_scanners_side(serve_enip):
    adapter = serve_enip()
    listening, sending = adapter.plc.udp(), adapter.plc.udp()

    # The item's address is not the scanner's, and must be ignored.
    owner = adapter.session.open(
        cip.owner(2, 2), (cip.T_O_SOCKADDR, cip.sockaddr("127.0.0.1", listening.address[1])))
    assert owner.is_silent()
    owner.port = listening
    owner.wait_for_inputs("0000")
    sending.send(owner.packet("3412").pack())
    adapter.wait_for_terminals(2, "3412")


@socket_only
def test_packets_carry_the_dscp_of_their_priority(serve_enip):
    session = serve_enip().session
    for priority, dscp in (cip.URGENT, 55), (cip.SCHEDULED, 47), (cip.HIGH, 43), (cip.LOW, 31):
        connection = session.open(cip.input_only(2, t_priority=priority))
        connection.receive()
        assert connection.port.tos == dscp << 2
        connection.close()


@socket_only
def test_each_connection_keeps_its_own_rpi(serve_enip):
    """Ticks can be lost on a loaded machine but never gained, and 1 ms must not become 10."""
    session = serve_enip().session
    began = time.monotonic()
    slow, fast = (session.open(cip.input_only(2, t_rpi=rpi)) for rpi in (10_000, 1000))
    while slow.receive().sequence < 30:
        pass
    counts = fast.fresh().sequence, slow.fresh().sequence
    elapsed_ms = 1000 * (time.monotonic() - began)
    assert counts[0] <= elapsed_ms + 2 and counts[1] <= elapsed_ms / 10 + 2
    assert counts[0] > 2 * 30


def test_a_change_of_state_is_sent_without_waiting_for_the_rpi(serve_enip):
    adapter = serve_enip()
    inhibit_200_ms = b"\x43\xc8"
    connection = adapter.session.open(cip.input_only(
        2, transport=cip.CHANGE_OF_STATE, t_rpi=MINUTE,
        path=inhibit_200_ms + cip.io_path(cip.INPUT_ONLY_POINT)))
    packets = [connection.receive()]
    began = time.monotonic()
    for inputs in "0100", "0200", "0300":
        adapter.sim.set(1, inputs)
        packets.append(connection.receive(timeout=MINUTE / 2e6))
    assert time.monotonic() - began > 0.39
    assert [(packet.sequence, packet.data.hex()) for packet in packets] == [
        (1, "0000"), (2, "0100"), (3, "0200"), (4, "0300")]
    assert len({packet.count for packet in packets}) == 4

    steady = adapter.session.open(cip.input_only(2, transport=cip.CHANGE_OF_STATE))
    assert [steady.receive().data.hex() for _ in range(3)] == ["0300"] * 3


@socket_only
def test_the_largest_images_travel_whole(serve_enip):
    adapter = serve_enip("raw128x128 " * 32)
    outputs = bytes(index % 251 for index in range(4096))
    adapter.sim.set(32, outputs[:128])
    owner = adapter.session.open(cip.owner(4096, 4096, large=True, t_rpi=100_000))
    assert owner.receive().data == bytes(4096 - 128) + outputs[:128]
    owner.send(outputs)
    adapter.wait_for_terminals(32, outputs[-128:])
    assert "".join(adapter.sim.get(slot) for slot in range(1, 33)) == outputs.hex()
