/* SPDX-License-Identifier: GPL-2.0 */
/* The header before a PDU on IP: transaction id, protocol id, length and unit id. */
#ifndef MODBUS_MBAP_H
#define MODBUS_MBAP_H

#include "daemon/modbus/pdu.h"

#include <sys/types.h>

#define MBAP_PORT 502
#define MBAP_HEADER_BYTES 7
#define MBAP_MAX_FRAME (MBAP_HEADER_BYTES + PDU_MAX_BYTES)

/*
 * Returns the size of the frame that @data begins with, or 0 until all of it is there. Returns -1
 * for another protocol id or an impossible length: the next frame cannot be found after those.
 */
ssize_t mbap_measure(const uint8_t *data, size_t size);

/* Puts the header that answers @request before the PDU in @reply. Returns the frame's size. */
size_t mbap_finish_reply(const uint8_t *request, uint8_t *reply, size_t pdu_size);

#endif
