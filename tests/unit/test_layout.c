// SPDX-License-Identifier: GPL-2.0
/* Random racks, from fixed seeds, against a model that lists an image one bit at a time. */
#include "daemon/station/bits.h"
#include "daemon/station/layout.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define SEEDS 400
#define MODEL_BITS (IORAIL_MAX_SLOT * IORAIL_SLOT_BYTES * 8)

/* As the manuals state them. */
static const struct limits {
	const char *profile;
	unsigned int slots, bytes;
} limits[] = {
	{ "native", 63, 4096 }, { "rio3-mbt", 63, 4096 }, { "m9289", 63, 4096 },
	{ "na-9289", 63, 252 }, { "gl-9089", 16, 256 },
};

struct model {
	unsigned int bits;
	struct {
		uint8_t slot; /* 0 for padding */
		uint16_t bit;
	} sources[MODEL_BITS];
};

struct trial {
	unsigned int seed;
	unsigned short random[3];
	const struct limits *limits;
	uint64_t slots;
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
	struct model models[DIRECTION_COUNT];
	enum layout_fault fault;
	struct layout layout;
};

static struct trial trial;

#define check(condition)                                                                           \
	do {                                                                                       \
		if (!(condition))                                                                  \
			fail_msg("seed %u: %s", trial.seed, #condition);                           \
	} while (0)

static unsigned int below(unsigned int limit)
{
	return (unsigned int)nrand48(trial.random) % limit;
}

static void scramble(uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		data[i] = (uint8_t)below(256);
}

static bool get_bit(const uint8_t *data, unsigned int bit)
{
	return data[bit / 8] >> bit % 8 & 1;
}

static void put_bit(uint8_t *data, unsigned int bit, bool value)
{
	data[bit / 8] =
		(uint8_t)((data[bit / 8] & ~(1U << bit % 8)) | (unsigned int)value << bit % 8);
}

static void add_data(unsigned int slot, unsigned int max_bytes, struct iorail_data *shape,
		     struct model *model)
{
	static const uint8_t widths[] = { 1, 1, 8, 16, 32 };
	unsigned int width = widths[below(sizeof(widths))];
	unsigned int channels = below(4) ? below(max_bytes * 8 / width + 1) : 0;

	if (!channels)
		return;
	*shape = (struct iorail_data){
		.type = width >= 16 ? IORAIL_DATA_WORD : IORAIL_DATA_BIT + (width == 8),
		.channel_bits = (uint8_t)width,
		.channels = (uint16_t)channels,
		.size = (uint16_t)((channels * width + 7) / 8),
	};
	for (unsigned int bit = 0; bit < channels * width; bit++) {
		model->sources[model->bits].slot = (uint8_t)slot;
		model->sources[model->bits++].bit = (uint16_t)bit;
	}
	while (model->bits % 8)
		model->bits++;
}

static void begin_trial(unsigned int seed)
{
	static const unsigned int module_bytes[] = { 1, 4, 16, IORAIL_SLOT_BYTES };
	unsigned int last, max_bytes;

	trial = (struct trial){ .seed = seed, .random = { 1, (unsigned short)seed, 7 } };
	trial.limits = &limits[seed % (sizeof(limits) / sizeof(limits[0]))];
	last = below(2) ? IORAIL_MAX_SLOT : 1 + below(18);
	max_bytes = module_bytes[below(4)];
	for (unsigned int slot = 1; slot <= last; slot++) {
		struct iorail_module *module = &trial.modules[slot];

		if (!below(8))
			continue;
		trial.slots |= IORAIL_SLOT_BIT(slot);
		add_data(slot, max_bytes, &module->input, &trial.models[DIRECTION_INPUT]);
		add_data(slot, max_bytes, &module->output, &trial.models[DIRECTION_OUTPUT]);
	}
	trial.fault = layout_compile(&trial.layout, profile_find(trial.limits->profile),
				     trial.slots, trial.modules);
}

static void for_each_image(void (*property)(const struct image_layout *, const struct model *))
{
	unsigned int tried = 0;

	for (unsigned int seed = 0; seed < SEEDS; seed++) {
		begin_trial(seed);
		for (unsigned int direction = 0; direction < DIRECTION_COUNT; direction++) {
			if (trial.fault || !trial.models[direction].bits)
				continue;
			property(&trial.layout.images[direction], &trial.models[direction]);
			tried++;
		}
	}
	assert_true(tried > SEEDS);
}

static void a_rack_fits_whole_or_is_a_fault(void **state)
{
	unsigned int seen = 0;

	(void)state;
	for (unsigned int seed = 0; seed < SEEDS; seed++) {
		enum layout_fault expected = LAYOUT_FITS;

		begin_trial(seed);
		if (trial.slots >> trial.limits->slots > 1)
			expected = LAYOUT_TOO_MANY_MODULES;
		else if (trial.models[DIRECTION_INPUT].bits > trial.limits->bytes * 8 ||
			 trial.models[DIRECTION_OUTPUT].bits > trial.limits->bytes * 8)
			expected = LAYOUT_TOO_MUCH_DATA;
		check(trial.fault == expected);
		for (unsigned int direction = 0; direction < DIRECTION_COUNT; direction++)
			check(trial.layout.images[direction].bytes * 8 ==
			      (expected ? 0 : trial.models[direction].bits));
		seen |= 1U << expected;
	}
	assert_int_equal(seen, 7);
}

static void check_packing(const struct image_layout *layout, const struct model *model)
{
	uint8_t data[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES] = { { 0 } };
	uint8_t unpacked[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES] = { { 0 } };
	uint8_t channels[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES] = { { 0 } };
	uint8_t image[PROFILE_MAX_BYTES] = { 0 };
	uint8_t expected[PROFILE_MAX_BYTES] = { 0 };

	for (unsigned int slot = IORAIL_MAX_SLOT; slot; slot--) {
		scramble(data[slot], IORAIL_SLOT_BYTES);
		layout_pack(layout, slot, data[slot], image);
	}
	for (unsigned int bit = 0; bit < model->bits; bit++) {
		unsigned int slot = model->sources[bit].slot;
		bool value = get_bit(data[slot], model->sources[bit].bit);

		put_bit(expected, bit, value);
		put_bit(channels[slot], model->sources[bit].bit, value);
	}
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++)
		layout_unpack(layout, slot, image, unpacked[slot]);
	check(memcmp(image, expected, sizeof(image)) == 0);
	check(memcmp(unpacked, channels, sizeof(unpacked)) == 0);
}

static void every_channel_bit_has_its_place_and_padding_is_zero(void **state)
{
	(void)state;
	for_each_image(check_packing);
}

static void check_writes(const struct image_layout *layout, const struct model *model)
{
	uint8_t data[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES] = { { 0 } };
	uint8_t expected[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES] = { { 0 } };

	for (unsigned int round = 0; round < 20; round++) {
		struct bit_range range = { .first = below(model->bits) };
		unsigned int room = model->bits - range.first;
		uint8_t values[250];
		uint64_t touched = 0;

		range.count = 1 + below(round % 2 ? 8 * sizeof(values) : 12) % room;
		scramble(values, sizeof(values));
		for (unsigned int i = 0; i < range.count; i++) {
			unsigned int slot = model->sources[range.first + i].slot;

			if (!slot)
				continue;
			touched |= IORAIL_SLOT_BIT(slot);
			put_bit(expected[slot], model->sources[range.first + i].bit,
				get_bit(values, i));
		}
		for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++)
			layout_overlay(layout, slot, range, values, data[slot]);
		check(layout_slots_in(layout, range) == touched);
		check(memcmp(data, expected, sizeof(data)) == 0);
	}
}

static void a_write_changes_its_own_bits_and_no_others(void **state)
{
	(void)state;
	for_each_image(check_writes);
}

static void bits_are_copied_at_any_alignment(void **state)
{
	(void)state;
	begin_trial(0);
	for (unsigned int shifts = 0; shifts < 16 * 16; shifts++) {
		unsigned int to_bit = shifts / 16, from_bit = shifts % 16;

		for (unsigned int count = 0; count <= 48; count++) {
			uint8_t from[8], to[8], expected[8];

			scramble(from, sizeof(from));
			scramble(to, sizeof(to));
			memcpy(expected, to, sizeof(to));
			for (unsigned int i = 0; i < count; i++)
				put_bit(expected, to_bit + i, get_bit(from, from_bit + i));
			bits_copy(to, to_bit, from, from_bit, count);
			assert_memory_equal(to, expected, sizeof(to));
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_rack_fits_whole_or_is_a_fault),
		cmocka_unit_test(every_channel_bit_has_its_place_and_padding_is_zero),
		cmocka_unit_test(a_write_changes_its_own_bits_and_no_others),
		cmocka_unit_test(bits_are_copied_at_any_alignment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
