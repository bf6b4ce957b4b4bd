// SPDX-License-Identifier: GPL-2.0
/* The frames are the examples in the M9289's manual, with the CRC of its exception corrected. */
#include "common/hex.h"
#include "daemon/modbus/rtu_frame.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define US 0x63
#define NEIGHBOUR 0x20
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define WRITE "63 06 0800 00ff c3a8"

static const char *const requests[] = {
	"63 01 1000 0010 3144",
	"63 02 0000 0010 7184",
	"63 03 1000 0001 8888",
	"63 04 1000 0001 3d48",
	"63 05 1000 ff00 80b8",
	WRITE,
	"63 0f 1000 0010 02 0f00 4773",
	"63 10 0800 0001 02 00ff deb2",
	"63 17 0000 0001 0800 0001 02 00ff 1bcc",
};

static const char *const replies[] = {
	"63 01 02 0000 4034", "63 02 02 0000 4070",   "63 03 02 02e5 8167",
	"63 04 02 02e5 8013", "63 0f 1000 0010 5885", "63 10 0800 0001 0beb",
	"63 17 02 00ff 043c", "07 08 0000 1122 6c24", "07 81 02 2190",
};

struct line {
	uint8_t data[RTU_SCAN_BYTES];
	size_t size;
};

static size_t add(struct line *line, const char *hex)
{
	int size = hex_parse(hex, line->data + line->size, sizeof(line->data) - line->size);

	assert_true(size >= 0);
	line->size += (size_t)size;
	return (size_t)size;
}

static size_t add_frame(struct line *line, uint8_t address, const char *pdu)
{
	size_t start = line->size++;
	size_t size = rtu_finish_frame(address, line->data + start, add(line, pdu));

	line->size = start + size;
	return size;
}

/* Scans a block of the exact size, so that the sanitizer sees any read beyond it. */
static struct rtu_piece scan(const uint8_t *data, size_t size, uint8_t address,
			     enum rtu_silence silence)
{
	uint8_t *exact = malloc(size ?: 1);
	struct rtu_piece piece;

	assert_non_null(exact);
	memcpy(exact, data, size);
	piece = rtu_scan(exact, size, address, silence);
	free(exact);
	return piece;
}

/* Takes the piece off the line. */
static void expect_piece(struct line *line, uint8_t address, enum rtu_silence silence,
			 enum rtu_kind kind, size_t size)
{
	struct rtu_piece piece = scan(line->data, line->size, address, silence);

	assert_int_equal(piece.kind, kind);
	assert_int_equal(piece.size, size);
	line->size -= size;
	memmove(line->data, line->data + size, line->size);
}

static void check_crc(const char *hex)
{
	struct line line = { .size = 0 };
	uint8_t frame[RTU_MAX_FRAME] = { 0 };
	size_t size = add(&line, hex);

	memcpy(frame + 1, line.data + 1, size - 3);
	assert_int_equal(rtu_finish_frame(line.data[0], frame, size - 3), size);
	assert_memory_equal(frame, line.data, size);
}

static void frames_get_the_crcs_of_the_manual(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT(requests); i++)
		check_crc(requests[i]);
	for (size_t i = 0; i < COUNT(replies); i++)
		check_crc(replies[i]);
}

static void a_request_ends_with_its_last_byte_and_no_sooner(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT(requests); i++) {
		struct line line = { .size = 0 };
		size_t size = add(&line, requests[i]);

		for (size_t part = 0; part < size; part++)
			assert_int_equal(scan(line.data, part, US, RTU_RESTED).kind,
					 RTU_INCOMPLETE);
		expect_piece(&line, US, RTU_BUSY, RTU_REQUEST, size);
	}
}

static void other_servers_frames_are_told_apart_without_silence(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT(requests); i++) {
		for (size_t j = 0; j < COUNT(replies); j++) {
			struct line line = { .size = 0 };
			size_t request = add(&line, requests[i]);
			size_t reply = add(&line, replies[j]);
			size_t broadcast = add_frame(&line, RTU_BROADCAST, "06 0800 0001");

			expect_piece(&line, NEIGHBOUR, RTU_BUSY, RTU_FOREIGN, request);
			expect_piece(&line, NEIGHBOUR, RTU_BUSY, RTU_FOREIGN, reply);
			expect_piece(&line, NEIGHBOUR, RTU_BUSY, RTU_REQUEST, broadcast);
		}
	}
}

static void a_reply_with_our_address_is_no_request(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT(replies); i++) {
		struct line line = { .size = 0 };
		size_t size = add(&line, replies[i]);

		expect_piece(&line, US, RTU_IDLE, RTU_FOREIGN, size);
	}
}

static void a_function_of_no_fixed_size_ends_at_a_rest(void **state)
{
	static const char *const pdus[] = { "08 0000 1122", "08 0001 55aa ab7b 0126", "41",
					    "64 0102" };

	(void)state;
	for (size_t i = 0; i < COUNT(pdus); i++) {
		struct line line = { .size = 0 };
		size_t size = add_frame(&line, US, pdus[i]);

		expect_piece(&line, US, RTU_BUSY, RTU_INCOMPLETE, 0);
		expect_piece(&line, US, RTU_RESTED, RTU_REQUEST, size);
	}
}

static void only_commands_are_taken_from_a_broadcast(void **state)
{
	struct line line = { .size = 0 };

	(void)state;
	add_frame(&line, RTU_BROADCAST, "03 0800 0001");
	add_frame(&line, RTU_BROADCAST, "05 1000 ff00");
	expect_piece(&line, US, RTU_BUSY, RTU_FOREIGN, 8);
	expect_piece(&line, US, RTU_BUSY, RTU_REQUEST, 8);
}

static void any_flipped_bit_costs_that_frame_and_not_the_next(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT(requests); i++) {
		struct line sound = { .size = 0 };
		size_t size = add(&sound, requests[i]);

		add(&sound, WRITE);
		for (size_t bit = 0; bit < 8 * size; bit++) {
			struct line line = sound;

			line.data[bit / 8] ^= 1 << bit % 8;
			expect_piece(&line, US, RTU_RESTED, RTU_INCOMPLETE, 0);
			expect_piece(&line, US, RTU_IDLE, RTU_GARBLED, size);
			expect_piece(&line, US, RTU_IDLE, RTU_REQUEST, 8);
		}
	}
}

static void a_request_within_another_frame_is_data(void **state)
{
	struct line sound = { .size = 0 };
	size_t size = add_frame(&sound, NEIGHBOUR, "10 0000 0004 08" WRITE);

	(void)state;
	for (size_t part = 0; part < size; part++)
		assert_int_equal(scan(sound.data, part, US, RTU_RESTED).kind, RTU_INCOMPLETE);
	for (size_t damaged = 0; damaged < size; damaged++) {
		struct line line = sound;

		line.data[damaged] ^= 0x10;
		expect_piece(&line, US, RTU_IDLE, RTU_GARBLED, size);
	}
	expect_piece(&sound, US, RTU_BUSY, RTU_FOREIGN, size);
}

static void a_frame_has_at_most_256_bytes(void **state)
{
	(void)state;
	for (size_t pdu_size = 253; pdu_size <= 254; pdu_size++) {
		struct line line = { .data = { 0, 0x10, 8, 0, 0, 123, (uint8_t)(pdu_size - 6) } };

		memset(line.data + 7, 0x55, pdu_size - 6);
		line.size = rtu_finish_frame(US, line.data, pdu_size);
		expect_piece(&line, US, RTU_IDLE, pdu_size == 253 ? RTU_REQUEST : RTU_GARBLED,
			     pdu_size + 3);
	}
}

static void any_bytes_are_used_up(void **state)
{
	unsigned int seed = 1;

	(void)state;
	for (unsigned int round = 0; round < 3000; round++) {
		size_t size = round % 2 ? RTU_SCAN_BYTES : 1 + (size_t)rand_r(&seed) % 300;
		uint8_t data[RTU_SCAN_BYTES];
		struct rtu_piece piece;

		for (size_t i = 0; i < size; i++)
			data[i] = (uint8_t)(rand_r(&seed) % (i % 2 ? 48 : 256));
		piece = scan(data, size, US, round % 2 ? RTU_BUSY : RTU_IDLE);
		assert_in_range(piece.size, 1, size);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(frames_get_the_crcs_of_the_manual),
		cmocka_unit_test(a_request_ends_with_its_last_byte_and_no_sooner),
		cmocka_unit_test(other_servers_frames_are_told_apart_without_silence),
		cmocka_unit_test(a_reply_with_our_address_is_no_request),
		cmocka_unit_test(a_function_of_no_fixed_size_ends_at_a_rest),
		cmocka_unit_test(only_commands_are_taken_from_a_broadcast),
		cmocka_unit_test(any_flipped_bit_costs_that_frame_and_not_the_next),
		cmocka_unit_test(a_request_within_another_frame_is_data),
		cmocka_unit_test(a_frame_has_at_most_256_bytes),
		cmocka_unit_test(any_bytes_are_used_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
