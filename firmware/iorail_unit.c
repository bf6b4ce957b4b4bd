// SPDX-License-Identifier: GPL-2.0
#include "iorail_unit.h"

#include "iorail_bytes.h"

enum kind {
	HOST = 0xc1,
	HOST_OFF = 0xc2,
	DATA = 0xd1,
	REPLY = 0xd2
};
enum operation {
	PROBE = 1,
	BIND,
	PLAN,
	PUT,
	RUN,
	GET
};
enum flag {
	EMPTY = 1,
	LAST = 2,
	BOUND = 4
};
enum code {
	WRITE_SAFE_STATE = 0x80,
	IDENTIFY
};

/* Offsets in a host frame. */
enum field {
	KIND = 0,
	SESSION = 1,
	SEQUENCE = 3,
	WATCHDOG = 7,
	DRIVE = 9,
	STANDBY = 17,
	WINDOW_DELAY = 25,
	REQUEST_SIZE = 27,
	REQUEST = 28,
};

#define MAX_POSITION 63
#define FRAGMENT_BYTES 32
#define NAME_BYTES 79
#define DIAGNOSTICS_BYTES 4
#define CRC_BYTES 4
#define FULL_BLOCK 0xff
#define CHARACTER_BITS 10
#define US_PER_S 1000000
#define RECENT_FRAMES 0x10000U

static uint32_t size_of(const struct iorail_unit_shape *shape)
{
	return ((uint32_t)shape->channels * shape->channel_bits + 7) / 8;
}

/* Answers. */

static void schedule(const struct iorail_unit *unit, struct iorail_unit_turn *turn, uint32_t delay)
{
	turn->pending = true;
	turn->due_us = unit->heard_us +
		       (uint32_t)((uint64_t)delay * CHARACTER_BITS * US_PER_S / unit->config.baud);
}

/* An answer is too short ever to fill a block. */
static void encode(const struct iorail_unit *unit, struct iorail_unit_turn *turn, enum kind kind,
		   const uint8_t *body, size_t size)
{
	uint8_t *characters = turn->characters;
	uint8_t *end = characters + 2;
	uint8_t *block = characters + 1;

	end = put(put(put(end, 1, kind), 1, unit->position), 2, unit->sequence);
	copy(end, body, size);
	end += size;
	end = put(end, CRC_BYTES, ~crc_over(CRC_START, block + 1, (size_t)(end - block - 1)));

	*characters = 0;
	*end = 0;
	for (uint8_t *byte = block + 1; byte <= end; byte++) {
		if (!*byte) {
			*block = (uint8_t)(byte - block);
			block = byte;
		}
	}
	turn->count = (uint8_t)(end + 1 - characters);
}

/* The binding, and the outputs that go with it. */

static void unbind(struct iorail_unit *unit)
{
	if (unit->driven) {
		for (size_t i = 0; i < sizeof(unit->outputs); i++)
			unit->outputs[i] = (unit->outputs[i] & unit->hold[i]) | unit->preset[i];
		unit->config.port->take_role(unit->config.context, IORAIL_UNIT_UNFED);
		unit->config.port->write_outputs(unit->config.context, unit->outputs);
	}
	unit->bound = false;
	unit->planned = false;
	unit->driven = false;
}

static void bind(struct iorail_unit *unit)
{
	unbind(unit);
	for (size_t i = 0; i < sizeof(unit->outputs); i++)
		unit->hold[i] = unit->preset[i] = 0;
	unit->tag = 0;
	unit->bound = true;
}

static void turn_off(struct iorail_unit *unit)
{
	for (size_t i = 0; i < sizeof(unit->outputs); i++)
		unit->outputs[i] = 0;
	unit->config.port->write_outputs(unit->config.context, unit->outputs);
}

static void check_watchdog(struct iorail_unit *unit, uint32_t now_us)
{
	if (unit->bound && (int32_t)(now_us - unit->heard_us) >= (int32_t)unit->watchdog_us)
		unbind(unit);
}

static uint32_t first_output(const struct iorail_unit *unit)
{
	return REQUEST + unit->receiver.head[REQUEST_SIZE] + (uint32_t)unit->output_offset;
}

static bool set_has(const uint8_t *set, unsigned int position)
{
	return position <= MAX_POSITION && set[position / 8] >> position % 8 & 1;
}

static enum iorail_unit_role role_in_frame(const struct iorail_unit *unit)
{
	const uint8_t *standby = unit->receiver.head + STANDBY;
	unsigned int partner = unit->position % 2 ? unit->position + 1U : unit->position - 1U;

	if (set_has(standby, unit->position))
		return IORAIL_UNIT_STANDBY;
	return set_has(standby, partner) ? IORAIL_UNIT_ACTIVE : IORAIL_UNIT_SINGLE;
}

static bool frame_drives_us(const struct iorail_unit *unit)
{
	const struct iorail_unit_receiver *receiver = &unit->receiver;

	return unit->planned && !unit->config.identity->in_bootloader &&
	       set_has(receiver->head + DRIVE, unit->position) &&
	       first_output(unit) + unit->output_size + CRC_BYTES <= receiver->size;
}

static void exchange(struct iorail_unit *unit)
{
	const struct iorail_unit_config *config = &unit->config;
	uint8_t body[DIAGNOSTICS_BYTES + IORAIL_UNIT_DATA_BYTES] = { 0 };

	put(body, DIAGNOSTICS_BYTES,
	    config->port->read_inputs(config->context, body + DIAGNOSTICS_BYTES));
	copy(unit->outputs, unit->receiver.outputs, unit->output_size);
	config->port->take_role(config->context, role_in_frame(unit));
	config->port->write_outputs(config->context, unit->outputs);
	unit->driven = true;

	encode(unit, &unit->data, DATA, body, DIAGNOSTICS_BYTES + unit->input_size);
	schedule(unit, &unit->data, unit->delay);
}

/* Service messages. */

static uint8_t *put_shape(uint8_t *bytes, const struct iorail_unit_shape *shape)
{
	return put(put(put(bytes, 1, shape->type), 1, shape->channel_bits), 2, shape->channels);
}

static void identify(const struct iorail_unit_identity *identity,
		     struct iorail_unit_message *message)
{
	uint8_t *end = message->data;

	end = put(end, 4, identity->id);
	end = put(end, 4, identity->serial);
	end = put(end, 2, identity->vendor);
	end = put(end, 2, identity->revision);
	end = put(end, 2, identity->parameter_size);
	end = put(end, 2, (uint16_t)identity->current_ma);
	end = put(end, 4, identity->memory_size);
	end = put_shape(end, &identity->input);
	end = put_shape(end, &identity->output);
	end = put(end, 4, identity->firmware_size);
	end = put(end, 1, identity->in_bootloader);
	for (size_t i = 0; i < NAME_BYTES && identity->name[i]; i++)
		*end++ = (uint8_t)identity->name[i];
	message->length = (uint16_t)(end - message->data);
}

/* It stays bound until it restarts, so that it can repeat its reply. */
static enum iorail_unit_status enter_bootloader(struct iorail_unit *unit)
{
	enum iorail_unit_status status =
		unit->config.port->serve(unit->config.context, &unit->message);

	if (status == IORAIL_UNIT_DONE) {
		unit->planned = false;
		unit->driven = false;
		unit->config.port->take_role(unit->config.context, IORAIL_UNIT_UNFED);
		turn_off(unit);
	}
	return status;
}

static enum iorail_unit_status serve(struct iorail_unit *unit)
{
	struct iorail_unit_message *message = &unit->message;
	uint32_t size = unit->output_size;

	if (!unit->config.identity || message->length > sizeof(message->data))
		return IORAIL_UNIT_REFUSED;
	if (message->code == IDENTIFY) {
		identify(unit->config.identity, message);
		return IORAIL_UNIT_DONE;
	}
	if (message->code == IORAIL_UNIT_ENTER_BOOTLOADER)
		return enter_bootloader(unit);
	if (message->code != WRITE_SAFE_STATE)
		return unit->config.port->serve(unit->config.context, message);

	if (message->length != 2 * size)
		return IORAIL_UNIT_REFUSED;
	copy(unit->hold, message->data, size);
	copy(unit->preset, message->data + size, size);
	message->length = 0;
	return IORAIL_UNIT_DONE;
}

/* The window. Each operation fills in the reply and returns its size, or 0 to refuse. */

static size_t take_plan(struct iorail_unit *unit, const uint8_t *arguments, size_t size)
{
	if (size != 6 || unit->driven || arguments[2] != unit->output_size ||
	    arguments[3] != unit->input_size || arguments[2] > IORAIL_UNIT_DATA_BYTES ||
	    arguments[3] > IORAIL_UNIT_DATA_BYTES)
		return 0;
	unit->output_offset = (uint16_t)get(arguments, 2);
	unit->delay = (uint16_t)get(arguments + 4, 2);
	unit->planned = true;
	return 1;
}

static size_t take_put(struct iorail_unit *unit, const uint8_t *arguments, size_t size)
{
	if (!size || arguments[0] + size - 1 > sizeof(unit->message.data))
		return 0;
	copy(unit->message.data + arguments[0], arguments + 1, size - 1);
	return 1;
}

static size_t take_run(struct iorail_unit *unit, const uint8_t *arguments, size_t size,
		       uint8_t *reply)
{
	struct iorail_unit_message *message = &unit->message;

	if (size != 9 || !get(arguments, 2))
		return 0;

	message->fresh = get(arguments, 2) != unit->tag;
	if (message->fresh) {
		unit->tag = (uint16_t)get(arguments, 2);
		message->code = arguments[2];
		message->offset = get(arguments + 3, 4);
		message->length = (uint16_t)get(arguments + 7, 2);
	}
	if (message->fresh || unit->status == IORAIL_UNIT_BUSY)
		unit->status = (uint8_t)serve(unit);

	put(put(reply, 1, unit->status), 2, unit->status == IORAIL_UNIT_DONE ? message->length : 0);
	return 3;
}

static size_t take_get(const struct iorail_unit *unit, const uint8_t *arguments, size_t size,
		       uint8_t *reply)
{
	if (size != 2 || arguments[1] > FRAGMENT_BYTES ||
	    arguments[0] + arguments[1] > IORAIL_UNIT_MESSAGE_BYTES)
		return 0;
	copy(reply + 1, unit->message.data + arguments[0], arguments[1]);
	return 1U + arguments[1];
}

static void take_request(struct iorail_unit *unit, uint8_t operation, const uint8_t *arguments,
			 size_t size)
{
	uint8_t reply[1 + FRAGMENT_BYTES] = { IORAIL_UNIT_DONE };
	size_t reply_size = 1;

	if (operation == PLAN)
		reply_size = take_plan(unit, arguments, size);
	else if (operation == PUT)
		reply_size = take_put(unit, arguments, size);
	else if (operation == RUN)
		reply_size = take_run(unit, arguments, size, reply);
	else if (operation == GET)
		reply_size = take_get(unit, arguments, size, reply);
	else
		reply[0] = IORAIL_UNIT_UNSUPPORTED;

	if (!reply_size)
		reply[reply_size++] = IORAIL_UNIT_REFUSED;
	encode(unit, &unit->reply, REPLY, reply, reply_size);
}

static void take_window(struct iorail_unit *unit)
{
	const uint8_t *head = unit->receiver.head;
	uint8_t operation = head[REQUEST];
	uint8_t position = head[REQUEST + 1];

	if (head[REQUEST_SIZE] < 2 || !position || position > MAX_POSITION)
		return;

	if (operation == PROBE || operation == BIND) {
		unit->offer = operation;
		unit->offered_position = position;
		if (unit->position && unit->position + 1 == position)
			unit->config.port->pulse_token(unit->config.context);
	} else if (unit->bound && unit->position == position) {
		take_request(unit, operation, head + REQUEST + 2, head[REQUEST_SIZE] - 2U);
	} else {
		return;
	}
	schedule(unit, &unit->reply, get(head + WINDOW_DELAY, 2));
}

/* Returns whether the position is ours. Noise on the token line cannot move a bound module. */
static bool settle_offer(struct iorail_unit *unit)
{
	const struct iorail_unit_config *config = &unit->config;
	bool chosen = unit->offered_position == 1 ? config->first : unit->token && !config->first;
	bool was_ours = unit->offered_position == unit->position;
	uint8_t flags;

	if (!chosen && was_ours && unit->offer == BIND) {
		unbind(unit);
		unit->position = 0;
	}
	if (!chosen || (unit->bound && !was_ours))
		return false;

	unit->position = unit->offered_position;
	if (unit->offer == BIND && config->identity)
		bind(unit);
	flags = (config->identity ? 0 : EMPTY) | (config->last ? LAST : 0) |
		(unit->bound ? BOUND : 0);
	encode(unit, &unit->reply, REPLY, &flags, sizeof(flags));
	return true;
}

/* Frames. */

static bool frame_is_sound(const struct iorail_unit_receiver *receiver)
{
	const uint8_t *head = receiver->head;

	return !receiver->run && receiver->crc == CRC_RESIDUE &&
	       receiver->size >= REQUEST + CRC_BYTES &&
	       (head[KIND] == HOST || head[KIND] == HOST_OFF) &&
	       REQUEST + head[REQUEST_SIZE] <= IORAIL_UNIT_HEAD_BYTES &&
	       REQUEST + head[REQUEST_SIZE] + (uint32_t)CRC_BYTES <= receiver->size;
}

/* An unbound unit may have been cut off for so long that the sequence seems to have gone back. */
static bool is_stale(const struct iorail_unit *unit, bool same_session, uint32_t sequence)
{
	if (unit->bound)
		return (int32_t)(sequence - unit->sequence) <= 0;
	return same_session && unit->sequence - sequence < RECENT_FRAMES;
}

static void take_frame(struct iorail_unit *unit, uint32_t now_us)
{
	const uint8_t *head = unit->receiver.head;
	bool same_session = unit->heard && get(head + SESSION, 2) == unit->session;
	uint32_t sequence = get(head + SEQUENCE, 4);

	/* First, so that frames which have lain in a buffer cannot make up for the silence. */
	check_watchdog(unit, now_us);
	if (is_stale(unit, same_session, sequence))
		return;

	unit->heard = true;
	unit->heard_us = now_us;
	unit->session = (uint16_t)get(head + SESSION, 2);
	unit->sequence = sequence;
	unit->watchdog_us = get(head + WATCHDOG, 2) * 1000;
	if (!same_session || !unit->watchdog_us)
		unbind(unit);
	if (!same_session)
		unit->position = 0;

	if (frame_drives_us(unit))
		exchange(unit);
	else if (unit->driven)
		unbind(unit);
	if (head[KIND] == HOST_OFF && unit->config.identity && !unit->driven)
		turn_off(unit);
	take_window(unit);
}

/* Keeps the head and our own outputs, so a frame of any length needs no more memory. */
static void keep(struct iorail_unit *unit, uint8_t byte)
{
	struct iorail_unit_receiver *receiver = &unit->receiver;
	uint32_t index = receiver->size;

	if (index < sizeof(receiver->head))
		receiver->head[index] = byte;
	if (index >= REQUEST && index - first_output(unit) < sizeof(receiver->outputs))
		receiver->outputs[index - first_output(unit)] = byte;
	receiver->crc = crc_step(receiver->crc, byte);
	if (index < UINT16_MAX)
		receiver->size++;
}

/* A host that sends has stopped listening, so turns that we have not taken are void. */
static void begin_frame(struct iorail_unit *unit)
{
	struct iorail_unit_receiver *receiver = &unit->receiver;

	receiver->begun = true;
	receiver->zero_due = false;
	receiver->run = 0;
	receiver->size = 0;
	receiver->crc = CRC_START;
	unit->token = false;
	unit->offer = 0;
	unit->data.pending = false;
	unit->reply.pending = false;
}

void iorail_unit_receive(struct iorail_unit *unit, uint8_t character, uint32_t now_us)
{
	struct iorail_unit_receiver *receiver = &unit->receiver;

	if (!character) {
		if (receiver->begun && frame_is_sound(receiver))
			take_frame(unit, now_us);
		receiver->begun = false;
		return;
	}

	if (!receiver->begun)
		begin_frame(unit);
	if (receiver->run) {
		receiver->run--;
		keep(unit, character);
		return;
	}
	if (receiver->zero_due)
		keep(unit, 0);
	receiver->run = character - 1;
	receiver->zero_due = character != FULL_BLOCK;
}

void iorail_unit_init(struct iorail_unit *unit, const struct iorail_unit_config *config)
{
	*unit = (struct iorail_unit){ .config = *config };
	if (config->identity) {
		unit->input_size = size_of(&config->identity->input);
		unit->output_size = size_of(&config->identity->output);
	}
}

void iorail_unit_token(struct iorail_unit *unit)
{
	unit->token = true;
}

/* Returns whether the turn has come; if it is still ahead, shortens @wait_us to it. */
static bool take_turn(struct iorail_unit_turn *turn, uint32_t now_us, uint32_t *wait_us)
{
	int32_t left_us = (int32_t)(turn->due_us - now_us);

	if (turn->pending && left_us <= 0) {
		turn->pending = false;
		return true;
	}
	if (turn->pending && (uint32_t)left_us < *wait_us)
		*wait_us = (uint32_t)left_us;
	return false;
}

uint32_t iorail_unit_poll(struct iorail_unit *unit, uint32_t now_us)
{
	const struct iorail_unit_config *config = &unit->config;
	uint32_t wait_us = IORAIL_UNIT_IDLE;

	if (take_turn(&unit->data, now_us, &wait_us))
		config->port->send(config->context, unit->data.characters, unit->data.count);
	if (take_turn(&unit->reply, now_us, &wait_us) && (!unit->offer || settle_offer(unit)))
		config->port->send(config->context, unit->reply.characters, unit->reply.count);

	check_watchdog(unit, now_us);
	if (unit->bound && unit->heard_us + unit->watchdog_us - now_us < wait_us)
		wait_us = unit->heard_us + unit->watchdog_us - now_us;
	return wait_us;
}

bool iorail_unit_has_turn(const struct iorail_unit *unit)
{
	return unit->data.pending || unit->reply.pending;
}
