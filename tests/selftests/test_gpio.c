// SPDX-License-Identifier: GPL-2.0
/* The gpio backplane: what its node describes, its data, and its coming and going. */
#include "support/board.h"
#include "support/harness.h"

#define DEBOUNCE_US 200000

/* Slots 1 to 3 are outputs of each kind. */
#define OUTPUT_BOARD                                                                               \
	"rail\n"                                                                                   \
	"slot@1 reg=1 output-gpios=0:0,0:1,0:2:1\n"                                                \
	"slot@2 reg=2 output-gpios=1:0,1:1,1:2 " PATIENT "\n"                                      \
	"slot@3 reg=3 io-channels=2:0,2:1,2:2 io-channel-names=a,b,c " PATIENT

__attribute__((destructor)) static void leave_nothing(void)
{
	clear_bench();
}

static const char *summary(const struct rig *rig, unsigned int slot)
{
	const struct iorail_module *module = &rig->owner->image->modules[slot];

	return text("%#x %s: in %u/%u, out %u/%u", module->id, module->name, module->input.channels,
		    module->input.size, module->output.channels, module->output.size);
}

/* The ids are those of the generic kinds in docs/modules.md. */
TEST(the_node_describes_the_rail_and_its_slots)
{
	struct rig rig =
		board_rig("rail label=cabinet cycle-time-us=2000 hot-swap\n"
			  "slot@1 reg=1 input-gpios=0:8,0:9,0:10,0:11,0:12,0:13,0:14,0:15,"
			  "1:8 " PATIENT "\n"
			  "slot@2 reg=2 output-gpios=0:0,0:1 label=Relays\n"
			  "slot@5 reg=5 io-channels=2:4,2:5 io-channel-names=a,b " PATIENT "\n"
			  "slot@3f reg=63 io-channels=2:0 io-channel-names=a " PATIENT);

	EXPECT_STREQ("cabinet", shown(&rig, RAIL, "label"));
	EXPECT_STREQ("2000", shown(&rig, RAIL, "cycle_us"));
	EXPECT_STREQ("1", shown(&rig, RAIL, "hot_swap"));
	for (int scans = 0; scans < 2; scans++) {
		EXPECT_EQ(BIT(1) | BIT(2) | BIT(5) | BIT(63), status_of(rig.owner).slots);
		EXPECT_STREQ("0x8009 GPIO inputs: in 9/2, out 0/0", summary(&rig, 1));
		EXPECT_STREQ("0x8802 Relays: in 0/0, out 2/1", summary(&rig, 2));
		EXPECT_STREQ("0x9002 IIO inputs: in 2/4, out 0/0", summary(&rig, 5));
		EXPECT_STREQ("0x9101 IIO outputs: in 0/0, out 1/2", summary(&rig, 63));
		ASSERT_EQ(0, rescan(rig.owner));
	}
}

TEST(mapped_lines_are_exchanged_in_the_cycle)
{
	struct rig rig = board_rig("rail\n"
				   "slot@1 reg=1 output-gpios=0:0,0:1,0:2:1\n"
				   "slot@2 reg=2 input-gpios=0:12,0:13:1,0:14");

	EXPECT_STREQ("l2=1", control(MAPPED, "history"));
	EXPECT_STREQ("02", inputs_of(rig.owner, 2));

	MUST(claim(rig.owner, BIT(1)));
	MUST(write_outputs(rig.owner, 1, "06"));
	run_cycles(rig.owner, 2);
	EXPECT_STREQ("2", control(MAPPED, "lines"));

	set_control(MAPPED, "lines", "0x32");
	run_cycles(rig.owner, 2);
	EXPECT_STREQ("01", inputs_of(rig.owner, 2));
}

TEST(the_supplies_are_sensed_and_lines_make_no_pairs)
{
	struct rig rig = board_rig("rail supply-a-gpios=1:8 supply-b-gpios=1:9:1\n"
				   "slot@1 reg=1 output-gpios=0:0\n"
				   "slot@2 reg=2 output-gpios=0:1");

	EXPECT_EQ(IORAIL_STATUS_FIELD_POWER | IORAIL_STATUS_SUPPLY_B, status_of(rig.owner).flags);
	set_control(EXPANDER, "lines", "0x3");
	EXPECT_STREQ("1", await_shown(&rig, RAIL, "supply_a", "1"));
	EXPECT_STREQ("0", await_shown(&rig, RAIL, "supply_b", "0"));
	EXPECT_EQ(EOPNOTSUPP, pair(rig.owner, BIT(1)));
}

FIXTURE(debounce)
{
	struct rig rig;
};

FIXTURE_VARIANT(debounce)
{
	enum controller controller;
};

FIXTURE_VARIANT_ADD(debounce, mapped){ MAPPED };
FIXTURE_VARIANT_ADD(debounce, sleeping){ EXPANDER };

FIXTURE_SETUP(debounce)
{
	self->rig = board_rig(text("rail\nslot@1 reg=1 input-gpios=%u:8 debounce-us=%u " PATIENT,
				   variant->controller, DEBOUNCE_US));
}

FIXTURE_TEARDOWN(debounce)
{
}

/* Returns the time before the change, once the change has been sampled. */
static uint64_t set_level(const struct rig *rig, enum controller controller, const char *level)
{
	uint64_t before = monotonic_ns();

	set_control(controller, "lines", level);
	if (controller != MAPPED)
		run_transfers(controller, 3);
	run_cycles(rig->owner, 2);
	return before;
}

TEST_F(debounce, an_input_must_keep_its_level_for_the_whole_time)
{
	const uint64_t debounce_ns = DEBOUNCE_US * NS_PER_US;
	struct rig *rig = &self->rig;
	uint64_t since;
	bool was_short;

	/* A busy machine may stretch the pulse until it counts; then it is tried again. */
	do {
		struct client reader = open_reader(rig->number);

		watch(&reader, BIT(1), IORAIL_EVENT_INPUT);
		since = set_level(rig, variant->controller, "1");
		usleep(DEBOUNCE_US / 4);
		set_level(rig, variant->controller, "0");
		was_short = monotonic_ns() - since < debounce_ns;
		ASSERT_FALSE(was_short && has_events(&reader));
		ASSERT_STREQ("00", await_inputs(rig, 1, "00"));
		client_close(&reader);
	} while (!was_short);

	since = set_level(rig, variant->controller, "1");
	EXPECT_STREQ("01", await_inputs(rig, 1, "01"));
	EXPECT_LE(debounce_ns, monotonic_ns() - since);

	since = set_level(rig, variant->controller, "0");
	EXPECT_STREQ("00", await_inputs(rig, 1, "00"));
	EXPECT_LE(debounce_ns, monotonic_ns() - since);
}

TEST(analog_inputs_are_raw_values_and_one_that_does_not_fit_is_not_cut_short)
{
	struct rig rig = board_rig(
		"rail hot-swap\n"
		"slot@1 reg=1 io-channels=2:4,2:5 io-channel-names=a,b " PATIENT "\n"
		"slot@2 reg=2 io-channels=2:6 io-channel-names=a iorail,zero-code=2048 " PATIENT
		"\n"
		"slot@3 reg=3 io-channels=2:7 io-channel-names=a iorail,channel-bits=32 " PATIENT);

	set_control(CONVERTER, "values", "65535 -32768 2047 -8388608");
	EXPECT_STREQ("ffff0080", await_inputs(&rig, 1, "ffff0080"));
	EXPECT_STREQ("ffff", await_inputs(&rig, 2, "ffff"));
	EXPECT_STREQ("000080ff", await_inputs(&rig, 3, "000080ff"));

	set_control(CONVERTER, "values", "1 65537 34816 65537");
	EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 1, IORAIL_SLOT_SILENT));
	EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 2, IORAIL_SLOT_SILENT));
	EXPECT_STREQ("01000100", await_inputs(&rig, 3, "01000100"));
}

TEST(analog_outputs_are_raw_values_and_one_out_of_range_is_off)
{
	struct rig rig = board_rig(
		"rail hot-swap\n"
		"slot@1 reg=1 io-channels=2:0 io-channel-names=a iorail,channel-bits=32 " PATIENT
		"\n"
		"slot@2 reg=2 io-channels=2:1 io-channel-names=a iorail,zero-code=2048 " PATIENT);

	EXPECT_STREQ("0 2048 0 0", control(CONVERTER, "values"));
	MUST(claim(rig.owner, BIT(1) | BIT(2)));
	for (int round = 0; round < 2; round++) {
		MUST(write_outputs(rig.owner, 1, "ffff0000"));
		MUST(write_outputs(rig.owner, 2, "00f8"));
		EXPECT_STREQ("65535 0 0 0", await_control(CONVERTER, "values", "65535 0 0 0"));
		EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, 1, IORAIL_SLOT_OK));
		EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, 2, IORAIL_SLOT_OK));

		MUST(write_outputs(rig.owner, 1, "00000100"));
		MUST(write_outputs(rig.owner, 2, "fff7"));
		EXPECT_STREQ("0 2048 0 0", await_control(CONVERTER, "values", "0 2048 0 0"));
		EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 1, IORAIL_SLOT_SILENT));
		EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 2, IORAIL_SLOT_SILENT));
	}
}

/* On each slot of OUTPUT_BOARD, channel 0 holds, 1 takes a preset and 2 goes off. */
static struct rig driven_board(void)
{
	struct rig rig = board_rig(OUTPUT_BOARD);

	MUST(claim(rig.owner, BIT(1) | BIT(2) | BIT(3)));
	for (unsigned int slot = 1; slot <= 2; slot++) {
		MUST(set_safe(rig.owner, slot, "01", "02"));
		MUST(write_outputs(rig.owner, slot, "05"));
	}
	MUST(set_safe(rig.owner, 3, "ffff00000000", "000007000000"));
	MUST(write_outputs(rig.owner, 3, "010002000300"));
	REQUIRE(strcmp(await_control(MAPPED, "lines", "1"), "1") == 0);
	REQUIRE(strcmp(await_control(EXPANDER, "lines", "5"), "5") == 0);
	REQUIRE(strcmp(await_control(CONVERTER, "values", "1 2 3 0"), "1 2 3 0") == 0);
	return rig;
}

TEST(unbinding_returns_when_the_safe_state_is_written_and_binding_starts_off)
{
	struct rig rig = driven_board();

	set_control(EXPANDER, "delay_us", "100000");
	set_control(CONVERTER, "delay_us", "100000");
	MUST(write_file(GPIO_DRIVER "/unbind", "iorail-gpio"));
	EXPECT_STREQ("7", control(MAPPED, "lines"));
	EXPECT_STREQ("3", control(EXPANDER, "lines"));
	EXPECT_STREQ("1 7 0 0", control(CONVERTER, "values"));
	EXPECT_EQ(ENODEV, commit(rig.owner, BIT(1)));

	set_control(EXPANDER, "delay_us", "0");
	set_control(CONVERTER, "delay_us", "0");
	MUST(write_file(GPIO_DRIVER "/bind", "iorail-gpio"));
	EXPECT_STREQ("4", control(MAPPED, "lines"));
	EXPECT_STREQ("0", control(EXPANDER, "lines"));
	EXPECT_STREQ("0 0 0 0", control(CONVERTER, "values"));
}

TEST(the_rail_goes_safe_before_a_controller_goes_and_returns_with_it)
{
	struct rig rig = driven_board();

	MUST(write_file(CONTROLLER_DRIVER "/unbind", "iorail-test-io.2"));
	EXPECT_EQ(IORAIL_GONE, status_of(rig.owner).state);
	EXPECT_STREQ("3", control(EXPANDER, "lines"));

	MUST(write_file(CONTROLLER_DRIVER "/bind", "iorail-test-io.2"));
	rig = open_board();
	MUST(write_file(CONTROLLER_DRIVER "/unbind", "iorail-test-io.1"));
	EXPECT_EQ(IORAIL_GONE, status_of(rig.owner).state);
}

TEST(the_rail_waits_for_its_controllers)
{
	clear_bench();
	set_board(OUTPUT_BOARD);
	for (unsigned int count = 1; count <= CONTROLLERS; count++) {
		EXPECT_EQ(-1, board_rail());
		set_controllers(count);
	}
	EXPECT_EQ(BIT(1) | BIT(2) | BIT(3), status_of(open_board().owner).slots);
}

#define LINGER "/sys/module/iorail_test_io/parameters/linger_ms"

TEST(the_rail_waits_for_the_end_of_a_controllers_probe)
{
	pid_t binder;

	clear_bench();
	set_controllers(1);
	MUST(write_file(CONTROLLER_DRIVER "/unbind", "iorail-test-io.0"));
	MUST(write_file(LINGER, "500"));
	binder = spawn(-1);
	if (binder == 0)
		_exit(write_file(CONTROLLER_DRIVER "/bind", "iorail-test-io.0"));
	REQUIRE(EVENTUALLY(exists(CONTROLLER_DRIVER "/iorail-test-io.0/iio:device0")));

	/* The controller's files come at the end of its probe. */
	set_board("rail\nslot@1 reg=1 output-gpios=0:0");
	EXPECT_TRUE(board_rail() < 0 || exists(CONTROLLER_DRIVER "/iorail-test-io.0/lines"));
	EXPECT_EQ(0, exit_status(binder));
	MUST(write_file(LINGER, "0"));
	EXPECT_EQ(BIT(1), status_of(open_board().owner).slots);
}

#define EIGHT_LINES "0:8,0:9,0:10,0:11,0:12,0:13,0:14,0:15,"
#define TWENTY_LETTERS "abcdefghijklmnopqrst"

static const struct {
	const char *slots;
	const char *complaint;
} mistakes[] = {
	{ "", "expected at least one slot node" },
	{ "a input-gpios=0:8", "a: reg is missing" },
	{ "a reg=64 input-gpios=0:8", "a: reg: expected 1 to 63" },
	{ "a reg=1 input-gpios=0:8\nb reg=1 input-gpios=0:9", "b: reg: slot 1 is also a" },
	{ "a reg=1 input-gpios=0:8 output-gpios=0:0", "a: expected exactly one of" },
	{ "a reg=1 output-gpios=0:0\nb reg=2 output-gpios=0:0",
	  "b: output-gpios: cannot get line 0" },
	{ "a reg=1 input-gpios=" EIGHT_LINES EIGHT_LINES EIGHT_LINES EIGHT_LINES "1:8",
	  "a: input-gpios: expected 1 to 32 entries" },
	{ "a reg=1 output-gpios=0:0 debounce-us=5", "a: debounce-us needs input-gpios" },
	{ "a reg=1 input-gpios=1:8 poll-interval-us=250000", "expected less than timeout-ms, 250" },
	{ "a reg=1 input-gpios=0:8 label=" TWENTY_LETTERS TWENTY_LETTERS TWENTY_LETTERS
		  TWENTY_LETTERS,
	  "a: label: expected at most 79 characters" },
	{ "a reg=1 io-channels=2:0,2:1 io-channel-names=x", "expected one for each channel" },
	{ "a reg=1 io-channels=2:0,2:1 io-channel-names=x,x", "'x' is there twice" },
	{ "a reg=1 io-channels=2:0,2:4 io-channel-names=x,y", "only inputs or only outputs" },
	{ "a reg=1 io-channels=2:0 io-channel-names=x iorail,channel-bits=12",
	  "expected 16 or 32" },
	{ "a reg=1 io-channels=2:0 io-channel-names=x\nb reg=2 io-channels=2:0 io-channel-names=x",
	  "b: io-channels: output 0 is also in a" },
};

static bool has_logged(int log, const char *words)
{
	char record[1024];
	ssize_t size;

	while ((size = read(log, record, sizeof(record))) > 0)
		if (memmem(record, size, words, strlen(words)))
			return true;
	return false;
}

TEST(a_wrong_node_is_refused_with_its_cause)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);

	clear_bench();
	set_controllers(CONTROLLERS);
	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
		ASSERT_EQ(0, lseek(log, 0, SEEK_END));
		set_board(text("rail\n%s", mistakes[i].slots));
		EXPECT_TRUE(board_rail() < 0 && has_logged(log, mistakes[i].complaint))
		TH_LOG("%s", mistakes[i].complaint);
	}
}

TEST_HARNESS_MAIN
