/* SPDX-License-Identifier: GPL-2.0 */
/* The Modbus frames that the benchmarks send and expect, written without the daemon's codec. */
#ifndef BENCH_MODBUS_WIRE_H
#define BENCH_MODBUS_WIRE_H

#include <stdint.h>

#define READ_FUNCTION 4
#define READ_REGISTERS 125
#define READ_REQUEST                                                                               \
	{                                                                                          \
		0, 0, 0, 0, 0, 6, 1, READ_FUNCTION, 0, 0, 0, READ_REGISTERS                        \
	}
#define READ_REQUEST_BYTES 12
#define READ_REPLY_BYTES (9 + 2 * READ_REGISTERS)

#define MAX_FRAME_BYTES 260
#define LENGTH_OFFSET 4
#define LENGTH_END 6
#define FUNCTION_OFFSET 7

#endif
