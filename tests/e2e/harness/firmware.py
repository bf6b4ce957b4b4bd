# SPDX-License-Identifier: GPL-2.0
"""Module firmware files, made from their description in docs/module-firmware.md."""

import itertools
import random
import struct
import zlib
from types import SimpleNamespace

import pytest


def container(image, module_id, vendor, revision=0x0207):
    head = struct.pack("<8sHHIHHII", b"IORAILFW", 1, vendor, module_id, revision, 0, len(image),
                       zlib.crc32(image))
    return head + struct.pack("<I", zlib.crc32(head)) + image


@pytest.fixture
def firmware(workdir):
    """Gives firmware(ctl, slot, size, **changes): revision 2.7 for the module in that slot."""
    numbers = itertools.count()

    def make(ctl, slot, size=1000, **changes):
        module, = [entry["module"] for entry in ctl.json("list")["slots"]
                   if entry["slot"] == slot]
        image = random.Random(size).randbytes(size)
        data = container(image, **{"module_id": module["id"], "vendor": module["vendor"],
                                   **changes})
        path = workdir / f"{next(numbers)}.iofw"
        path.write_bytes(data)
        return SimpleNamespace(path=path, data=data, stored=f"{size} {zlib.crc32(image):08x}")

    return make
