// SPDX-License-Identifier: GPL-2.0
/* The event queue, poll() and the eventfd. */
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "support/harness.h"

#define EXPECT_EVENT(client, kind_, slot_, value_, changed_)                                       \
	do {                                                                                       \
		struct iorail_event seen = next_event(client);                                     \
                                                                                                   \
		EXPECT_EQ(IORAIL_EVENT_##kind_, seen.kind);                                        \
		EXPECT_EQ(slot_, seen.slot);                                                       \
		EXPECT_EQ(value_, seen.value);                                                     \
		EXPECT_EQ(changed_, seen.changed);                                                 \
	} while (0)

static void change_inputs(const struct rig *rig, unsigned int slot, const char *hex)
{
	set_inputs(rig->provider, slot, hex);
	settle(rig);
}

TEST(a_file_starts_with_no_events)
{
	struct rig rig = driven_rig();
	struct iorail_event event;

	change_inputs(&rig, DI, "0100");
	MUST(rescan(rig.owner));
	EXPECT_FALSE(has_events(rig.owner));
	REQUIRE(fcntl(rig.owner->fd, F_SETFL, O_NONBLOCK) == 0);
	EXPECT_EQ(EAGAIN, read_event(rig.owner->fd, &event));
}

TEST(input_events_give_the_value_the_change_and_the_time)
{
	struct rig rig = idle_rig();
	struct iorail_status before, after;
	struct iorail_event event;

	change_inputs(&rig, MIXED, "0000000000000000ff00000000000000");
	watch(rig.owner, IORAIL_ALL_SLOTS, IORAIL_EVENT_INPUT);
	before = status_of(rig.owner);
	change_inputs(&rig, MIXED, "00000000000000000f00000000000080");
	after = status_of(rig.owner);

	event = next_event(rig.owner);
	EXPECT_EQ(IORAIL_EVENT_INPUT, event.kind);
	EXPECT_EQ(MIXED, event.slot);
	EXPECT_EQ(8, event.offset);
	EXPECT_EQ(0x800000000000000f, event.value);
	EXPECT_EQ(0x80000000000000f0, event.changed);
	EXPECT_LT(before.cycle, event.cycle);
	EXPECT_GE(after.cycle, event.cycle);
	EXPECT_LT(before.time_ns, event.time_ns);
	EXPECT_GE(monotonic_ns(), event.time_ns);
	EXPECT_FALSE(has_events(rig.owner));
}

TEST(output_events_follow_commits_and_the_safe_state)
{
	struct rig rig = driven_rig();

	watch(rig.owner, BIT(DO), IORAIL_EVENT_OUTPUT);
	MUST(write_outputs(rig.owner, DO, "a507"));
	EXPECT_EVENT(rig.owner, OUTPUT, DO, 0x07a5, 0x0800);
	MUST(go_safe(rig.owner, DRIVEN_SLOTS));
	EXPECT_EVENT(rig.owner, OUTPUT, DO, 0, 0x07a5);
	settle(&rig);
	EXPECT_FALSE(has_events(rig.owner));
}

TEST(cycle_events_leave_no_cycle_out)
{
	struct rig rig = idle_rig();
	struct iorail_event last;

	watch(rig.owner, 0, IORAIL_EVENT_CYCLE);
	last = next_event(rig.owner);
	for (int i = 0; i < 100; i++) {
		struct iorail_event event = next_event(rig.owner);

		ASSERT_EQ(IORAIL_EVENT_CYCLE, event.kind);
		ASSERT_EQ(last.cycle + 1, event.cycle);
		ASSERT_LT(last.time_ns, event.time_ns);
		ASSERT_LE(event.cycle, status_of(rig.owner).cycle);
		last = event;
	}
}

TEST(a_scan_announces_its_states_and_its_topology)
{
	struct rig rig = idle_rig();
	struct client reader = open_reader(rig.number);

	watch(rig.owner, 0, IORAIL_EVENT_FAULT);
	watch(&reader, 0, IORAIL_EVENT_TOPOLOGY);
	MUST(rescan(rig.owner));
	EXPECT_EVENT(rig.owner, FAULT, 0, IORAIL_SCANNING, IORAIL_RUNNING);
	EXPECT_EVENT(rig.owner, FAULT, 0, IORAIL_RUNNING, IORAIL_SCANNING);
	EXPECT_EVENT(&reader, TOPOLOGY, 0, status_of(&reader).topology, RACK_SLOTS);
}

TEST(a_slot_announces_its_state)
{
	struct rig rig = idle_rig();

	MUST(set_hot_swap(rig.owner, 1));
	watch(rig.owner, BIT(DO), IORAIL_EVENT_FAULT);
	unplug(rig.provider, DI);
	unplug(rig.provider, DO);
	EXPECT_EVENT(rig.owner, FAULT, DO, IORAIL_SLOT_MISSING, IORAIL_SLOT_OK);
}

TEST(diagnostics_power_and_switches_are_announced)
{
	const uint32_t diagnostics = 0x12340000 | IORAIL_DIAG_BROKEN_WIRE;
	struct rig rig = idle_rig();

	watch(rig.owner, BIT(AO), IORAIL_EVENT_DIAGNOSTICS);
	rig.provider->field.diagnostics[AO] = diagnostics;
	report(rig.provider);
	EXPECT_EVENT(rig.owner, DIAGNOSTICS, AO, diagnostics, diagnostics);
	EXPECT_EQ(diagnostics, slot_of(rig.owner, AO).diagnostics);
	rig.provider->field.switches = 0x201;
	set_field_flags(rig.provider, 0);
	EXPECT_EVENT(rig.owner, DIAGNOSTICS, 0, 0x20100000000,
		     0x20100000000 | IORAIL_STATUS_FIELD_POWER);
}

TEST(claim_events_go_to_the_file_concerned)
{
	struct rig rig = driven_rig();
	struct client standby = open_writer(rig.number);
	struct client bystander = open_reader(rig.number);

	watch(rig.owner, IORAIL_ALL_SLOTS, IORAIL_EVENT_CLAIM);
	watch(&standby, IORAIL_ALL_SLOTS, IORAIL_EVENT_CLAIM);
	watch(&bystander, IORAIL_ALL_SLOTS, IORAIL_EVENT_CLAIM);
	MUST(go_safe(rig.owner, BIT(DO)));
	EXPECT_EVENT(rig.owner, CLAIM, 0, IORAIL_CAUSE_REQUEST, BIT(DO));
	MUST(stand_by(&standby, DRIVEN_SLOTS));
	MUST(set_lease(rig.owner, 1));
	EXPECT_EVENT(rig.owner, CLAIM, 0, IORAIL_CAUSE_REPLACED, DRIVEN_SLOTS);
	EXPECT_EVENT(&standby, CLAIM, 0, IORAIL_CAUSE_INHERITED, DRIVEN_SLOTS);
	EXPECT_FALSE(has_events(&bystander));
}

TEST(only_the_chosen_slots_and_kinds_are_queued)
{
	struct rig rig = driven_rig();

	watch(rig.owner, BIT(DI) | BIT(DO), IORAIL_EVENT_INPUT);
	MUST(write_outputs(rig.owner, DO, DO_OFF));
	change_inputs(&rig, MIXED, "01");
	EXPECT_FALSE(has_events(rig.owner));
	change_inputs(&rig, DI, "0180");
	EXPECT_EVENT(rig.owner, INPUT, DI, 0x8001, 0x8001);
	watch(rig.owner, BIT(DI), 0);
	change_inputs(&rig, DI, "0000");
	EXPECT_FALSE(has_events(rig.owner));
}

TEST(readers_do_not_steal_events_from_each_other)
{
	struct rig rig = idle_rig();
	struct client readers[3];
	int eventfds[ARRAY_SIZE(readers)];

	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		readers[i] = open_reader(rig.number);
		watch(&readers[i], BIT(DI), IORAIL_EVENT_INPUT);
		eventfds[i] = notify(&readers[i], BIT(DI), IORAIL_EVENT_INPUT);
	}
	change_inputs(&rig, DI, "0100");
	change_inputs(&rig, DI, "0300");
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		EXPECT_EVENT(&readers[i], INPUT, DI, 1, 1);
		EXPECT_EVENT(&readers[i], INPUT, DI, 3, 2);
		EXPECT_FALSE(has_events(&readers[i]));
		EXPECT_EQ(2, take_signals(eventfds[i]));
	}
}

TEST(read_returns_whole_events_and_loses_none_when_it_fails)
{
	struct rig rig = idle_rig();
	struct iorail_event events[4];
	size_t one = sizeof(events[0]);
	int fd = rig.owner->fd;

	watch(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	for (int value = 1; value <= 3; value++)
		change_inputs(&rig, DI, text("%02x", value));
	EXPECT_EQ(EINVAL, error_of(read(fd, events, one - 1)));
	EXPECT_EQ(EFAULT, error_of(read(fd, edge_of_memory(), one)));
	ASSERT_TRUE(has_events(rig.owner));
	ASSERT_EQ(one, read(fd, events, 2 * one - 1));
	EXPECT_EQ(1, events[0].value);
	ASSERT_TRUE(has_events(rig.owner));
	ASSERT_EQ(2 * one, read(fd, events, sizeof(events)));
	EXPECT_EQ(3, events[1].value);
}

TEST(a_blocked_read_ends_with_an_event_or_a_signal)
{
	struct rig rig = idle_rig();
	struct iorail_event event;
	struct blocked *reading = block_in(read_event, rig.owner->fd, &event);

	interrupt(reading);
	EXPECT_EQ(EINTR, outcome(reading));
	watch(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	reading = block_in(read_event, rig.owner->fd, &event);
	set_inputs(rig.provider, DI, "0500");
	ASSERT_EQ(0, outcome(reading));
	EXPECT_EQ(5, event.value);
}

TEST(epoll_sees_each_edge)
{
	struct rig rig = idle_rig();
	struct epoll_event ready = { .events = EPOLLIN | EPOLLET };
	int epoll = epoll_create1(0);

	watch(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, rig.owner->fd, &ready));
	for (int value = 1; value <= 2; value++) {
		EXPECT_EQ(0, epoll_wait(epoll, &ready, 1, 0));
		set_inputs(rig.provider, DI, text("%02x", value));
		ASSERT_EQ(1, epoll_wait(epoll, &ready, 1, PATIENCE_MS));
		EXPECT_EQ(value, next_event(rig.owner).value);
	}
}

TEST(an_overflow_is_reported_in_its_place_and_counts_what_was_lost)
{
	struct rig rig = idle_rig();
	unsigned int overflows = 0, kept = 0;
	uint64_t next, end;

	MUST(set_cycle(rig.owner, 500));
	watch(rig.owner, 0, IORAIL_EVENT_CYCLE);
	next = next_event(rig.owner).cycle + 1;
	run_cycles(rig.owner, IORAIL_QUEUE_EVENTS + 50);
	end = status_of(rig.owner).cycle;
	while (next <= end + 10) {
		struct iorail_event event = next_event(rig.owner);

		if (event.kind == IORAIL_EVENT_OVERFLOW) {
			overflows++;
			next += event.value;
		} else {
			ASSERT_EQ(next, event.cycle);
			kept += next++ <= end;
		}
	}
	EXPECT_LE(1, overflows);
	EXPECT_LE(IORAIL_QUEUE_EVENTS - 1, kept);
	EXPECT_GE(IORAIL_QUEUE_EVENTS, kept);
}

TEST(the_eventfd_is_signalled_once_a_cycle_after_the_image_has_changed)
{
	struct rig rig = idle_rig();
	int signalled = notify(rig.owner, IORAIL_ALL_SLOTS, IORAIL_EVENT_INPUT);

	for (int value = 1; value <= 50; value++) {
		rig.provider->field.inputs[MIXED][15] = value;
		set_inputs(rig.provider, DI, text("%02x", value));
		ASSERT_EQ(POLLIN, polled(signalled, POLLIN, PATIENCE_MS));
		ASSERT_EQ(value, slot_of(rig.owner, DI).inputs[0]);
		ASSERT_EQ(1, take_signals(signalled));
	}
	EXPECT_FALSE(has_events(rig.owner));
}

TEST(the_eventfd_has_a_filter_of_its_own_and_can_be_replaced_or_dropped)
{
	struct rig rig = idle_rig();
	int first = notify(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	int second;

	watch(rig.owner, BIT(MIXED), IORAIL_EVENT_INPUT);
	change_inputs(&rig, MIXED, "01");
	EXPECT_EQ(0, take_signals(first));
	second = notify(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	change_inputs(&rig, DI, "01");
	EXPECT_EQ(0, take_signals(first));
	EXPECT_EQ(1, take_signals(second));
	ASSERT_EQ(0,
		  call(rig.owner->fd, IORAIL_IOC_NOTIFY, &(struct iorail_watch){ .eventfd = -1 }));
	change_inputs(&rig, DI, "02");
	EXPECT_EQ(0, take_signals(second));
}

TEST(a_full_or_closed_eventfd_does_not_stall_the_cycle)
{
	struct rig rig = idle_rig();
	int signalled = notify(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);

	ASSERT_EQ(0, eventfd_write(signalled, UINT64_MAX - 1));
	change_inputs(&rig, DI, "0100");
	close(signalled);
	change_inputs(&rig, DI, "0200");
	EXPECT_STREQ("0200", inputs_of(rig.owner, DI));
}

TEST_HARNESS_MAIN
