// SPDX-License-Identifier: GPL-2.0
/* The pin file, and the watch on it. Run from the top of the checkout, for the sample. */
#include "common/catalogue.h"
#include "daemon/station/pin.h"
#include "daemon/station/state_dir.h"
#include "tests/unit/scratch.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Every release must read it, so it never changes. */
#define SAMPLE "tests/samples/pin-v1.ini"
#define STATE "var/lib/state"

static char sample[1024];
static struct iorail_modules scan;
static struct pin pin;
static char fault[PIN_FAULT_TEXT];

static int read_sample(void **state)
{
	(void)state;
	snprintf(sample, sizeof(sample), "%s", scratch_read(SAMPLE));
	return 0;
}

static void plug(unsigned int slot, const char *name)
{
	assert_true(catalogue_find(name, &scan.modules[slot]));
	scan.status.slots |= IORAIL_SLOT_BIT(slot);
}

static void plug_sample(void)
{
	memset(&scan, 0, sizeof(scan));
	plug(1, "M226F");
	plug(3, "ST-3214");
}

static enum pin_state load(const char *text)
{
	scratch_write(PIN_FILE, text);
	pin_load(".", &pin);
	return pin.state;
}

static uint64_t wrong_slots(void)
{
	uint64_t wrong = 1;
	bool allowed = pin_allows(&pin, &scan, &wrong, fault);

	assert_int_equal(allowed, !wrong);
	return wrong;
}

static void the_sample_is_read_and_each_difference_is_named(void **state)
{
	(void)state;
	assert_int_equal(load(sample), PIN_SET);
	plug_sample();
	assert_int_equal(wrong_slots(), 0);

	plug(63, "di8");
	assert_int_equal(wrong_slots(), IORAIL_SLOT_BIT(63));
	assert_string_equal(fault, "not-as-pinned: slot 63 holds an extra di8 (0x8008)");
	scan.status.slots &= ~IORAIL_SLOT_BIT(3);
	assert_int_equal(wrong_slots(), IORAIL_SLOT_BIT(3) | IORAIL_SLOT_BIT(63));
	assert_string_equal(
		fault,
		"not-as-pinned: slot 3 is missing its ST-3214 (0x3214); 1 more slot differs");
	plug(1, "ST-221F");
	wrong_slots();
	assert_string_equal(fault, "not-as-pinned: slot 1 holds ST-221F (0x221f) in place of "
				   "M226F (0x226f); 2 more slots differ");
}

static void all_of_a_type_counts_and_nothing_else(void **state)
{
	struct iorail_module *module = &scan.modules[3];
	uint16_t *const fields[] = { &module->vendor, &module->parameter_size,
				     &module->input.channels, &module->output.channels };

	(void)state;
	load(sample);
	plug_sample();
	plug(1, "RIO3-YTP16T");
	module->serial++;
	module->revision++;
	assert_int_equal(wrong_slots(), 0);
	for (size_t i = 0; i < sizeof(fields) / sizeof(fields[0]); i++) {
		++*fields[i];
		assert_int_equal(wrong_slots(), IORAIL_SLOT_BIT(3));
		--*fields[i];
	}
	module->input.type = IORAIL_DATA_BYTE;
	assert_int_equal(wrong_slots(), IORAIL_SLOT_BIT(3));
}

static void a_full_rack_comes_back_whatever_its_names(void **state)
{
	static const char *const types[] = { "di1", "do1024", "ai64", "raw0x0", "raw128x128" };
	static const char *const names[] = {
		"", " a ; b # c ", "\"'", "\\x41\\", "[slot 9]", "%s%n"
	};

	(void)state;
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++) {
		plug(slot, types[slot % 5]);
		snprintf(scan.modules[slot].name, IORAIL_NAME_BYTES, "%s", names[slot % 6]);
	}
	memset(scan.modules[1].name, ';', IORAIL_NAME_BYTES - 1);
	assert_int_equal(pin_save(STATE, &scan), 0);
	pin_load(STATE, &pin);
	assert_int_equal(pin.slots, IORAIL_ALL_SLOTS);
	assert_int_equal(wrong_slots(), 0);
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++)
		assert_string_equal(pin.modules[slot].name, scan.modules[slot].name);
}

static void no_edit_of_a_name_faults_the_station(void **state)
{
	char text[1024];

	(void)state;
	snprintf(text, sizeof(text), "[slot 1]\nname = F\u00f6\\x1b\\xz%0100d\n%s", 0,
		 strstr(sample, "id = "));
	assert_int_equal(load(text), PIN_SET);
	assert_memory_equal(pin.modules[1].name, "F???\\xz0", 8);
	assert_int_equal(strlen(pin.modules[1].name), IORAIL_NAME_BYTES - 1);
}

static void a_file_that_was_cut_short_allows_no_rack(void **state)
{
	uint64_t wrong;

	(void)state;
	plug_sample();
	/* The last byte is a line end. */
	for (size_t length = 0; length < strlen(sample) - 1; length++) {
		char *cut = strndup(sample, length);

		load(cut);
		free(cut);
		assert_false(pin_allows(&pin, &scan, &wrong, fault));
	}
}

static void count_change(void *count)
{
	++*(unsigned int *)count;
}

/* inotify queues an event within the call that causes it, so there is nothing to wait for. */
static bool noticed(struct event_base *loop, unsigned int *count)
{
	*count = 0;
	event_base_loop(loop, EVLOOP_NONBLOCK);
	return *count;
}

static void the_watch_follows_the_file_and_its_directory(void **state)
{
	struct event_base *loop = event_base_new();
	unsigned int count;
	struct pin_watch *watch = pin_watch_new(loop, STATE, count_change, &count);

	(void)state;
	plug_sample();
	assert_int_equal(mkdir("var", 0700), 0);
	scratch_write("var/" PIN_FILE, sample);
	assert_false(noticed(loop, &count));
	assert_int_equal(pin_save(STATE, &scan), 0);
	assert_true(noticed(loop, &count));

	assert_int_equal(state_dir_replace(STATE, "settings.json", "{}"), 0);
	pin_load(STATE, &pin);
	assert_false(noticed(loop, &count));
	scratch_write(STATE "/" PIN_FILE, sample);
	assert_true(noticed(loop, &count));

	assert_int_equal(rename(STATE, "away"), 0);
	assert_true(noticed(loop, &count));
	assert_int_equal(rename("away", STATE), 0);
	assert_true(noticed(loop, &count));
	assert_int_equal(state_dir_remove(STATE, PIN_FILE), 0);
	assert_true(noticed(loop, &count));

	assert_int_equal(remove(STATE "/settings.json") | remove(STATE), 0);
	noticed(loop, &count);
	assert_int_equal(pin_save(STATE, &scan), 0);
	assert_true(noticed(loop, &count));
	pin_watch_free(watch);
	event_base_free(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(the_sample_is_read_and_each_difference_is_named),
		scratch_test(all_of_a_type_counts_and_nothing_else),
		scratch_test(a_full_rack_comes_back_whatever_its_names),
		scratch_test(no_edit_of_a_name_faults_the_station),
		scratch_test(a_file_that_was_cut_short_allows_no_rack),
		scratch_test(the_watch_follows_the_file_and_its_directory),
	};

	return cmocka_run_group_tests(tests, read_sample, NULL);
}
