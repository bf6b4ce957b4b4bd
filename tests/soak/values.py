# SPDX-License-Identifier: GPL-2.0
"""The soak test's rack, and values that say who wrote them."""

import hashlib
import struct

SIZE = 16
OFF = bytes(SIZE)

SETTINGS_SLOT = 1  # its parameters are the stored setting
MODULES = {SETTINGS_SLOT: "ai16", 2: "raw0x16", 3: "ao8", 4: "raw0x16", 5: "do128", 6: "raw16x0"}
WIRES = {6: 2}  # so that inputs move too
WORD_SLOTS, BIT_SLOTS = (2, 3, 4), (5,)  # CC-Link's RWw and RY
OUTPUT_SLOTS = WORD_SLOTS + BIT_SLOTS
SAFE = {2: bytes(range(0xA0, 0xB0)), 3: OFF, 4: bytes(range(0xC0, 0xD0)), 5: b"\xf0" * SIZE}

LABEL = struct.Struct("<BBI")


def value(writer, slot, sequence):
    """The label, and then its hash to the end of the slot, so that no mixture of two is a third."""
    label = LABEL.pack(writer, slot, sequence)
    return label + hashlib.blake2s(label, digest_size=SIZE - LABEL.size).digest()


def identify(data):
    """The arguments of value() that give these bytes, or None."""
    if len(data) != SIZE:
        return None
    label = LABEL.unpack_from(data)
    return label if value(*label) == data else None
