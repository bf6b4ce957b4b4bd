// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/mbap_exchange.h"

#include <string.h>

/* The unit id is echoed whatever it is: a server that is addressed by IP has no broadcast. */
static size_t finish_reply(const struct mbap_exchange *mbap, uint8_t *reply, size_t pdu_size)
{
	size_t size = mbap_finish_reply(mbap->header, reply, pdu_size);

	modbus_trace(mbap->core->trace, &mbap->exchange.writer, TRACE_REPLY, reply, size);
	return size;
}

static void on_finished(void *context, const uint8_t *pdu, size_t size)
{
	struct mbap_exchange *mbap = context;
	uint8_t reply[MBAP_MAX_FRAME];

	memcpy(reply + MBAP_HEADER_BYTES, pdu, size);
	mbap->finished(mbap->context, reply, finish_reply(mbap, reply, size));
}

void mbap_exchange_init(struct mbap_exchange *mbap, const struct modbus_core *core,
			const struct station_writer *client,
			void (*finished)(void *context, const uint8_t *frame, size_t size),
			void *context)
{
	*mbap = (struct mbap_exchange){
		.core = core,
		.exchange = { .writer = *client, .finished = on_finished, .context = mbap },
		.finished = finished,
		.context = context,
	};
}

ssize_t mbap_exchange_answer(struct mbap_exchange *mbap, const uint8_t *frame, size_t size,
			     bool stale, uint8_t *reply)
{
	const struct modbus_core *core = mbap->core;

	memcpy(mbap->header, frame, MBAP_HEADER_BYTES);
	modbus_stamp(core, &mbap->exchange, stale);
	modbus_trace(core->trace, &mbap->exchange.writer, TRACE_REQUEST, frame, size);
	size = modbus_answer(core->handler, &mbap->exchange, frame + MBAP_HEADER_BYTES,
			     size - MBAP_HEADER_BYTES, reply + MBAP_HEADER_BYTES);
	return size == MODBUS_PARKED ? NET_PARKED : (ssize_t)finish_reply(mbap, reply, size);
}

void mbap_exchange_abandon(struct mbap_exchange *mbap)
{
	modbus_abandon(mbap->core->handler, &mbap->exchange);
}
