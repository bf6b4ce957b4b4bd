# SPDX-License-Identifier: GPL-2.0
"""A running iorail-bridge, and pymodbus servers that stand in for its I/O modules."""

import contextlib
import os
import threading
import tty
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import PATIENCE, program, wait_for
from harness.station import config_text

COILS, DISCRETE_INPUTS, HOLDING_REGISTERS, INPUT_REGISTERS = 1, 2, 3, 4
TABLE_SIZE = 200
DEVICE_BUSY = 6


class Device:
    """
    One unit. `heard` has each request to it as (function, address, written values). It ignores
    them while `silent`. With `late`, its next reply is held back until it is asked again. It
    answers the next `busy` writes with exception 06.
    """

    def __init__(self):
        from pymodbus.datastore import ModbusSequentialDataBlock, ModbusSlaveContext

        self.store = ModbusSlaveContext(zero_mode=True, **{
            table: ModbusSequentialDataBlock(0, [0] * TABLE_SIZE)
            for table in ("co", "di", "hr", "ir")})
        self.heard = []
        self.silent = self.late = False
        self.busy = 0
        self.held = None

    def set(self, table, address, values):
        self.store.setValues(table, address, values)

    def get(self, table, address, count):
        return [int(value) for value in self.store.getValues(table, address, count)]

    def wait_for(self, table, address, values):
        wait_for(lambda: self.get(table, address, len(values)) == values,
                 f"{values} at {address} in table {table}")

    @property
    def writes(self):
        return [request for request in self.heard if request[2]]


def misbehaving(handler, line):
    """Makes a pymodbus request handler do as the line's devices are told."""
    class Handler(handler):
        def execute(self, request, *peer):
            device = line.devices[request.unit_id]
            values = [request.value] if hasattr(request, "value") else getattr(
                request, "values", [])
            line.asked.append(request.unit_id)
            device.heard.append((request.function_code, request.address, list(map(int, values))))
            if device.busy and values:
                device.busy -= 1
                reply = request.doException(DEVICE_BUSY)
                reply.transaction_id, reply.unit_id = request.transaction_id, request.unit_id
                self.send(reply, *peer)
            elif not device.silent:
                super().execute(request, *peer)

        def send(self, reply, *peer, **options):
            device = line.devices[reply.unit_id]
            if device.late:
                device.late, device.held = False, reply
                return
            if device.held:
                super().send(device.held, *peer, **options)
                device.held = None
            super().send(reply, *peer, **options)

    return Handler


class Line:
    """Units 1 and 2, as line[unit]. `asked` has the unit of each request, in order."""

    def __init__(self, loop):
        from pymodbus.datastore import ModbusServerContext

        self._loop = loop
        self.devices = {unit: Device() for unit in (1, 2)}
        self._context = ModbusServerContext(
            {unit: device.store for unit, device in self.devices.items()}, single=False)
        self.asked = []
        self.plug()

    def __getitem__(self, unit):
        return self.devices[unit]

    def _run(self, coroutine):
        import asyncio

        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE)

    def plug(self):
        self._run(self._plug())

    def unplug(self):
        self._run(self._unplug())


class TcpLine(Line):
    _address = ("127.0.0.1", 0)

    @property
    def keys(self):
        return {"tcp": "%s:%d" % self._address}

    async def _plug(self):
        from pymodbus.server.async_io import ModbusConnectedRequestHandler, ModbusTcpServer

        self._server = ModbusTcpServer(self._context)
        handler = misbehaving(ModbusConnectedRequestHandler, self)
        self._listener = await self._loop.create_server(lambda: handler(self._server),
                                                        *self._address)
        self._address = self._listener.sockets[0].getsockname()

    def reset_connections(self):
        self._run(self._reset_connections())

    async def _unplug(self):
        self._listener.close()
        await self._reset_connections()

    async def _reset_connections(self):
        for connection in list(self._server.active_connections.values()):
            connection.transport.abort()


class SerialLine(Line):
    """A pty behind a link, as a USB adapter is behind /dev/serial/by-id."""

    def __init__(self, loop, link):
        self._link = link
        self.keys = {"rtu": link, "baud": 115200}
        super().__init__(loop)

    async def _plug(self):
        from pymodbus.server.async_io import ModbusSerialServer, ModbusSingleRequestHandler

        master, slave = self._ends = os.openpty()
        tty.setraw(slave)
        handler = misbehaving(ModbusSingleRequestHandler, self)
        self._handler = handler(ModbusSerialServer(self._context))
        self._handler.connection_made(SimpleNamespace(write=lambda data: os.write(master, data)))
        self._loop.add_reader(master, lambda: self._handler.data_received(os.read(master, 4096)))
        self._link.symlink_to(os.ttyname(slave))

    async def _unplug(self):
        self._link.unlink()
        self._loop.remove_reader(self._ends[0])
        self._handler.connection_lost(None)
        for end in self._ends:
            os.close(end)


@pytest.fixture
def lines(workdir):
    """A serial line and a TCP one, served by one thread."""
    import asyncio

    with contextlib.closing(asyncio.new_event_loop()) as loop, contextlib.ExitStack() as stack:
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        stack.callback(thread.join)
        stack.callback(loop.call_soon_threadsafe, loop.stop)
        both = SerialLine(loop, workdir / "adapter"), TcpLine(loop)
        for line in both:
            stack.callback(line.unplug)
        yield both


class Bridge:
    """Runs iorail-bridge on the file `config`. `rail` is the path to open."""

    def __init__(self, spawn, config):
        self.argv = [program("iorail-bridge"), "--config", config]
        self._spawn = spawn
        self.start()

    def start(self):
        """Starts it again after its process has ended."""
        self.process = self._spawn(*self.argv)
        self.rail = self.process.wait_for_line(r"^ready: (.+)$")[1]

    def attribute(self, name, slot=None):
        """From sysfs: the rail's, or a slot's."""
        device = Path(self.rail).name + (f".{slot}" if slot else "")
        return Path("/sys/bus/iorail/devices", device, name).read_text().strip()

    def wait_for_state(self, state, *slots):
        """Of the slots or, with none, of the rail."""
        def reached():
            with contextlib.suppress(FileNotFoundError):
                return all(self.attribute("state", slot) == state for slot in slots or [None])

        wait_for(reached, f"{slots or 'the rail'} to be {state}")


@pytest.fixture
def start_bridge(lines, workdir, request):
    """
    Gives start_bridge(*slots, rail={}, **line_keys). Line 1 is the serial one. Unless told
    otherwise, it allows for a loaded machine, and no refresh makes up for a missing write.
    """
    # After the lines, so that the bridge is stopped while they are still there.
    spawn = request.getfixturevalue("spawn")

    def start(*slots, rail=None, **line_keys):
        sections = {"rail": {"timeout_ms": 60000, "cycle_us": 5000, **(rail or {})}}
        for number, line in enumerate(lines, 1):
            sections[f"line {number}"] = {**line.keys, "timeout_ms": 300, "retries": 10,
                                          **line_keys}
        for number, slot in enumerate(slots, 1):
            sections[f"slot {number}"] = {
                "max_age_ms": 3600000, "poll_ms": 100 if "inputs" in slot else None,
                "refresh_ms": 600000 if "outputs" in slot else None, **slot}
        (workdir / "bridge.ini").write_text(config_text(sections))
        return Bridge(spawn, workdir / "bridge.ini")

    return start
