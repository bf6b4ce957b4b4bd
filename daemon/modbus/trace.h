/* SPDX-License-Identifier: GPL-2.0 */
/* Frames in the log, in hex. */
#ifndef MODBUS_TRACE_H
#define MODBUS_TRACE_H

#include "daemon/station/station.h"

#define TRACE_FRAMES_PER_S 200

struct modbus_trace;

enum trace_kind {
	TRACE_REQUEST,
	TRACE_REPLY,
	TRACE_IGNORED, /* sound, but not ours to carry out */
	TRACE_GARBLED,
};

/* Returns NULL for want of memory. */
struct modbus_trace *modbus_trace_new(struct event_base *loop);
void modbus_trace_free(struct modbus_trace *trace);

/* Does nothing if @trace is NULL. @client gives the service and the peer. */
void modbus_trace(struct modbus_trace *trace, const struct station_writer *client,
		  enum trace_kind kind, const uint8_t *frame, size_t size);

#endif
