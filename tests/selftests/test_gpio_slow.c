// SPDX-License-Identifier: GPL-2.0
/* Slots of the gpio backplane whose hardware sleeps, hangs or fails. */
#include "support/board.h"
#include "support/harness.h"

__attribute__((destructor)) static void leave_nothing(void)
{
	clear_bench();
}

/* IIO lets one transfer at a time reach a converter, so the analog slots have one each. */
TEST(converters_that_hang_hold_up_neither_the_cycle_nor_another_slot)
{
	struct rig rig = board_rig("rail\n"
				   "slot@1 reg=1 output-gpios=0:0\n"
				   "slot@2 reg=2 output-gpios=1:0,1:1 " PATIENT "\n"
				   "slot@3 reg=3 input-gpios=1:8,1:9 " PATIENT "\n"
				   "slot@4 reg=4 io-channels=2:0 io-channel-names=a " PATIENT "\n"
				   "slot@5 reg=5 io-channels=0:4 io-channel-names=a " PATIENT);

	MUST(claim(rig.owner, BIT(1) | BIT(2) | BIT(4)));
	set_control(CONVERTER, "stalled", "1");
	set_control(MAPPED, "stalled", "1");
	MUST(write_outputs(rig.owner, 4, "0100"));
	ASSERT_STREQ("1", await_control(CONVERTER, "waiting", "1"));
	ASSERT_STREQ("1", await_control(MAPPED, "waiting", "1"));

	MUST(write_outputs(rig.owner, 1, "01"));
	run_cycles(rig.owner, 2);
	EXPECT_STREQ("1", control(MAPPED, "lines"));
	MUST(write_outputs(rig.owner, 2, "02"));
	EXPECT_STREQ("02", await_inputs(&rig, 3, "02"));
	EXPECT_STREQ("1", control(CONVERTER, "waiting"));
	EXPECT_STREQ("1", control(MAPPED, "waiting"));

	/* No values queue up behind the one that is on its way. */
	for (unsigned int value = 2; value <= 4; value++) {
		MUST(write_outputs(rig.owner, 4, text("%02x00", value)));
		run_cycles(rig.owner, 2);
	}
	set_control(CONVERTER, "stalled", "0");
	EXPECT_STREQ("4 0 0 0", await_control(CONVERTER, "values", "4 0 0 0"));
	EXPECT_STREQ("v0=1 v0=4", control(CONVERTER, "history"));
}

FIXTURE(trouble)
{
	struct rig rig;
};

FIXTURE_VARIANT(trouble)
{
	const char *control;
};

FIXTURE_VARIANT_ADD(trouble, hang){ "stalled" };
FIXTURE_VARIANT_ADD(trouble, failure){ "failing" };

/* With the default timeout, which a busy machine may exceed: so the test only waits for states. */
FIXTURE_SETUP(trouble)
{
	self->rig = board_rig("rail hot-swap\n"
			      "slot@1 reg=1 output-gpios=1:0\n"
			      "slot@2 reg=2 input-gpios=1:8\n"
			      "slot@3 reg=3 io-channels=1:0 io-channel-names=a\n"
			      "slot@4 reg=4 io-channels=1:4 io-channel-names=a");
}

FIXTURE_TEARDOWN(trouble)
{
}

TEST_F(trouble, silences_each_kind_of_slot_until_it_ends)
{
	struct rig *rig = &self->rig;

	MUST(claim(rig->owner, BIT(1) | BIT(3)));
	MUST(write_outputs(rig->owner, 1, "01"));
	MUST(write_outputs(rig->owner, 3, "3412"));
	ASSERT_STREQ("01", await_inputs(rig, 2, "01"));
	ASSERT_STREQ("3412", await_inputs(rig, 4, "3412"));

	set_control(EXPANDER, variant->control, "1");
	for (unsigned int slot = 1; slot <= 4; slot++)
		EXPECT_EQ(IORAIL_SLOT_SILENT,
			  await_slot_state(rig->owner, slot, IORAIL_SLOT_SILENT));
	EXPECT_STREQ("00", await_inputs(rig, 2, "00"));
	EXPECT_STREQ("0000", await_inputs(rig, 4, "0000"));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig->owner).state);

	MUST(write_outputs(rig->owner, 3, "7856"));
	set_control(EXPANDER, variant->control, "0");
	for (unsigned int slot = 1; slot <= 4; slot++)
		EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig->owner, slot, IORAIL_SLOT_OK));
	EXPECT_STREQ("01", await_inputs(rig, 2, "01"));
	EXPECT_STREQ("7856", await_inputs(rig, 4, "7856"));
}

TEST(without_hot_swap_a_failure_makes_all_outputs_safe_for_good)
{
	struct rig rig = board_rig("rail\n"
				   "slot@1 reg=1 output-gpios=0:0\n"
				   "slot@2 reg=2 output-gpios=1:0,1:1 " PATIENT);

	MUST(claim(rig.owner, BIT(1) | BIT(2)));
	MUST(write_outputs(rig.owner, 1, "01"));
	MUST(write_outputs(rig.owner, 2, "01"));
	ASSERT_STREQ("1", await_control(EXPANDER, "lines", "1"));

	set_control(EXPANDER, "failing", "1");
	MUST(write_outputs(rig.owner, 2, "03"));
	ASSERT_EQ(IORAIL_COMMUNICATION_LOST, await_state(rig.owner, IORAIL_COMMUNICATION_LOST));
	EXPECT_EQ(2, status_of(rig.owner).fault_slot);
	run_cycles(rig.owner, 2);
	EXPECT_STREQ("0", control(MAPPED, "lines"));

	/* By now no transfer of the old outputs is on its way. */
	run_transfers(EXPANDER, 2);
	set_control(EXPANDER, "failing", "0");
	EXPECT_EQ(IORAIL_RUNNING, await_state(rig.owner, IORAIL_RUNNING));
	EXPECT_STREQ("l0=1 l0=0", control(EXPANDER, "history"));
	EXPECT_STREQ("0", control(MAPPED, "lines"));
}

/* The two lines may be a motor's forward and reverse. */
TEST(no_line_goes_on_before_the_others_have_gone_off)
{
	struct rig rig = board_rig("rail hot-swap\nslot@1 reg=1 output-gpios=1:0,1:1 " PATIENT);

	MUST(claim(rig.owner, BIT(1)));
	MUST(write_outputs(rig.owner, 1, "02"));
	ASSERT_STREQ("2", await_control(EXPANDER, "lines", "2"));
	MUST(write_outputs(rig.owner, 1, "01"));
	ASSERT_STREQ("1", await_control(EXPANDER, "lines", "1"));
	EXPECT_STREQ("l1=1 l1=0 l0=1", control(EXPANDER, "history"));

	set_control(EXPANDER, "history", "\n");
	set_control(EXPANDER, "broken", "1");
	MUST(write_outputs(rig.owner, 1, "02"));
	EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 1, IORAIL_SLOT_SILENT));
	run_transfers(EXPANDER, 3);
	EXPECT_STREQ("", control(EXPANDER, "history"));

	set_control(EXPANDER, "broken", "0");
	EXPECT_STREQ("l0=0 l1=1", await_control(EXPANDER, "history", "l0=0 l1=1"));
}

TEST(a_controller_that_was_reset_gets_its_outputs_again)
{
	struct rig rig = board_rig("rail hot-swap\n"
				   "slot@1 reg=1 output-gpios=1:0,1:1\n"
				   "slot@2 reg=2 io-channels=1:0 io-channel-names=a");

	MUST(claim(rig.owner, BIT(1) | BIT(2)));
	MUST(write_outputs(rig.owner, 1, "01"));
	MUST(write_outputs(rig.owner, 2, "0900"));
	for (int round = 0; round < 2; round++) {
		EXPECT_STREQ("1", await_control(EXPANDER, "lines", "1"));
		EXPECT_STREQ("9 0 0 0", await_control(EXPANDER, "values", "9 0 0 0"));
		set_control(EXPANDER, "lines", "2");
		set_control(EXPANDER, "values", "2048 0 0 0");
	}
}

static int unbind_board(int unused, void *name)
{
	(void)unused;
	return write_file(GPIO_DRIVER "/unbind", name);
}

TEST(a_signal_to_whoever_unbinds_does_not_keep_the_outputs_on)
{
	struct rig rig = board_rig("rail\nslot@1 reg=1 output-gpios=1:0,1:1 " PATIENT);
	struct blocked *unbinding;

	MUST(claim(rig.owner, BIT(1)));
	MUST(write_outputs(rig.owner, 1, "01"));
	ASSERT_STREQ("1", await_control(EXPANDER, "lines", "1"));
	set_control(EXPANDER, "stalled", "1");
	MUST(write_outputs(rig.owner, 1, "03"));
	ASSERT_STREQ("1", await_control(EXPANDER, "waiting", "1"));

	unbinding = block_in(unbind_board, -1, "iorail-gpio");
	ASSERT_TRUE(EVENTUALLY(!exists(device_path(&rig, RAIL))));
	interrupt(unbinding);
	set_control(EXPANDER, "stalled", "0");
	EXPECT_EQ(0, outcome(unbinding));
	EXPECT_STREQ("0", control(EXPANDER, "lines"));
}

/* IIO gives its consumers only the low half of the one, and only the numerator of the other. */
TEST(a_sample_of_64_bits_or_a_fraction_is_not_taken_for_an_integer)
{
	const char *const formats[] = { "6", "10" }; /* IIO_VAL_INT_64, IIO_VAL_FRACTIONAL */
	struct rig rig = board_rig("rail hot-swap\n"
				   "slot@1 reg=1 io-channels=2:4 io-channel-names=a " PATIENT);

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		set_control(CONVERTER, "format", formats[i]);
		EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 1, IORAIL_SLOT_SILENT));
		set_control(CONVERTER, "format", "0");
		EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, 1, IORAIL_SLOT_OK));
	}
}

TEST_HARNESS_MAIN
