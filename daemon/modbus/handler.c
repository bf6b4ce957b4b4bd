// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/handler.h"

#include "daemon/modbus/addresses.h"
#include "daemon/station/bits.h"

/* A run of addresses that shows one image. A range must lie within one area. */
static const struct area {
	unsigned int tables;
	unsigned int base;
	enum direction direction;
} areas[] = {
	{ PDU_INPUT_REGISTERS | PDU_HOLDING_REGISTERS, MODBUS_INPUT_REGISTER_BASE,
	  DIRECTION_INPUT },
	{ PDU_HOLDING_REGISTERS, MODBUS_OUTPUT_REGISTER_BASE, DIRECTION_OUTPUT },
	{ PDU_DISCRETE_INPUTS, MODBUS_INPUT_BIT_BASE, DIRECTION_INPUT },
	{ PDU_COILS, MODBUS_OUTPUT_BIT_BASE, DIRECTION_OUTPUT },
};

static const enum pdu_exception write_exceptions[] = {
	[STATION_BUSY] = PDU_DEVICE_BUSY,
	[STATION_FAILED] = PDU_DEVICE_FAILURE,
};

struct location {
	enum direction direction;
	struct bit_range bits;
};

static bool locate(const struct image_view *view, const struct pdu_range *range,
		   struct location *location)
{
	unsigned int width = pdu_item_bits(range->table);

	for (size_t i = 0; i < sizeof(areas) / sizeof(areas[0]); i++) {
		const struct area *area = &areas[i];
		struct bit_range bits;

		if (!(area->tables & range->table) || range->address < area->base)
			continue;
		bits.first = (range->address - area->base) * width;
		bits.count = range->count * width;
		if (bits.first + bits.count <= view->words[area->direction] * 16) {
			*location = (struct location){ area->direction, bits };
			return true;
		}
	}
	return false;
}

/* Every check comes before the write, and the write before the read. */
static enum pdu_exception execute(struct station *station, const struct station_writer *writer,
				  const struct pdu_request *request, uint8_t *values)
{
	const struct image_view *view = station_view(station);
	struct location source = { 0 };
	struct location target = { 0 };

	if (request->read.count && !locate(view, &request->read, &source))
		return PDU_ILLEGAL_ADDRESS;
	if (request->write.count &&
	    (!locate(view, &request->write, &target) || target.direction != DIRECTION_OUTPUT))
		return PDU_ILLEGAL_ADDRESS;
	if (!view->live)
		return PDU_DEVICE_FAILURE;

	if (request->write.count) {
		enum station_result result =
			station_write(station, writer, target.bits, request->values);

		if (result != STATION_DONE)
			return write_exceptions[result];
	}
	bits_copy(values, 0, view->data[source.direction], source.bits.first, source.bits.count);
	return PDU_OK;
}

size_t modbus_answer(struct station *station, const struct station_writer *writer,
		     const uint8_t *pdu, size_t size, uint8_t *reply)
{
	uint8_t values[PDU_MAX_VALUE_BYTES] = { 0 };
	struct pdu_request request;
	enum pdu_exception exception = pdu_decode(pdu, size, &request);

	if (!exception)
		exception = execute(station, writer, &request, values);
	if (exception)
		return pdu_encode_exception(request.function, exception, reply);
	return pdu_encode_reply(&request, values, reply);
}
