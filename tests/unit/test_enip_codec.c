// SPDX-License-Identifier: GPL-2.0
/* EtherNet/IP's frames, paths and opens, and the timing of a stream of inputs. */
#include "common/clock.h"
#include "common/hex.h"
#include "daemon/enip/producer.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#define MAX_BYTES 128

/* Owner, 10 ms both ways, times 16, scheduled, unicast, for 3 output and 5 input bytes. */
#define OPEN_START "0a0e 00000000 44332211 3412 0100 78563412 02 000000 "
#define OPEN_FLOWS "10270000 0948 10270000 0748 "
#define OPEN_PATH "04 2004 2403 2c02 2c01"
#define OPEN OPEN_START OPEN_FLOWS "01 " OPEN_PATH

static const struct identity identity = { .vendor = 741,
					  .device_type = 12,
					  .product_code = 0xa000 };
static const struct offer offer = {
	.identity = &identity,
	.assemblies = { .bytes = { 5, 3 }, .run_idle = { false, true }, .min_rpi_us = 1000 },
};

/* The bytes end with their buffer, so that the sanitizer sees any read beyond them. */
static struct reader place(const uint8_t *data, size_t size)
{
	static uint8_t room[MAX_BYTES];

	return reader_of(memmove(room + MAX_BYTES - size, data, size), size);
}

static struct reader hex(const char *text)
{
	uint8_t data[MAX_BYTES];
	int size = hex_parse(text, data, sizeof(data));

	assert_true(size >= 0);
	return place(data, (size_t)size);
}

static void assert_holds(struct reader found, const char *text)
{
	uint8_t expected[MAX_BYTES];

	assert_int_equal(found.left, hex_parse(text, expected, sizeof(expected)));
	assert_memory_equal(found.at, expected, found.left);
}

static void a_frame_is_measured_by_its_length(void **state)
{
	struct reader frame =
		hex("6500 0400 00000000 00000000 0102030405060708 00000000 01000000 63");

	(void)state;
	for (size_t size = 0; size <= frame.left; size++)
		assert_int_equal(encap_measure(frame.at, size), size < 28 ? 0 : 28);
	frame = hex("6f00 ffff 00000000 00000000 0102030405060708 00000000");
	assert_int_equal(encap_measure(frame.at, frame.left), 24);
}

static void a_reply_repeats_command_and_context(void **state)
{
	struct reader frame = hex("0400 0000 00000000 00000000 0102030405060708 00000000");
	struct encap_header header = encap_take_header(&frame);
	uint8_t bytes[ENCAP_MAX_FRAME];
	struct packer reply = encap_begin_reply(bytes);

	(void)state;
	encap_put_services(&reply);
	assert_holds(reader_of(bytes, encap_end_reply(&reply, &header, ENCAP_OK)),
		     "0400 1a00 00000000 00000000 0102030405060708 00000000 "
		     "0100 0001 1400 0100 2001 436f6d6d756e69636174696f6e730000");
}

static void items_are_read_whole_or_not_at_all(void **state)
{
	static const char *const wrong[] = {
		"01000000 0000 0200 0000 0000 b200 0200 0e00", /* another interface */
		"00000000 0000 0100 0000 0000",
		"00000000 0000 0200 b200 0200 0e00 0000 0000",
		"00000000 0000 0200 0000 0200 0000 b200 0200 0e00",
		"00000000 0000 0200 0000 0000 b200 0300 0e00",
		"00000000 0000 0200 0000 0000 b200 0100 0e00",
		"00000000 0000 0300 0000 0000 b200 0200 0e00",
		"00000000 0000 0300 0000 0000 b200 0200 0e00 0180 0400 0002 08af",
	};
	struct encap_message message;

	(void)state;
	assert_true(encap_read_message(hex("00000000 0000 0300 0000 0000 b200 0200 0e00 "
					   "0180 1000 0002 08af c0a80001 0000000000000000"),
				       false, &message));
	assert_int_equal(message.port, 2223);
	assert_holds(message.cip, "0e00");
	assert_true(encap_read_message(
		hex("00000000 0000 0200 a100 0400 78563412 b100 0400 0700 0e00"), true, &message));
	assert_int_equal(message.connection_id, 0x12345678);
	assert_int_equal(message.count, 7);
	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_false(encap_read_message(hex(wrong[i]), false, &message));
}

static void groups_follow_from_the_host_part(void **state)
{
	(void)state;
	assert_int_equal(encap_first_group(0xc0a84d0a, 0xffffff00), 0xefc00220);
	assert_int_equal(encap_first_group(0x0a000401, 0xffff0000), 0xefc00100);
}

static void a_path_takes_every_width_but_only_one_order(void **state)
{
	static const char *const same[] = {
		"0e03 2071 2402 3005",
		"0e06 21007100 25000200 31000500",
		"0e05 2071 260002000000 3005",
		"0e08 3404 0000 0000 0000 0000 2071 2402 3005",
	};
	static const char *const wrong[] = {
		"0e",	     "0e00",	       "0e02 2071",	 "0e02 2402 2071",
		"0e01 2100", "0e02 2071 3005", "0e02 9102 4142", "0e04 2071 2402 3005 3005",
	};
	struct cip_request request;

	(void)state;
	for (size_t i = 0; i < sizeof(same) / sizeof(same[0]); i++) {
		assert_true(cip_read_request(hex(same[i]), &request));
		assert_true(request.class == 0x71 && request.instance == 2 &&
			    request.attribute == 5);
	}
	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_false(cip_read_request(hex(wrong[i]), &request));
}

static void keys_match_exactly_or_compatibly(void **state)
{
	static const struct {
		struct cip_key key;
		unsigned int cause;
	} cases[] = {
		{ { 0 }, 0 },
		{ { 741, 12, 0xa000, 1, 1, false }, 0 },
		{ { 741, 12, 0xa000, 1, 0, false }, 0 },
		{ { 0, 0, 0, 0, 9, false }, 0 },
		{ { 0, 0, 0, 1, 1, true }, 0 },
		{ { .vendor = 1 }, 0x0114 },
		{ { .product_code = 1 }, 0x0114 },
		{ { .device_type = 7 }, 0x0115 },
		{ { 0, 0, 0, 9, 0, false }, 0x0116 },
		{ { 0, 0, 0, 1, 0, true }, 0x0116 },
		{ { 0, 0, 0, 1, 255, true }, 0x0116 },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++)
		assert_int_equal(cip_check_key(&cases[i].key, &identity), cases[i].cause);
}

static void small_and_large_opens_say_the_same(void **state)
{
	static const char *const opens[] = {
		OPEN,
		OPEN_START "10270000 09000048 10270000 07000048 01 " OPEN_PATH,
	};

	(void)state;
	for (int large = 0; large < 2; large++) {
		uint8_t bytes[MAX_BYTES];
		struct packer reply = packer_of(bytes, sizeof(bytes));
		struct refusal refusal = { 0 };
		struct forward_open open;
		struct terms terms;

		assert_int_equal(forward_read_open(hex(opens[large]), large, &open), CIP_OK);
		assert_true(admission_judge(&offer, &open, &terms, &refusal));
		assert_int_equal(terms.kind, KIND_EXCLUSIVE_OWNER);
		assert_int_equal(terms.timeout_ns, 160 * NS_PER_MS);
		assert_int_equal(open.produced.priority, 2);
		forward_put_opened(&reply, &open);
		assert_holds(reader_of(bytes, reply.size),
			     "00000000 44332211 3412 0100 78563412 10270000 10270000 0000");
	}
}

static void a_refusal_has_the_finest_code_and_the_right_size(void **state)
{
	static const struct {
		const char *rest;
		unsigned int cause;
		int size;
	} cases[] = {
		{ "10270000 0348 10270000 0748 01 " OPEN_PATH, 0x0127, 9 },
		{ "10270000 0948 10270000 0548 01 " OPEN_PATH, 0x0128, 7 },
		{ "10270000 0948 10270000 064a 01 " OPEN_PATH, 0x0128, 7 },
		{ "10270000 0948 e7030000 0748 01 " OPEN_PATH, 0x0111, -1 },
		{ "10270000 0908 10270000 0708 01 " OPEN_PATH, 0x0132, -1 },
		{ "10270000 0928 10270000 0748 01 " OPEN_PATH, 0x0123, -1 },
		{ "10270000 09c8 10270000 0748 01 " OPEN_PATH, 0x0125, -1 },
		{ OPEN_FLOWS "00 " OPEN_PATH, 0x011c, -1 },
		{ OPEN_FLOWS "11 04 430b 2004 2c02 2c01", 0x011b, -1 },
		{ OPEN_FLOWS "01 03 2004 2c07 2c01", 0x012a, -1 },
		{ OPEN_FLOWS "01 03 2004 2c02 2c07", 0x012b, -1 },
		{ OPEN_FLOWS "01 03 2004 2c01 2c02", 0x012f, -1 },
		{ OPEN_FLOWS "01 05 2004 2c02 2c01 8001 0000", 0x0126, 0 },
		{ OPEN_FLOWS "01 04 2004 2c02 2c01 8001", 0x0315, -1 },
		{ OPEN_FLOWS "01 04 0103 2004 2c02 2c01", 0x0312, -1 },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		char text[HEX_TEXT_BYTES(MAX_BYTES)] = OPEN_START;
		struct refusal refusal = { 0 };
		struct forward_open open;
		struct terms terms;

		memcpy(text + strlen(text), cases[i].rest, strlen(cases[i].rest));
		assert_int_equal(forward_read_open(hex(text), false, &open), CIP_OK);
		assert_false(admission_judge(&offer, &open, &terms, &refusal));
		assert_int_equal(refusal.cause, cases[i].cause);
		assert_int_equal(refusal.has_size ? refusal.size : -1, cases[i].size);
	}
}

/* An open that is admitted must never make us take or send another size than the rack's. */
static void damaged_opens_stay_within_their_bytes(void **state)
{
	unsigned short random[3] = { 1, 2, 3 };
	unsigned int admitted = 0;

	(void)state;
	for (int round = 0; round < 20000; round++) {
		struct reader whole = hex(OPEN);
		size_t size = round % 4 ? whole.left : nrand48(random) % whole.left;
		struct refusal refusal = { 0 };
		uint8_t bytes[MAX_BYTES];
		struct forward_open open;
		struct terms terms;

		memcpy(bytes, whole.at, whole.left);
		for (int i = 0; i < 3; i++)
			bytes[nrand48(random) % whole.left] = (uint8_t)nrand48(random);
		if (forward_read_open(place(bytes, size), false, &open) != CIP_OK ||
		    !admission_judge(&offer, &open, &terms, &refusal))
			continue;
		admitted++;
		assert_true(terms.kind != KIND_EXCLUSIVE_OWNER || open.consumed.size >= 9);
		assert_true(terms.kind == KIND_CLASS_3 || terms.produced.size == 7);
	}
	assert_in_range(admitted, 100, 15000);
}

static void an_unconnected_send_pads_an_odd_message(void **state)
{
	struct reader message;
	unsigned int words;

	(void)state;
	assert_int_equal(forward_unwrap(hex("0a0e 0300 aabbcc 00 0100 0100"), &message, &words), 0);
	assert_holds(message, "aabbcc");
	assert_int_equal(forward_unwrap(hex("0a0e 0200 aabb 0100 0200"), &message, &words), 0x0311);
	assert_int_equal(forward_unwrap(hex("0a0e 0900 aabb 0000"), &message, &words), 0x0205);
}

static struct producer producer;
static uint8_t packet[ENCAP_MAX_IO_PACKET];

static void start_producer(uint32_t inhibit_us)
{
	const struct flow flow = { .id = 0x11223344, .rpi_us = 10000 };
	const struct terms terms = { .produced = { .bytes = 1, .size = 3 },
				     .inhibit_us = inhibit_us };

	producer_start(&producer, &flow, &terms, 300 * NS_PER_US);
}

static struct reader turn_at(uint64_t microseconds, uint8_t input)
{
	return reader_of(packet,
			 producer_take_turn(&producer, &input, microseconds * NS_PER_US, packet));
}

static void lateness_moves_no_cyclic_deadline(void **state)
{
	(void)state;
	start_producer(0);
	assert_int_equal(turn_at(999, 0xaa).left, 0);
	assert_holds(turn_at(1700, 0xaa), "0200 0280 0800 44332211 01000000 b100 0300 0100 aa");
	producer_note_change(&producer);
	assert_int_equal(producer_deadline(&producer), 11 * NS_PER_MS);
	assert_holds(turn_at(45000, 0xaa), "0200 0280 0800 44332211 02000000 b100 0300 0200 aa");
	assert_int_equal(producer_deadline(&producer), 51 * NS_PER_MS);
}

static void a_change_waits_only_for_the_inhibit_time(void **state)
{
	(void)state;
	start_producer(2000);
	assert_holds(turn_at(1000, 0), "0200 0280 0800 44332211 01000000 b100 0300 0100 00");
	producer_note_change(&producer);
	assert_int_equal(turn_at(2999, 0xbb).left, 0);
	assert_holds(turn_at(3000, 0xbb), "0200 0280 0800 44332211 02000000 b100 0300 0200 bb");
	producer_note_change(&producer);
	assert_int_equal(turn_at(6000, 0xbb).left, 0);
	assert_int_equal(producer_deadline(&producer), 13 * NS_PER_MS);
	/* The count says that the data is not new. */
	assert_holds(turn_at(13000, 0xbb), "0200 0280 0800 44332211 03000000 b100 0300 0200 bb");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_frame_is_measured_by_its_length),
		cmocka_unit_test(a_reply_repeats_command_and_context),
		cmocka_unit_test(items_are_read_whole_or_not_at_all),
		cmocka_unit_test(groups_follow_from_the_host_part),
		cmocka_unit_test(a_path_takes_every_width_but_only_one_order),
		cmocka_unit_test(keys_match_exactly_or_compatibly),
		cmocka_unit_test(small_and_large_opens_say_the_same),
		cmocka_unit_test(a_refusal_has_the_finest_code_and_the_right_size),
		cmocka_unit_test(damaged_opens_stay_within_their_bytes),
		cmocka_unit_test(an_unconnected_send_pads_an_odd_message),
		cmocka_unit_test(lateness_moves_no_cyclic_deadline),
		cmocka_unit_test(a_change_waits_only_for_the_inhibit_time),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
