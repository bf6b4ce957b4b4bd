# SPDX-License-Identifier: GPL-2.0
"""The process in which library.py calls libiorail. It imports little, so that it starts quickly."""

import ctypes
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_char, c_uint64
from multiprocessing.connection import Connection

TYPES = {"v": None, "i": ctypes.c_int, "u": ctypes.c_uint, "q": c_uint64, "z": ctypes.c_size_t,
         "b": ctypes.c_bool, "p": ctypes.c_void_p, "s": ctypes.c_char_p}

# The result's type, then those of the arguments.
PROTOTYPES = {"iorail_" + name: types for name, types in dict(
    open="ipup", close="vp", read_status="ipp", read_slot="ipup", read_snapshot="ipqp",
    read_modules="ipp", generation="qp", channel_get="uppu", channel_set="vppuu", claim="ipq",
    claim_standby="ipq", release="ipq", stage="ppu", commit="ipqp", set_lease="ipu", renew="ipp",
    set_safe_state="ipupz", go_safe="ipq", arm="ipq", watch="ipqu", event_fd="ip",
    read_events="ippzi", notify="ipiqu", read_parameters="ipupz", write_parameters="ipupz",
    read_memory="ipuupz", write_memory="ipuupz", module_command="ipuupzp", rescan="ip",
    set_cycle="ipu", set_hot_swap="ipb", state_name="su", slot_state_name="su",
    data_type_name="su", strerror="si", provider_open="ip", provider_close="vp",
    provider_plug="ipup", provider_unplug="ipu", provider_report="ipp", provider_create="ippu",
    provider_destroy="ip", provider_fd="ip", provider_next="ipp", provider_answer="ippi",
    set_lamps="ipp", lamp_name="su", pattern_name="su", serial_attach="iipp", serial_detach="ii",
    pair="ipq", unpair="ipq", switch_over="ipu", role_name="su",
    firmware_pack="ippzp", firmware_parse="ipzp", flash="ipupzupp", flash_strerror="si",
    flash_phase_name="su", provider_restart="ipup",
).items()} | dict(memcpy="pppz", eventfd="iui", eventfd_read="iip", poll="ipzi", close="ii",
                  ualarm="uuu")


def call_here(library, name, arguments):
    function = getattr(library if name.startswith("iorail_") else ctypes.CDLL(None), name)
    function.restype, *function.argtypes = (TYPES[letter] for letter in PROTOTYPES[name])
    arguments = [(c_char * len(value)).from_buffer_copy(value) if isinstance(value, bytes)
                 else value for value in arguments]
    result = function(*arguments)
    return result, [bytes(value) if isinstance(value, ctypes.Array) else None
                    for value in arguments]


def serve(path):
    """Makes the calls that arrive on standard input, those of one message at once."""
    library, connection = ctypes.CDLL(path), Connection(0)
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    with ThreadPoolExecutor() as threads:
        while True:
            calls = connection.recv()
            apply = threads.map if len(calls) > 1 else map
            connection.send(list(apply(lambda call: call_here(library, *call), calls)))


if __name__ == "__main__":
    serve(sys.argv[1])
