// SPDX-License-Identifier: GPL-2.0
/* The serial backplane on its line discipline: attaching, scanning, a cut line and leaving. */
#include <linux/tty.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "support/harness.h"
#include "support/line.h"

#define EXPECT_STATE(rig, state) EXPECT_EQ(IORAIL_##state, await_state((rig).owner, IORAIL_##state))

/* For the tests that have to sit through timeouts. */
#define BRIEF_TIMEOUT_US 50000
#define FAIR_TIMEOUT_US 400000

/* The slots of rig.h, but with bytes for channels. */
static struct line *usual_line(void)
{
	struct line *line = line_open(MIXED);

	fit_module(line, DI, NODE_ID + DI, STAMP_BYTES, 0);
	fit_module(line, DO, NODE_ID + DO, 0, 2);
	fit_module(line, AO, NODE_ID + AO, 0, 8);
	fit_module(line, MIXED, NODE_ID + MIXED, 16, 1);
	return line;
}

static struct iorail_serial_attach attach_with_timeout(uint32_t timeout_us)
{
	struct iorail_serial_attach attach = patient_attach();

	attach.timing.timeout_us = timeout_us;
	return attach;
}

/* Returns once the modules know their safe state too. */
static struct rig drive_line(struct line *line, struct iorail_serial_attach attach)
{
	struct rig rig = attach_line(line, attach);

	drive(rig.owner);
	REQUIRE(strcmp(await_terminals(line, AO, AO_ON), AO_ON) == 0);
	REQUIRE(EVENTUALLY(line->nodes[AO].unit.preset[3]));
	return rig;
}

static bool goes_safe(struct line *line)
{
	return strcmp(await_terminals(line, DO, DO_OFF), DO_OFF) == 0 &&
	       strcmp(await_terminals(line, AO, AO_SAFE), AO_SAFE) == 0;
}

TEST(a_scan_finds_each_module_at_its_position)
{
	struct line *line = usual_line();
	struct rig rig = attach_line(line, patient_attach());
	const struct iorail_module *module = &rig.owner->image->modules[MIXED];

	EXPECT_STREQ("running", shown(&rig, RAIL, "state"));
	EXPECT_EQ(RACK_SLOTS, status_of(rig.owner).slots);
	for_each_slot(slot, RACK_SLOTS)
		EXPECT_EQ(NODE_ID + slot, rig.owner->image->modules[slot].id);
	EXPECT_STREQ("A module on the line", module->name);
	EXPECT_STREQ("1.2", shown(&rig, MIXED, "revision"));
	EXPECT_EQ(4, module->serial);
	EXPECT_EQ(MODULE_VENDOR, module->vendor);
	EXPECT_EQ(-30, module->current_ma);
	EXPECT_EQ(NODE_PARAMETER_BYTES, module->parameter_size);
	EXPECT_EQ(IORAIL_SERVICE_BYTES, module->memory_size);
	EXPECT_EQ(16, module->input.size);
	EXPECT_EQ(1, module->output.size);
}

TEST(the_largest_rack_carries_all_its_data_and_goes_safe_at_the_end)
{
	struct line *line = line_open(IORAIL_MAX_SLOT);
	struct rig rig;

	for_each_slot(slot, IORAIL_ALL_SLOTS)
		fit_module(line, slot, NODE_ID, IORAIL_SLOT_BYTES, IORAIL_SLOT_BYTES);
	rig = attach_line(line, patient_attach());
	ASSERT_EQ(0, claim(rig.owner, IORAIL_ALL_SLOTS));

	/* Zeros only in some slots, so that blocks end both ways. */
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		for (unsigned int i = 0; i < IORAIL_SLOT_BYTES; i++)
			rig.owner->stage->outputs[slot][i] = slot % 8 ? slot + i : i % 3;
	ASSERT_EQ(0, commit(rig.owner, IORAIL_ALL_SLOTS));
	run_cycles(rig.owner, 3);
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		EXPECT_STREQ(staged(rig.owner, slot), node_terminals(line, slot));
		EXPECT_STREQ(staged(rig.owner, slot) + 2 * (size_t)STAMP_BYTES,
			     inputs_of(rig.owner, slot) + 2 * (size_t)STAMP_BYTES);
	}

	ASSERT_EQ(0, set_discipline(line, N_TTY));
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		ASSERT_TRUE(
			EVENTUALLY(all_equal(line->nodes[slot].terminals, IORAIL_SLOT_BYTES, 0)));
}

TEST(service_messages_reach_the_module_and_bring_its_answer)
{
	struct line *line = usual_line();
	struct rig rig = attach_line(line, patient_attach());
	struct iorail_service write = service_of(rig.owner, AO, IORAIL_WRITE_MEMORY, 0, 256);
	struct iorail_service read = service_of(rig.owner, AO, IORAIL_READ_MEMORY, 3, 253);
	struct iorail_service command = service_of(rig.owner, DO, IORAIL_MODULE_COMMAND, 0, 2);
	struct blocked *slow;

	for (unsigned int i = 0; i < IORAIL_SERVICE_BYTES; i++)
		write.data[i] = i;
	ASSERT_EQ(0, send_service(rig.owner->fd, &write));
	ASSERT_EQ(0, send_service(rig.owner->fd, &read));
	EXPECT_STREQ(to_hex(write.data, 256), to_hex(line->nodes[AO].memory, 256));
	EXPECT_STREQ(to_hex(write.data + 3, 253), to_hex(read.data, read.length));

	EXPECT_EQ(EOPNOTSUPP, send_service(rig.owner->fd, &command));
	command.offset = COMMAND_REPEAT;
	command.length = 129;
	EXPECT_EQ(EREMOTEIO, send_service(rig.owner->fd, &command));
	command.length = from_hex(command.data, "c0de");
	ASSERT_EQ(0, send_service(rig.owner->fd, &command));
	EXPECT_STREQ("c0dec0de", to_hex(command.data, command.length));

	line->nodes[DO].busy = true;
	slow = block_in(send_service, rig.owner->fd, &command);
	EXPECT_EQ(ETIMEDOUT, outcome(slow));
	EXPECT_EQ(4, (unsigned int)line->nodes[DO].commands);
	EXPECT_EQ(0, slot_of(rig.owner, DO).errors);
}

/*
 * By the formula in docs/backplane-protocol.md: E(63 + 11) = 81, a turnaround of 80, turns of 26,
 * 18, 18 and 34, and 44 make 301 characters. Those take 753 us, and the latency is 2000.
 */
TEST(a_cycle_that_cannot_be_met_is_refused)
{
	struct iorail_serial_attach attach = patient_attach();
	struct rig rig;

	attach.rack.cycle_us = 2752;
	attach.timing.latency_us = 2000;
	rig = attach_line(usual_line(), attach);
	EXPECT_EQ(2753, shown_number(&rig, RAIL, "min_cycle_us"));
	EXPECT_EQ(2753, shown_number(&rig, RAIL, "cycle_us"));
	EXPECT_EQ(0, set_cycle(rig.owner, 5000));
	EXPECT_EQ(ERANGE, set_cycle(rig.owner, 2752));
	EXPECT_EQ(ERANGE, store(&rig, RAIL, "cycle_us", "2752"));
	EXPECT_EQ(5000, status_of(rig.owner).cycle_us);
	EXPECT_EQ(0, set_cycle(rig.owner, 2753));
}

static int attach_changed(const struct line *line, size_t offset, uint32_t value)
{
	struct iorail_serial_attach attach = patient_attach();

	memcpy((char *)&attach + offset, &value, sizeof(value));
	return call(line->port, IORAIL_SERIAL_ATTACH, &attach);
}

#define ATTACH_WITH(field, value)                                                                  \
	attach_changed(line, offsetof(struct iorail_serial_attach, field), value)

static void set_speed(const struct line *line, speed_t speed)
{
	struct termios settings;

	REQUIRE(tcgetattr(line->port, &settings) == 0 && cfsetspeed(&settings, speed) == 0);
	REQUIRE(tcsetattr(line->port, TCSANOW, &settings) == 0);
}

TEST(a_bad_attach_is_refused_and_sends_nothing)
{
	struct line *line = usual_line();

	ASSERT_EQ(0, set_discipline(line, IORAIL_SERIAL_LDISC));
	EXPECT_EQ(EFAULT, call(line->port, IORAIL_SERIAL_ATTACH, edge_of_memory() - 8));
	EXPECT_EQ(ENOTTY, call(line->port, IORAIL_IOC_RESCAN, NULL));
	EXPECT_EQ(EINVAL, ATTACH_WITH(rack.label, 0));
	EXPECT_EQ(EINVAL, ATTACH_WITH(timing.reserved[3], 1));
	EXPECT_EQ(ERANGE, ATTACH_WITH(rack.cycle_us, IORAIL_CYCLE_MIN_US - 1));
	EXPECT_EQ(ERANGE, ATTACH_WITH(timing.latency_us, IORAIL_SERIAL_LATENCY_MAX_US + 1));
	EXPECT_EQ(ERANGE, ATTACH_WITH(timing.timeout_us, 0));
	EXPECT_EQ(ERANGE, ATTACH_WITH(timing.timeout_us, IORAIL_SERIAL_TIMEOUT_MAX_US + 1));
	EXPECT_EQ(ERANGE, ATTACH_WITH(timing.watchdog_ms, 0));
	EXPECT_EQ(ERANGE, ATTACH_WITH(timing.watchdog_ms, IORAIL_SERIAL_WATCHDOG_MAX_MS + 1));
	set_speed(line, B4800);
	EXPECT_EQ(ERANGE, ATTACH_WITH(number, 0));
	EXPECT_EQ(0, (unsigned int)line->frames);

	set_speed(line, B4000000);
	EXPECT_EQ(0, ATTACH_WITH(number, 0));
	EXPECT_EQ(EEXIST, ATTACH_WITH(number, 0));
}

TEST(attaching_needs_the_capability)
{
	struct line *plain = usual_line(), *prepared = usual_line();
	struct iorail_serial_attach attach = patient_attach();

	ASSERT_EQ(0, set_discipline(prepared, IORAIL_SERIAL_LDISC));
	REQUIRE(setuid(65534) == 0);
	EXPECT_EQ(EPERM, set_discipline(plain, IORAIL_SERIAL_LDISC));
	EXPECT_EQ(EPERM, call(prepared->port, IORAIL_SERIAL_ATTACH, &attach));
}

TEST(a_rail_starts_by_itself_when_its_chain_gets_an_end)
{
	struct line *line = line_open(2);
	struct rig rig;

	line->last = 0;
	fit_module(line, 1, NODE_ID, 1, 1);
	fit_module(line, 2, NODE_ID, 1, 1);
	rig = attach_line(line, attach_with_timeout(BRIEF_TIMEOUT_US));
	EXPECT_STREQ("communication-lost", shown(&rig, RAIL, "state"));
	line->last = 2;
	fit_module(line, 2, NODE_ID, 1, 1);
	EXPECT_STATE(rig, RUNNING);
	EXPECT_EQ(BIT(1) | BIT(2), status_of(rig.owner).slots);
}

TEST(a_cut_line_leaves_the_safe_state_to_the_modules_and_the_rail_recovers)
{
	struct iorail_serial_attach attach = attach_with_timeout(FAIR_TIMEOUT_US);
	struct line *line = usual_line();
	struct rig rig;

	attach.rack.flags = IORAIL_RACK_HOT_SWAP;
	attach.timing.watchdog_ms = 5000;
	rig = drive_line(line, attach);
	MUST(write_parameters(rig.owner, AO, "01020304"));

	line->cut = true;
	EXPECT_STATE(rig, COMMUNICATION_LOST);
	EXPECT_STREQ("0000000000000000", inputs_of(rig.owner, DI));
	elapse(line, 4990);
	EXPECT_STREQ(AO_ON, node_terminals(line, AO));
	elapse(line, 10);
	EXPECT_STREQ(DO_OFF, node_terminals(line, DO));
	EXPECT_STREQ(AO_SAFE, node_terminals(line, AO));

	memset(line->nodes[AO].parameters, 0, NODE_PARAMETER_BYTES);
	line->cut = false;
	for_each_slot(slot, RACK_SLOTS)
		EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, slot, IORAIL_SLOT_OK));
	EXPECT_STATE(rig, RUNNING);
	EXPECT_STREQ("01020304", to_hex(line->nodes[AO].parameters, NODE_PARAMETER_BYTES));
	EXPECT_STREQ(DO_OFF, node_terminals(line, DO));
	EXPECT_STREQ(AO_SAFE, node_terminals(line, AO));
	EXPECT_EQ(ECANCELED, commit(rig.owner, DRIVEN_SLOTS));
	ASSERT_EQ(0, arm(rig.owner, DRIVEN_SLOTS));
	ASSERT_EQ(0, write_outputs(rig.owner, DO, "0102"));
	EXPECT_STREQ("0102", await_terminals(line, DO, "0102"));
}

TEST(the_watchdog_outlasts_three_cycles_with_their_timeouts)
{
	struct iorail_serial_attach attach = patient_attach();
	struct line *line = usual_line();

	attach.rack.cycle_us = 10000;
	drive_line(line, attach);
	line->cut = true;
	elapse(line, 3 * (10 + 2000) - 10);
	EXPECT_STREQ(DO_ON, node_terminals(line, DO));
	elapse(line, 10);
	EXPECT_STREQ(DO_OFF, node_terminals(line, DO));
}

TEST(with_hot_swap_off_a_pulled_module_faults_the_rail_until_a_rescan)
{
	struct line *line = usual_line();
	struct rig rig = drive_line(line, patient_attach());

	fit_bypass(line, DI);
	EXPECT_STATE(rig, CONFIGURATION_CHANGED);
	EXPECT_EQ(DI, status_of(rig.owner).fault_slot);
	EXPECT_TRUE(goes_safe(line));
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_EQ(RACK_SLOTS & ~BIT(DI), status_of(rig.owner).slots);
	EXPECT_STREQ(AO_SAFE, node_terminals(line, AO));
}

TEST(with_hot_swap_off_an_added_module_faults_the_rail)
{
	struct line *line = usual_line();
	struct rig rig = drive_line(line, patient_attach());

	fit_module(line, EMPTY, NODE_ID + DO, 0, 2);
	EXPECT_STATE(rig, CONFIGURATION_CHANGED);
	EXPECT_EQ(EMPTY, status_of(rig.owner).fault_slot);
	EXPECT_TRUE(goes_safe(line));
	EXPECT_EQ(0, (unsigned int)line->nodes[EMPTY].updates);
}

TEST(detaching_sends_the_safe_state_and_the_next_rail_begins_off)
{
	struct line *line = usual_line();
	struct rig rig = drive_line(line, patient_attach());

	ASSERT_EQ(0, set_discipline(line, N_TTY));
	EXPECT_EQ(IORAIL_GONE, status_of(rig.owner).state);
	EXPECT_TRUE(goes_safe(line));

	/* The modules' clock stands, so a binding that was left would never end. */
	EXPECT_TRUE(EVENTUALLY(!line->nodes[AO].unit.bound));
	rig = attach_line(line, patient_attach());
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_STREQ(AO_OFF, node_terminals(line, AO));
}

TEST(a_hangup_removes_the_rail_under_all_that_is_open)
{
	struct line *line = usual_line();
	struct rig rig = drive_line(line, patient_attach());
	struct client reader = open_reader(rig.number);
	struct iorail_service service = service_of(rig.owner, AO, IORAIL_READ_MEMORY, 0, 1);
	int eventfd = notify(rig.owner, 0, IORAIL_EVENT_TOPOLOGY);
	int attribute = open(attribute_path(&rig, AO, "state"), O_RDONLY);
	struct blocked *reading, *asking;
	struct iorail_event event;

	line->cut = true;
	reading = block_in(read_event, reader.fd, &event);
	asking = block_in(send_service, rig.owner->fd, &service);
	EXPECT_EQ(0, polled(line->port, POLLIN, 0));
	hang_up(line);

	EXPECT_TRUE(polled(line->port, POLLIN, PATIENCE_MS) & POLLHUP);
	EXPECT_EQ(ENODEV, outcome(reading));
	EXPECT_EQ(ENODEV, outcome(asking));
	EXPECT_EQ(POLLIN, polled(eventfd, POLLIN, PATIENCE_MS));
	EXPECT_EQ(IORAIL_GONE, status_of(&reader).state);
	EXPECT_EQ(ENODEV, commit(rig.owner, DRIVEN_SLOTS));
	EXPECT_EQ(ENODEV, error_of(read(attribute, &event, sizeof(event))));
	EXPECT_FALSE(exists(device_path(&rig, RAIL)));
	elapse(line, IORAIL_SERIAL_WATCHDOG_MAX_MS);
	EXPECT_TRUE(goes_safe(line));
}

static int attach_port(int fd, void *attach)
{
	return call(fd, IORAIL_SERIAL_ATTACH, attach);
}

TEST(a_hangup_during_the_first_scan_leaves_no_rail)
{
	struct iorail_serial_attach attach = attach_with_timeout(BRIEF_TIMEOUT_US);
	struct line *line = usual_line();
	struct blocked *attaching;

	line->cut = true;
	ASSERT_EQ(0, set_discipline(line, IORAIL_SERIAL_LDISC));
	attaching = block_in(attach_port, line->port, &attach);
	ASSERT_TRUE(EVENTUALLY(line->frames >= 2));
	hang_up(line);
	EXPECT_EQ(0, outcome(attaching));
	EXPECT_FALSE(exists(rail_device(0)));
}

TEST_HARNESS_MAIN
