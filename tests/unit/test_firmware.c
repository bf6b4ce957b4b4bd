// SPDX-License-Identifier: GPL-2.0
/* The firmware against docs/backplane-protocol.md. */
#include "tests/unit/paper_host.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>
#include <string.h>

#include "common/hex.h"

#define assert_reply(request, reply) assert_string_equal(paper_ask(request), reply)
#define assert_terminals(position, hex) assert_string_equal(terminals(position), hex)

/* What drive_chain() leaves: the first module's outputs, and its safe state from there. */
#define DRIVEN "a50f"
#define SAFE "a001"

static const char *terminals(unsigned int position)
{
	static char hex[HEX_TEXT_BYTES(2)];

	return hex_format(hex, host.nodes[position].terminals, 2);
}

static void bind_chain(void)
{
	assert_reply("0201", "04");
	assert_reply("0202", "01");
	assert_reply("0203", "06");
}

static void drive_chain(void)
{
	bind_chain();
	assert_reply("0301000002041400", "00");
	assert_reply("0303020002042a00", "00");
	assert_reply("040100f0000001", "00");
	assert_reply("0501010080000000000400", "000000");
	host.next.drive = 1 << 1 | 1 << 3;
	host.next.outputs = DRIVEN "3c00";
	assert_reply("0101", "04");
	assert_terminals(1, DRIVEN);
	assert_terminals(3, "3c00");
}

/* The next frame, which would change every output. */
static struct paper_frame tempting_frame(void)
{
	struct paper_frame frame = host.next;

	frame.sequence++;
	frame.outputs = "5a00ff0e";
	return frame;
}

static void assert_unbound_and_safe(void)
{
	assert_terminals(1, SAFE);
	assert_terminals(3, "0000");
	host.next.watchdog_ms = 100;
	host.next.drive = 1 << 1 | 1 << 3;
	host.next.outputs = "ff0fff0f";
	assert_reply("0101", "00");
	assert_null(strstr(host.answers, ":d1"));
	assert_reply("0301000002041400", "");
	assert_terminals(1, SAFE);
}

static void the_example_in_the_document(void **state)
{
	static const char sent[] =
		"0005c234120101010264010101010101010101010101010101010214080202014922dff400";
	const struct paper_frame frame = { 0xc2, 0x1234, 1, 100, 0, 0, 20, "0201", "" };
	struct iorail_unit_config config = host.nodes[1].unit.config;
	uint8_t characters[sizeof(sent) / 2];
	char hex[sizeof(sent)];

	(void)state;
	assert_int_equal(paper_encode(characters, &frame), sizeof(characters));
	assert_string_equal(hex_format(hex, characters, sizeof(characters)), sent);
	config.last = true;
	iorail_unit_init(&host.nodes[1].unit, &config);
	assert_string_equal(paper_send(characters, sizeof(characters)), "200:d201010006");
	assert_string_equal(host.heard, "0004d20101060643730a6500");
}

static void positions_follow_the_token(void **state)
{
	(void)state;
	assert_reply("0102", "");
	assert_reply("0101", "00");
	assert_reply("0103", "");
	assert_reply("0102", "01");
	assert_reply("0103", "02");
	assert_reply("0104", "");
	assert_reply("0100", "");
	assert_reply("0140", "");
	bind_chain();
	assert_reply("0103", "06");
}

static void noise_on_the_token_moves_no_bound_module(void **state)
{
	(void)state;
	drive_chain();
	host.token_noise = true;
	assert_reply("0202", "01");
	host.token_noise = false;
	assert_reply("0103", "06");
	assert_terminals(1, DRIVEN);
	assert_terminals(3, "3c00");
}

static void a_module_that_a_bind_passes_over_gives_up_its_position(void **state)
{
	(void)state;
	drive_chain();
	paper_power_up(2);
	assert_reply("0103", "");
	assert_terminals(3, "3c00");
	assert_reply("0203", "");
	assert_terminals(3, "0000");
	assert_terminals(1, DRIVEN);
}

static void the_identity_has_its_fields_in_order(void **state)
{
	(void)state;
	bind_chain();
	assert_reply("0503070081000000000000", "002400");
	assert_reply("06030008", "004433221188776655");
	assert_reply("0603080c", "00e50203010600feff00000100");
	assert_reply("06031408", "000310020002010c00");
	assert_reply("06031c08", "0000800000004d6978");
}

static void data_goes_at_its_delay_with_the_inputs_from_before_the_outputs(void **state)
{
	struct paper_frame frame;

	(void)state;
	drive_chain();
	frame = tempting_frame();
	frame.sequence = 0x10203;
	assert_string_equal(paper_send_frame(&frame), "200:d10103020200cdaba50f0001 "
						      "420:d10303020200cdab3c000003 "
						      "700:d201030204");
	assert_terminals(1, "5a00");
	assert_terminals(3, "ff0e");
}

static void outputs_are_found_wherever_blocks_end(void **state)
{
	char outputs[HEX_TEXT_BYTES(602)], plan[32];

	(void)state;
	for (size_t offset = 220; offset < 600; offset++) {
		host.next.drive = 0;
		assert_reply("0201", "04");
		snprintf(plan, sizeof(plan), "0301%02zx%02zx02041400", offset & 0xff, offset >> 8);
		assert_reply(plan, "00");

		memset(outputs, 'e', 2 * offset);
		snprintf(outputs + 2 * offset, 5, "%04zx", offset);
		host.next.outputs = outputs;
		host.next.drive = 1 << 1;
		assert_reply("0101", "04");
		assert_terminals(1, outputs + 2 * offset);
	}
}

/* A flush of the line follows, which must not make the characters count either. */
static void assert_ignored(const uint8_t *characters, size_t count)
{
	unsigned int writes = host.nodes[1].writes + host.nodes[3].writes;

	assert_string_equal(paper_send(characters, count), "");
	assert_string_equal(paper_send((const uint8_t[]){ 0 }, 1), "");
	assert_int_equal(host.nodes[1].writes + host.nodes[3].writes, writes);
	assert_reply("0101", "04");
}

static void no_flipped_bit_or_lost_character_gets_through(void **state)
{
	uint8_t characters[PAPER_FRAME_BYTES];
	struct paper_frame frame;
	size_t count = 0;

	(void)state;
	drive_chain();
	for (size_t at = 1; at == 1 || at < count - 1; at++) {
		for (unsigned int damage = 0; damage < 10; damage++) {
			frame = tempting_frame();
			count = paper_encode(characters, &frame);
			if (damage < 8)
				characters[at] ^= 1 << damage;
			else if (damage == 8)
				memmove(characters + at, characters + at + 1, count - at - 1);
			assert_ignored(characters, damage == 9 ? at : count);
		}
	}
	assert_in_range(count, 38, 48);
	assert_terminals(1, DRIVEN);
}

static void a_sound_frame_that_makes_no_sense_is_ignored(void **state)
{
	uint8_t characters[PAPER_FRAME_BYTES];
	struct paper_frame frame;
	char request[HEX_TEXT_BYTES(36)];

	(void)state;
	drive_chain();
	frame = tempting_frame();
	frame.kind = 0xc3;
	assert_ignored(characters, paper_encode(characters, &frame));

	frame = tempting_frame();
	snprintf(request, sizeof(request), "0401%068d", 0);
	frame.request = request;
	assert_ignored(characters, paper_encode(characters, &frame));
	assert_ignored(characters, paper_stuff(characters, (const uint8_t[]){ 0xc1 }, 1));
}

static void a_frame_that_lacks_its_outputs_unbinds_a_module(void **state)
{
	(void)state;
	drive_chain();
	host.next.outputs = "a5";
	paper_ask("0102");
	assert_unbound_and_safe();
}

static void a_bound_module_takes_no_frame_twice_nor_an_older_one(void **state)
{
	static const uint32_t ages[] = { 0, 1, 0x10000, 0x80000000 };

	(void)state;
	drive_chain();
	for (size_t i = 0; i < 2 * sizeof(ages) / sizeof(*ages); i++) {
		struct paper_frame frame = tempting_frame();

		frame.sequence = host.next.sequence - ages[i / 2];
		frame.session += i % 2;
		assert_null(strstr(paper_send_frame(&frame), ":d1"));
		assert_terminals(1, DRIVEN);
		assert_terminals(3, "3c00");
	}
}

static void a_replay_cannot_bind_a_module_that_has_gone_safe(void **state)
{
	struct paper_frame start = host.next;

	(void)state;
	drive_chain();
	paper_wait(100000);
	host.next = start;
	assert_reply("0201", "");
	assert_terminals(1, SAFE);
}

static void a_module_that_was_cut_off_for_weeks_hears_the_host_again(void **state)
{
	(void)state;
	drive_chain();
	paper_wait(100000);
	host.next.sequence += 0xc0000000;
	assert_unbound_and_safe();
}

static void the_watchdog_runs_from_the_last_accepted_frame(void **state)
{
	(void)state;
	drive_chain();
	paper_send_frame(&host.next);
	paper_wait(100000 - 2 * 1000 - 1);
	assert_terminals(1, DRIVEN);
	paper_wait(1);
	assert_unbound_and_safe();
}

static void frames_that_have_lain_in_a_buffer_do_not_make_up_for_the_silence(void **state)
{
	struct paper_frame frame;

	(void)state;
	drive_chain();
	frame = tempting_frame();
	host.now_us += 100000;
	paper_send_frame(&frame);
	host.next.sequence++;
	assert_unbound_and_safe();
}

static void a_new_session_unbinds(void **state)
{
	(void)state;
	drive_chain();
	host.next.session++;
	assert_reply("0103", "");
	assert_unbound_and_safe();
}

static void a_host_that_leaves_unbinds(void **state)
{
	(void)state;
	drive_chain();
	host.next.watchdog_ms = 0;
	host.next.outputs = "ffffffff";
	paper_ask("0101");
	assert_unbound_and_safe();
}

static void a_module_that_is_no_longer_driven_unbinds(void **state)
{
	(void)state;
	drive_chain();
	host.next.drive = 0;
	paper_ask("0101");
	assert_unbound_and_safe();
}

static void turn_off_spares_a_driven_module_and_ends_a_safe_state(void **state)
{
	(void)state;
	drive_chain();
	host.next.kind = 0xc2;
	paper_ask("0101");
	assert_terminals(1, DRIVEN);
	host.next.drive = 0;
	paper_ask("0101");
	assert_terminals(1, "0000");
}

static void bind_leaves_the_safe_values_and_forgets_the_safe_state(void **state)
{
	(void)state;
	drive_chain();
	assert_reply("0201", "04");
	assert_reply("0301000002041400", "00");
	assert_terminals(1, SAFE);
	paper_ask("0101");
	assert_terminals(1, DRIVEN);
	paper_wait(100000);
	assert_terminals(1, "0000");
}

static void a_module_that_restarts_takes_nothing_until_it_is_bound(void **state)
{
	(void)state;
	drive_chain();
	paper_power_up(3);
	assert_reply("0103", "02");
	assert_reply("0303020002042a00", "");
	assert_reply("0203", "06");
	paper_ask("0103");
	assert_int_equal(host.nodes[3].writes, 0);
}

static void a_service_runs_once_for_each_tag(void **state)
{
	(void)state;
	bind_chain();
	assert_reply("04010010", "00");
	assert_reply("0401012030", "00");
	host.nodes[1].busy = true;
	assert_reply("0501010005020000000300", "010000");
	host.nodes[1].busy = false;
	assert_reply("0501010005020000000300", "000300");
	assert_reply("0501010005020000000300", "000300");
	assert_reply("06010003", "00122232");
	assert_int_equal(host.nodes[1].services, 1);
	assert_reply("0501020003000000000100", "020000");
	assert_reply("0201", "04");
	assert_reply("0501020005000000000000", "000000");
	assert_int_equal(host.nodes[1].services, 3);
}

static void bad_arguments_are_refused(void **state)
{
	(void)state;
	bind_chain();
	assert_reply("0301000003041400", "03");
	assert_reply("0301000002031400", "03");
	assert_reply("03010000020414", "03");
	assert_reply("0401", "03");
	assert_reply("0401ff0102", "03");
	assert_reply("0401ff01", "00");
	assert_reply("0501000081000000000000", "03");
	assert_reply("05010100810000000000", "03");
	assert_reply("0501010005000000000101", "030000");
	assert_reply("0501020080000000000300", "030000");
	assert_reply("06010021", "03");
	assert_reply("0601ff02", "03");
	assert_reply("0601ff01", "0001");
	assert_reply("0701", "02");
	assert_reply("06020001", "");
	drive_chain();
	assert_reply("0301020002041400", "03");
}

static void a_turn_is_dropped_when_the_next_frame_begins(void **state)
{
	uint8_t characters[PAPER_FRAME_BYTES];
	struct paper_frame frame;
	size_t count;

	(void)state;
	drive_chain();
	frame = tempting_frame();
	count = paper_encode(characters, &frame);
	characters[count] = 5;
	assert_string_equal(paper_send(characters, count + 1), "");
	assert_terminals(1, "5a00");
}

#define TEST(name) cmocka_unit_test_setup(name, paper_host_setup)

static void a_role_comes_before_the_outputs_that_it_is_for(void **state)
{
	(void)state;
	drive_chain();
	assert_int_equal(host.nodes[1].role, IORAIL_UNIT_SINGLE);
	host.next.standby = 1 << 2 | 1 << 3;
	host.next.outputs = "5a00ff0e";
	assert_reply("0101", "04");
	assert_int_equal(host.nodes[1].role, IORAIL_UNIT_ACTIVE);
	assert_int_equal(host.nodes[3].role, IORAIL_UNIT_STANDBY);
	assert_terminals(3, "ff0e");

	host.next.standby = 1 << 1;
	assert_reply("0101", "04");
	assert_int_equal(host.nodes[1].role, IORAIL_UNIT_STANDBY);
	assert_int_equal(host.nodes[3].role, IORAIL_UNIT_SINGLE);
	paper_wait(100000);
	assert_int_equal(host.nodes[1].role, IORAIL_UNIT_UNFED);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_example_in_the_document),
		TEST(positions_follow_the_token),
		TEST(noise_on_the_token_moves_no_bound_module),
		TEST(a_module_that_a_bind_passes_over_gives_up_its_position),
		TEST(the_identity_has_its_fields_in_order),
		TEST(data_goes_at_its_delay_with_the_inputs_from_before_the_outputs),
		TEST(outputs_are_found_wherever_blocks_end),
		TEST(no_flipped_bit_or_lost_character_gets_through),
		TEST(a_sound_frame_that_makes_no_sense_is_ignored),
		TEST(a_frame_that_lacks_its_outputs_unbinds_a_module),
		TEST(a_bound_module_takes_no_frame_twice_nor_an_older_one),
		TEST(a_replay_cannot_bind_a_module_that_has_gone_safe),
		TEST(a_module_that_was_cut_off_for_weeks_hears_the_host_again),
		TEST(the_watchdog_runs_from_the_last_accepted_frame),
		TEST(frames_that_have_lain_in_a_buffer_do_not_make_up_for_the_silence),
		TEST(a_new_session_unbinds),
		TEST(a_host_that_leaves_unbinds),
		TEST(a_module_that_is_no_longer_driven_unbinds),
		TEST(turn_off_spares_a_driven_module_and_ends_a_safe_state),
		TEST(bind_leaves_the_safe_values_and_forgets_the_safe_state),
		TEST(a_module_that_restarts_takes_nothing_until_it_is_bound),
		TEST(a_role_comes_before_the_outputs_that_it_is_for),
		TEST(a_service_runs_once_for_each_tag),
		TEST(bad_arguments_are_refused),
		TEST(a_turn_is_dropped_when_the_next_frame_begins),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
