// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/paper_host.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>
#include <endian.h>
#include <string.h>

#include "common/hex.h"

struct paper_host host;
static uint32_t frame_end_us;

static uint32_t crc32_of(const uint8_t *bytes, size_t size)
{
	uint32_t crc = UINT32_MAX;

	for (size_t bit = 0; bit < 8 * size; bit++)
		crc = crc >> 1 ^ ((crc ^ bytes[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
	return ~crc;
}

static uint8_t *append(uint8_t *end, uint64_t number, size_t size)
{
	uint64_t little = htole64(number);

	return mempcpy(end, &little, size);
}

size_t paper_stuff(uint8_t *characters, const uint8_t *bytes, size_t size)
{
	uint8_t whole[PAPER_FRAME_BYTES];
	const uint8_t *limit = append(mempcpy(whole, bytes, size), crc32_of(bytes, size), 4);
	uint8_t *end = append(characters, 0, 1);

	for (const uint8_t *block = whole; block <= limit;) {
		size_t left = (size_t)(limit - block);
		size_t length = strnlen((const char *)block, left < 254 ? left : 254);

		end = mempcpy(append(end, length + 1, 1), block, length);
		block += length + (length < 254);
	}
	return (size_t)(append(end, 0, 1) - characters);
}

static uint8_t *append_hex(uint8_t *end, const char *hex)
{
	int size = *hex ? hex_parse(hex, end, strlen(hex) / 2) : 0;

	assert_true(size >= 0);
	return end + size;
}

size_t paper_encode(uint8_t *characters, const struct paper_frame *frame)
{
	uint8_t bytes[PAPER_FRAME_BYTES];
	uint8_t *end = append(bytes, frame->kind, 1);

	end = append(end, frame->session, 2);
	end = append(end, frame->sequence, 4);
	end = append(end, frame->watchdog_ms, 2);
	end = append(end, frame->drive, 8);
	end = append(end, frame->standby, 8);
	end = append(end, frame->window_delay, 2);
	end = append(end, strlen(frame->request) / 2, 1);
	end = append_hex(append_hex(end, frame->request), frame->outputs);
	return paper_stuff(characters, bytes, (size_t)(end - bytes));
}

/* An answer must be exactly what stuffing its bytes gives. */
static void hear(void *context, const uint8_t *characters, size_t count)
{
	uint8_t bytes[PAPER_FRAME_BYTES], again[PAPER_FRAME_BYTES];
	char hex[HEX_TEXT_BYTES(IORAIL_UNIT_MESSAGE_BYTES)];
	size_t used = strlen(host.answers);
	uint8_t *end = bytes;
	size_t size;

	(void)context;
	for (size_t at = 1; characters[at]; at += characters[at]) {
		assert_in_range(at + characters[at], 0, count - 1);
		end = append(mempcpy(end, characters + at + 1, characters[at] - 1U), 0, 1);
	}
	size = (size_t)(end - bytes) - 5;
	assert_int_equal(paper_stuff(again, bytes, size), count);
	assert_memory_equal(again, characters, count);

	hex_format(host.heard + strlen(host.heard), characters, count);
	snprintf(host.answers + used, sizeof(host.answers) - used, "%s%u:%s", used ? " " : "",
		 host.now_us - frame_end_us, hex_format(hex, bytes, size));
}

static void pulse_token(void *context)
{
	struct paper_node *node = context;

	if (node < &host.nodes[PAPER_POSITIONS])
		iorail_unit_token(&node[1].unit);
}

/* The terminals as they are, then a zero and the position; and a broken wire. */
static uint32_t read_inputs(void *context, uint8_t *inputs)
{
	const struct paper_node *node = context;

	append(mempcpy(inputs, node->terminals, 2), (uint64_t)(node - host.nodes) << 8, 2);
	return 0xabcd0002;
}

static void take_role(void *context, enum iorail_unit_role role)
{
	((struct paper_node *)context)->next_role = role;
}

static void write_outputs(void *context, const uint8_t *outputs)
{
	struct paper_node *node = context;

	memcpy(node->terminals, outputs, sizeof(node->terminals));
	node->role = node->next_role;
	node->writes++;
}

/* Command n adds n to each of its arguments. */
static enum iorail_unit_status serve(void *context, struct iorail_unit_message *message)
{
	struct paper_node *node = context;

	node->services += message->fresh;
	if (message->code != 5)
		return IORAIL_UNIT_UNSUPPORTED;
	if (node->busy)
		return IORAIL_UNIT_BUSY;
	for (size_t i = 0; i < message->length; i++)
		message->data[i] += message->offset;
	return IORAIL_UNIT_DONE;
}

void paper_power_up(unsigned int position)
{
	static const struct iorail_unit_port port = { hear,	 pulse_token,	read_inputs,
						      take_role, write_outputs, serve };
	static const struct iorail_unit_port bypass = { .send = hear, .pulse_token = pulse_token };
	static const struct iorail_unit_identity identity = {
		.id = 0x11223344,
		.serial = 0x55667788,
		.vendor = 0x02e5,
		.revision = 0x0103,
		.parameter_size = 6,
		.current_ma = -2,
		.memory_size = 0x10000,
		.input = { 3, 16, 2 },
		.output = { 2, 1, 12 },
		.name = "Mix",
		.firmware_size = 0x8000,
	};
	struct paper_node *node = &host.nodes[position];
	const struct iorail_unit_config config = { .port = position == 2 ? &bypass : &port,
						   .context = node,
						   .identity = position == 2 ? NULL : &identity,
						   .baud = 1000000,
						   .first = position == 1,
						   .last = position == PAPER_POSITIONS };

	memset(node, 0, sizeof(*node));
	iorail_unit_init(&node->unit, &config);
}

int paper_host_setup(void **state)
{
	(void)state;
	host = (struct paper_host){ .next = { .kind = 0xc1,
					      .session = 0x1234,
					      .sequence = UINT32_MAX - 4,
					      .watchdog_ms = 100,
					      .window_delay = 70,
					      .outputs = "" },
				    .now_us = UINT32_MAX - 5000 };
	for (unsigned int position = 1; position <= PAPER_POSITIONS; position++)
		paper_power_up(position);
	return 0;
}

/* The units are called only when they have asked to be. */
void paper_wait(uint32_t us)
{
	for (;;) {
		uint32_t wait_us = IORAIL_UNIT_IDLE;

		for (unsigned int position = 1; position <= PAPER_POSITIONS; position++) {
			uint32_t own_us = iorail_unit_poll(&host.nodes[position].unit, host.now_us);

			wait_us = own_us < wait_us ? own_us : wait_us;
		}
		if (wait_us > us)
			break;
		host.now_us += wait_us;
		us -= wait_us;
	}
	host.now_us += us;
}

const char *paper_send(const uint8_t *characters, size_t count)
{
	host.heard[0] = host.answers[0] = '\0';
	frame_end_us = host.now_us;
	for (size_t i = 0; i < count; i++)
		for (unsigned int position = 1; position <= PAPER_POSITIONS; position++)
			iorail_unit_receive(&host.nodes[position].unit, characters[i], host.now_us);
	for (unsigned int position = 1; position <= PAPER_POSITIONS && host.token_noise; position++)
		iorail_unit_token(&host.nodes[position].unit);
	paper_wait(1000);
	return host.answers;
}

const char *paper_send_frame(const struct paper_frame *frame)
{
	uint8_t characters[PAPER_FRAME_BYTES];

	return paper_send(characters, paper_encode(characters, frame));
}

const char *paper_ask(const char *request)
{
	const char *reply;
	char head[32];

	host.next.sequence++;
	host.next.request = request;
	reply = strstr(paper_send_frame(&host.next), ":d2");
	if (!reply)
		return "";
	snprintf(head, sizeof(head), "%u:d2%.2s%02x%02x", host.next.window_delay * 10, request + 2,
		 host.next.sequence & 0xff, host.next.sequence >> 8 & 0xff);
	assert_non_null(strstr(host.answers, head));
	return reply + strlen(":d2nnssss");
}
