# SPDX-License-Identifier: GPL-2.0
"""HART pass-through in the rio-9830 profile, by section 4.1.7 of its manual."""

import functools
import operator
import struct

import pytest

from harness import wait_for
from harness.rio9830 import REFUSED

SEND = 0x0200
UNDER_WAY, ANSWERED, FAILED = 1, 2, 3
PREAMBLE = b"\xff" * 5
LONG = "a6 01 12 34 56"
RACK = """
[slot 1]
module = R-9041
[slot 2]
module = R-9017C1H
terminal 3 = 8 mA, hart
terminal 4 = 8 mA, silent
""" + "".join(f"[slot {slot}]\nmodule = R-9028CH\nterminal 0 = hart\n" for slot in range(3, 9))


def framed(text):
    data = bytes.fromhex(text)
    return PREAMBLE + data + bytes([functools.reduce(operator.xor, data)])


def request(slot, channel, frame):
    words = struct.unpack(f"<{(len(frame) + 1) // 2}H", frame + b"\0" * (len(frame) % 2))
    return [0x4000, slot << 8 | channel, len(frame), 0, 0, *words]


def outcome(plant, slot):
    """Waits for the end, and returns status, error and reply."""
    mailbox = 5121 + 256 * slot
    wait_for(lambda: plant.inputs(mailbox) != [UNDER_WAY], "the transaction to end")
    status, error, length = plant.inputs(mailbox, 3)
    return status, error, struct.pack("<122H", *plant.read(mailbox + 3, 122))[:length]


def test_the_manuals_example_finds_the_device_and_its_variable_is_read(rio):
    plant = rio(RACK)
    assert plant.inputs(5121 + 256, 3) == plant.inputs(5121, 3) == [0, 0, 0]
    plant.write(SEND, 0x4000, 0x0103, 10, 0, 0, 0xFFFF, 0xFFFF, 0x02FF, 0x0080, 0x8200)
    assert outcome(plant, 1) == (ANSWERED, 0, PREAMBLE + bytes.fromhex(
        "06 80 00 18 00 00 fe 26 01 05 07 01 02 08 00 12 34 56 05 04 00 09 00 00 26 00 27 01 36"))
    plant.write(SEND, *request(1, 3, framed(f"82 {LONG} 01 00")))
    assert outcome(plant, 1) == (ANSWERED, 0, PREAMBLE + bytes.fromhex(
        "86 a6 01 12 34 56 01 07 00 00 20 41 c8 00 00 fe"))


@pytest.mark.socket_only
def test_each_module_has_a_transaction_of_its_own(rio):
    plant = rio(RACK)
    plant.write(32, *[5000] * 24)
    plant.field("get", 2)
    twelve, fifty = (struct.pack(">f", value).hex() for value in (12, 50))
    exchanges = {
        2: (framed(f"82 {LONG} 02 00"), framed(f"86 {LONG} 02 0a 0000 {twelve} {fifty}")),
        3: (framed(f"82 {LONG} 03 00"), framed(f"86 {LONG} 03 0b 0000 {twelve} 20 {fifty}")),
        4: (framed("02 80 30 01 00"), framed("06 80 30 02 4000")),
        5: (PREAMBLE + bytes.fromhex("02 80 00 00 83"), framed("06 80 00 02 8800")),
        6: (framed("02 81 00 00"), b""),
        7: (framed("02 80 00 09"), b""),
    }
    for slot, (frame, _) in exchanges.items():
        plant.write(SEND, *request(slot, 0, frame))
    for slot, (_, reply) in exchanges.items():
        assert outcome(plant, slot) == ((ANSWERED, 0, reply) if reply else (FAILED, 1, b"")), slot


@pytest.mark.socket_only
def test_a_silent_device_holds_up_neither_outputs_nor_settings(rio):
    plant = rio(RACK)

    def work_ends_first():
        plant.write(SEND, *request(1, 4, framed("02 80 00 00")))
        plant.set_coils(0, 0x81)
        plant.command(0x43, 1, 1)
        assert (plant.field("get", 0), plant.analog(1, 5)[4]) == ("81000000", 2500)
        return plant.inputs(5121 + 256) == [UNDER_WAY]

    wait_for(work_ends_first, "a write and a command to end within a transaction")
    assert outcome(plant, 1) == (FAILED, 1, b"")


@pytest.mark.socket_only
def test_a_wrong_request_starts_nothing(rio):
    plant = rio(RACK)
    frame = framed("02 80 00 00")
    good = request(1, 3, frame)
    for words in ([0x4001, *good[1:]], good[:-1], [*good, 0], good[:5], good[:1],
                  request(1, 3, b""), request(1, 8, frame), request(0, 0, frame),
                  request(8, 0, frame), request(255, 0, frame)):
        assert plant.ask(SEND, *words) == REFUSED, words
    assert plant.inputs(5121 + 256) == [0]
    plant.client.expect("04 15ff 0002", "84 02")
