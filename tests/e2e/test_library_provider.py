# SPDX-License-Identifier: GPL-2.0
"""<iorail-provider.h>: a program as the backplane of a kernel rail."""

import ctypes
import types
from ctypes import c_char, c_uint8, c_uint32, c_uint64
from errno import EBUSY, EINVAL, ENODEV, ENXIO, ESTALE

import pytest

from harness import wait_for
from harness.library import Data, Module, Status, slots, structure

pytestmark = pytest.mark.kernel_only

OUTPUTS = 1
Rack = structure((c_char * 32, "label"), (c_uint32 * 8, "defaults"))
Field = structure((c_uint64, "slots silent"), (c_uint32, "flags switches"),
                  (c_uint64 * 5, "reserved"), (c_uint32 * 64, "diagnostics"),
                  (c_uint8 * 128 * 64, "inputs"))
Request = structure((c_uint32, "type overflow"), (c_uint64, "cycle time_ns slots standby"),
                    (c_uint8 * 128 * 64, "outputs"), (c_uint32, "tag reserved"),
                    (c_uint32 * 8, "service"), (c_uint8 * 256, "data"))


@pytest.fixture
def provider(library):
    handle = ctypes.c_void_p()
    assert library.iorail_provider_open(handle) == 0
    yield handle.value
    library.iorail_provider_close(handle.value)


def test_a_provided_rail_from_creation_to_its_last_outputs(library, provider, open_rail):
    def takes_output(value):
        request = Request()
        while library.iorail_provider_next(provider, request) == 1:
            if request.type == OUTPUTS and request.slots & slots(5):
                terminals.append(request.outputs[5][0])
        return terminals[-1:] == [value]

    terminals, byte = [], Data(type=2, channel_bits=1, channels=8, size=1)
    module = Module(id=7, input=byte, output=byte, name=b"mine")
    field = Field(slots=slots(5), flags=1)
    field.inputs[5][0] = 0x42
    assert library.iorail_provider_plug(provider, 5, module) == 0
    assert library.iorail_provider_plug(provider, 5, module) == -EBUSY
    assert library.iorail_provider_plug(provider, 64, module) == -EINVAL
    assert library.iorail_provider_unplug(provider, 6) == -ENXIO
    assert library.iorail_provider_report(provider, field) == 0
    number = library.iorail_provider_create(provider, Rack(b"provided"), 0)
    assert number >= 0

    rail = open_rail(types.SimpleNamespace(rail=f"/dev/iorail{number}"))
    wait_for(lambda: rail.slot(5).inputs[0] == 0x42, "the inputs")
    assert (rail.status().label, rail.modules()[5].name) == (b"provided", b"mine")
    rail.drive(5, "a5")
    wait_for(lambda: library.readable(library.iorail_provider_fd(provider)), "a request")
    wait_for(lambda: takes_output(0xa5), "the outputs")
    assert library.iorail_provider_answer(provider, Request(type=2, tag=0x7777), 0) == -ESTALE

    assert library.iorail_provider_destroy(provider) == 0
    assert rail.read_status(Status()) == -ENODEV
    assert takes_output(0)
