/* SPDX-License-Identifier: GPL-2.0 */
/* Answering a frame with an MBAP header, which TCP and UDP do alike. */
#ifndef MODBUS_MBAP_EXCHANGE_H
#define MODBUS_MBAP_EXCHANGE_H

#include "daemon/modbus/mbap.h"
#include "daemon/modbus/transport.h"

struct mbap_exchange {
	const struct modbus_core *core;
	struct modbus_exchange exchange;
	uint8_t header[MBAP_HEADER_BYTES]; /* of the last request */
	void (*finished)(void *context, const uint8_t *frame, size_t size);
	void *context;
};

/* @finished is given the whole reply of a parked request. */
void mbap_exchange_init(struct mbap_exchange *mbap, const struct modbus_core *core,
			const struct station_writer *client,
			void (*finished)(void *context, const uint8_t *frame, size_t size),
			void *context);

/* Answers a frame that mbap_measure() has passed. Returns the reply's size, or NET_PARKED. */
ssize_t mbap_exchange_answer(struct mbap_exchange *mbap, const uint8_t *frame, size_t size,
			     bool stale, uint8_t *reply);

void mbap_exchange_abandon(struct mbap_exchange *mbap);

#endif
