/* SPDX-License-Identifier: GPL-2.0 */
/* A way for PDUs to reach the handler. */
#ifndef MODBUS_TRANSPORT_H
#define MODBUS_TRANSPORT_H

#include "daemon/modbus/config.h"
#include "daemon/modbus/handler.h"
#include "daemon/modbus/trace.h"

#include <stdio.h>

/* What the transports share. */
struct modbus_core {
	struct event_base *loop;
	struct station *station;
	const struct modbus_config *config;
	struct modbus_handler *handler;
	struct modbus_traffic *traffic;
	struct modbus_trace *trace; /* NULL if it is off */
};

struct modbus_transport {
	const char *name;
	size_t size; /* of its @self, which begins as zeros */
	bool (*is_on)(const struct modbus_config *config);
	/* Logs the reason if it fails. @stop follows either way. */
	bool (*start)(void *self, const struct modbus_core *core);
	void (*stop)(void *self);
	/* Writes where it serves. */
	void (*describe)(const void *self, FILE *line);
	/* As in struct station_observer. The last two are optional. */
	void (*epoch_began)(void *self);
	void (*restarting)(void *self);
	void (*changed)(void *self);
};

extern const struct modbus_transport modbus_tcp, modbus_udp, modbus_rtu;

/* Stamps @exchange with the epoch of its next request. */
static inline void modbus_stamp(const struct modbus_core *core, struct modbus_exchange *exchange,
				bool stale)
{
	exchange->writer.epoch = stale ? STATION_EPOCH_PAST : station_epoch(core->station);
}

#endif
