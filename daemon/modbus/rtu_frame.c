// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/rtu_frame.h"

#define EXCEPTION_BIT 0x80

/* A frame has @size bytes, and as many more as its byte at @count_at says if that is not 0. */
struct shape {
	uint8_t size;
	uint8_t count_at;
	bool open; /* or any number more */
};

/* All public functions, served or not, since the line carries other servers' traffic too. */
static const struct function {
	struct shape request, reply;
	bool command; /* it makes sense without a reply */
} functions[] = {
	[1] = { { .size = 8 }, { .size = 5, .count_at = 2 }, false },
	[2] = { { .size = 8 }, { .size = 5, .count_at = 2 }, false },
	[3] = { { .size = 8 }, { .size = 5, .count_at = 2 }, false },
	[4] = { { .size = 8 }, { .size = 5, .count_at = 2 }, false },
	[5] = { { .size = 8 }, { .size = 8 }, true },
	[6] = { { .size = 8 }, { .size = 8 }, true },
	[7] = { { .size = 4 }, { .size = 5 }, false },
	[8] = { { .size = 8, .open = true }, { .size = 8 }, true },
	[11] = { { .size = 4 }, { .size = 8 }, false },
	[12] = { { .size = 4 }, { .size = 5, .count_at = 2 }, false },
	[15] = { { .size = 9, .count_at = 6 }, { .size = 8 }, true },
	[16] = { { .size = 9, .count_at = 6 }, { .size = 8 }, true },
	[17] = { { .size = 4 }, { .size = 5, .count_at = 2 }, false },
	[20] = { { .size = 5, .count_at = 2 }, { .size = 5, .count_at = 2 }, false },
	[21] = { { .size = 5, .count_at = 2 }, { .size = 5, .count_at = 2 }, true },
	[22] = { { .size = 10 }, { .size = 10 }, true },
	[23] = { { .size = 13, .count_at = 10 }, { .size = 5, .count_at = 2 }, true },
	[24] = { { .size = 6 }, { .size = 6, .count_at = 3 }, false },
	[43] = { { .size = 7 }, { .size = 10, .open = true }, false },
};

static const struct function exception = { .reply.size = 5 };
static const struct function unknown = { .request = { .size = RTU_MIN_FRAME, .open = true } };

static const struct function *function_of(const uint8_t *frame)
{
	uint8_t code = frame[RTU_ADDRESS_BYTES];

	if (code & EXCEPTION_BIT)
		return &exception;
	if (code < sizeof(functions) / sizeof(functions[0]) && functions[code].request.size)
		return &functions[code];
	return &unknown;
}

/* 6.2.2 */
static uint16_t crc(const uint8_t *data, size_t size)
{
	uint16_t sum = 0xffff;

	for (size_t i = 0; i < size; i++) {
		sum ^= data[i];
		for (unsigned int bit = 0; bit < 8; bit++)
			sum = sum >> 1 ^ (sum & 1 ? 0xa001 : 0);
	}
	return sum;
}

static bool is_sound(const uint8_t *frame, size_t size)
{
	return size >= RTU_MIN_FRAME && size <= RTU_MAX_FRAME && crc(frame, size) == 0;
}

/* The size of the sound frame of @shape that @data begins with, or 0. */
static size_t match(struct shape shape, const uint8_t *data, size_t size, enum rtu_silence silence)
{
	size_t expected = shape.size;

	if (size < expected)
		return 0;
	if (shape.open)
		expected = silence == RTU_BUSY ? 0 : size;
	if (shape.count_at)
		expected += data[shape.count_at];
	return expected <= size && is_sound(data, expected) ? expected : 0;
}

static struct rtu_piece request_piece(const uint8_t *frame, size_t size, uint8_t address)
{
	const struct function *function = function_of(frame);
	bool ours = frame[0] == RTU_BROADCAST ? function->command : frame[0] == address;

	return (struct rtu_piece){ ours && function != &exception ? RTU_REQUEST : RTU_FOREIGN,
				   size };
}

/*
 * Who spoke last says nothing about what comes next, so a frame of another server may be a request
 * or a reply. Of the two we take the shorter, since a sound frame followed by a zero is sound too,
 * and that zero may begin a broadcast.
 */
static struct rtu_piece scan_head(const uint8_t *data, size_t size, uint8_t address,
				  enum rtu_silence silence)
{
	const struct function *function = function_of(data);
	bool may_be_request =
		function != &exception && (data[0] == address || data[0] == RTU_BROADCAST);
	size_t request = match(function->request, data, size, silence);
	size_t reply = match(function->reply, data, size, silence);

	if (request && (may_be_request || !reply || request <= reply))
		return request_piece(data, request, address);
	if (reply && (!may_be_request || (silence == RTU_IDLE && reply == size)))
		return (struct rtu_piece){ RTU_FOREIGN, reply };
	/* Of the wrong size for its function, which earns an exception. */
	if (silence == RTU_IDLE && is_sound(data, size))
		return request_piece(data, size, address);
	return (struct rtu_piece){ RTU_INCOMPLETE, 0 };
}

/*
 * How much of @data lies before a request that ends it. A master that waits for us falls silent, so
 * only there do we look: anywhere else, a request could be the data of a damaged frame.
 */
static size_t measure_garbage(const uint8_t *data, size_t size, uint8_t address)
{
	for (size_t start = 1; start + RTU_MIN_FRAME <= size; start++) {
		const uint8_t *tail = data + start;
		size_t rest = size - start;

		if (request_piece(tail, rest, address).kind == RTU_REQUEST &&
		    function_of(tail) != &unknown &&
		    match(function_of(tail)->request, tail, rest, RTU_IDLE) == rest)
			return start;
	}
	return size;
}

struct rtu_piece rtu_scan(const uint8_t *data, size_t size, uint8_t address,
			  enum rtu_silence silence)
{
	struct rtu_piece piece = { RTU_INCOMPLETE, 0 };

	if (size >= RTU_MIN_FRAME)
		piece = scan_head(data, size, address, silence);
	if (piece.kind != RTU_INCOMPLETE || !size)
		return piece;
	if (silence == RTU_IDLE)
		return (struct rtu_piece){ RTU_GARBLED, measure_garbage(data, size, address) };
	if (size >= RTU_SCAN_BYTES)
		return (struct rtu_piece){ RTU_GARBLED, size - RTU_MAX_FRAME };
	return piece;
}

size_t rtu_finish_frame(uint8_t address, uint8_t *frame, size_t pdu_size)
{
	size_t size = RTU_ADDRESS_BYTES + pdu_size;
	uint16_t sum;

	frame[0] = address;
	sum = crc(frame, size);
	frame[size++] = (uint8_t)sum;
	frame[size++] = (uint8_t)(sum >> 8);
	return size;
}
