/* SPDX-License-Identifier: GPL-2.0 */
/* Carrying out a PDU on the station, whichever transport brought it. */
#ifndef MODBUS_HANDLER_H
#define MODBUS_HANDLER_H

#include "daemon/modbus/pdu.h"
#include "daemon/station/station.h"

/* Answers a PDU of 1 to PDU_MAX_BYTES bytes in @reply, of PDU_MAX_BYTES. Returns the size. */
size_t modbus_answer(struct station *station, const struct station_writer *writer,
		     const uint8_t *pdu, size_t size, uint8_t *reply);

#endif
