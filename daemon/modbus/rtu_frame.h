/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding RTU frames in the bytes of a shared line. Section numbers are those of Modbus over
 * Serial Line V1.02.
 *
 * That specification ends a frame by silence, which adapters and schedulers do not preserve. So a
 * frame ends where its function says and its CRC agrees; silence decides only what that leaves
 * open.
 */
#ifndef MODBUS_RTU_FRAME_H
#define MODBUS_RTU_FRAME_H

#include "daemon/modbus/pdu.h"

#include <stdbool.h>

#define RTU_BROADCAST 0 /* 2.2 */
#define RTU_MAX_ADDRESS 247

#define RTU_ADDRESS_BYTES 1
#define RTU_OVERHEAD (RTU_ADDRESS_BYTES + 2)
#define RTU_MIN_FRAME (RTU_OVERHEAD + 1)
#define RTU_MAX_FRAME (RTU_OVERHEAD + PDU_MAX_BYTES) /* 2.5.1 */

/* How long the line has been silent since the last of the bytes. */
enum rtu_silence {
	RTU_BUSY,
	RTU_RESTED, /* for 3.5 characters */
	RTU_IDLE, /* for longer than any pause within a frame */
};

enum rtu_kind {
	RTU_INCOMPLETE,
	RTU_REQUEST, /* to us, or a command to all */
	RTU_FOREIGN, /* any other sound frame */
	RTU_GARBLED,
};

struct rtu_piece {
	enum rtu_kind kind;
	size_t size;
};

/*
 * Tells the server at @address what @data begins with. It is RTU_INCOMPLETE only for less than
 * RTU_SCAN_BYTES, and on an idle line only for none.
 */
#define RTU_SCAN_BYTES ((size_t)2 * RTU_MAX_FRAME)
struct rtu_piece rtu_scan(const uint8_t *data, size_t size, uint8_t address,
			  enum rtu_silence silence);

/* Puts the address before the PDU in @frame, and the CRC after it. Returns the frame's size. */
size_t rtu_finish_frame(uint8_t address, uint8_t *frame, size_t pdu_size);

#endif
