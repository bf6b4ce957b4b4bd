// SPDX-License-Identifier: GPL-2.0
/* /dev/iorail-user: its calls, its refusals and its queue. */
#include "support/harness.h"

#define CREATE(...)                                                                                \
	call(provider->fd, IORAIL_USER_CREATE, &(struct iorail_user_create){ __VA_ARGS__ })
#define PLUG(...) refusal(&rig, fd, IORAIL_USER_PLUG, &(struct iorail_user_plug){ __VA_ARGS__ })
#define UNPLUG(slot) refusal(&rig, fd, IORAIL_USER_UNPLUG, &(uint32_t){ slot })
#define REPORT(address, reserved)                                                                  \
	refusal(&rig, fd, IORAIL_USER_REPORT,                                                      \
		&(struct iorail_user_report){ (uintptr_t)(address), reserved })

static int read_message(int fd, void *message)
{
	return error_of(read(fd, message, sizeof(struct message)));
}

static struct iorail_user_message next_outputs(const struct provider *provider)
{
	struct message message;

	do
		MUST(read_message(provider->fd, &message));
	while (message.head.type != IORAIL_USER_OUTPUTS);
	return message.head;
}

TEST(create_refuses_bad_racks)
{
	struct provider *provider = provide_rack();
	struct iorail_user_create endless = { 0 };

	memset(endless.rack.label, 'a', sizeof(endless.rack.label));
	EXPECT_EQ(EINVAL, call(provider->fd, IORAIL_USER_CREATE, &endless));
	EXPECT_EQ(EINVAL, CREATE(.rack.label = ""));
	EXPECT_EQ(EINVAL, CREATE(.rack.label = "a b"));
	EXPECT_EQ(EINVAL, CREATE(.rack.label = "a/b"));
	EXPECT_EQ(EINVAL, CREATE(.rack.label = "a\nB=1"));
	EXPECT_EQ(EINVAL, CREATE(.rack.label = "caf\351"));
	EXPECT_EQ(EINVAL, CREATE(.rack = { "a", .flags = 4 }));
	EXPECT_EQ(EINVAL, CREATE(.rack = { "a", .paired = BIT(1) }));
	EXPECT_EQ(EINVAL, CREATE(.rack = { "a", IORAIL_RACK_PAIRS, .paired = BIT(63) }));
	EXPECT_EQ(EINVAL, CREATE(.rack = { "a", .reserved[0] = 1 }));
	EXPECT_EQ(ERANGE, CREATE(.rack = { "a", .cycle_us = IORAIL_CYCLE_MIN_US - 1 }));
	EXPECT_EQ(ERANGE, CREATE(.rack = { "a", .cycle_us = IORAIL_CYCLE_MAX_US + 1 }));
	EXPECT_EQ(ERANGE, CREATE(.rack = { "a", .max_modules = IORAIL_MAX_SLOT + 1 }));
	EXPECT_EQ(ERANGE, CREATE(.rack = { "a", .vendor = 0x10000 }));
	EXPECT_EQ(ERANGE, CREATE(.rack.label = "a", .timeout_ms = IORAIL_USER_TIMEOUT_MAX_MS + 1));
	EXPECT_EQ(ENODEV, call(provider->fd, IORAIL_USER_DESTROY, NULL));
	EXPECT_EQ(0, CREATE(.rack.label = "a", .timeout_ms = IORAIL_USER_TIMEOUT_MAX_MS));
}

TEST(create_makes_no_rail_whose_number_it_cannot_return)
{
	struct provider *provider = provide_rack();
	struct iorail_user_create *frozen = shared_memory(sizeof(*frozen));

	*frozen = default_rack();
	REQUIRE(mprotect(frozen, sizeof(*frozen), PROT_READ) == 0);
	EXPECT_EQ(EFAULT, call(provider->fd, IORAIL_USER_CREATE, frozen));
	EXPECT_EQ(ENODEV, call(provider->fd, IORAIL_USER_DESTROY, NULL));
}

TEST(create_applies_the_first_settings)
{
	struct iorail_user_create create = {
		.rack = { "Az09-_.", .flags = IORAIL_RACK_HOT_SWAP, .cycle_us = 2500 },
		.number = UINT32_MAX,
	};
	struct rig rig = rig_of(provide_rack(), create);
	struct iorail_status status = status_of(rig.owner);

	EXPECT_STREQ("Az09-_.", status.label);
	EXPECT_EQ(2500, status.cycle_us);
	EXPECT_EQ(IORAIL_STATUS_FIELD_POWER | IORAIL_STATUS_HOT_SWAP, status.flags);
	EXPECT_EQ(EEXIST, refusal(&rig, rig.provider->fd, IORAIL_USER_CREATE, &create));
}

TEST(bad_plugs_and_unplugs_change_nothing)
{
	struct rig rig = driven_rig();
	int fd = rig.provider->fd;

	EXPECT_EQ(EINVAL, PLUG(.slot = 0, .module.id = 1));
	EXPECT_EQ(EINVAL, PLUG(.slot = 64, .module.id = 1));
	EXPECT_EQ(EINVAL, PLUG(.slot = EMPTY, .reserved = 1, .module.id = 1));
	EXPECT_EQ(EBUSY, PLUG(.slot = DO, .module.id = 1));
	EXPECT_EQ(EINVAL, UNPLUG(0));
	EXPECT_EQ(EINVAL, UNPLUG(64 + DO));
	EXPECT_EQ(ENXIO, UNPLUG(EMPTY));
}

TEST(bad_reports_change_nothing)
{
	struct rig rig = driven_rig();
	struct iorail_field good = rig.provider->field, bad;
	uint8_t *torn = edge_of_memory() - 512;
	int fd = rig.provider->fd;

	good.inputs[DI][0] = 0xff;
	good.switches = 1;
	EXPECT_EQ(EINVAL, REPORT(&good, 1));
	EXPECT_EQ(EFAULT, REPORT(NULL, 0));
	memcpy(torn, &good, 512);
	EXPECT_EQ(EFAULT, REPORT(torn, 0));
	bad = good;
	bad.slots |= BIT(EMPTY);
	EXPECT_EQ(ENXIO, REPORT(&bad, 0));
	bad = good;
	bad.silent = BIT(EMPTY);
	EXPECT_EQ(ENXIO, REPORT(&bad, 0));
	bad = good;
	bad.slots |= 1;
	EXPECT_EQ(EINVAL, REPORT(&bad, 0));
	bad = good;
	bad.flags |= 16;
	EXPECT_EQ(EINVAL, REPORT(&bad, 0));
	bad = good;
	bad.reserved[4] = 1;
	EXPECT_EQ(EINVAL, REPORT(&bad, 0));
}

TEST(bad_addresses_and_commands_change_nothing)
{
	const unsigned long commands[] = { IORAIL_USER_CREATE, IORAIL_USER_PLUG, IORAIL_USER_UNPLUG,
					   IORAIL_USER_REPORT, IORAIL_USER_ANSWER };
	struct iorail_user_service unasked = { .tag = 12345 };
	struct rig rig = driven_rig();
	int fd = rig.provider->fd;

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		EXPECT_EQ(EFAULT, refusal_at(&rig, fd, commands[i], NULL));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, IORAIL_IOC_RESCAN, NULL));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, _IO(IORAIL_IOC_MAGIC, 0xff), NULL));
	EXPECT_EQ(ESTALE, refusal(&rig, fd, IORAIL_USER_ANSWER, &unasked));
}

TEST(a_provider_must_read_and_write)
{
	EXPECT_EQ(EINVAL, error_of(open(PROVIDER_DEVICE, O_RDONLY)));
	EXPECT_EQ(EINVAL, error_of(open(PROVIDER_DEVICE, O_WRONLY)));
}

TEST(providers_are_limited)
{
	int last = -1;

	for (int i = 0; i < IORAIL_USER_MAX_PROVIDERS; i++)
		last = provider_open()->fd;
	EXPECT_EQ(EUSERS, error_of(open(PROVIDER_DEVICE, O_RDWR)));
	close(last);
	EXPECT_EQ(0, error_of(open(PROVIDER_DEVICE, O_RDWR)));
}

TEST(a_report_leaves_the_slots_that_it_omits)
{
	struct rig rig = idle_rig();

	set_inputs(rig.provider, DI, "0180");
	rig.provider->field.slots = BIT(MIXED);
	set_inputs(rig.provider, DI, "ffff");
	run_cycles(rig.owner, 10);
	EXPECT_STREQ("0180", inputs_of(rig.owner, DI));
}

TEST(a_module_does_not_answer_until_it_is_in_a_report)
{
	struct rig rig = idle_rig();

	MUST(set_hot_swap(rig.owner, 1));
	set_inputs(rig.provider, DI, "0180");
	unplug(rig.provider, DI);
	plug_unreported(rig.provider, DI, rack_module(DI));
	run_cycles(rig.owner, 100);
	EXPECT_NE(IORAIL_SLOT_OK, slot_of(rig.owner, DI).state);
	rig.provider->field.slots |= BIT(DI);
	set_inputs(rig.provider, DI, "0200");
	EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, DI, IORAIL_SLOT_OK));
	EXPECT_STREQ("0200", inputs_of(rig.owner, DI));
}

TEST(each_change_is_one_message_that_a_failed_read_does_not_lose)
{
	struct rig rig = driven_rig();
	struct iorail_user_message first, second;
	uint64_t before = monotonic_ns();
	int fd = rig.provider->fd;
	struct message message;

	stop_serving(rig.provider);
	MUST(write_outputs(rig.owner, DO, "0100"));
	run_cycles(rig.owner, 5);
	MUST(go_safe(rig.owner, DRIVEN_SLOTS));
	run_cycles(rig.owner, 5);
	EXPECT_EQ(POLLIN, polled(fd, POLLIN, 0));
	EXPECT_EQ(EINVAL, error_of(read(fd, &message, IORAIL_USER_MESSAGE_BYTES - 1)));
	EXPECT_EQ(EFAULT, read_message(fd, edge_of_memory()));

	first = next_outputs(rig.provider);
	second = next_outputs(rig.provider);
	EXPECT_EQ(BIT(DO), first.slots);
	EXPECT_EQ(DRIVEN_SLOTS, second.slots);
	EXPECT_EQ(0, first.flags | second.flags);
	EXPECT_LT(first.cycle, second.cycle);
	EXPECT_LT(before, first.time_ns);
	EXPECT_LT(second.time_ns, monotonic_ns());
}

TEST(a_blocked_read_ends_with_outputs_or_a_signal)
{
	struct provider *provider = provide_rack();
	struct blocked *reading;
	struct message message;

	EXPECT_EQ(EAGAIN, read_message(provider->fd, &message));
	EXPECT_EQ(0, polled(provider->fd, POLLIN, 0));
	REQUIRE(fcntl(provider->fd, F_SETFL, 0) == 0);
	reading = block_in(read_message, provider->fd, &message);
	interrupt(reading);
	EXPECT_EQ(EINTR, outcome(reading));
	reading = block_in(read_message, provider->fd, &message);
	create_rail(provider, default_rack());
	EXPECT_EQ(0, outcome(reading));
}

TEST(a_request_overtakes_outputs)
{
	struct rig rig = driven_rig();
	struct iorail_service service = service_of(rig.owner, AO, IORAIL_READ_MEMORY, 9, 3);
	struct message message;

	ASSERT_TRUE(EVENTUALLY(rig.provider->models[AO].safe_state[0]));
	MUST(write_parameters(rig.owner, AO, "00000000"));
	stop_serving(rig.provider);
	MUST(write_outputs(rig.owner, DO, "0100"));
	run_cycles(rig.owner, 2);
	block_in(send_service, rig.owner->fd, &service);
	ASSERT_EQ(sizeof(message.head) + sizeof(message.request),
		  read(rig.provider->fd, &message, sizeof(message)));
	EXPECT_EQ(IORAIL_USER_SERVICE, message.head.type);
	EXPECT_EQ(9, message.request.service.offset);
	EXPECT_EQ(BIT(DO), next_outputs(rig.provider).slots);
}

TEST(unread_outputs_never_reach_the_next_module_in_the_slot)
{
	struct rig rig = driven_rig();

	stop_serving(rig.provider);
	MUST(set_hot_swap(rig.owner, 1));
	rig.owner->stage->outputs[DO][0] = 0xff;
	from_hex(rig.owner->stage->outputs[AO], "0100020003000400");
	MUST(commit(rig.owner, DRIVEN_SLOTS));
	run_cycles(rig.owner, 2);
	unplug(rig.provider, DO);
	plug(rig.provider, DO, module_of(0x999, NO_DATA, digital(12)));
	EXPECT_STREQ("0100020003000400", terminals(&rig, AO));
	EXPECT_EQ(0, rig.provider->models[DO].updates);
}

static _Atomic uint64_t slots_after_overflow;

static void remember_overflow(const struct message *message)
{
	if (message->head.flags & IORAIL_USER_OVERFLOW)
		slots_after_overflow = message->head.slots;
}

TEST(an_overflow_is_flagged_and_ends_in_the_present_outputs)
{
	const unsigned int rounds = IORAIL_USER_QUEUE_BYTES / IORAIL_USER_MESSAGE_BYTES + 10;
	struct rig rig = rig_of(provide_full_rack(), default_rack());

	MUST(claim(rig.owner, IORAIL_ALL_SLOTS));
	stop_serving(rig.provider);

	/* Slot 1 changes only in the oldest message, which is dropped. */
	for (unsigned int round = 1; round <= rounds; round++) {
		memset(rig.owner->stage, (int)round, sizeof(*rig.owner->stage));
		MUST(commit(rig.owner, IORAIL_ALL_SLOTS & ~(round > 1 ? BIT(1) : 0)));
		run_cycles(rig.owner, 2);
	}
	rig.provider->inspect = remember_overflow;
	settle(&rig);
	EXPECT_EQ(IORAIL_ALL_SLOTS, (uint64_t)slots_after_overflow);
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		EXPECT_TRUE(all_equal(rig.provider->models[slot].terminals, IORAIL_SLOT_BYTES,
				      slot == 1 ? 1 : rounds));
}

static bool runs_after_a_report(const struct rig *rig)
{
	report(rig->provider);
	return status_of(rig->owner).state == IORAIL_RUNNING;
}

TEST(a_hung_provider_takes_the_link_down_and_not_the_cycle)
{
	struct iorail_user_create create = default_rack();
	uint64_t reported_ns;
	struct rig rig;

	create.timeout_ms = 1000;
	rig = rig_of(provide_rack(), create);
	ASSERT_TRUE(EVENTUALLY(runs_after_a_report(&rig)));
	drive(rig.owner);
	reported_ns = monotonic_ns();
	set_inputs(rig.provider, DI, "0180");
	ASSERT_TRUE(outputs_are(&rig, DO_ON, AO_ON));

	stop_serving(rig.provider);
	ASSERT_EQ(IORAIL_COMMUNICATION_LOST, await_state(rig.owner, IORAIL_COMMUNICATION_LOST));
	EXPECT_LE(reported_ns + create.timeout_ms * NS_PER_MS, monotonic_ns());
	run_cycles(rig.owner, 10);
	EXPECT_STREQ("0000", inputs_of(rig.owner, DI));

	start_serving(rig.provider);
	ASSERT_TRUE(EVENTUALLY(runs_after_a_report(&rig)));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST_HARNESS_MAIN
