# SPDX-License-Identifier: GPL-2.0
"""A station of the rio-9830 profile in its manual's terms: addresses from 1, and slots from 0."""

import struct

import pytest

from harness import wait_for
from harness.modbus import write_registers_pdu

IO, SYSTEM = 0x8000, 0x9000
REFUSED = "9003"


class Rio:
    """`sim`, `station` and a `client` of it. Negative numbers are sent in two's complement."""

    def __init__(self, sim, station):
        self.sim = sim
        self.station = station
        self.client = station.connect()

    def ask(self, address, *words):
        return self.client.ask(write_registers_pdu(address, [word & 0xFFFF for word in words]))

    def write(self, address, *words):
        self.client.write(address, *(word & 0xFFFF for word in words))

    def command(self, index, slot, *words):
        self.write(IO, index, slot, *words)

    def read(self, number, count=1):
        """Holding registers."""
        return self.client.read(number - 1, count)

    def info(self, slot, number, count=1):
        return self.read(512 * slot + number, count)

    def inputs(self, number, count=1):
        """Input registers, as signed numbers."""
        reply = bytes.fromhex(self.client.ask(struct.pack(">BHH", 4, number - 1, count)))
        assert reply[:2] == bytes([4, 2 * count]), reply.hex()
        return list(struct.unpack(f">{count}h", reply[2:]))

    def analog(self, slot, count=1):
        return self.inputs(1 + 16 * slot, count)

    def counts(self, slot, count=1):
        words = [word & 0xFFFF for word in self.inputs(129 + 32 * slot, 2 * count)]
        return [low | high << 16 for low, high in zip(words[::2], words[1::2])]

    def set_coils(self, slot, value):
        request = struct.pack(">BHHB", 15, 32 * slot, 32, 4)
        self.client.expect(request + struct.pack("<I", value), request[:5].hex())

    def field(self, command, slot, *arguments):
        """A command of the simulator, which counts slots from 1."""
        return self.sim.command(" ".join(map(str, (command, slot + 1, *arguments))))

    def measure(self, slot, count):
        return [self.field("measure", slot, channel) for channel in range(count)]

    def start_again(self):
        self.station.start()
        self.client = self.station.connect()

    def power_cycle(self):
        """Starts the rack and the station anew. Only the state directory is left."""
        self.station.process.stop()
        self.sim.process.stop()
        self.sim.start()
        self.start_again()


def settles(function, *arguments, to):
    """Waits for a value that a module reports in its next cycle."""
    __tracebackhide__ = True
    try:
        wait_for(lambda: function(*arguments) == to)
    except AssertionError:
        assert function(*arguments) == to


@pytest.fixture
def rio(serve):
    """Gives rio(rack, **options), with the arguments of serve()."""
    return lambda rack, **options: Rio(*serve(rack, profile="rio-9830", **options))
