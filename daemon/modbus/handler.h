/* SPDX-License-Identifier: GPL-2.0 */
/* Carrying out a PDU on the station, whichever transport brought it. */
#ifndef MODBUS_HANDLER_H
#define MODBUS_HANDLER_H

#include "daemon/modbus/pdu.h"
#include "daemon/station/station.h"

struct modbus_handler;

/* What only the transports know. They keep it up to date, and the handler clears the counts. */
struct modbus_traffic {
	uint32_t foreign_frames; /* sound RTU frames for other servers */
	uint32_t crc_errors;
	uint32_t tcp_connections;
	uint16_t tcp_port;
	uint8_t rtu_address;
};

/* One request at a time of one client. It must stay in place while its request is parked. */
struct modbus_exchange {
	struct station_writer writer;
	bool serial;
	bool broadcast; /* the reply will not be sent */
	/* Gives the reply of a parked request, from the loop. */
	void (*finished)(void *context, const uint8_t *reply, size_t size);
	void *context;

	/* The handler's own. */
	struct modbus_handler *handler;
	struct pdu_request request;
	bool parked;
	bool reading; /* what it is parked for is its last step */
};

/* Logs the reason and returns NULL on failure. */
struct modbus_handler *modbus_handler_new(struct station *station);
void modbus_handler_free(struct modbus_handler *handler);

struct modbus_traffic *modbus_handler_traffic(struct modbus_handler *handler);

#define MODBUS_PARKED 0

/*
 * Answers a PDU of 1 to PDU_MAX_BYTES bytes in @reply, of PDU_MAX_BYTES, and returns the size; or
 * MODBUS_PARKED if the answer needs a module or the disk.
 */
size_t modbus_answer(struct modbus_handler *handler, struct modbus_exchange *exchange,
		     const uint8_t *pdu, size_t size, uint8_t *reply);

/* Gives up a parked request, if there is one: @finished will not be called. */
void modbus_abandon(struct modbus_handler *handler, struct modbus_exchange *exchange);

#endif
