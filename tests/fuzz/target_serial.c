// SPDX-License-Identifier: GPL-2.0
/*
 * The serial backplane: the driver's codec, and the firmware in a chain of a module, a bypass unit,
 * a module of the largest size and one in its bootloader.
 */
#include "tests/fuzz/kernel/linux/crc32.h"

#include "driver/backplane/serial/protocol.h"
#include "firmware/iorail_boot.h"
#include "tests/fuzz/targets.h"

#include <stdlib.h>
#include <sys/param.h>

#define POSITIONS 4
#define FLASH_BYTES 1024
#define MAX_FRAME 600
#define TURNS_US 1000
#define LONGEST_WATCHDOG_US (UINT16_MAX * 1000)

static const struct iorail_unit_identity identities[POSITIONS] = {
	[0] = { 0x11223344, 1, 741, .parameter_size = 6, .memory_size = 1024, .input = { 3, 16, 2 },
		.output = { 2, 1, 12 }, .name = "Mix", .firmware_size = FLASH_BYTES },
	[2] = { 0x55, 2, 741, .input = { 3, 16, 64 }, .output = { 3, 16, 64 },
		.name = "A name of more than the seventy-nine characters that count in the answer "
			"to an identification" },
	[3] = { 0x66, 3, 741, .name = "", .firmware_size = FLASH_BYTES, .in_bootloader = true },
};

static struct node {
	struct iorail_unit *unit; /* in memory of its own, for ASan */
	struct iorail_boot boot;
	uint8_t flash[FLASH_BYTES];
	bool fed;
} nodes[POSITIONS];

static struct iorail_wire_decoder *decoder;
static uint32_t now_us, sequence;

/* Returns the size of the sound answer that the last of @characters ends, or 0. */
static size_t decode(struct iorail_wire_decoder *self, struct reader characters)
{
	size_t size = 0;

	while (characters.left) {
		size = iorail_wire_decode(self, take8(&characters));
		require(size <= sizeof(self->answer));
	}
	return size;
}

/* The caller frees the characters, which have exactly the room that the driver allows for. */
static struct reader encode(struct reader bytes)
{
	uint8_t *frame = malloc(bytes.left + IORAIL_WIRE_CRC_BYTES);
	uint8_t *characters = malloc(IORAIL_WIRE_CHARACTERS(bytes.left));
	size_t count;

	require(frame && characters);
	memcpy(frame, bytes.at, bytes.left);
	count = iorail_wire_encode(characters, frame, bytes.left);
	free(frame);
	require(count > 2 && !characters[0] && !characters[count - 1]);
	require(!memchr(characters + 1, 0, count - 2));
	return reader_of(characters, count);
}

/* Whatever a unit says, the driver must understand, and would itself have spelt alike. */
static void hear(void *context, const uint8_t *characters, size_t count)
{
	struct iorail_wire_decoder own = { .size = 0 };
	size_t size = decode(&own, reader_of(characters, count));
	struct reader again = encode(reader_of(own.bytes, size));

	(void)context;
	require(size >= offsetof(struct iorail_wire_answer, reply) + 1);
	require(own.answer.kind == IORAIL_WIRE_DATA || own.answer.kind == IORAIL_WIRE_WINDOW);
	require(own.answer.position >= 1 && own.answer.position <= IORAIL_MAX_SLOT);
	require(again.left == count && memcmp(again.at, characters, count) == 0);
	free((void *)again.at);
	if (own.answer.kind == IORAIL_WIRE_WINDOW)
		script_note_reply(&own.answer.reply,
				  size - offsetof(struct iorail_wire_answer, reply));
}

static void pulse_token(void *context)
{
	struct node *next = (struct node *)context + 1;

	if (next < nodes + POSITIONS)
		iorail_unit_token(next->unit);
}

static uint32_t read_inputs(void *context, uint8_t *inputs)
{
	const struct iorail_unit *unit = ((struct node *)context)->unit;

	require(!unit->config.identity->in_bootloader);
	memcpy(inputs, unit->outputs, unit->input_size);
	return 0;
}

static void take_role(void *context, enum iorail_unit_role role)
{
	struct node *node = context;

	node->fed = role != IORAIL_UNIT_UNFED;
	require(!node->fed || !node->unit->config.identity->in_bootloader);
}

static void write_outputs(void *context, const uint8_t *outputs)
{
	struct node *node = context;

	memcpy(node->flash, outputs, node->unit->output_size);
}

static enum iorail_unit_status invalidate(void *context)
{
	(void)context;
	return IORAIL_UNIT_DONE;
}

static enum iorail_unit_status program(void *context, uint32_t offset, const uint8_t *data,
				       size_t size)
{
	require(offset <= FLASH_BYTES && size <= FLASH_BYTES - offset);
	memcpy(((struct node *)context)->flash + offset, data, size);
	return IORAIL_UNIT_DONE;
}

static void read_back(void *context, uint32_t offset, uint8_t *data, size_t size)
{
	require(offset <= FLASH_BYTES && size <= FLASH_BYTES - offset);
	memcpy(data, ((struct node *)context)->flash + offset, size);
}

static enum iorail_unit_status launch(void *context, const struct iorail_boot_image *image)
{
	require(image->size && image->size <= FLASH_BYTES);
	require(image->crc == ~crc32_le(~0U, ((struct node *)context)->flash, image->size));
	return IORAIL_UNIT_DONE;
}

/* Outside the bootloader, the offset chooses the answer. */
static enum iorail_unit_status serve(void *context, struct iorail_unit_message *message)
{
	static const struct iorail_boot_port flash = { invalidate, program, read_back, launch };
	struct node *node = context;
	const struct iorail_unit_identity *identity = node->unit->config.identity;

	require(message->length <= sizeof(message->data));
	if (identity->in_bootloader)
		return iorail_boot_serve(&node->boot, &flash, node, identity, message);
	return message->offset % (IORAIL_UNIT_REFUSED + 1);
}

static void power_up(struct reader bytes)
{
	static const struct iorail_unit_port module = { hear,	   pulse_token,	  read_inputs,
							take_role, write_outputs, serve };
	static const struct iorail_unit_port bypass = { .send = hear, .pulse_token = pulse_token };
	unsigned int index = take8(&bytes) % POSITIONS;
	const struct iorail_unit_identity *identity =
		identities[index].id ? &identities[index] : NULL;
	struct node *node = &nodes[index];

	*node = (struct node){ .unit = node->unit ?: malloc(sizeof(*node->unit)) };
	require(node->unit);
	iorail_unit_init(node->unit, &(struct iorail_unit_config){
					     identity ? &module : &bypass, node, identity, 1000000,
					     index == 0, index == POSITIONS - 1 });
}

/* The units are called only when they have asked to be. */
static void pass_time(uint32_t us)
{
	for (;;) {
		uint32_t next_us = IORAIL_UNIT_IDLE;

		for (struct node *node = nodes; node < nodes + POSITIONS; node++) {
			uint32_t own_us = iorail_unit_poll(node->unit, now_us);

			next_us = MIN(next_us, own_us);
		}
		require(next_us);
		if (next_us > us)
			break;
		now_us += next_us;
		us -= next_us;
	}
	now_us += us;
}

static void send_characters(struct reader characters)
{
	decode(decoder, characters);
	while (characters.left) {
		uint8_t character = take8(&characters);

		for (struct node *node = nodes; node < nodes + POSITIONS; node++)
			iorail_unit_receive(node->unit, character, now_us);
		if (!character)
			pass_time(0);
	}
	pass_time(TURNS_US);
}

/* Whatever came before, the decoder must give back just what was encoded, if that is an answer. */
static void send_frame(struct reader bytes)
{
	struct reader characters = encode(bytes);
	size_t size = decode(decoder, characters);

	require(size == (bytes.left <= sizeof(decoder->answer) ? bytes.left : 0));
	require(memcmp(decoder->bytes, bytes.at, size) == 0);
	send_characters(characters);
	free((void *)characters.at);
}

/* The session's next frame: the positions to drive, the request's size, that, and the outputs. */
static void send_next(struct reader bytes)
{
	uint8_t room[sizeof(struct iorail_wire_head) + MAX_FRAME];
	struct packer frame = packer_of(room, sizeof(room));

	put8(&frame, IORAIL_WIRE_HOST);
	put16(&frame, 0x1234);
	put32(&frame, ++sequence);
	put16(&frame, 100);
	put8(&frame, take8(&bytes));
	put_zeroes(&frame, 15);
	put16(&frame, 70);
	put_bytes(&frame, bytes.at, bytes.left);
	send_frame(reader_of(room, frame.size));
}

static void wait_for(struct reader bytes)
{
	pass_time(take8(&bytes) * 1000U);
}

static void disturb_token(struct reader bytes)
{
	iorail_unit_token(nodes[take8(&bytes) % POSITIONS].unit);
}

/* The clock and the sequence are both about to wrap. */
static void begin(void)
{
	now_us = UINT32_MAX - 5000;
	sequence = UINT32_MAX - 4;
	decoder = calloc(1, sizeof(*decoder));
	require(decoder);
	for (uint8_t index = 0; index < POSITIONS; index++)
		power_up(reader_of(&index, 1));
}

/* Nothing that a module was sent may keep its outputs alive once the host is silent. */
static void end(void)
{
	pass_time(LONGEST_WATCHDOG_US + TURNS_US);
	for (const struct node *node = nodes; node < nodes + POSITIONS; node++)
		require(!node->fed && !iorail_unit_has_turn(node->unit));
	free(decoder);
}

static const struct verb verbs[] = {
	{ "characters", send_characters, MAX_FRAME, false },
	{ "frame", send_frame, MAX_FRAME, false },
	{ "next", send_next, MAX_FRAME, false },
	{ "wait", wait_for, 1, false },
	{ "token", disturb_token, 1, false },
	{ "power", power_up, 1, false },
	{ .name = NULL },
};

const struct target serial_target = {
	.name = "serial",
	.sources = "driver/backplane/serial/ firmware/",
	.verbs = verbs,
	.begin = begin,
	.end = end,
};
