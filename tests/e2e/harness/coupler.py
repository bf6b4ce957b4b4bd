# SPDX-License-Identifier: GPL-2.0
"""The couplers' conventions for special registers and function 8."""

import struct

from harness import wait_for


def slot_register(slot, offset):
    return 0x2000 + 0x20 * (slot - 1) + offset


def text_words(text, size):
    """The length, then the characters, filled with zeroes to `size` words."""
    data = struct.pack(">H", len(text)) + text.encode()
    return list(struct.unpack(f">{size}H", data.ljust(2 * size, b"\0")))


def read_text(client, address, size):
    length, *words = client.read(address, size)
    return struct.pack(f">{size - 1}H", *words)[:length].decode()


def count(client, sub_function):
    """Asks function 8 for a number."""
    reply = client.ask(f"08 {sub_function:04x} 0000")
    assert reply[:6] == f"08{sub_function:04x}" and len(reply) == 10, reply
    return int(reply[6:], 16)


def restart(station, client, data="0000"):
    """Sends diagnostics 1 with that data, and returns a connection to the restarted station."""
    client.expect(f"08 0001 {data}", f"08 0001 {data}")
    assert client.was_closed()
    return station.connect()


def wait_for_registers(client, address, *words):
    __tracebackhide__ = True
    wait_for(lambda: client.read(address, len(words)) == list(words),
             f"{address:#06x} to hold {words}")
