// SPDX-License-Identifier: GPL-2.0
/*
 * Modbus RTU. Bytes, timers and a parked request's end all lead to take_turn(), which reads before
 * it looks at the clock: a loop that was held up must not mistake that for silence on the line.
 */
#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/modbus/rtu_frame.h"
#include "daemon/modbus/rtu_port.h"
#include "daemon/modbus/transport.h"

#include <string.h>
#include <sys/param.h>

/* Modbus over Serial Line V1.02, 2.5.1.1: 3.5 characters, but fixed above 19200 baud. */
#define FIXED_REST_ABOVE_BAUD 19200
#define FIXED_REST_NS (1750 * NS_PER_US)

/* A UART may collect this many characters before it shows any. */
#define FIFO_BYTES 16

struct rtu_server {
	const struct modbus_core *core;
	const struct rtu_config *config;
	struct rtu_port *port;
	struct event *timer;
	uint64_t rest_ns, idle_ns; /* the silences of enum rtu_silence */

	uint8_t input[RTU_SCAN_BYTES];
	size_t input_size;
	uint64_t heard_ns; /* when the last byte was read */
	size_t stale_size; /* requests that begin within so much of @input are stale */
	bool port_stale; /* the port has not been empty since the epoch began */

	struct modbus_exchange exchange;
	bool parked;
	uint8_t reply[RTU_MAX_FRAME];
	size_t reply_size; /* 0 unless it is waiting for the line */
	uint64_t sent_ns; /* when the last reply will have left the wire */
	size_t echo_size; /* of @reply, if that is still to come back */
};

static void trace(const struct rtu_server *server, enum trace_kind kind, const uint8_t *frame,
		  size_t size)
{
	modbus_trace(server->core->trace, &server->exchange.writer, kind, frame, size);
}

static void epoch_began(void *self)
{
	struct rtu_server *server = self;

	server->stale_size = server->input_size;
	server->port_stale = rtu_port_has_input(server->port);
}

static void consume(struct rtu_server *server, size_t size)
{
	server->input_size -= size;
	server->stale_size -= MIN(size, server->stale_size);
	memmove(server->input, server->input + size, server->input_size);
}

static void forget_line(struct rtu_server *server)
{
	consume(server, server->input_size);
	server->port_stale = false;
	server->reply_size = 0;
	server->echo_size = 0;
}

/* Reads what is waiting, and tells how long the line has been silent. */
static enum rtu_silence receive(struct rtu_server *server)
{
	size_t room = sizeof(server->input) - server->input_size;
	uint64_t silent_ns = monotonic_ns() - server->heard_ns;
	ssize_t size;

	if (!room)
		return RTU_BUSY;
	size = rtu_port_read(server->port, server->input + server->input_size, room);
	if (size < 0)
		forget_line(server);
	if (size > 0) {
		server->input_size += (size_t)size;
		server->heard_ns = monotonic_ns();
		if (server->port_stale)
			epoch_began(server);
		return RTU_BUSY;
	}
	if (silent_ns >= server->idle_ns)
		return RTU_IDLE;
	return silent_ns >= server->rest_ns ? RTU_RESTED : RTU_BUSY;
}

/* Returns false while the input may be the beginning of our own reply. */
static bool remove_echo(struct rtu_server *server, enum rtu_silence silence)
{
	size_t compared = MIN(server->input_size, server->echo_size);

	if (!compared)
		return true;
	if (memcmp(server->input, server->reply, compared) == 0) {
		if (compared < server->echo_size && silence != RTU_IDLE)
			return false;
		consume(server, compared);
	}
	server->echo_size = 0;
	return true;
}

static void queue_reply(struct rtu_server *server, size_t pdu_size)
{
	if (!server->exchange.broadcast)
		server->reply_size =
			rtu_finish_frame((uint8_t)server->config->address, server->reply, pdu_size);
}

static void on_finished(void *context, const uint8_t *pdu, size_t size)
{
	struct rtu_server *server = context;

	memcpy(server->reply + RTU_ADDRESS_BYTES, pdu, size);
	queue_reply(server, size);
	server->parked = false;
	rtu_port_pause(server->port, false);
	loop_add_timer(server->timer, 0);
}

static void carry_out(struct rtu_server *server, size_t frame_size)
{
	struct modbus_exchange *exchange = &server->exchange;
	size_t size;

	trace(server, TRACE_REQUEST, server->input, frame_size);
	exchange->broadcast = server->input[0] == RTU_BROADCAST;
	modbus_stamp(server->core, exchange, server->stale_size > 0);
	size = modbus_answer(server->core->handler, exchange, server->input + RTU_ADDRESS_BYTES,
			     frame_size - RTU_OVERHEAD, server->reply + RTU_ADDRESS_BYTES);
	if (size == MODBUS_PARKED) {
		server->parked = true;
		rtu_port_pause(server->port, true);
	} else {
		queue_reply(server, size);
	}
}

static void take_frames(struct rtu_server *server, enum rtu_silence silence)
{
	struct modbus_traffic *traffic = server->core->traffic;

	while (!server->parked) {
		struct rtu_piece piece = rtu_scan(server->input, server->input_size,
						  (uint8_t)server->config->address, silence);

		/*
		 * More than a glitch after its request means that the master has moved on. RTU has
		 * no transaction ids, so it would take our reply for that of a later request.
		 */
		if (server->input_size >= RTU_MIN_FRAME)
			server->reply_size = 0;

		switch (piece.kind) {
		case RTU_INCOMPLETE:
			return;
		case RTU_REQUEST:
			carry_out(server, piece.size);
			break;
		case RTU_FOREIGN:
			traffic->foreign_frames++;
			trace(server, TRACE_IGNORED, server->input, piece.size);
			break;
		case RTU_GARBLED:
			traffic->crc_errors++;
			trace(server, TRACE_GARBLED, server->input, piece.size);
			break;
		}
		consume(server, piece.size);
	}
}

static uint64_t rested_at(const struct rtu_server *server)
{
	return MAX(server->heard_ns, server->sent_ns) + server->rest_ns;
}

static void send_reply(struct rtu_server *server)
{
	size_t size = server->reply_size;

	/* What is left is the glitch of a transmitter that let go of the line. */
	consume(server, server->input_size);
	server->reply_size = 0;
	if (!rtu_port_write(server->port, server->reply, size))
		return;
	server->sent_ns = monotonic_ns() + tty_transfer_ns(&server->config->format, size);
	server->echo_size = server->config->echo ? size : 0;
	trace(server, TRACE_REPLY, server->reply, size);
}

static void set_timer(struct rtu_server *server, enum rtu_silence silence)
{
	uint64_t now = monotonic_ns();
	uint64_t due;

	if (server->reply_size)
		due = rested_at(server);
	else if (server->input_size && !server->parked)
		due = server->heard_ns + (silence == RTU_BUSY ? server->rest_ns : server->idle_ns);
	else
		return;
	loop_add_timer(server->timer, due > now ? due - now : 0);
}

static void take_turn(void *context)
{
	struct rtu_server *server = context;
	enum rtu_silence silence;

	if (server->parked)
		return;
	silence = receive(server);
	if (remove_echo(server, silence))
		take_frames(server, silence);
	if (server->reply_size && silence != RTU_BUSY && monotonic_ns() >= rested_at(server))
		send_reply(server);
	set_timer(server, silence);
}

static void on_timer(int fd, short what, void *context)
{
	(void)fd;
	(void)what;
	take_turn(context);
}

static bool is_on(const struct modbus_config *config)
{
	return config->rtu.path[0];
}

static bool start(void *self, const struct modbus_core *core)
{
	const struct rtu_config *config = &core->config->rtu;
	const struct tty_format *format = &config->format;
	struct rtu_server *server = self;

	server->core = core;
	server->config = config;
	server->rest_ns = format->baud > FIXED_REST_ABOVE_BAUD ? FIXED_REST_NS :
								 tty_transfer_ns(format, 7) / 2;
	server->idle_ns = MAX(config->gap_ms * NS_PER_MS + tty_transfer_ns(format, FIFO_BYTES),
			      server->rest_ns);
	server->exchange = (struct modbus_exchange){
		.writer = { .protocol = STATION_MODBUS, .service = RTU_NAME },
		.serial = true,
		.finished = on_finished,
		.context = server,
	};
	server->timer = evtimer_new(core->loop, on_timer, server);
	if (!server->timer) {
		log_line("out of memory");
		return false;
	}
	server->port = rtu_port_new(core->loop, config, take_turn, server);
	return server->port;
}

static void stop(void *self)
{
	struct rtu_server *server = self;

	modbus_abandon(server->core->handler, &server->exchange);
	rtu_port_free(server->port);
	loop_free_event(server->timer);
}

static void describe(const void *self, FILE *line)
{
	const struct rtu_config *config = ((const struct rtu_server *)self)->config;
	const struct tty_format *format = &config->format;

	fprintf(line, "%s %u 8%c%u address %u", config->path, format->baud, "NEO"[format->parity],
		format -> stop_bits, config -> address);
}

const struct modbus_transport modbus_rtu = {
	.name = RTU_NAME,
	.size = sizeof(struct rtu_server),
	.is_on = is_on,
	.start = start,
	.stop = stop,
	.describe = describe,
	.epoch_began = epoch_began,
};
