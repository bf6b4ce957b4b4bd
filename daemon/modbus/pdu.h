/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The Modbus PDU, which all transports share: bytes to a request, and a result to bytes.
 * Section numbers are those of the Modbus Application Protocol Specification V1.1b3.
 *
 * Values are held as the station's images hold them: bits from the lowest, words little-endian.
 */
#ifndef MODBUS_PDU_H
#define MODBUS_PDU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PDU_MAX_BYTES 253 /* 4.1 */
#define PDU_MAX_VALUE_BYTES 250 /* 2000 bits, or 125 registers */

/* Section 7. */
#define PDU_EXCEPTION_FLAG 0x80

enum pdu_exception {
	PDU_OK,
	PDU_ILLEGAL_FUNCTION = 0x01,
	PDU_ILLEGAL_ADDRESS = 0x02,
	PDU_ILLEGAL_VALUE = 0x03,
	PDU_DEVICE_FAILURE = 0x04,
	PDU_DEVICE_BUSY = 0x06,
	PDU_PARKED = 0x100, /* never sent: the answer comes later */
};

/* The functions that are more than a read and a write. */
enum pdu_function {
	PDU_DIAGNOSTICS = 8,
	PDU_MASK_WRITE = 22,
	PDU_IDENTIFY = 43,
};

/* 6.21: the objects of the basic and the regular category. */
enum pdu_object {
	PDU_VENDOR_NAME,
	PDU_PRODUCT_CODE,
	PDU_REVISION,
	PDU_VENDOR_URL,
	PDU_PRODUCT_NAME,
	PDU_MODEL_NAME,
	PDU_OBJECT_COUNT,
};

#define PDU_MAX_OBJECT_BYTES 39 /* so that all fit one reply */

/* The four tables of 4.3, each a bit so that they make sets. */
enum pdu_table {
	PDU_COILS = 1 << 0,
	PDU_DISCRETE_INPUTS = 1 << 1,
	PDU_HOLDING_REGISTERS = 1 << 2,
	PDU_INPUT_REGISTERS = 1 << 3,
};

struct pdu_range {
	enum pdu_table table;
	uint16_t address;
	uint16_t count; /* 0 if the request has no such range */
};

struct pdu_request {
	uint8_t function;
	struct pdu_range read;
	struct pdu_range write; /* comes first */
	uint16_t code; /* the sub-function of diagnostics, or the kind of identification */
	uint8_t size; /* of the data of diagnostics */
	/* For @write, or its two masks; the data of diagnostics as sent; the first object. */
	uint8_t values[PDU_MAX_VALUE_BYTES];
};

/* The width of one of a table's items. */
static inline unsigned int pdu_item_bits(enum pdu_table table)
{
	return table & (PDU_COILS | PDU_DISCRETE_INPUTS) ? 1 : 16;
}

static inline uint16_t pdu_get16(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline void pdu_put16(uint8_t *bytes, unsigned int value)
{
	bytes[0] = (uint8_t)(value >> 8);
	bytes[1] = (uint8_t)value;
}

/*
 * Checks all but the addresses of a PDU of 1 to PDU_MAX_BYTES bytes. On an exception, only
 * @request->function is of use.
 */
enum pdu_exception pdu_decode(const uint8_t *pdu, size_t size, struct pdu_request *request);

/* Applies the masks of a PDU_MASK_WRITE to a register's @value. */
void pdu_apply_masks(const struct pdu_request *request, uint8_t value[2]);

/*
 * These fill @reply, of PDU_MAX_BYTES, and return its size. @values are those that were read. The
 * reply to diagnostics repeats the request's data, so a result is put there.
 */
size_t pdu_encode_reply(const struct pdu_request *request, const uint8_t *values, uint8_t *reply);
size_t pdu_encode_exception(uint8_t function, enum pdu_exception exception, uint8_t *reply);

/* For PDU_IDENTIFY. @objects are NULL where there is none, and cut to PDU_MAX_OBJECT_BYTES. */
size_t pdu_encode_identity(const struct pdu_request *request,
			   const char *const objects[PDU_OBJECT_COUNT], uint8_t *reply);

static inline bool pdu_is_exception(const uint8_t *reply)
{
	return reply[0] & PDU_EXCEPTION_FLAG;
}

#endif
