// SPDX-License-Identifier: GPL-2.0
/* Examples and limits are from the Modbus Application Protocol Specification V1.1b3. */
#include "common/hex.h"
#include "daemon/modbus/mbap.h"
#include "daemon/modbus/pdu.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

struct bytes {
	uint8_t data[MBAP_MAX_FRAME];
	size_t size;
};

static struct bytes hex(const char *text)
{
	struct bytes bytes = { .size = 0 };
	int size = hex_parse(text, bytes.data, sizeof(bytes.data));

	assert_true(size >= 0);
	bytes.size = (size_t)size;
	return bytes;
}

/* Decodes from a block of the exact size, so that the sanitizer sees any read beyond it. */
static enum pdu_exception decode(struct bytes pdu, struct pdu_request *request)
{
	uint8_t *exact = malloc(pdu.size ?: 1);
	enum pdu_exception exception;

	assert_non_null(exact);
	memcpy(exact, pdu.data, pdu.size);
	exception = pdu_decode(exact, pdu.size, request);
	free(exact);
	return exception;
}

static void assert_bytes(const uint8_t *data, size_t size, const char *text)
{
	struct bytes expected = hex(text);

	assert_int_equal(size, expected.size);
	assert_memory_equal(data, expected.data, size);
}

static void assert_range(struct pdu_range range, struct pdu_range expected)
{
	assert_int_equal(range.count, expected.count);
	assert_int_equal(range.address, expected.address);
	assert_int_equal(range.table, expected.table);
}

static const struct example {
	const char *request, *reply;
	struct pdu_range read, write;
	const char *values; /* that are read, as the image holds them */
	const char *written;
} examples[] = {
	{ "01 0013 0013", "01 03 cd6b05", .read = { PDU_COILS, 19, 19 }, .values = "cd6bfd" },
	{ "02 00c4 0016", "02 03 acdb35", .read = { PDU_DISCRETE_INPUTS, 196, 22 },
	  .values = "acdb35" },
	{ "03 006b 0003", "03 06 022b 0000 0064", .read = { PDU_HOLDING_REGISTERS, 107, 3 },
	  .values = "2b02 0000 6400" },
	{ "04 0008 0001", "04 02 000a", .read = { PDU_INPUT_REGISTERS, 8, 1 }, .values = "0a00" },
	{ "05 00ac ff00", "05 00ac ff00", .write = { PDU_COILS, 172, 1 }, .written = "01" },
	{ "05 00ac 0000", "05 00ac 0000", .write = { PDU_COILS, 172, 1 }, .written = "00" },
	{ "06 0001 0003", "06 0001 0003", .write = { PDU_HOLDING_REGISTERS, 1, 1 },
	  .written = "0300" },
	{ "0f 0013 000a 02 cd01", "0f 0013 000a", .write = { PDU_COILS, 19, 10 },
	  .written = "cd01" },
	{ "10 0001 0002 04 000a 0102", "10 0001 0002", .write = { PDU_HOLDING_REGISTERS, 1, 2 },
	  .written = "0a00 0201" },
	{ "17 0003 0006 000e 0003 06 00ff 00ff 00ff", "17 0c 00fe 0acd 0001 0003 000d 00ff",
	  .read = { PDU_HOLDING_REGISTERS, 3, 6 }, .write = { PDU_HOLDING_REGISTERS, 14, 3 },
	  .values = "fe00 cd0a 0100 0300 0d00 ff00", .written = "ff00 ff00 ff00" },
	{ "16 0004 00f2 0025", "16 0004 00f2 0025", .write = { PDU_HOLDING_REGISTERS, 4, 1 } },
};

#define EXAMPLE_COUNT (sizeof(examples) / sizeof(examples[0]))

static void examples_decode_and_encode(void **state)
{
	(void)state;
	for (const struct example *example = examples; example < examples + EXAMPLE_COUNT;
	     example++) {
		struct bytes values = hex(example->values ?: "");
		struct bytes written = hex(example->written ?: "");
		struct pdu_request request;
		uint8_t reply[PDU_MAX_BYTES];

		memset(reply, 0xff, sizeof(reply));
		assert_int_equal(decode(hex(example->request), &request), PDU_OK);
		assert_range(request.read, example->read);
		assert_range(request.write, example->write);
		assert_memory_equal(request.values, written.data, written.size);
		assert_bytes(reply, pdu_encode_reply(&request, values.data, reply), example->reply);
	}
}

static void any_other_length_is_an_illegal_value(void **state)
{
	(void)state;
	for (size_t i = 0; i < EXAMPLE_COUNT; i++) {
		struct bytes pdu = hex(examples[i].request);
		size_t right = pdu.size;
		struct pdu_request request;

		for (pdu.size = 1; pdu.size <= PDU_MAX_BYTES; pdu.size++)
			assert_int_equal(decode(pdu, &request),
					 pdu.size == right ? PDU_OK : PDU_ILLEGAL_VALUE);
	}
}

static void other_functions_are_illegal_whatever_follows(void **state)
{
	static const uint8_t known[] = { 1, 2, 3, 4, 5, 6, 8, 15, 16, 22, 23, 43 };

	(void)state;
	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		struct bytes pdu = { .data = { (uint8_t)code }, .size = 1 };
		struct pdu_request request;

		assert_int_equal(decode(pdu, &request), memchr(known, (int)code, sizeof(known)) ?
								PDU_ILLEGAL_VALUE :
								PDU_ILLEGAL_FUNCTION);
		assert_int_equal(request.function, code);
	}
}

static void quantities_have_their_limits(void **state)
{
	static const struct {
		const char *before, *after; /* the quantity */
		unsigned int limit;
		unsigned int written_bits; /* of each item, if a byte count and values follow */
	} cases[] = {
		{ "01 0000", "", 2000, 0 },
		{ "02 0000", "", 2000, 0 },
		{ "03 0000", "", 125, 0 },
		{ "04 0000", "", 125, 0 },
		{ "0f 0000", "", 1968, 1 },
		{ "10 0000", "", 123, 16 },
		{ "17 0000", "0000 0001 02 0000", 125, 0 },
		{ "17 0000 0001 0000", "", 121, 16 },
	};
	static const uint8_t values[PDU_MAX_VALUE_BYTES];

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		const struct bytes before = hex(cases[i].before), after = hex(cases[i].after);

		for (unsigned int quantity = 0; quantity <= UINT16_MAX; quantity++) {
			bool valid = quantity >= 1 && quantity <= cases[i].limit;
			uint8_t byte_count = (uint8_t)((quantity * cases[i].written_bits + 7) / 8);
			struct bytes pdu = before;
			struct pdu_request request;
			uint8_t reply[PDU_MAX_BYTES];

			pdu_put16(pdu.data + pdu.size, quantity);
			memcpy(pdu.data + pdu.size + 2, after.data, after.size);
			pdu.size += 2 + after.size;
			if (cases[i].written_bits) {
				pdu.data[pdu.size] = byte_count;
				pdu.size += 1U + byte_count;
			}
			if (pdu.size > PDU_MAX_BYTES)
				pdu.size = PDU_MAX_BYTES;
			assert_int_equal(decode(pdu, &request), valid ? PDU_OK : PDU_ILLEGAL_VALUE);
			if (valid)
				assert_in_range(pdu_encode_reply(&request, values, reply), 3, 252);
		}
	}
}

static void wrong_byte_counts_and_coil_values_are_illegal(void **state)
{
	static const char *const requests[] = {
		"05 0000 00ff",
		"05 0000 ff01",
		"0f 0000 0009 01 ffff",
		"0f 0000 0008 02 ffff",
		"10 0000 0001 01 0000",
		"10 0000 0002 02 0000",
		"17 0000 0001 0000 0001 04 0000",
	};
	struct pdu_request request;

	(void)state;
	for (size_t i = 0; i < sizeof(requests) / sizeof(requests[0]); i++)
		assert_int_equal(decode(hex(requests[i]), &request), PDU_ILLEGAL_VALUE);
}

static void masks_keep_and_set_bits_of_both_bytes(void **state)
{
	struct bytes value = hex("1234");
	struct pdu_request request;

	(void)state;
	assert_int_equal(decode(hex("16 0004 0ff2 a525"), &request), PDU_OK);
	pdu_apply_masks(&request, value.data);
	assert_bytes(value.data, value.size, "17a4");
}

static void diagnostics_take_any_data_after_their_code(void **state)
{
	struct bytes pdu = hex("08 0102 a537");
	struct pdu_request request;
	uint8_t reply[PDU_MAX_BYTES];

	(void)state;
	pdu.size = 2;
	assert_int_equal(decode(pdu, &request), PDU_ILLEGAL_VALUE);
	for (pdu.size = 3; pdu.size <= PDU_MAX_BYTES; pdu.size++) {
		assert_int_equal(decode(pdu, &request), PDU_OK);
		assert_int_equal(request.code, 0x0102);
		assert_int_equal(pdu_encode_reply(&request, NULL, reply), pdu.size);
		assert_memory_equal(reply, pdu.data, pdu.size);
	}
}

static void identification_streams_or_picks_objects(void **state)
{
	static const char *const objects[PDU_OBJECT_COUNT] = { "A", "BC", "D", NULL, "E" };
	static const char *const cases[][2] = {
		{ "2b 0e 01 00", "2b 0e 01 82 00 00 03 000141 01024243 020144" },
		{ "2b 0e 01 02", "2b 0e 01 82 00 00 01 020144" },
		{ "2b 0e 01 04", "2b 0e 01 82 00 00 03 000141 01024243 020144" },
		{ "2b 0e 02 02", "2b 0e 02 82 00 00 02 020144 040145" },
		{ "2b 0e 03 80", "2b 0e 03 82 00 00 04 000141 01024243 020144 040145" },
		{ "2b 0e 04 01", "2b 0e 04 82 00 00 01 01024243" },
		{ "2b 0e 04 03", "ab 02" },
		{ "2b 0e 04 ff", "ab 02" },
		{ "2b 0e 00 00", "ab 03" },
		{ "2b 0e 05 00", "ab 03" },
		{ "2b 0e 01", "ab 03" },
		{ "2b 0e 01 00 00", "ab 03" },
		{ "2b 0d", "ab 01" },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct pdu_request request;
		enum pdu_exception exception = decode(hex(cases[i][0]), &request);
		uint8_t reply[PDU_MAX_BYTES];
		size_t size = exception ? pdu_encode_exception(request.function, exception, reply) :
					  pdu_encode_identity(&request, objects, reply);

		assert_bytes(reply, size, cases[i][1]);
	}
}

static void an_exception_sets_the_high_bit(void **state)
{
	uint8_t reply[PDU_MAX_BYTES];

	(void)state;
	assert_bytes(reply, pdu_encode_exception(0x01, PDU_ILLEGAL_ADDRESS, reply), "81 02");
	assert_bytes(reply, pdu_encode_exception(0x90, PDU_ILLEGAL_FUNCTION, reply), "90 01");
}

static void a_frame_is_measured_once_it_is_whole(void **state)
{
	struct bytes stream = hex("1501 0000 0006 ff 03 0004 0001  1502 0000");

	(void)state;
	for (size_t size = 0; size <= stream.size; size++)
		assert_int_equal(mbap_measure(stream.data, size), size < 12 ? 0 : 12);
}

static void impossible_headers_are_no_frame(void **state)
{
	struct bytes frame = hex("0000 0100 0006");

	(void)state;
	assert_int_equal(mbap_measure(frame.data, frame.size), -1);
	pdu_put16(frame.data + 2, 0);
	for (ssize_t length = 0; length <= UINT16_MAX; length++) {
		pdu_put16(frame.data + 4, (unsigned int)length);
		assert_int_equal(mbap_measure(frame.data, MBAP_MAX_FRAME),
				 length >= 2 && length <= 254 ? 6 + length : -1);
	}
}

static void a_reply_echoes_the_transaction_and_the_unit(void **state)
{
	struct bytes request = hex("1501 0000 0006 ff 03 0004 0001");
	struct bytes reply = hex("aaaa aaaa aaaa aa 03 02 1234");

	(void)state;
	assert_bytes(reply.data, mbap_finish_reply(request.data, reply.data, 4),
		     "1501 0000 0005 ff 03 02 1234");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(examples_decode_and_encode),
		cmocka_unit_test(any_other_length_is_an_illegal_value),
		cmocka_unit_test(other_functions_are_illegal_whatever_follows),
		cmocka_unit_test(quantities_have_their_limits),
		cmocka_unit_test(wrong_byte_counts_and_coil_values_are_illegal),
		cmocka_unit_test(masks_keep_and_set_bits_of_both_bytes),
		cmocka_unit_test(diagnostics_take_any_data_after_their_code),
		cmocka_unit_test(identification_streams_or_picks_objects),
		cmocka_unit_test(an_exception_sets_the_high_bit),
		cmocka_unit_test(a_frame_is_measured_once_it_is_whole),
		cmocka_unit_test(impossible_headers_are_no_frame),
		cmocka_unit_test(a_reply_echoes_the_transaction_and_the_unit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
