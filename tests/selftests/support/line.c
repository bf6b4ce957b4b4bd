// SPDX-License-Identifier: GPL-2.0
#include "line.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <termios.h>

uint64_t stamp(unsigned int position, uint32_t count)
{
	uint32_t check = (count + (position << 24)) * 0x9e3779b1U;

	return (uint64_t)(check ^ check >> 15) << 32 | count;
}

static void send_answer(void *context, const uint8_t *characters, size_t count)
{
	static struct frame answer;
	struct node *node = context;

	answer.count = count;
	memcpy(answer.characters, characters, count);
	node->line->on_answer(node->line, &answer);
}

static void pulse_token(void *context)
{
	struct node *node = context;

	if (node->position < node->line->positions)
		iorail_unit_token(&node[1].unit);
}

static uint32_t read_inputs(void *context, uint8_t *inputs)
{
	const struct node *node = context;
	uint64_t value = stamp(node->position, node->unit.sequence);

	memcpy(inputs, node->terminals, IORAIL_UNIT_DATA_BYTES);
	memcpy(inputs, &value, sizeof(value));
	return 0;
}

static void take_role(void *context, enum iorail_unit_role role)
{
	((struct node *)context)->role = role;
}

static void write_outputs_of(void *context, const uint8_t *outputs)
{
	struct node *node = context;
	void (*on_outputs)(const struct node *node) = node->line->on_outputs;

	memcpy(node->terminals, outputs, node->identity.output.channels);
	node->updates++;
	if (on_outputs)
		on_outputs(node);
}

static enum iorail_unit_status serve(void *context, struct iorail_unit_message *message)
{
	struct node *node = context;
	uint8_t *store = message->code <= IORAIL_WRITE_PARAMETERS ? node->parameters : node->memory;

	if (message->code == IORAIL_MODULE_COMMAND) {
		node->commands += message->fresh;
		if (message->offset != COMMAND_REPEAT)
			return IORAIL_UNIT_UNSUPPORTED;
		if (node->busy)
			return IORAIL_UNIT_BUSY;
		if (message->length > IORAIL_SERVICE_BYTES / 2)
			return IORAIL_UNIT_REFUSED;
		memcpy(message->data + message->length, message->data, message->length);
		message->length *= 2;
	} else if (message->code == IORAIL_READ_PARAMETERS || message->code == IORAIL_READ_MEMORY) {
		memcpy(message->data, store + message->offset, message->length);
	} else {
		memcpy(store + message->offset, message->data, message->length);
		message->length = 0;
	}
	return IORAIL_UNIT_DONE;
}

static void power_up(struct line *line, unsigned int position, struct iorail_unit_identity identity)
{
	static const struct iorail_unit_port port = { send_answer, pulse_token,	     read_inputs,
						      take_role,   write_outputs_of, serve };
	struct node *node = &line->nodes[position];
	struct iorail_unit_config config = { .port = &port,
					     .context = node,
					     .identity = identity.id ? &node->identity : NULL,
					     .baud = LINE_BAUD,
					     .first = position == 1,
					     .last = position == line->last };

	pthread_mutex_lock(&line->lock);
	*node = (struct node){ .line = line, .position = position, .identity = identity };
	iorail_unit_init(&node->unit, &config);
	pthread_mutex_unlock(&line->lock);
}

static struct iorail_unit_shape bytes_shape(unsigned int bytes)
{
	return bytes ? (struct iorail_unit_shape){ IORAIL_DATA_BYTE, 8, bytes } :
		       (struct iorail_unit_shape){ 0 };
}

void fit_module(struct line *line, unsigned int position, uint32_t id, unsigned int input_bytes,
		unsigned int output_bytes)
{
	power_up(line, position,
		 (struct iorail_unit_identity){ .id = id,
						.serial = ++line->serials,
						.vendor = MODULE_VENDOR,
						.revision = 0x0102,
						.parameter_size = NODE_PARAMETER_BYTES,
						.current_ma = -30,
						.memory_size = IORAIL_SERVICE_BYTES,
						.input = bytes_shape(input_bytes),
						.output = bytes_shape(output_bytes),
						.name = "A module on the line" });
}

void fit_bypass(struct line *line, unsigned int position)
{
	power_up(line, position, (struct iorail_unit_identity){ 0 });
}

/* Returns the time to the next turn, or IORAIL_UNIT_IDLE. */
static uint32_t poll_units(struct line *line)
{
	uint32_t wait_us = IORAIL_UNIT_IDLE;

	for (unsigned int position = 1; position <= line->positions; position++) {
		struct iorail_unit *unit = &line->nodes[position].unit;
		uint32_t own_us = iorail_unit_poll(unit, line->now_us);

		if (iorail_unit_has_turn(unit))
			wait_us = MIN(wait_us, own_us);
	}
	return wait_us;
}

void deliver(struct line *line, const struct frame *frame)
{
	uint32_t wait_us;

	for (size_t i = 0; i < frame->count; i++)
		for (unsigned int position = 1; position <= line->positions; position++)
			iorail_unit_receive(&line->nodes[position].unit, frame->characters[i],
					    line->now_us);
	while ((wait_us = poll_units(line)) != IORAIL_UNIT_IDLE)
		line->now_us += wait_us;
}

void send_back(struct line *line, const struct frame *answer)
{
	REQUIRE(line->unsent + answer->count <= sizeof(line->answers));
	memcpy(line->answers + line->unsent, answer->characters, answer->count);
	line->unsent += answer->count;
}

void elapse(struct line *line, uint32_t ms)
{
	pthread_mutex_lock(&line->lock);
	line->now_us += ms * 1000;
	poll_units(line);
	pthread_mutex_unlock(&line->lock);
}

static void take_frame(struct line *line, const struct frame *frame)
{
	pthread_mutex_lock(&line->lock);
	if (!line->cut)
		line->on_frame(line, frame);
	line->frames++;
	pthread_mutex_unlock(&line->lock);

	/* A port that has been closed or hung up takes nothing. */
	REQUIRE(!line->unsent || write(line->far_end, line->answers, line->unsent) >= 0 ||
		errno == EIO || errno == EAGAIN);
	line->unsent = 0;
}

static void *run_line(void *argument)
{
	struct line *line = argument;
	struct pollfd fds[] = { { .fd = line->far_end, .events = POLLIN },
				{ .fd = line->stop_fd, .events = POLLIN } };
	struct frame frame = { .count = 1 };
	uint8_t characters[4096];
	ssize_t count;

	while (poll(fds, 2, -1) > 0 && !fds[1].revents &&
	       (count = read(line->far_end, characters, sizeof(characters))) > 0) {
		for (ssize_t i = 0; i < count; i++) {
			if (!characters[i] && frame.count == 1)
				continue;
			REQUIRE(frame.count < FRAME_CHARACTERS);
			frame.characters[frame.count++] = characters[i];
			if (!characters[i]) {
				take_frame(line, &frame);
				frame.count = 1;
			}
		}
	}
	return NULL;
}

struct line *line_open(unsigned int positions)
{
	struct line *line = calloc(1, sizeof(*line));
	struct termios settings;

	REQUIRE(line);
	line->lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
	line->positions = line->last = positions;
	line->on_frame = deliver;
	line->on_answer = send_back;
	for (unsigned int position = 1; position <= positions; position++)
		fit_bypass(line, position);

	line->far_end = posix_openpt(O_RDWR | O_NOCTTY);
	REQUIRE(line->far_end >= 0 && unlockpt(line->far_end) == 0);
	line->port = ioctl(line->far_end, TIOCGPTPEER, O_RDWR | O_NOCTTY);
	REQUIRE(tcgetattr(line->port, &settings) == 0);
	cfmakeraw(&settings);
	REQUIRE(cfsetspeed(&settings, B4000000) == 0);
	REQUIRE(tcsetattr(line->port, TCSANOW, &settings) == 0);

	line->stop_fd = eventfd(0, 0);
	MUST(pthread_create(&line->thread, NULL, run_line, line));
	return line;
}

struct iorail_serial_attach patient_attach(void)
{
	return (struct iorail_serial_attach){
		.rack.label = "selftest",
		.timing = { .latency_us = IORAIL_SERIAL_LATENCY_US,
			    .timeout_us = IORAIL_SERIAL_TIMEOUT_MAX_US,
			    .watchdog_ms = IORAIL_SERIAL_WATCHDOG_MS },
	};
}

int set_discipline(const struct line *line, int discipline)
{
	return call(line->port, TIOCSETD, &discipline);
}

struct rig attach_line(struct line *line, struct iorail_serial_attach attach)
{
	struct rig rig = { .owner = shared_memory(sizeof(*rig.owner)) };

	MUST(set_discipline(line, IORAIL_SERIAL_LDISC));
	MUST(call(line->port, IORAIL_SERIAL_ATTACH, &attach));
	rig.number = attach.number;
	*rig.owner = open_writer(rig.number);
	return rig;
}

void hang_up(struct line *line)
{
	REQUIRE(eventfd_write(line->stop_fd, 1) == 0);
	MUST(pthread_join(line->thread, NULL));
	REQUIRE(close(line->far_end) == 0);
}

const char *node_terminals(struct line *line, unsigned int position)
{
	const struct node *node = &line->nodes[position];
	const char *hex;

	pthread_mutex_lock(&line->lock);
	hex = to_hex(node->terminals, node->identity.output.channels);
	pthread_mutex_unlock(&line->lock);
	return hex;
}

const char *await_terminals(struct line *line, unsigned int position, const char *hex)
{
	const char *wanted = strdupa(hex);
	const char *seen;

	EVENTUALLY(strcmp(seen = node_terminals(line, position), wanted) == 0);
	return seen;
}
