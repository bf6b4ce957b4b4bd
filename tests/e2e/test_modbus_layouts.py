# SPDX-License-Identifier: GPL-2.0
"""Random racks in every image mode: registers, bits and the slots' own registers must agree."""

import collections
import itertools
import struct

import pytest
from hypothesis import HealthCheck, Phase, given, settings, strategies

from harness.coupler import restart, slot_register
from harness.modbus import COILS, INPUTS, OUTPUTS

pytestmark = pytest.mark.socket_only

WORD, BYTE, BIT = range(3)
Data = collections.namedtuple("Data", "kind bits")
Module = collections.namedtuple("Module", "name inputs outputs")


def digital(channels):
    return Data(BIT if channels < 8 else BYTE, channels)


def raw(inputs, outputs):
    return Module(f"raw{inputs}x{outputs}",
                  *(Data(BYTE, 8 * size) if size else None for size in (inputs, outputs)))


channels = strategies.integers(1, 7) | strategies.integers(8, 40)
sizes = strategies.integers(0, 5)
modules = strategies.one_of(
    channels.map(lambda n: Module(f"di{n}", digital(n), None)),
    channels.map(lambda n: Module(f"do{n}", None, digital(n))),
    strategies.integers(1, 4).map(lambda n: Module(f"ai{n}", Data(WORD, 16 * n), None)),
    strategies.integers(1, 4).map(lambda n: Module(f"ao{n}", None, Data(WORD, 16 * n))),
    strategies.builds(raw, sizes, sizes),
    strategies.sampled_from([Module("-", None, None), Module("ST-2324", digital(4), digital(4))]))
racks = strategies.lists(modules, min_size=5, max_size=20).filter(
    lambda rack: any(module.inputs for module in rack) and any(module.outputs for module in rack))


def lay_out(shapes, compressed, first=0):
    """The first bit of each slot, and the image's words, by section 6.4 of NA-9289's manual."""
    def priority(slot):
        kind, bits = shapes[slot]
        return (kind, -bits if kind == BIT else 0, slot) if compressed else slot

    places = {}
    for slot in sorted(shapes, key=priority):
        places[slot] = first
        first += shapes[slot].bits
        if not compressed or shapes[slot].kind != BIT:
            first += -first % 8
    return places, -(-first // 16)


def number(words):
    return int.from_bytes(struct.pack(f"<{len(words)}H", *words), "little")


def words_of(value, bits):
    return [value >> shift & 0xFFFF for shift in range(0, bits, 16)]


def module_bytes(value, bits):
    return value.to_bytes(-(-bits // 8), "little")


def read_bits(client, function, address, count):
    reply = bytes.fromhex(client.ask(struct.pack(">BHH", function, address, count)))
    assert reply[0] == function, reply.hex()
    return int.from_bytes(reply[2:], "little")


def write_coils(client, address, count, value):
    data = module_bytes(value, count)
    head = struct.pack(">BHH", 15, address, count)
    client.expect(head + bytes([len(data)]) + data, head.hex())


def check_image(client, output, shapes, layout, values):
    """`output` is 0 or 1. The manuals' registers come in such pairs."""
    places, words = layout
    base, bit_base, function = (OUTPUTS, COILS, 1) if output else (INPUTS, 0, 2)
    image = sum(values[slot] << place for slot, place in places.items())
    assert client.read(0x1104 + output) + client.read(0x1108 + output) == [words, 16 * words]
    assert number(client.read(base, words)) == image
    assert read_bits(client, function, bit_base, 16 * words) == image
    client.expect(struct.pack(">BHH", 3, base + words, 1), "83 02")
    for slot, place in places.items():
        bits = shapes[slot].bits
        assert [client.read(slot_register(slot, offset))[0]
                for offset in (2 + 2 * output, 3 + 2 * output, 6 + output, 8 + output)] == [
            base + place // 16, place % 16, bit_base + place, bits]
        assert read_bits(client, function, bit_base + place, bits) == values[slot]
        own = client.read(slot_register(slot, 0x0A + output), -(-bits // 16))
        assert number(own) == values[slot]


def check_outputs(sim, client, shapes, layout, random):
    """Writes the whole image, and then single slots by their coils or their own register."""
    places, words = layout
    image = random.getrandbits(16 * words)
    client.write(OUTPUTS, *words_of(image, 16 * words))
    values = {slot: image >> place & (1 << shapes[slot].bits) - 1 for slot, place in places.items()}
    for slot in random.sample(list(places), len(places) * 2 // 3):
        bits = shapes[slot].bits
        padded = random.getrandbits(bits + 15)
        values[slot] = padded & (1 << bits) - 1
        if random.getrandbits(1):
            write_coils(client, COILS + places[slot], bits, values[slot])
        else:
            client.write(slot_register(slot, 0x0B), *words_of(padded, bits))
    check_image(client, 1, shapes, layout, values)
    for slot, value in values.items():
        assert sim.get(slot) == module_bytes(value, shapes[slot].bits).hex()


# Each example starts two programs, so shrinking one would take minutes.
@settings(max_examples=12, deadline=None, database=None, derandomize=True,
          phases=[Phase.generate], suppress_health_check=HealthCheck.all())
@given(racks, strategies.sampled_from(["na-9289", "native"]),
       strategies.randoms(use_true_random=True))
def test_every_way_to_a_channel_agrees(serve, rack, profile, random):
    sim, station = serve(" ".join(module.name for module in rack), profile=profile)
    inputs = {slot: module.inputs for slot, module in enumerate(rack, 1) if module.inputs}
    outputs = {slot: module.outputs for slot, module in enumerate(rack, 1) if module.outputs}
    values = {slot: random.getrandbits(data.bits) for slot, data in inputs.items()}
    try:
        for slot, value in values.items():
            sim.set(slot, module_bytes(value, inputs[slot].bits))
        client = station.connect()
        for input_mode, output_mode in zip(range(4), itertools.cycle(random.sample([0, 1], 2))):
            client.write(0x1114, input_mode)
            client.write(0x1115, output_mode)
            client = restart(station, client)
            layout = lay_out(inputs, input_mode % 2, first=16 if input_mode < 2 else 0)
            check_image(client, 0, inputs, layout, values)
            check_outputs(sim, client, outputs, lay_out(outputs, output_mode), random)
    finally:
        station.process.stop()
        sim.process.stop()
