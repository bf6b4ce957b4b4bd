# SPDX-License-Identifier: GPL-2.0
"""
Runs the load and the faults, and records them; main.py starts it and judges the record.

usage: drive.py HOST SECONDS SEED DIRECTORY
"""

import contextlib
import itertools
import sys
import time
from pathlib import Path
from random import Random

import protocols
from faults import Faults
from installation import PLC, STRANGER, Installation
from plan import SECOND_FAULTS, VALUES_PER_RECOVERY, fault_kinds
from record import Recorder
from settings import SettingsWriter

NETWORK_MASTERS = {
    "Modbus/TCP": protocols.ModbusTcp,
    "Modbus/UDP": protocols.ModbusUdp,
    "EtherNet/IP explicit": protocols.EnipExplicit,
    "SLMP": protocols.Slmp,
    "HTTP": protocols.Http,
}

# Where each part of the run ends. Only the first kills, so one daemon lives through the others:
# the second warms it up, and the third must not make it grow.
KILLS_END, WARM_UP_ENDS = 0.35, 0.55


class Soak:
    def __init__(self, site, seed):
        self._site, self._seed = site, seed
        self._begun = time.monotonic()
        self._kinds = fault_kinds(site.host)
        ids = itertools.count(1)

        def masters(kinds, source, note="", **options):
            return [kind(site, next(ids), name + note, source, **options)
                    for name, kind in kinds.items()]

        self._acyclic = masters({**NETWORK_MASTERS, "Modbus RTU": protocols.ModbusRtu}, PLC)
        self._cyclic = masters({"EtherNet/IP class 1": protocols.EnipOwner,
                                "CC-Link cyclic": protocols.CcLink}, PLC)
        self._strangers = masters({**NETWORK_MASTERS, "EtherNet/IP class 1": protocols.EnipOwner},
                                  STRANGER, " without the right", permitted=False)
        self._settings = SettingsWriter(site, "settings", PLC)
        self._faults = Faults(site, self._acyclic[-1], self._settings)
        self._steady = [*self._acyclic, *self._strangers, self._settings]

    @property
    def _elapsed(self):
        return time.monotonic() - self._begun

    def _wait_for_more(self, clients, count, more, what):
        goals = [(client, count(client) + more) for client in clients]
        for client, goal in goals:
            self._site.wait_for(lambda: count(client) >= goal, f"{client.name} {what}")

    def _hand_to(self, owner):
        """Gives the outputs to a cyclic master, or with None to the others, and sees it work."""
        site = self._site
        rivals = [master for master in self._cyclic if master is not owner]
        for rival in rivals:
            rival.stop()
        if owner:
            owner.start()
        site.read_histories()
        self._wait_for_more([owner] if owner else self._acyclic,
                            lambda master: site.arrivals[master.id], VALUES_PER_RECOVERY,
                            "to reach the terminals")
        if owner:
            rivals[0].start()
            self._wait_for_more(rivals + self._acyclic, lambda master: master.refusals, 3,
                                f"to be refused beside {owner.name}")
            rivals[0].stop()

    def _recover(self, owners):
        for owner in owners:
            self._hand_to(owner)
        self._wait_for_more([self._settings], lambda writer: writer.saves, 1, "to be saved")
        self._wait_for_more(self._strangers, lambda master: master.refusals, 1, "to be refused")

    def _strike(self, kind, random):
        """Makes a fault, and has each master drive again, first whoever did when it came."""
        owners = random.sample([None, *self._cyclic], 3)
        second = random.choice([other for other in SECOND_FAULTS.get(kind, [])
                                if other in self._kinds] + [None] * 3)
        self._hand_to(owners[0])
        print(f"{self._elapsed:5.0f} s  {kind}{f' and {second}' if second else ''}, under "
              f"{owners[0].name if owners[0] else 'the acyclic masters'}", flush=True)

        def meanwhile():
            if second:
                getattr(self._faults, second)(random, lambda: None)

        getattr(self._faults, kind)(random, meanwhile)
        self._recover(owners)

    def _run_part(self, name, until):
        """Each kind of fault at least once, and then until that time."""
        random = Random(f"{self._seed} {name}")
        for turn in itertools.count():
            for kind in random.sample(self._kinds, len(self._kinds)):
                if turn and self._elapsed >= until:
                    return
                self._strike(kind, random)

    @contextlib.contextmanager
    def _under_load(self):
        for client in self._steady:
            client.start()
        yield
        for client in self._steady + self._cyclic:
            client.stop()
        self._site.note_usage()

    def run(self, seconds):
        with self._under_load():
            self._recover([None, *self._cyclic])
        with self._under_load():
            self._run_part("kills", KILLS_END * seconds)
            self._kinds.remove("kill")
            self._run_part("warm-up", WARM_UP_ENDS * seconds)
        with self._under_load():
            self._run_part("long life", seconds)
        self._site.shut_down()


def main(host, seconds, seed, directory):
    # Each thread that waits for the interpreter wakes at this interval, which swamps a guest.
    sys.setswitchinterval(1)
    with contextlib.ExitStack() as cleanup:
        record, log, last_words = (
            cleanup.enter_context((Path(directory) / name).open("w", buffering=2**16))
            for name in ("record", "ioraild.log", "last-words.log"))
        # The harness prints the end of each program's output as it stops them.
        cleanup.enter_context(contextlib.redirect_stdout(last_words))
        site = Installation(cleanup, host, Recorder(record), log)
        with contextlib.redirect_stdout(sys.__stdout__):
            Soak(site, seed).run(float(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
