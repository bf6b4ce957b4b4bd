// SPDX-License-Identifier: GPL-2.0
/* RTU: bytes and silences on a shared line, with a stand-in for the serial port. */
#include "common/clock.h"
#include "daemon/modbus/rtu_frame.h"
#include "daemon/modbus/rtu_port.h"
#include "daemon/modbus/server.h"
#include "tests/fuzz/plant.h"
#include "tests/fuzz/targets.h"

#include <event2/event.h>
#include <sys/param.h>

#define ADDRESS 1
#define MAX_BURST (RTU_SCAN_BYTES + RTU_MAX_FRAME)
#define LINE_BYTES (SCRIPT_MAX_STEPS * (MAX_BURST + 4 * RTU_MAX_FRAME))

/* Longer than the silences of enum rtu_silence. */
#define REST_NS (2 * NS_PER_MS)
#define IDLE_NS (60 * NS_PER_MS)

static struct rtu_port {
	struct event *readable;
	void (*on_readable)(void *context);
	void *context;
	bool echoes, paused;
	uint8_t line[LINE_BYTES]; /* all that it has received */
	size_t size, read;
	bool had_request; /* the line has held a sound frame for it */
} own_port;

/* Modbus over Serial Line V1.02, 6.2.2. That of a whole frame is 0. */
static uint16_t add_to_crc(uint16_t crc, uint8_t byte)
{
	static uint16_t table[256];

	for (unsigned int i = table[1] ? 256 : 1; i < 256; i++) {
		table[i] = (uint16_t)i;
		for (int bit = 0; bit < 8; bit++)
			table[i] = table[i] & 1 ? table[i] >> 1 ^ 0xa001 : table[i] >> 1;
	}
	return crc >> 8 ^ table[(crc ^ byte) & 0xff];
}

static uint16_t crc_of(struct reader bytes)
{
	uint16_t crc = 0xffff;

	while (bytes.left)
		crc = add_to_crc(crc, take8(&bytes));
	return crc;
}

/* Whether a sound frame to @address begins at or after @first. A @function below 0 is any. */
static bool line_has_frame(size_t first, uint8_t address, int function)
{
	for (; first + RTU_MIN_FRAME <= own_port.size; first++) {
		size_t end = MIN(own_port.size, first + RTU_MAX_FRAME);
		uint16_t crc = 0xffff;

		if (own_port.line[first] != address ||
		    (function >= 0 && own_port.line[first + 1] != function))
			continue;
		for (size_t i = first; i < end; i++) {
			crc = add_to_crc(crc, own_port.line[i]);
			if (!crc && i + 1 - first >= RTU_MIN_FRAME)
				return true;
		}
	}
	return false;
}

static void wake(void)
{
	if (rtu_port_has_input(&own_port) && !own_port.paused)
		event_active(own_port.readable, 0, 0);
}

static void on_readable(int fd, short what, void *context)
{
	(void)fd;
	(void)what;
	(void)context;
	if (!own_port.paused)
		own_port.on_readable(own_port.context);
	wake();
}

static void receive(struct reader bytes)
{
	size_t first = own_port.size - MIN(own_port.size, RTU_MAX_FRAME);

	if (!bytes.left || bytes.left > sizeof(own_port.line) - own_port.size)
		return;
	memcpy(own_port.line + own_port.size, bytes.at, bytes.left);
	own_port.size += bytes.left;
	own_port.had_request = own_port.had_request || line_has_frame(first, ADDRESS, -1) ||
			       line_has_frame(first, RTU_BROADCAST, -1);
	wake();
}

struct rtu_port *rtu_port_new(struct event_base *loop, const struct rtu_config *config,
			      void (*readable)(void *context), void *context)
{
	own_port.readable = event_new(loop, -1, 0, on_readable, NULL);
	own_port.on_readable = readable;
	own_port.context = context;
	own_port.echoes = config->echo;
	own_port.paused = own_port.had_request = false;
	own_port.size = own_port.read = 0;
	return &own_port;
}

void rtu_port_free(struct rtu_port *port)
{
	event_free(port->readable);
}

ssize_t rtu_port_read(struct rtu_port *port, uint8_t *data, size_t size)
{
	require(size);
	size = MIN(size, port->size - port->read);
	memcpy(data, port->line + port->read, size);
	port->read += size;
	return (ssize_t)size;
}

bool rtu_port_has_input(const struct rtu_port *port)
{
	return port->read < port->size;
}

void rtu_port_pause(struct rtu_port *port, bool paused)
{
	port->paused = paused;
	wake();
}

/* It may speak only when it was asked, and only into silence. */
bool rtu_port_write(struct rtu_port *port, const uint8_t *frame, size_t size)
{
	require(size > RTU_MIN_FRAME && size <= RTU_MAX_FRAME);
	script_note_reply(frame, size);
	require(frame[0] == ADDRESS && crc_of(reader_of(frame, size)) == 0);
	require(line_has_frame(0, ADDRESS, frame[1] & 0x7f));
	require(!rtu_port_has_input(port));
	if (port->echoes)
		receive(reader_of(frame, size));
	return true;
}

static void send_bytes(struct reader bytes)
{
	plant_station();
	receive(bytes);
}

static void send_frame(struct reader bytes)
{
	uint16_t crc = crc_of(bytes);

	send_bytes(bytes);
	send_bytes(reader_of((uint8_t[]){ (uint8_t)crc, crc >> 8 }, 2));
}

static void rest(struct reader bytes)
{
	(void)bytes;
	plant_station();
	plant_run(REST_NS);
}

static void idle(struct reader bytes)
{
	rest(bytes);
	plant_run(IDLE_NS);
}

/* Noise alone moves nothing. Which request does is for the other Modbus target to judge. */
static void after_step(void)
{
	if (own_port.had_request)
		plant_allow_change(0);
	plant_after_step();
}

static void begin(void)
{
	static const struct plant_protocol protocol = {
		.service = &modbus_service,
		.section = offsetof(struct config, modbus),
		.configuration = "[modbus]\nrtu = /dev/null\n",
	};

	plant_begin(&protocol);
}

static const struct verb verbs[] = {
	{ "bytes", send_bytes, MAX_BURST, false },
	{ "frame", send_frame, RTU_MAX_FRAME, false }, /* to which the CRC is added */
	{ "rest", rest, 1, false },
	{ "idle", idle, 1, false },
	{ .name = NULL },
};

const struct target rtu_target = {
	.name = "rtu",
	.sources = "daemon/modbus/rtu.c daemon/modbus/rtu_frame daemon/modbus/trace",
	.verbs = verbs,
	.shared_verbs = plant_verbs,
	.begin = begin,
	.end = plant_end,
	.after_step = after_step,
};
