// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/trace.h"

#include "common/clock.h"
#include "common/hex.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/modbus/mbap.h"

#include <inttypes.h>
#include <stdlib.h>

#define SHOWN_BYTES MBAP_MAX_FRAME

struct modbus_trace {
	struct event *second_over;
	uint64_t frames; /* in this second */
};

static const char *const kind_marks[] = {
	[TRACE_REQUEST] = ">",
	[TRACE_REPLY] = "<",
	[TRACE_IGNORED] = "ignored",
	[TRACE_GARBLED] = "garbled",
};

static void on_second_over(int fd, short what, void *context)
{
	struct modbus_trace *trace = context;

	(void)fd;
	(void)what;
	if (trace->frames > TRACE_FRAMES_PER_S)
		log_line("trace: %" PRIu64 " frames left out, beyond %u a second",
			 trace->frames - TRACE_FRAMES_PER_S, TRACE_FRAMES_PER_S);
	trace->frames = 0;
}

struct modbus_trace *modbus_trace_new(struct event_base *loop)
{
	struct modbus_trace *trace = calloc(1, sizeof(*trace));

	if (!trace)
		return NULL;
	trace->second_over = evtimer_new(loop, on_second_over, trace);
	if (!trace->second_over) {
		free(trace);
		return NULL;
	}
	return trace;
}

void modbus_trace_free(struct modbus_trace *trace)
{
	if (!trace)
		return;
	on_second_over(-1, EV_TIMEOUT, trace);
	event_free(trace->second_over);
	free(trace);
}

void modbus_trace(struct modbus_trace *trace, const struct station_writer *client,
		  enum trace_kind kind, const uint8_t *frame, size_t size)
{
	char hex[HEX_TEXT_BYTES(SHOWN_BYTES)];
	char peer[NET_ADDRESS_TEXT] = "";

	if (!trace)
		return;
	if (trace->frames++ == 0)
		loop_add_timer(trace->second_over, NS_PER_S);
	if (trace->frames > TRACE_FRAMES_PER_S)
		return;
	if (net_address_is_set(&client->peer))
		net_address_format(&client->peer, peer);
	hex_format(hex, frame, size < SHOWN_BYTES ? size : SHOWN_BYTES);
	log_line("trace: %s%s%s %s %s%s", client->service, peer[0] ? " " : "", peer,
		 kind_marks[kind], hex, size > SHOWN_BYTES ? "..." : "");
}
