// SPDX-License-Identifier: GPL-2.0
/* The settings as text. Run from the top of the checkout, for the sample. */
#include "common/catalogue.h"
#include "daemon/station/settings_document.h"
#include "tests/unit/scratch.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Every release must read it, so it never changes. Its checksum is from Python's zlib. */
#define SAMPLE "tests/samples/settings-v1.json"

static const struct settings none;
static struct settings decoded;
static char reason[SETTINGS_REASON_BYTES];

static enum document_verdict decode(const char *text, size_t length)
{
	/* With no NUL after it, so that ASan sees a read past the end. */
	char *exact = memcpy(malloc(length ?: 1), text, length);
	enum document_verdict verdict = settings_decode(exact, length, &decoded, reason);

	free(exact);
	if (verdict != DOCUMENT_SOUND)
		assert_memory_equal(&decoded, &none, sizeof(none));
	return verdict;
}

static void assert_slot(unsigned int slot, const char *name, bool inactive, const char *parameters)
{
	const struct slot_settings *stored = &decoded.slots[slot];
	struct iorail_module module;

	assert_true(catalogue_find(name, &module));
	assert_true(module_is_of_type(&module, &stored->type));
	assert_int_equal(stored->inactive, inactive);
	assert_int_equal(stored->has_parameters, parameters != NULL);
	if (parameters)
		assert_memory_equal(stored->parameters, parameters, module.parameter_size);
}

static void the_sample_of_version_1_is_read(void **state)
{
	static const uint32_t values[][2] = {
		{ SETTING_WATCHDOG_MS, 6553500 },
		{ SETTING_AUTO_RECOVERY, 0 },
		{ SETTING_MASTER_FAULT_ACTION, 1 },
		{ SETTING_IDLE_TIMEOUT_MS, 120000 },
		{ SETTING_HOT_SWAP, 1 },
		{ SETTING_OUTPUT_RIGHTS, 5 },
		{ SETTING_INPUT_MODE, 1 },
		{ SETTING_OUTPUT_MODE, 1 },
		{ SETTING_IP_METHOD, IP_METHOD_DHCP },
		{ SETTING_IP_DYNAMIC, 0 },
		{ SETTING_IP_ADDRESS, 0xc0000211 },
		{ SETTING_IP_MASK, 0xffffff00 },
		{ SETTING_IP_GATEWAY, 0xc0000201 },
	};
	const char *text = scratch_read(SAMPLE);
	uint64_t given = 0;

	(void)state;
	assert_int_equal(decode(text, strlen(text)), DOCUMENT_SOUND);
	for (size_t i = 0; i < sizeof(values) / sizeof(values[0]); i++) {
		assert_int_equal(decoded.station.values[values[i][0]], values[i][1]);
		given |= SETTING_BIT(values[i][0]);
	}
	assert_int_equal(decoded.station.given, given);
	assert_slot(1, "M226F", false, "\x0f\x00\x00\xa5");
	assert_slot(2, "ST-1224", true, NULL);
	assert_slot(63, "ST-3214", true, "\x01\x02\x03\x04\x05\x00");
	assert_false(slot_has_settings(&decoded.slots[3]));
}

static void every_truncation_and_every_flipped_bit_is_damage(void **state)
{
	char *text = strdup(scratch_read(SAMPLE));
	size_t length = strlen(text);

	(void)state;
	for (size_t cut = 0; cut < length; cut++)
		assert_int_equal(decode(text, cut), DOCUMENT_DAMAGED);
	for (size_t bit = 0; bit < 8 * length; bit++) {
		((uint8_t *)text)[bit / 8] ^= 1U << bit % 8;
		assert_int_equal(settings_decode(text, length, &decoded, reason), DOCUMENT_DAMAGED);
		((uint8_t *)text)[bit / 8] ^= 1U << bit % 8;
	}
	assert_int_equal(decode(text, length + 1), DOCUMENT_DAMAGED);
	free(text);
}

static void randomize(struct settings *settings, unsigned short random[3])
{
	static const char *const names[] = { "di1", "do1024", "ai64", "ao1", "raw0x0", "ST-2324" };
	unsigned int sparseness = 1 + nrand48(random) % 8;

	memset(settings, 0, sizeof(*settings));
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		uint64_t max = setting_specs[setting].max;

		if (nrand48(random) % 2)
			setting_give(&settings->station, setting,
				     nrand48(random) % 2 ? max :
							   (uint32_t)jrand48(random) % (max + 1));
	}
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++) {
		struct slot_settings *stored = &settings->slots[slot];
		struct iorail_module module;

		if (nrand48(random) % sparseness)
			continue;
		assert_true(catalogue_find(names[nrand48(random) % 6], &module));
		stored->type = module_type_of(&module);
		stored->type.id = (uint32_t)jrand48(random);
		stored->has_parameters = nrand48(random) % 4;
		stored->inactive = !stored->has_parameters || nrand48(random) % 2;
		for (size_t i = 0; stored->has_parameters && i < module.parameter_size; i++)
			stored->parameters[i] = (uint8_t)nrand48(random);
	}
}

static void any_settings_come_back_as_they_were(void **state)
{
	unsigned short random[3] = { 4, 5, 6 };
	struct settings settings = none;

	(void)state;
	for (unsigned int round = 0; round < 100; round++, randomize(&settings, random)) {
		char *text = settings_encode(&settings);

		assert_int_equal(decode(text, strlen(text)), DOCUMENT_SOUND);
		assert_memory_equal(&decoded, &settings, sizeof(settings));
		assert_int_equal(settings_sum(&decoded), settings_sum(&settings));
		free(text);
	}
}

/* Bit by bit from the definition, since the product has no call that seals foreign text. */
static uint32_t crc32_of(const char *text)
{
	uint32_t crc = UINT32_MAX;

	for (size_t bit = 0; bit < 8 * strlen(text); bit++)
		crc = (crc ^ (uint8_t)text[bit / 8] >> bit % 8) & 1 ? crc >> 1 ^ 0xedb88320 :
								      crc >> 1;
	return ~crc;
}

/* Decodes the sample with @from replaced by @to, and a checksum to match. */
static enum document_verdict decode_edited(const char *from, const char *to)
{
	const char *body = strstr(scratch_read(SAMPLE), "  \"version\"");
	const char *at = body ? strstr(body, from) : NULL;
	char edited[4000], text[4096];

	if (!at) {
		fail_msg("the sample has no %s", from);
		return DOCUMENT_DAMAGED;
	}
	snprintf(edited, sizeof(edited), "%.*s%s%s", (int)(at - body), body, to, at + strlen(from));
	snprintf(text, sizeof(text), "{\n  \"crc32\": \"%08x\",\n%s", crc32_of(edited), edited);
	return decode(text, strlen(text));
}

static void what_is_intact_but_not_understood_is_no_damage(void **state)
{
	static const char *const edits[][3] = {
		{ "\"version\": 1", "\"version\": 999", "version is 999" },
		{ "\"version\": 1,", "\"version\": 1, \"colours\": [],", "colours" },
		{ "\"version\": 1,", "not JSON", "line 3" },
		{ "\"hot_swap\"", "\"warm_swap\"", "'warm_swap' is unknown" },
		{ "\"hot_swap\"", "\"output_rights\"", "duplicate" },
		{ "\"input_mode\": 1", "\"input_mode\": 4", "'input_mode'" },
		{ "\"input_mode\": 1", "\"input_mode\": -1", "'input_mode'" },
		{ "\"input_mode\": 1", "\"input_mode\": 4294967297", "'input_mode'" },
		{ "\"input_mode\": 1", "\"input_mode\": \"1\"", "'input_mode'" },
		{ "192.0.2.17", "192.0.2.256", "'ip_address'" },
		{ "\"slot\": 1", "\"slot\": 0", "slot 0" },
		{ "\"slot\": 2", "\"slot\": 1", "slot 1" },
		{ "\"slot\": 63", "\"slot\": 64", "slot 64" },
		{ "\"slot\": 2", "\"slot\": 2, \"colour\": 1", "colour" },
		{ "\"parameter_bytes\": 2", "\"parameter_bytes\": 257", "module of slot 2" },
		{ "\"vendor\": 741", "\"vendor\": 66277", "module of slot 1" },
		{ "4 x 16 bit", "65 x 16 bit", "module of slot 63" },
		{ "4 x 16 bit", "4 x 12 bit", "module of slot 63" },
		{ "word data", "long data", "module of slot 63" },
		{ "0f0000a5", "0f0000", "parameters of slot 1" },
		{ "0f0000a5", "0f0000a500", "parameters of slot 1" },
	};

	(void)state;
	assert_int_equal(decode_edited("6553500", "100"), DOCUMENT_SOUND);
	assert_int_equal(decoded.station.values[SETTING_WATCHDOG_MS], 100);
	for (size_t i = 0; i < sizeof(edits) / sizeof(edits[0]); i++) {
		if (decode_edited(edits[i][0], edits[i][1]) != DOCUMENT_FOREIGN ||
		    !strstr(reason, edits[i][2]))
			fail_msg("with %s: %s", edits[i][1], reason);
	}
}

static void the_sum_follows_what_is_stored_and_nothing_else(void **state)
{
	static const char *const edits[][2] = {
		{ "6553500", "6553400" },   { "\"ip_dynamic\": 0,", "" },
		{ "0f0000a5", "0f0000a4" }, { "\"slot\": 63", "\"slot\": 62" },
		{ "false", "true" },
	};
	uint16_t sum;

	(void)state;
	decode_edited("", "");
	sum = settings_sum(&decoded);
	decoded.slots[1].parameters[4] = 1;
	decoded.slots[2].parameters[0] = 1;
	assert_int_equal(settings_sum(&decoded), sum);
	for (size_t i = 0; i < sizeof(edits) / sizeof(edits[0]); i++) {
		assert_int_equal(decode_edited(edits[i][0], edits[i][1]), DOCUMENT_SOUND);
		assert_int_not_equal(settings_sum(&decoded), sum);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_sample_of_version_1_is_read),
		cmocka_unit_test(every_truncation_and_every_flipped_bit_is_damage),
		cmocka_unit_test(any_settings_come_back_as_they_were),
		cmocka_unit_test(what_is_intact_but_not_understood_is_no_damage),
		cmocka_unit_test(the_sum_follows_what_is_stored_and_nothing_else),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
