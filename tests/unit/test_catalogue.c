// SPDX-License-Identifier: GPL-2.0
#include "common/catalogue.h"
#include "common/rseries.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>

static struct iorail_module find(const char *name)
{
	struct iorail_module module;

	assert_true(catalogue_find(name, &module));
	return module;
}

/* NA-9289 manual, "IO Data Code Format": a type in two bits, and a length in its unit. */
static unsigned int io_code(struct iorail_data data)
{
	switch (data.type) {
	case IORAIL_DATA_BIT:
		return 0xc0 | data.channels;
	case IORAIL_DATA_WORD:
		return 0x80 | data.size / 2;
	case IORAIL_DATA_BYTE:
		return 0x40 | data.size;
	default:
		return 0;
	}
}

static void shapes_are_those_of_the_manuals(void **state)
{
	static const struct {
		const char *name;
		unsigned int code;
	} cases[] = {
		{ "ST-3214", 0x0084 },	   { "ST-1224", 0x00c4 },    { "ST-1228", 0x0041 },
		{ "ST-4123", 0x8200 },	   { "ST-221F", 0x4200 },    { "ST-2324", 0xc4c4 },
		{ "M7001", 0x0041 },	   { "M4118", 0x8800 },	     { "M317F", 0x0090 },
		{ "RIO3-XDP32C", 0x0044 }, { "RIO3-XY16T", 0x4141 }, { "RIO3-SHD", 0 },
		{ "di7", 0x00c7 },	   { "do9", 0x4200 },	     { "ao3", 0x8300 },
		{ "raw3x5", 0x4543 },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct iorail_module module = find(cases[i].name);

		assert_int_equal(io_code(module.output) << 8 | io_code(module.input),
				 cases[i].code);
	}
}

static void names_and_ids_are_those_of_the_manuals(void **state)
{
	(void)state;
	assert_string_equal(find("gt1238").name, "GT-1238, 8DI, 24Vdc, Universal");
	assert_string_equal(find("ST-1324").name, "ST-1324, FnIO 4 Sourcing In 48Vdc");
	assert_int_equal(find("M-1238").id, 0x1238);
	assert_int_equal(find("rio3-ytp32c").id, 0x22ca);
}

static void other_names_are_refused(void **state)
{
	static const char *const names[] = {
		"",	  "di",	      "di0",	      "di-8", "di8x",  "di1025",
		"di2056", "ai65",     "di4294967304", "raw",  "raw1",  "raw1x",
		"raw1y1", "raw129x0", "raw0x129",     "M12D", "M12DFF"
	};
	struct iorail_module module;

	(void)state;
	for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
		assert_false(catalogue_find(names[i], &module));
}

/* A layout is found by id, and only for the same shape, so this fails if two shapes share one. */
static void assert_known_by_id(const char *name)
{
	struct iorail_module module = find(name);
	struct parameter_layout layout;

	assert_in_range(module.id, 1, 0xffff);
	if (rseries_type_of(&module)) {
		assert_string_equal(rseries_type_of(&module)->name, name);
		assert_in_range(module.parameter_size, 1, IORAIL_SERVICE_BYTES);
		assert_false(catalogue_parameters(&module, &layout));
		module.parameter_size++;
		assert_null(rseries_type_of(&module));
		return;
	}
	assert_true(catalogue_parameters(&module, &layout));
	assert_in_range(layout.size, 0, IORAIL_SERVICE_BYTES);
	assert_int_equal(layout.fault_actions.size > 0, module.output.size > 0);
	module.parameter_size++;
	assert_false(catalogue_parameters(&module, &layout));
}

static void an_id_means_one_shape(void **state)
{
	static const char *const kinds[] = { "di", "do", "ai", "ao" };
	char name[32];

	(void)state;
	for (size_t i = 0; catalogue_name(i); i++)
		assert_known_by_id(catalogue_name(i));
	for (int kind = 0; kind < 4; kind++) {
		for (int channels = 1; channels <= (kind < 2 ? 1024 : 64); channels++) {
			snprintf(name, sizeof(name), "%s%d", kinds[kind], channels);
			assert_known_by_id(name);
		}
	}
	for (int sizes = 0; sizes < 129 * 129; sizes++) {
		snprintf(name, sizeof(name), "raw%dx%d", sizes / 129, sizes % 129);
		assert_known_by_id(name);
	}
}

static void parameters_follow_the_published_layouts(void **state)
{
	static const struct {
		const char *name;
		struct parameter_layout layout;
	} cases[] = {
		{ "M12DF", { .filter = { 0, 2 }, .size = 2 } },
		{ "M226F", { { 0, 2 }, { 2, 2 }, .size = 4 } },
		{ "RIO3-YTP32C", { { 0, 4 }, { 4, 4 }, .size = 8 } },
		{ "RIO3-AX16VT", { .ranges = { 0, 16 }, .filter = { 16, 2 }, .size = 18 } },
		{ "RIO3-AY16VT", { { 0, 4 }, { 4, 2 }, .size = 6, .high_limit = 0x0fff } },
		{ "RIO3-XY16T", { { 0, 1 }, { 1, 1 }, .filter = { 2, 2 }, .size = 4 } },
	};

	(void)state;
	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct iorail_module module = find(cases[i].name);
		struct parameter_layout layout;

		assert_true(catalogue_parameters(&module, &layout));
		assert_memory_equal(&layout, &cases[i].layout,
				    offsetof(struct parameter_layout, high_limit));
		assert_int_equal(layout.high_limit, cases[i].layout.high_limit);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(shapes_are_those_of_the_manuals),
		cmocka_unit_test(names_and_ids_are_those_of_the_manuals),
		cmocka_unit_test(other_names_are_refused),
		cmocka_unit_test(an_id_means_one_shape),
		cmocka_unit_test(parameters_follow_the_published_layouts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
