// SPDX-License-Identifier: GPL-2.0
#include "common/catalogue.h"
#include "daemon/station/eds.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static struct iorail_module modules[IORAIL_SLOT_ARRAY];
static uint64_t slots;
static char text[16384]; /* with each run of white space as one blank */

static int empty_rack(void **state)
{
	(void)state;
	slots = 0;
	return 0;
}

static void plug(unsigned int slot, const char *name)
{
	assert_true(catalogue_find(name, &modules[slot]));
	slots |= IORAIL_SLOT_BIT(slot);
}

static void write_eds(const char *profile, const struct setting_values *stored, uint32_t cycle_us)
{
	static const struct slot_settings none[IORAIL_SLOT_ARRAY];
	struct station_config config = { .profile = profile_find(profile) };
	struct setting_values settings = station_config_resolve(&config, stored);
	struct layout_mode mode = layout_mode_of(config.profile, &settings, none);
	struct layout layout;
	struct eds_rack rack = { .profile = config.profile, .layout = &layout, .modules = modules };
	FILE *file = fmemopen(text, sizeof(text), "w");
	char *end = text;

	assert_int_equal(layout_compile(&layout, config.profile, &mode, slots, modules),
			 LAYOUT_FITS);
	rack.assemblies = assemblies_of(&config, &settings, &layout, cycle_us);
	eds_write(file, &rack);
	assert_int_equal(fclose(file), 0);
	for (const char *from = text; *from; from++) {
		if (!strchr(" \n", *from))
			*end++ = *from;
		else if (end > text && end[-1] != ' ')
			*end++ = ' ';
	}
	*end = '\0';
}

static void assert_has(const char *part)
{
	if (!strstr(text, part))
		fail_msg("no '%s' in: %s", part, text);
}

static void members_are_named_and_padded_to_their_places(void **state)
{
	(void)state;
	plug(1, "di2");
	plug(2, "ai1");
	plug(4, "do12");
	write_eds("m9289", &(struct setting_values){ 0 }, 100);
	assert_has("Assem1 = \"Inputs\", \"20 04 24 01 30 03\", 3, 0x0000, , , "
		   "1, Param10, 1, Param11, 6, , 16, Param12;");
	assert_has("Assem2 = \"Outputs\", \"20 04 24 02 30 03\", 2, 0x0000, , , "
		   "8, Param13, 8, Param14;");
	assert_has("Param11 = 0, , , 0x0000, 0xC1, 1, \"Slot 1 input 1\"");
	assert_has("Param12 = 0, , , 0x0000, 0xC3, 2, \"Slot 2 input 0\"");
	assert_has("Param14 = 0, , , 0x0000, 0xD1, 1, \"Slot 4 outputs 8-11\"");
	assert_has("1000, 60000000, 10000,");
}

static void a_compressed_image_is_listed_in_its_own_order(void **state)
{
	struct setting_values stored = { 0 };

	(void)state;
	plug(1, "di2");
	plug(2, "ai1");
	setting_give(&stored, SETTING_INPUT_MODE, 1);
	write_eds("native", &stored, 20000);
	assert_has("5, 0x0000, , , 16, Param10, 16, Param11, 1, Param12, 1, Param13, 6, ;");
	assert_has("Param10 = 0, , , 0x0000, 0xD2, 2, \"Status word\"");
	assert_has("Param11 = 0, , , 0x0000, 0xC3, 2, \"Slot 2 input 0\"");
	assert_has("20000, 60000000, 20000,");
	assert_null(strstr(text, "Assem2"));
}

static void stored_headers_count_only_with_extensions(void **state)
{
	struct setting_values stored = { 0 };

	(void)state;
	plug(1, "raw1x1");
	setting_give(&stored, SETTING_INPUT_RUN_IDLE, 1);
	setting_give(&stored, SETTING_OUTPUT_RUN_IDLE, 0);
	write_eds("gl-9089", &stored, 1000);
	assert_has("Connection1 = 0x04030002, 0x44640405,");
	write_eds("native", &stored, 1000);
	assert_has("Connection1 = 0x04030002, 0x44644005,");
	assert_has("Connection2 = 0x02030002, 0x44644305,");
}

static void a_modules_name_stays_text(void **state)
{
	(void)state;
	plug(1, "di8");
	snprintf(modules[1].name, sizeof(modules[1].name), "a\";\n$b\\");
	write_eds("native", &(struct setting_values){ 0 }, 1000);
	assert_has("\"a\\\";?$b\\\\\", 0, 255, 0,");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(members_are_named_and_padded_to_their_places, empty_rack),
		cmocka_unit_test_setup(a_compressed_image_is_listed_in_its_own_order, empty_rack),
		cmocka_unit_test_setup(stored_headers_count_only_with_extensions, empty_rack),
		cmocka_unit_test_setup(a_modules_name_stays_text, empty_rack),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
