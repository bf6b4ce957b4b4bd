// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/pdu.h"

#include "daemon/station/bits.h"

#include <string.h>

#define MAX_READ_BITS 2000 /* 6.1, 6.2 */
#define MAX_READ_REGISTERS 125 /* 6.3, 6.4, 6.17 */
#define MAX_WRITE_BITS 1968 /* 6.11 */
#define MAX_WRITE_REGISTERS 123 /* 6.12 */
#define MAX_EXCHANGE_REGISTERS 121 /* 6.17, written */

#define COIL_ON 0xff00 /* 6.5 */

/* 6.21 */
#define MEI_IDENTIFY 14
#define CONFORMITY 0x82 /* the regular objects, as a stream or one by one */

enum identification {
	IDENTIFY_BASIC = 1,
	IDENTIFY_REGULAR,
	IDENTIFY_EXTENDED,
	IDENTIFY_ONE,
};

/* An address, then a quantity or a single value. */
#define FIELDS_BYTES 4

/* What follows the function code. */
struct body {
	const uint8_t *data;
	size_t size;
};

struct function {
	enum pdu_table table;
	/* Returns false if a length, quantity or value is wrong. */
	bool (*decode)(struct body body, enum pdu_table table, struct pdu_request *request);
	/* Writes the reply's body and returns its size. */
	size_t (*encode)(const struct pdu_request *request, const uint8_t *values, uint8_t *body);
};

static unsigned int value_bytes(const struct pdu_range *range)
{
	return bits_to_bytes(range->count * pdu_item_bits(range->table));
}

/* Four at a time, as this is the largest part of answering a long read. */
static void swap_words(const uint8_t *from, uint8_t *to, size_t size)
{
	const uint64_t low_bytes = 0x00ff00ff00ff00ff;
	uint64_t four;
	size_t done = 0;

	for (; done + sizeof(four) <= size; done += sizeof(four)) {
		memcpy(&four, from + done, sizeof(four));
		four = (four & low_bytes) << 8 | (four >> 8 & low_bytes);
		memcpy(to + done, &four, sizeof(four));
	}
	for (; done < size; done++)
		to[done] = from[done ^ 1];
}

/* Converts between the wire's order and ours, either way. */
static void copy_values(const struct pdu_range *range, const uint8_t *from, uint8_t *to)
{
	if (pdu_item_bits(range->table) == 1) {
		to[value_bytes(range) - 1] = 0;
		bits_copy(to, 0, from, 0, range->count);
	} else {
		swap_words(from, to, value_bytes(range));
	}
}

static bool decode_range(struct body body, enum pdu_table table, unsigned int max_count,
			 struct pdu_range *range)
{
	if (body.size < FIELDS_BYTES)
		return false;
	*range = (struct pdu_range){ table, pdu_get16(body.data), pdu_get16(body.data + 2) };
	return range->count >= 1 && range->count <= max_count;
}

/* A range, a byte count and the values, which end the PDU. */
static bool decode_block(struct body body, enum pdu_table table, unsigned int max_count,
			 struct pdu_request *request)
{
	if (!decode_range(body, table, max_count, &request->write) ||
	    body.size != FIELDS_BYTES + 1 + value_bytes(&request->write) ||
	    body.data[FIELDS_BYTES] != value_bytes(&request->write))
		return false;
	copy_values(&request->write, body.data + FIELDS_BYTES + 1, request->values);
	return true;
}

static bool decode_read_bits(struct body body, enum pdu_table table, struct pdu_request *request)
{
	return body.size == FIELDS_BYTES &&
	       decode_range(body, table, MAX_READ_BITS, &request->read);
}

static bool decode_read_registers(struct body body, enum pdu_table table,
				  struct pdu_request *request)
{
	return body.size == FIELDS_BYTES &&
	       decode_range(body, table, MAX_READ_REGISTERS, &request->read);
}

static bool decode_write_coil(struct body body, enum pdu_table table, struct pdu_request *request)
{
	uint16_t value;

	if (body.size != FIELDS_BYTES)
		return false;
	value = pdu_get16(body.data + 2);
	request->write = (struct pdu_range){ table, pdu_get16(body.data), 1 };
	request->values[0] = value == COIL_ON;
	return value == COIL_ON || value == 0;
}

static bool decode_write_register(struct body body, enum pdu_table table,
				  struct pdu_request *request)
{
	if (body.size != FIELDS_BYTES)
		return false;
	request->write = (struct pdu_range){ table, pdu_get16(body.data), 1 };
	copy_values(&request->write, body.data + 2, request->values);
	return true;
}

static bool decode_write_coils(struct body body, enum pdu_table table, struct pdu_request *request)
{
	return decode_block(body, table, MAX_WRITE_BITS, request);
}

static bool decode_write_registers(struct body body, enum pdu_table table,
				   struct pdu_request *request)
{
	return decode_block(body, table, MAX_WRITE_REGISTERS, request);
}

static bool decode_exchange(struct body body, enum pdu_table table, struct pdu_request *request)
{
	return decode_range(body, table, MAX_READ_REGISTERS, &request->read) &&
	       decode_block((struct body){ body.data + FIELDS_BYTES, body.size - FIELDS_BYTES },
			    table, MAX_EXCHANGE_REGISTERS, request);
}

static bool decode_masks(struct body body, enum pdu_table table, struct pdu_request *request)
{
	if (body.size != FIELDS_BYTES + 2)
		return false;
	request->write = (struct pdu_range){ table, pdu_get16(body.data), 1 };
	memcpy(request->values, body.data + 2, 4);
	return true;
}

static bool decode_diagnostics(struct body body, enum pdu_table table, struct pdu_request *request)
{
	(void)table;
	if (body.size < 2)
		return false;
	request->code = pdu_get16(body.data);
	request->size = (uint8_t)(body.size - 2);
	memcpy(request->values, body.data + 2, request->size);
	return true;
}

static bool decode_identify(struct body body, enum pdu_table table, struct pdu_request *request)
{
	(void)table;
	if (body.size != 3)
		return false;
	request->code = body.data[1];
	request->values[0] = body.data[2];
	return request->code >= IDENTIFY_BASIC && request->code <= IDENTIFY_ONE;
}

static size_t encode_values(const struct pdu_request *request, const uint8_t *values, uint8_t *body)
{
	body[0] = (uint8_t)value_bytes(&request->read);
	copy_values(&request->read, values, body + 1);
	return 1 + value_bytes(&request->read);
}

static size_t encode_written(const struct pdu_request *request, unsigned int field, uint8_t *body)
{
	pdu_put16(body, request->write.address);
	pdu_put16(body + 2, field);
	return FIELDS_BYTES;
}

static size_t encode_coil(const struct pdu_request *request, const uint8_t *values, uint8_t *body)
{
	(void)values;
	return encode_written(request, request->values[0] ? COIL_ON : 0, body);
}

static size_t encode_register(const struct pdu_request *request, const uint8_t *values,
			      uint8_t *body)
{
	(void)values;
	return encode_written(request, request->values[0] | request->values[1] << 8, body);
}

static size_t encode_count(const struct pdu_request *request, const uint8_t *values, uint8_t *body)
{
	(void)values;
	return encode_written(request, request->write.count, body);
}

static size_t encode_masks(const struct pdu_request *request, const uint8_t *values, uint8_t *body)
{
	(void)values;
	pdu_put16(body, request->write.address);
	memcpy(body + 2, request->values, 4);
	return FIELDS_BYTES + 2;
}

static size_t encode_diagnostics(const struct pdu_request *request, const uint8_t *values,
				 uint8_t *body)
{
	(void)values;
	pdu_put16(body, request->code);
	memcpy(body + 2, request->values, request->size);
	return 2U + request->size;
}

static const struct function functions[] = {
	[1] = { PDU_COILS, decode_read_bits, encode_values },
	[2] = { PDU_DISCRETE_INPUTS, decode_read_bits, encode_values },
	[3] = { PDU_HOLDING_REGISTERS, decode_read_registers, encode_values },
	[4] = { PDU_INPUT_REGISTERS, decode_read_registers, encode_values },
	[5] = { PDU_COILS, decode_write_coil, encode_coil },
	[6] = { PDU_HOLDING_REGISTERS, decode_write_register, encode_register },
	[PDU_DIAGNOSTICS] = { .decode = decode_diagnostics, .encode = encode_diagnostics },
	[15] = { PDU_COILS, decode_write_coils, encode_count },
	[16] = { PDU_HOLDING_REGISTERS, decode_write_registers, encode_count },
	[PDU_MASK_WRITE] = { PDU_HOLDING_REGISTERS, decode_masks, encode_masks },
	[23] = { PDU_HOLDING_REGISTERS, decode_exchange, encode_values },
	[PDU_IDENTIFY] = { .decode = decode_identify },
};

enum pdu_exception pdu_decode(const uint8_t *pdu, size_t size, struct pdu_request *request)
{
	const struct function *function;

	request->function = pdu[0];
	request->read = request->write = (struct pdu_range){ .count = 0 };
	if (pdu[0] >= sizeof(functions) / sizeof(functions[0]) || !functions[pdu[0]].decode)
		return PDU_ILLEGAL_FUNCTION;
	if (pdu[0] == PDU_IDENTIFY && size > 1 && pdu[1] != MEI_IDENTIFY)
		return PDU_ILLEGAL_FUNCTION;
	function = &functions[pdu[0]];
	if (!function->decode((struct body){ pdu + 1, size - 1 }, function->table, request))
		return PDU_ILLEGAL_VALUE;
	return PDU_OK;
}

void pdu_apply_masks(const struct pdu_request *request, uint8_t value[2])
{
	unsigned int keep = pdu_get16(request->values);
	unsigned int set = pdu_get16(request->values + 2) & ~keep;

	value[0] = (uint8_t)((value[0] & keep) | set);
	value[1] = (uint8_t)((value[1] & keep >> 8) | set >> 8);
}

size_t pdu_encode_reply(const struct pdu_request *request, const uint8_t *values, uint8_t *reply)
{
	reply[0] = request->function;
	return 1 + functions[request->function].encode(request, values, reply + 1);
}

size_t pdu_encode_exception(uint8_t function, enum pdu_exception exception, uint8_t *reply)
{
	reply[0] = function | PDU_EXCEPTION_FLAG;
	reply[1] = (uint8_t)exception;
	return 2;
}

size_t pdu_encode_identity(const struct pdu_request *request,
			   const char *const objects[PDU_OBJECT_COUNT], uint8_t *reply)
{
	const uint8_t head[] = {
		PDU_IDENTIFY, MEI_IDENTIFY, (uint8_t)request->code, CONFORMITY, 0, 0, 0
	};
	unsigned int end = request->code == IDENTIFY_BASIC ? PDU_REVISION + 1 : PDU_OBJECT_COUNT;
	unsigned int first = request->values[0];
	bool known = first < end && objects[first];
	size_t size = sizeof(head);

	_Static_assert(sizeof(head) + PDU_OBJECT_COUNT * (size_t)(2 + PDU_MAX_OBJECT_BYTES) <=
			       PDU_MAX_BYTES,
		       "no more follows");
	if (request->code == IDENTIFY_ONE) {
		if (!known)
			return pdu_encode_exception(PDU_IDENTIFY, PDU_ILLEGAL_ADDRESS, reply);
		end = first + 1;
	}
	memcpy(reply, head, sizeof(head));
	for (unsigned int id = known ? first : 0; id < end; id++) {
		size_t length;

		if (!objects[id])
			continue;
		length = strnlen(objects[id], PDU_MAX_OBJECT_BYTES);
		reply[size] = (uint8_t)id;
		reply[size + 1] = (uint8_t)length;
		memcpy(reply + size + 2, objects[id], length);
		size += 2 + length;
		reply[sizeof(head) - 1]++;
	}
	return size;
}
