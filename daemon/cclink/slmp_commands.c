// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/slmp_commands.h"

#include "daemon/station/bits.h"

#include <sys/param.h>

#define READ_TYPE_NAME 0x0101
#define BATCH_READ 0x0401
#define LOOPBACK 0x0619
#define BATCH_WRITE 0x1401

/* Bits of a batch's subcommand. */
#define IN_BIT_UNITS 0x0001
#define WIDE_FIELDS 0x0002 /* as the iQ-R series has them */

#define MAX_WORDS 960
#define MAX_BITS 7168
#define WORD_BITS 16
#define TYPE_NAME_BYTES 16

#define CODE_X 0x9c
#define CODE_Y 0x9d
#define CODE_W 0xb4

/* Of the rows with a request's code, the last that begins at or before its number counts. */
static const struct device {
	uint16_t code;
	uint32_t first_number;
	enum direction direction;
	enum link_area area;
} devices[] = {
	{ CODE_X, 0x000, DIRECTION_INPUT, LINK_BITS },
	{ CODE_Y, 0x000, DIRECTION_OUTPUT, LINK_BITS },
	{ CODE_W, 0x000, DIRECTION_INPUT, LINK_WORDS },
	{ CODE_W, 0x100, DIRECTION_OUTPUT, LINK_WORDS },
};

struct batch {
	const struct device *device;
	bool in_bits;
	struct bit_range range; /* of the link device */
	struct reader values;
};

static const struct device *find_device(uint32_t code, uint32_t number)
{
	const struct device *found = NULL;

	for (size_t i = 0; i < sizeof(devices) / sizeof(devices[0]); i++) {
		if (devices[i].code == code && devices[i].first_number <= number)
			found = &devices[i];
	}
	return found;
}

static enum slmp_end locate(const struct slmp_target *target, uint32_t number, struct batch *batch)
{
	const struct device *device = batch->device;
	unsigned int point_bits = device->area == LINK_BITS ? 1 : WORD_BITS;
	unsigned int device_bits = link_area_bytes(device->area, target->stations) * 8;
	uint64_t first = (uint64_t)(number - device->first_number) * point_bits;

	if (!target->stations)
		return SLMP_NOT_POSSIBLE;
	if (first + batch->range.count > device_bits)
		return SLMP_PAST_LAST_ADDRESS;
	batch->range.first = (unsigned int)first;
	return SLMP_OK;
}

static enum slmp_end take_batch(const struct slmp_target *target,
				const struct slmp_request *request, struct batch *batch)
{
	bool wide = request->header.subcommand & WIDE_FIELDS;
	bool in_bits = request->header.subcommand & IN_BIT_UNITS;
	bool writes = request->header.command == BATCH_WRITE;
	struct reader data = request->data;
	uint32_t number = take_number(&data, wide ? 4 : 3);
	uint32_t code = take_number(&data, wide ? 2 : 1);
	unsigned int count = take16(&data);
	size_t value_bytes = in_bits ? howmany(count, 2) : count * 2;

	*batch = (struct batch){
		.device = find_device(code, number),
		.in_bits = in_bits,
		.range.count = in_bits ? count : count * WORD_BITS,
		.values = data,
	};
	if (data.overrun)
		return SLMP_BAD_LENGTH;
	if (!count || count > (in_bits ? MAX_BITS : MAX_WORDS))
		return in_bits ? SLMP_BAD_BIT_COUNT : SLMP_BAD_WORD_COUNT;
	if (data.left != (writes ? value_bytes : 0))
		return SLMP_BAD_LENGTH;
	if (!batch->device || (writes && batch->device->direction == DIRECTION_INPUT))
		return SLMP_NOT_ACCESSIBLE;
	if (in_bits && batch->device->area == LINK_WORDS)
		return SLMP_BAD_REQUEST;
	return locate(target, number, batch);
}

static unsigned int bit_at(const uint8_t *bits, unsigned int index)
{
	return bits[index / 8] >> index % 8 & 1;
}

static enum slmp_end batch_read(const struct slmp_target *target,
				const struct slmp_request *request, struct packer *response)
{
	uint8_t device[LINK_MAX_BYTES], values[LINK_MAX_BYTES] = { 0 };
	struct batch batch;
	enum slmp_end end = take_batch(target, request, &batch);

	if (end)
		return end;
	target->read(target->context, batch.device->direction, batch.device->area, device);
	bits_copy(values, 0, device, batch.range.first, batch.range.count);
	if (!batch.in_bits)
		put_bytes(response, values, batch.range.count / 8);
	for (unsigned int i = 0; batch.in_bits && i < batch.range.count; i += 2)
		put8(response, bit_at(values, i) << 4 | bit_at(values, i + 1));
	return SLMP_OK;
}

static enum slmp_end batch_write(const struct slmp_target *target,
				 const struct slmp_request *request, struct packer *response)
{
	uint8_t bits[LINK_MAX_STATIONS * LINK_BIT_BYTES] = { 0 };
	struct batch batch;
	enum slmp_end end = take_batch(target, request, &batch);

	(void)response;
	if (end)
		return end;
	for (unsigned int i = 0; batch.in_bits && i < batch.range.count; i++) {
		unsigned int value = batch.values.at[i / 2] >> (i % 2 ? 0 : 4) & 0xf;

		if (value > 1)
			return SLMP_BAD_BIT_VALUE;
		bits[i / 8] |= (uint8_t)(value << i % 8);
	}
	return target->write(target->context, batch.device->area, batch.range,
			     batch.in_bits ? bits : batch.values.at);
}

static enum slmp_end read_type_name(const struct slmp_target *target,
				    const struct slmp_request *request, struct packer *response)
{
	const char *name = target->identity->type_name;

	for (size_t i = 0; i < TYPE_NAME_BYTES; i++)
		put8(response, *name ? (uint8_t)*name++ : ' ');
	put16(response, target->identity->model);
	return request->data.left ? SLMP_BAD_LENGTH : SLMP_OK;
}

static enum slmp_end loop_back(const struct slmp_target *target, const struct slmp_request *request,
			       struct packer *response)
{
	struct reader data = request->data;
	size_t length = take16(&data);

	(void)target;
	put_bytes(response, request->data.at, request->data.left);
	return data.overrun || length != data.left ? SLMP_BAD_LENGTH : SLMP_OK;
}

static const struct command {
	uint16_t code;
	uint16_t last_subcommand;
	enum slmp_end (*run)(const struct slmp_target *target, const struct slmp_request *request,
			     struct packer *response);
} commands[] = {
	{ READ_TYPE_NAME, 0, read_type_name },
	{ BATCH_READ, IN_BIT_UNITS | WIDE_FIELDS, batch_read },
	{ LOOPBACK, 0, loop_back },
	{ BATCH_WRITE, IN_BIT_UNITS | WIDE_FIELDS, batch_write },
};

static enum slmp_end run(const struct slmp_target *target, const struct slmp_request *request,
			 struct packer *response)
{
	for (size_t i = 0; i < sizeof(commands) / sizeof(commands[0]); i++) {
		if (commands[i].code == request->header.command &&
		    commands[i].last_subcommand >= request->header.subcommand)
			return commands[i].run(target, request, response);
	}
	return SLMP_UNKNOWN_COMMAND;
}

size_t slmp_answer(const struct slmp_target *target, const struct slmp_request *request,
		   uint8_t frame[SLMP_MAX_FRAME])
{
	struct packer response = slmp_begin_response(&request->header, frame, SLMP_MAX_FRAME);
	enum slmp_end end = request->fault ?: run(target, request, &response);

	return slmp_end_response(&response, &request->header, end);
}
