# SPDX-License-Identifier: GPL-2.0
"""pymodbus's asyncio server on a free port of the given host, until SIGTERM."""

import asyncio
import signal
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusTcpServer


async def serve(host):
    stopped = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
    server = ModbusTcpServer(ModbusServerContext(ModbusSlaveContext()), address=(host, 0))
    serving = asyncio.create_task(server.serve_forever())
    await server.serving
    print("ready:", server.server.sockets[0].getsockname()[1], flush=True)
    await stopped.wait()
    serving.cancel()


asyncio.run(serve(sys.argv[1]))
