// SPDX-License-Identifier: GPL-2.0
/* When outputs go safe, what they become, and how they come back; all seen at the terminals. */
#include "support/harness.h"

#define LEASE_MS 1000

/* Long enough for a process to die in, or for two calls to fall between two cycles. */
#define SLOW_CYCLE_US 250000

struct controller {
	pid_t pid;
	_Atomic uint64_t renewed_ns; /* its lease began no earlier */
};

/* A process that drives the outputs and keeps committing them. */
static struct controller *start_controller(const struct rig *rig, uint32_t lease_ms)
{
	struct controller *controller = shared_memory(sizeof(*controller));
	pid_t pid = spawn(-1);

	if (pid == 0) {
		struct client client = open_writer(rig->number);

		drive(&client);
		MUST(set_lease(&client, lease_ms));
		for (uint64_t now = monotonic_ns(); commit(&client, DRIVEN_SLOTS) == 0;) {
			controller->renewed_ns = now;
			usleep(5000);
			now = monotonic_ns();
		}
		_exit(commit(&client, DRIVEN_SLOTS));
	}
	controller->pid = pid;
	REQUIRE(EVENTUALLY(controller->renewed_ns));
	REQUIRE(outputs_are(rig, DO_ON, AO_ON));
	return controller;
}

static bool goes_safe(const struct rig *rig)
{
	return EVENTUALLY(strcmp(terminals_now(rig, DO), DO_OFF) == 0) &&
	       strcmp(terminals_now(rig, AO), AO_SAFE) == 0 &&
	       rig->provider->models[DO].cycle == rig->provider->models[AO].cycle;
}

TEST(each_channel_goes_off_holds_or_takes_its_preset)
{
	struct rig rig = driven_rig();
	uint64_t cycle;

	ASSERT_EQ(0, set_safe(rig.owner, DO, "0f01", "3008"));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	ASSERT_EQ(0, go_safe(rig.owner, DRIVEN_SLOTS));
	cycle = status_of(rig.owner).cycle;
	EXPECT_TRUE(outputs_are(&rig, "3509", AO_SAFE));
	EXPECT_GE(cycle + 2, rig.provider->models[AO].cycle);
	EXPECT_STREQ(AO_SAFE, outputs_of(rig.owner, AO));
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED | IORAIL_SLOT_SAFE,
		  slot_of(rig.owner, AO).flags);
	EXPECT_EQ(IORAIL_CAUSE_REQUEST, renew(rig.owner).cause);
}

TEST(going_safe_spares_the_other_slots)
{
	struct rig rig = driven_rig();

	ASSERT_EQ(0, go_safe(rig.owner, BIT(DO)));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_ON));
	EXPECT_EQ(BIT(AO), renew(rig.owner).armed);
}

TEST(a_new_safe_state_waits_for_the_next_time)
{
	struct rig rig = driven_rig();

	ASSERT_EQ(0, go_safe(rig.owner, BIT(DO)));
	ASSERT_EQ(0, set_safe(rig.owner, DO, "", "0100"));
	EXPECT_STREQ(DO_OFF, terminals(&rig, DO));
	ASSERT_EQ(0, arm(rig.owner, BIT(DO)));
	ASSERT_EQ(0, go_safe(rig.owner, BIT(DO)));
	EXPECT_STREQ("0100", terminals(&rig, DO));
}

TEST(a_module_is_told_its_safe_state)
{
	struct rig rig = driven_rig();
	const uint8_t *told = rig.provider->models[AO].safe_state;

	EXPECT_TRUE(EVENTUALLY(strcmp(to_hex(told, 16), AO_HOLD AO_PRESET) == 0));
}

TEST(old_values_never_come_back_by_themselves)
{
	struct rig rig = driven_rig();

	ASSERT_EQ(0, go_safe(rig.owner, DRIVEN_SLOTS));
	EXPECT_EQ(0, renew(rig.owner).armed);
	EXPECT_EQ(ECANCELED, commit(rig.owner, DRIVEN_SLOTS));
	ASSERT_EQ(0, arm(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED, slot_of(rig.owner, AO).flags);
	ASSERT_EQ(0, commit(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	ASSERT_EQ(0, write_outputs(rig.owner, DO, "0100"));
	EXPECT_TRUE(outputs_are(&rig, "0100", AO_SAFE));
}

TEST(arming_before_the_next_cycle_does_not_undo_the_safe_state)
{
	struct rig rig = driven_rig();

	MUST(set_cycle(rig.owner, SLOW_CYCLE_US));
	ASSERT_EQ(0, go_safe(rig.owner, DRIVEN_SLOTS));
	ASSERT_EQ(0, arm(rig.owner, DRIVEN_SLOTS));
	ASSERT_EQ(0, commit(rig.owner, DRIVEN_SLOTS));
	MUST(set_cycle(rig.owner, IORAIL_CYCLE_DEFAULT_US));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(outputs_are_safe_within_2_cycles_of_sigkill)
{
	struct rig rig = idle_rig();
	struct controller *controller = start_controller(&rig, IORAIL_LEASE_NONE);
	uint64_t signalled;

	MUST(set_cycle(rig.owner, SLOW_CYCLE_US));
	run_cycles(rig.owner, 1);
	REQUIRE(kill(controller->pid, SIGKILL) == 0);
	signalled = status_of(rig.owner).cycle;
	ASSERT_TRUE(goes_safe(&rig));
	EXPECT_GE(signalled + 2, rig.provider->models[DO].cycle);
}

/* At this cycle time a process takes many cycles to die, so they count from its death. */
TEST(outputs_are_safe_within_2_cycles_of_the_owners_death)
{
	struct rig rig = idle_rig();

	for (int round = 0; round < 5; round++) {
		uint64_t died;

		kill_child(start_controller(&rig, IORAIL_LEASE_NONE)->pid);
		died = status_of(rig.owner).cycle;
		ASSERT_TRUE(goes_safe(&rig));
		EXPECT_GE(died + 2, rig.provider->models[DO].cycle);
		EXPECT_EQ(0, slot_of(rig.owner, DO).owner);
	}
}

/* The last cycle that took place before @time_ns. */
static uint64_t cycle_before(const struct client *watcher, uint64_t time_ns)
{
	struct iorail_event event;

	do {
		event = next_event(watcher);
		REQUIRE(event.kind == IORAIL_EVENT_CYCLE);
	} while (event.time_ns < time_ns);
	return event.cycle - 1;
}

TEST(outputs_are_safe_within_2_cycles_of_lease_expiry_under_sigstop)
{
	struct rig rig = idle_rig();
	struct controller *controller = start_controller(&rig, LEASE_MS);
	const struct model *module = &rig.provider->models[DO];
	uint64_t expired;

	MUST(set_cycle(rig.owner, 10000));
	watch(rig.owner, 0, IORAIL_EVENT_CYCLE);
	stop_child(controller->pid);
	expired = cycle_before(rig.owner, monotonic_ns() + LEASE_MS * NS_PER_MS);
	ASSERT_TRUE(goes_safe(&rig));
	EXPECT_GE(expired + 2, module->cycle);
	EXPECT_LE(controller->renewed_ns + LEASE_MS * NS_PER_MS, module->time_ns);
	settle(&rig);
	EXPECT_EQ(controller->pid, slot_of(rig.owner, DO).owner);

	REQUIRE(kill(controller->pid, SIGCONT) == 0);
	EXPECT_EQ(ECANCELED, exit_status(controller->pid));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(a_lease_is_on_by_default)
{
	struct rig rig = idle_rig();
	struct client plain = { .fd = open(rail_device(rig.number), O_RDWR),
				.image = rig.owner->image };
	uint64_t claimed_ns = monotonic_ns();

	ASSERT_EQ(0, claim(&plain, BIT(DO)));
	ASSERT_TRUE(EVENTUALLY(slot_of(&plain, DO).flags & IORAIL_SLOT_SAFE));
	EXPECT_LE(claimed_ns + IORAIL_LEASE_DEFAULT_MS * NS_PER_MS, monotonic_ns());
	EXPECT_EQ(IORAIL_LEASE_DEFAULT_MS, renew(&plain).lease_ms);
}

static void renew_by_asking(const struct client *client)
{
	renew(client);
}

static void renew_by_committing(const struct client *client)
{
	MUST(commit(client, BIT(AO)));
}

static void renew_by_arming(const struct client *client)
{
	MUST(arm(client, BIT(AO)));
}

TEST(renew_commit_and_arm_each_renew_the_lease)
{
	void (*const ways[])(const struct client *) = { renew_by_asking, renew_by_committing,
							renew_by_arming };
	struct rig rigs[ARRAY_SIZE(ways)];
	uint64_t renewed_ns;

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
		rigs[i] = driven_rig();
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
		MUST(set_lease(rigs[i].owner, LEASE_MS));
	run_cycles(rigs[0].owner, 20);
	renewed_ns = monotonic_ns();
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
		ways[i](rigs[i].owner);
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		ASSERT_TRUE(goes_safe(&rigs[i]));
		EXPECT_LE(renewed_ns + LEASE_MS * NS_PER_MS, rigs[i].provider->models[DO].time_ns);
	}
}

TEST(refused_calls_do_not_renew_the_lease)
{
	struct rig rig = driven_rig();

	MUST(set_lease(rig.owner, LEASE_MS));
	EXPECT_TRUE(EVENTUALLY(commit(rig.owner, RACK_SLOTS) == EPERM &&
			       arm(rig.owner, RACK_SLOTS) == EPERM &&
			       set_lease(rig.owner, UINT32_MAX) == ERANGE &&
			       strcmp(terminals_now(&rig, DO), DO_OFF) == 0));
}

TEST(renewing_a_lapsed_lease_does_not_arm)
{
	struct rig rig = driven_rig();
	struct iorail_claims claims;

	MUST(set_lease(rig.owner, 1));
	ASSERT_TRUE(goes_safe(&rig));
	MUST(set_lease(rig.owner, IORAIL_LEASE_MAX_MS));
	claims = renew(rig.owner);
	EXPECT_EQ(DRIVEN_SLOTS, claims.owned);
	EXPECT_EQ(0, claims.armed);
	EXPECT_EQ(IORAIL_CAUSE_LEASE, claims.cause);
	EXPECT_EQ(IORAIL_LEASE_MAX_MS, claims.lease_ms);
	ASSERT_EQ(0, arm(rig.owner, BIT(DO)));
	ASSERT_EQ(0, write_outputs(rig.owner, DO, DO_ON));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_SAFE));
}

TEST(a_lease_that_ran_out_between_two_cycles_still_counts)
{
	struct rig rig = driven_rig();
	uint64_t expiry_ns;

	MUST(set_cycle(rig.owner, SLOW_CYCLE_US));
	MUST(set_lease(rig.owner, 1));
	expiry_ns = monotonic_ns() + NS_PER_MS;
	ASSERT_TRUE(EVENTUALLY(monotonic_ns() > expiry_ns));
	MUST(set_lease(rig.owner, IORAIL_LEASE_NONE));
	EXPECT_EQ(ECANCELED, commit(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(goes_safe(&rig));
}

TEST_HARNESS_MAIN
