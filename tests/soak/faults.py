# SPDX-License-Identifier: GPL-2.0
"""The faults of a soak run. Each is made, seen to have happened, undone and recorded."""

import errno
import time

from installation import LEASE_S, is_our_guest
from record import Fault
from values import OUTPUT_SLOTS, SAFE

now = time.monotonic_ns

JUMPS_S = 30, 900, 3600, 40 * 86400


class Faults:
    """
    A method for each kind, which takes the random generator. While one lasts a second may come:
    `meanwhile` makes that.
    """

    def __init__(self, site, rtu, settings):
        self._site, self._rtu, self._settings = site, rtu, settings

    def _record(self, kind, begun, ending, **more):
        self._site.recorder.add(Fault(kind, begun, ending, now(), **more))

    @staticmethod
    def _last(random, meanwhile):
        time.sleep(random.uniform(0.3, 2.5))
        meanwhile()

    def _after_next_cycle(self):
        """Waits for that, by a query that a pulled module does not fail, and returns the time."""
        self._site.command(f"driver {OUTPUT_SLOTS[0]}")
        return now()

    def pull(self, random, meanwhile):
        slot, begun = random.choice(OUTPUT_SLOTS), now()
        self._site.command(f"unplug {slot}")
        self._last(random, meanwhile)
        ending = now()
        self._site.command(f"replug {slot}")
        self._record("pull", begun, ending, slot=slot)

    def kill(self, random, meanwhile):
        begun = now()
        self._site.station.process.kill()
        safe = self._after_next_cycle()
        self._last(random, meanwhile)
        ending = now()
        self._site.restart_station()
        self._record("kill", begun, ending, safe=safe)

    def freeze(self, random, meanwhile):
        begun = now()
        with self._site.station.frozen():
            self._after_next_cycle()  # a simulator's rail may still have had a renewal to read
            time.sleep(LEASE_S)
            safe = self._after_next_cycle()
            self._last(random, meanwhile)
            ending = now()
        self._record("freeze", begun, ending, safe=safe)

    def link(self, random, meanwhile):
        """The serial master has no part in the link, and would go on driving the outputs."""
        site = self._site

        def all_safe():
            return all(site.terminals(slot) == SAFE[slot] for slot in OUTPUT_SLOTS)

        self._rtu.stop()
        site.read_histories()
        before = site.arrivals.copy()
        site.wait_for(lambda: any(0 < writer < 0x80 and writer != self._rtu.id
                                  for writer in site.arrivals - before), "a write over the link")
        begun = now()
        site.plc.ip("link set io0 down")
        # The kernel reports a lost link in its own time, up to a second later.
        site.wait_for(site.knows_link_is_down, "the station to notice the lost link")
        site.wait_for(all_safe, "the safe state after the link was lost")
        safe = now()
        self._last(random, meanwhile)
        ending = now()
        site.plc.ip("link set io0 up")
        self._rtu.start()
        self._record("link", begun, ending, safe=safe)

    def disk(self, random, meanwhile):
        filler = self._site.state / "filler"

        def fill():
            """Again and again, since a save that was under way frees the old file's room."""
            try:
                with filler.open("ab", buffering=0) as file:
                    while file.write(bytes(65536)):
                        pass
            except OSError as error:
                assert error.errno == errno.ENOSPC, error

        def has_refused():
            fill()
            return self._settings.refusals >= enough

        begun = now()
        fill()
        enough = self._settings.refusals + 4
        self._site.wait_for(has_refused, "settings to be refused on a full disk")
        self._last(random, meanwhile)
        ending = now()
        filler.unlink()
        self._record("disk", begun, ending)

    def _jump(self, kind, seconds):
        assert is_our_guest(), "the soak test sets no clock but its own guest's"
        begun, before = now(), time.time() - time.monotonic()
        time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)
        assert (time.time() - time.monotonic() - before) / seconds > 0.1, "the clock did not jump"
        self._record(kind, begun, now())

    def forward(self, random, meanwhile):
        self._jump("forward", random.choice(JUMPS_S))
        self._last(random, meanwhile)

    def back(self, random, meanwhile):
        self._jump("back", -random.choice(JUMPS_S))
        self._last(random, meanwhile)
