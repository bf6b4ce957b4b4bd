// SPDX-License-Identifier: GPL-2.0
/*
 * The NA-9289 manual's worked examples; and random racks in every image mode, from fixed seeds,
 * against a model that lists an image one bit at a time.
 */
#include "common/catalogue.h"
#include "common/hex.h"
#include "daemon/station/bits.h"
#include "daemon/station/layout.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#define SEEDS 600
#define INPUT_MODES 4
#define OUTPUT_MODES 2
#define STATUS_BITS 16
#define IMAGE_BITS (0x0800 * 16)
#define MODEL_BITS (IORAIL_MAX_SLOT * IORAIL_SLOT_BYTES * 8 + STATUS_BITS)

/* As the manuals state them. */
static const struct limits {
	const char *profile;
	unsigned int slots, bytes;
	bool modes;
} limits[] = {
	{ "native", 63, 4096, true }, { "rio3-mbt", 63, 4096, false }, { "m9289", 63, 4096, false },
	{ "na-9289", 63, 252, true }, { "gl-9089", 16, 256, false },
};

struct model {
	unsigned int bits;
	struct {
		uint8_t slot; /* 0 for padding and the status word */
		uint16_t bit;
	} sources[MODEL_BITS];
};

struct trial {
	unsigned int seed;
	unsigned short random[3];
	const struct limits *limits;
	unsigned int modes[DIRECTION_COUNT];
	uint64_t slots, inactive;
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

static struct iorail_data random_shape(unsigned int max_bytes)
{
	static const struct iorail_data kinds[] = {
		{ .type = IORAIL_DATA_BIT, .channel_bits = 1 },
		{ .type = IORAIL_DATA_BIT, .channel_bits = 1 },
		{ .type = IORAIL_DATA_BYTE, .channel_bits = 1 },
		{ .type = IORAIL_DATA_BYTE, .channel_bits = 8 },
		{ .type = IORAIL_DATA_BYTE, .channel_bits = 16 },
		{ .type = IORAIL_DATA_WORD, .channel_bits = 16 },
		{ .type = IORAIL_DATA_WORD, .channel_bits = 32 },
	};
	struct iorail_data shape = kinds[below(sizeof(kinds) / sizeof(kinds[0]))];

	shape.channels = (uint16_t)(below(4) ? below(max_bytes * 8 / shape.channel_bits + 1) : 0);
	shape.size = (uint16_t)((shape.channels * shape.channel_bits + 7) / 8);
	return shape.channels ? shape : (struct iorail_data){ 0 };
}

#define ANY 0

/* Lists the active modules that have this type of data and so many channels, in slot order. */
static void list_modules(enum direction direction, unsigned int type, unsigned int channels)
{
	struct model *model = &trial.models[direction];

	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++) {
		const struct iorail_module *module = &trial.modules[slot];
		const struct iorail_data *shape =
			direction == DIRECTION_INPUT ? &module->input : &module->output;

		if ((trial.limits->modes && trial.inactive & IORAIL_SLOT_BIT(slot)) ||
		    (type != ANY && shape->type != type) ||
		    (channels != ANY && shape->channels != channels))
			continue;
		for (unsigned int bit = 0; bit < shape->channels * shape->channel_bits; bit++) {
			model->sources[model->bits].slot = (uint8_t)slot;
			model->sources[model->bits++].bit = (uint16_t)bit;
		}
		while (type != IORAIL_DATA_BIT && model->bits % 8)
			model->bits++;
	}
}

static unsigned int status_bits(enum direction direction)
{
	unsigned int mode = trial.modes[DIRECTION_INPUT];

	if (trial.limits->modes && direction == DIRECTION_INPUT && (mode == 0 || mode == 1))
		return STATUS_BITS;
	return 0;
}

static void build_model(enum direction direction, unsigned int max_bytes)
{
	struct model *model = &trial.models[direction];
	unsigned int mode = trial.modes[direction];

	model->bits = status_bits(direction);
	if (!trial.limits->modes || mode == 0 || mode == 2) {
		list_modules(direction, ANY, ANY);
		return;
	}
	list_modules(direction, IORAIL_DATA_WORD, ANY);
	list_modules(direction, IORAIL_DATA_BYTE, ANY);
	for (unsigned int channels = max_bytes * 8; channels; channels--)
		list_modules(direction, IORAIL_DATA_BIT, channels);
	while (model->bits % 8)
		model->bits++;
}

static void compile(const char *profile_name)
{
	const struct profile *profile = profile_find(profile_name);
	struct settings settings = { .station.given = 0 };
	struct layout_mode mode;

	setting_give(&settings.station, SETTING_INPUT_MODE, trial.modes[DIRECTION_INPUT]);
	setting_give(&settings.station, SETTING_OUTPUT_MODE, trial.modes[DIRECTION_OUTPUT]);
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++)
		settings.slots[slot].inactive = trial.inactive & IORAIL_SLOT_BIT(slot);
	mode = layout_mode_of(profile, &settings.station, settings.slots);
	trial.fault = layout_compile(&trial.layout, profile, &mode, trial.slots, trial.modules);
}

/* Each profile meets each pair of modes in turn. One that has no modes must ignore them. */
static void begin_trial(unsigned int seed)
{
	static const unsigned int module_bytes[] = { 1, 4, 16, IORAIL_SLOT_BYTES };
	const unsigned int profile_count = sizeof(limits) / sizeof(limits[0]);
	unsigned int last, max_bytes;

	trial = (struct trial){ .seed = seed, .random = { 1, (unsigned short)seed, 7 } };
	trial.limits = &limits[seed % profile_count];
	trial.modes[DIRECTION_INPUT] = seed / profile_count % INPUT_MODES;
	trial.modes[DIRECTION_OUTPUT] = seed / profile_count / INPUT_MODES % OUTPUT_MODES;
	last = below(2) ? IORAIL_MAX_SLOT : 1 + below(18);
	max_bytes = module_bytes[below(4)];
	for (unsigned int slot = 1; slot <= last; slot++) {
		if (!below(10))
			trial.inactive |= IORAIL_SLOT_BIT(slot);
		if (!below(8))
			continue;
		trial.slots |= IORAIL_SLOT_BIT(slot);
		trial.modules[slot].input = random_shape(max_bytes);
		trial.modules[slot].output = random_shape(max_bytes);
	}
	build_model(DIRECTION_INPUT, max_bytes);
	build_model(DIRECTION_OUTPUT, max_bytes);
	compile(trial.limits->profile);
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

/* The status word comes on top of a coupler's limit, but the outputs begin where they do. */
static bool overflows(enum direction direction)
{
	unsigned int bits = trial.models[direction].bits;

	return bits > trial.limits->bytes * 8 + status_bits(direction) || bits > IMAGE_BITS;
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
		else if (overflows(DIRECTION_INPUT) || overflows(DIRECTION_OUTPUT))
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

/* A module, and data that tells its bytes from all others. A NULL name ends a rack. */
struct example_slot {
	const char *name, *data;
};

/* NA-9289 manual, 6.4.1 and 6.4.2. */
static const struct example_slot example_inputs[] = {
	{ "di4", "01" },    { "di8", "22" }, { "ai2", "30313233" }, { "di16", "4041" },
	{ "di4", "05" },    { "di8", "66" }, { "di4", "07" },	    { "ai2", "80818283" },
	{ "di16", "9091" }, { "di4", "0a" }, { NULL, NULL },
};

static const struct example_slot example_outputs[] = {
	{ "do4", "01" },       { "do8", "22" },	   { "ao2", "30313233" }, { "do16", "4041" },
	{ "do4", "05" },       { "do8", "66" },	   { "do2", "01" },	  { "do2", "02" },
	{ "ao2", "90919293" }, { "do16", "a0a1" }, { "do4", "0b" },	  { NULL, NULL },
};

static void plug_example(const struct example_slot *rack)
{
	memset(&trial, 0, sizeof(trial));
	for (unsigned int slot = 1; rack->name; slot++, rack++) {
		assert_true(catalogue_find(rack->name, &trial.modules[slot]));
		trial.slots |= IORAIL_SLOT_BIT(slot);
	}
}

static void check_example(enum direction direction, unsigned int mode, uint64_t inactive,
			  const char *registers)
{
	const struct example_slot *rack =
		direction == DIRECTION_INPUT ? example_inputs : example_outputs;
	const struct image_layout *layout = &trial.layout.images[direction];
	uint8_t image[PROFILE_MAX_BYTES] = { 0 };
	uint8_t expected[PROFILE_MAX_BYTES], wire[PROFILE_MAX_BYTES];
	int size = hex_parse(registers, wire, sizeof(wire));

	plug_example(rack);
	trial.modes[direction] = mode;
	trial.inactive = inactive;
	compile("na-9289");
	for (unsigned int slot = 1; rack->name; slot++, rack++) {
		uint8_t data[IORAIL_SLOT_BYTES] = { 0 };

		hex_parse(rack->data, data, sizeof(data));
		layout_pack(layout, slot, data, image);
	}
	swab(wire, expected, size);
	assert_int_equal(2 * layout_words(layout), size);
	assert_memory_equal(image, expected, (size_t)size);
}

static void the_input_modes_are_as_the_manual_shows(void **state)
{
	(void)state;
	check_example(DIRECTION_INPUT, 0, 0, "0000 2201 3130 3332 4140 6605 8007 8281 9083 0a91");
	check_example(DIRECTION_INPUT, 1, 0, "0000 3130 3332 8180 8382 4022 6641 9190 a751");
	check_example(DIRECTION_INPUT, 2, 0, "2201 3130 3332 4140 6605 8007 8281 9083 0a91");
	check_example(DIRECTION_INPUT, 3, 0, "3130 3332 8180 8382 4022 6641 9190 a751");
}

static void the_output_modes_are_as_the_manual_shows(void **state)
{
	(void)state;
	check_example(DIRECTION_OUTPUT, 0, 0, "2201 3130 3332 4140 6605 0201 9190 9392 a1a0 000b");
	check_example(DIRECTION_OUTPUT, 1, 0, "3130 3332 9190 9392 4022 6641 a1a0 9b51");
}

static void inactive_slots_leave_no_gap(void **state)
{
	const uint64_t inactive = IORAIL_SLOT_BIT(1) | IORAIL_SLOT_BIT(3);

	(void)state;
	check_example(DIRECTION_INPUT, 2, inactive, "4022 0541 0766 8180 8382 9190 000a");
	check_example(DIRECTION_INPUT, 3, inactive, "8180 8382 4022 6641 9190 0a75");
}

static void the_status_word_needs_room_only_below_the_outputs(void **state)
{
	(void)state;
	plug_example(
		(struct example_slot[]){ { "raw126x0", "" }, { "raw126x0", "" }, { NULL, NULL } });
	compile("na-9289");
	assert_int_equal(trial.layout.images[DIRECTION_INPUT].bytes, 2 + 252);

	for (unsigned int slot = 1; slot <= 32; slot++) {
		assert_true(catalogue_find("raw128x0", &trial.modules[slot]));
		trial.slots |= IORAIL_SLOT_BIT(slot);
	}
	compile("native");
	assert_int_equal(trial.fault, LAYOUT_TOO_MUCH_DATA);
	trial.modes[DIRECTION_INPUT] = 2;
	compile("native");
	assert_int_equal(trial.fault, LAYOUT_FITS);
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
		cmocka_unit_test(the_input_modes_are_as_the_manual_shows),
		cmocka_unit_test(the_output_modes_are_as_the_manual_shows),
		cmocka_unit_test(inactive_slots_leave_no_gap),
		cmocka_unit_test(the_status_word_needs_room_only_below_the_outputs),
		cmocka_unit_test(bits_are_copied_at_any_alignment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
