// SPDX-License-Identifier: GPL-2.0
/* CC-Link's state machine on a clock of our own, and its codecs on damaged frames. */
#include "common/hex.h"
#include "daemon/cclink/binding.h"
#include "daemon/cclink/search_frame.h"
#include "daemon/cclink/slmp_commands.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#define MASTER 0xc0a80327
#define SLAVE 0xc0a80301
#define TIMEOUT_AT 55
#define ROUNDS 50000
#define MS(count) ((count)*NS_PER_MS)

/* One station, with 100 ms x 3; its outputs follow. */
static const char cyclic_start[] = "500000ffff0300 8600 0000700e0000 0200 0000 2400"
				   "0000000000000000000000000000 0100 0000 0000000000000000"
				   "2703a8c0 0100 0200 6400 0300 0200 0100 0000 0000 0103a8c0";

static const struct cclink_identity identity = { .type_name = "M9289" };

struct frame {
	uint8_t data[CYCLIC_MAX_FRAME];
	size_t size;
};

static struct frame frame_of(const char *hex, size_t zeroes)
{
	struct frame frame = { .size = 0 };
	int size = hex_parse(hex, frame.data, sizeof(frame.data));

	assert_true(size > 0);
	frame.size = (size_t)size + zeroes;
	return frame;
}

static struct cyclic_request request_with_timeout(const char *value_and_count)
{
	struct frame frame = frame_of(cyclic_start, 72);
	struct cyclic_request request;

	assert_int_equal(hex_parse(value_and_count, frame.data + TIMEOUT_AT, 4), 4);
	assert_null(cyclic_read_request(frame.data, frame.size, MASTER, SLAVE, &request));
	return request;
}

static enum verdict judge(struct binding *binding, struct cyclic_request request, bool exchanging,
			  uint64_t now)
{
	request.exchanging = exchanging;
	binding_expire(binding, now);
	return binding_judge(binding, &request, 1, now);
}

static void the_timeout_is_value_times_count_from_the_last_request(void **state)
{
	static const struct {
		const char *fields;
		uint64_t ms;
	} cases[] = {
		{ "6400 0300", 300 },
		{ "0000 0200", 1000 },
		{ "0a00 0000", 30 },
		{ "ffff ffff", UINT64_C(4294836225) },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct cyclic_request request = request_with_timeout(cases[i].fields);
		struct binding binding = { .state = BINDING_FREE };
		uint64_t almost = MS(cases[i].ms) - 1;

		assert_int_equal(judge(&binding, request, false, 0), VERDICT_BOUND);
		assert_int_equal(judge(&binding, request, false, almost), VERDICT_WAITING);
		assert_int_equal(judge(&binding, request, true, 2 * almost), VERDICT_EXCHANGE);
		assert_int_equal(judge(&binding, request, true, 3 * almost), VERDICT_EXCHANGE);
		assert_int_equal(judge(&binding, request, true, 4 * almost + 1),
				 VERDICT_SLAVE_DUPLICATION);
	}
}

static void a_farewell_lasts_two_and_a_half_seconds(void **state)
{
	struct cyclic_request request = request_with_timeout("6400 0300");
	struct binding binding = { .state = BINDING_FREE };

	(void)state;
	judge(&binding, request, false, 0);
	binding_withdraw(&binding, CYCLIC_SLAVE_LEAVES, MS(100));
	binding_withdraw(&binding, CYCLIC_SLAVE_FAULT, MS(200));
	assert_int_equal(binding_judge(&binding, &request, 0, MS(300)), VERDICT_NOT_OURS);
	assert_int_equal(judge(&binding, request, true, MS(2599)), VERDICT_FAREWELL);
	assert_int_equal(binding.farewell, 0xcfff);
	assert_int_equal(judge(&binding, request, true, MS(2600)), VERDICT_SLAVE_DUPLICATION);
}

static void each_bit_of_the_mac_address_has_its_delay(void **state)
{
	(void)state;
	for (unsigned int bit = 0; bit < 8; bit++)
		assert_int_equal(search_delay_ms((uint8_t[ETH_ALEN]){ [5] = (uint8_t)(1 << bit) }),
				 512 >> bit);
	assert_int_equal(search_delay_ms((uint8_t[]){ 0xff, 0xff, 0xff, 0xff, 0xfd, 0 }), 2);
	assert_int_equal(search_delay_ms((uint8_t[]){ 0, 0, 0, 0, 0x02, 0 }), 1);
}

/* Each of these returns whether it took the frame for a sound one. */

static bool try_cyclic(const uint8_t *data, size_t size)
{
	struct cyclic_request request;

	if (cyclic_read_request(data, size, MASTER, SLAVE, &request))
		return false;
	for (enum link_area area = 0; request.first && area < LINK_AREA_COUNT; area++)
		assert_true(request.outputs[area] + link_area_bytes(area, request.stations) <=
			    data + size);
	return true;
}

static void read_device(void *context, enum direction direction, enum link_area area,
			uint8_t device[LINK_MAX_BYTES])
{
	(void)context;
	memset(device, (int)(direction + area), (size_t)LINK_MAX_BYTES);
}

static enum slmp_end write_device(void *context, enum link_area area, struct bit_range range,
				  const uint8_t *values)
{
	uint8_t copy[LINK_MAX_BYTES];

	(void)context;
	assert_true(range.first + range.count <= (area == LINK_BITS ? 256 : 2048));
	memcpy(copy, values, (range.count + 7) / 8);
	return SLMP_OK;
}

static bool try_slmp(const uint8_t *data, size_t size)
{
	static const struct slmp_target target = { &identity, 4, read_device, write_device, NULL };
	uint8_t response[SLMP_MAX_FRAME];
	struct slmp_request request;
	size_t end_at;

	assert_true(slmp_measure(data, size) <= (ssize_t)size);
	if (!slmp_read_request(data, size, &request))
		return false;
	end_at = request.header.has_serial ? 13 : 9;
	size = slmp_answer(&target, &request, response);
	assert_int_equal(size, end_at + response[end_at - 2] + response[end_at - 1] * 256UL);
	return !response[end_at + 1];
}

static bool try_search(const uint8_t *data, size_t size)
{
	struct search_request request;

	return search_read_request(data, size, &request) >= SEARCH_NODES;
}

/* Each try has memory of its very size, so that the sanitizer sees a read past the end. */
static void damage(bool (*try)(const uint8_t *data, size_t size), struct frame sound)
{
	unsigned short seed[3] = { 1, 2, 3 };
	unsigned int taken = 0;

	assert_true(try(sound.data, sound.size));
	for (unsigned int round = 0; round < ROUNDS; round++) {
		size_t size = round % 4 ? sound.size : 1 + (size_t)nrand48(seed) % (sound.size + 8);
		uint8_t *data = malloc(size);

		assert_non_null(data);
		memcpy(data, sound.data, size);
		for (unsigned int flips = round % 3; flips; flips--)
			data[(size_t)nrand48(seed) % size] ^= (uint8_t)nrand48(seed);
		taken += try(data, size);
		free(data);
	}
	assert_in_range(taken, 1, ROUNDS - 1);
}

static void damaged_frames_are_never_read_past_their_end(void **state)
{
	(void)state;
	damage(try_cyclic, frame_of(cyclic_start, 72));
	damage(try_slmp, frame_of("500000ffff0300 0e00 0400 0114 0100 0100009d 0300 1010", 0));
	damage(try_slmp,
	       frame_of("540001000000 00ffff0300 0e00 0000 0104 0200 00010000b400 0800", 0));
	damage(try_search, frame_of("540001000000 00ffff0300 2d00 0000 310e 0000 010203040506 04"
				    "2703a8c0 060504030201 04 0103a8c0 00ffffff ffffffff 00 04"
				    "ffffffffffff 01",
				    0));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_timeout_is_value_times_count_from_the_last_request),
		cmocka_unit_test(a_farewell_lasts_two_and_a_half_seconds),
		cmocka_unit_test(each_bit_of_the_mac_address_has_its_delay),
		cmocka_unit_test(damaged_frames_are_never_read_past_their_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
