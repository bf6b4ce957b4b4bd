# SPDX-License-Identifier: GPL-2.0
"""The client that keeps changing a stored setting, and looks at what is stored after each try."""

import json
import struct
import time
import zlib

from masters import Client
from protocols import SLOT_PARAMETERS, ModbusNetwork, outcome_of, slot_register, swapped, write_pdu
from record import REFUSED, UNANSWERED, Setting, SettingSeen
from values import SETTINGS_SLOT, SIZE, value

REGISTER = slot_register(SETTINGS_SLOT, SLOT_PARAMETERS)


def stored_in(content):
    """The setting in a settings.json, in hex; None unless the file is whole."""
    try:
        document = json.loads(content)
        if int(document["crc32"], 16) != zlib.crc32(content.split(b"\n", 2)[2]):
            return None
        return next(slot["parameters"][:2 * SIZE] for slot in document["slots"]
                    if slot["slot"] == SETTINGS_SLOT)
    except (ValueError, LookupError, StopIteration):
        return None


class SettingsWriter(ModbusNetwork, Client):
    pause_s = 0.1
    sequence = saves = 0

    def _look_at_file(self):
        path = self.site.state / "settings.json"
        self.site.recorder.add(SettingSeen("the file",
                                           stored_in(path.read_bytes()) if path.exists() else None))

    def _read_back(self):
        self.send_pdu(struct.pack(">BHH", 3, REGISTER, SIZE // 2))
        reply = self.receive_pdu()
        if reply[0] == 3:
            self.site.recorder.add(SettingSeen("the register", swapped(reply[2:]).hex()))

    def connect(self):
        """Before it writes again, it looks at what a new daemon has found."""
        super().connect()
        if self.saves:
            self._look_at_file()
            self._read_back()

    def step(self):
        self.sequence += 1
        data = value(0, SETTINGS_SLOT, self.sequence)
        outcome, begun = UNANSWERED, time.monotonic_ns()
        try:
            self.send_pdu(write_pdu(REGISTER, data))
            outcome = outcome_of(self.receive_pdu()[0] & 0x80)
        finally:
            self.site.recorder.add(Setting(data.hex(), outcome, begun))
        self.refusals += outcome == REFUSED
        self.saves += outcome != REFUSED
        if self.saves:
            self._look_at_file()
            self._read_back()
