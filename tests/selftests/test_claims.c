// SPDX-License-Identifier: GPL-2.0
/* Owning slots and committing their outputs. */
#include "support/harness.h"

TEST(unclaimed_outputs_are_driven_off)
{
	struct rig rig = idle_rig();

	for_each_slot(slot, DRIVEN_SLOTS) {
		EXPECT_TRUE(never_on(&rig, slot));
		EXPECT_EQ(1, rig.provider->models[slot].updates);
	}
}

TEST(a_claim_owns_and_arms_and_shows_in_the_image)
{
	struct rig rig = idle_rig();
	struct iorail_claims claims;

	memset(rig.owner->stage, 0xff, sizeof(*rig.owner->stage));
	ASSERT_EQ(0, claim(rig.owner, DRIVEN_SLOTS));
	claims = renew(rig.owner);
	EXPECT_EQ(DRIVEN_SLOTS, claims.owned);
	EXPECT_EQ(DRIVEN_SLOTS, claims.armed);
	EXPECT_EQ(0, claims.standby);
	EXPECT_EQ(IORAIL_CAUSE_NONE, claims.cause);
	EXPECT_STREQ(AO_OFF, staged(rig.owner, AO));
	EXPECT_STREQ("ff", staged(rig.owner, MIXED));
	EXPECT_TRUE(never_on(&rig, AO));
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED, slot_of(rig.owner, AO).flags);
	EXPECT_EQ(getpid(), slot_of(rig.owner, AO).owner);
	EXPECT_EQ(IORAIL_SLOT_LIVE, slot_of(rig.owner, MIXED).flags);
}

TEST(a_commit_arrives_whole_in_the_cycle_that_it_names)
{
	struct rig rig = driven_rig();

	for (unsigned int value = 1; value <= 30; value++) {
		struct iorail_commit request = { .slots = DRIVEN_SLOTS, .cycle = UINT64_MAX };

		rig.owner->stage->outputs[DO][0] = value;
		rig.owner->stage->outputs[AO][7] = value;
		ASSERT_EQ(0, call(rig.owner->fd, IORAIL_IOC_COMMIT, &request));
		EXPECT_GE(status_of(rig.owner).cycle + 2, request.cycle);
		settle(&rig);
		for_each_slot(slot, DRIVEN_SLOTS) {
			EXPECT_STREQ(staged(rig.owner, slot), terminals_now(&rig, slot));
			EXPECT_STREQ(staged(rig.owner, slot), outputs_of(rig.owner, slot));
			EXPECT_EQ(request.cycle, rig.provider->models[slot].cycle);
		}
	}
}

TEST(a_commit_takes_only_the_slots_and_channels_that_it_should)
{
	struct rig rig = driven_rig();

	memset(rig.owner->stage, 0xff, sizeof(*rig.owner->stage));
	ASSERT_EQ(0, commit(rig.owner, BIT(DO)));
	EXPECT_TRUE(outputs_are(&rig, "ff0f", AO_ON));
	EXPECT_STREQ("ff0f", outputs_of(rig.owner, DO));
	EXPECT_TRUE(all_equal(rig.provider->models[DO].ever_on + 2, IORAIL_SLOT_BYTES - 2, 0));
}

TEST(two_files_drive_their_own_slots)
{
	struct rig rig = driven_rig();
	struct client other = open_writer(rig.number);

	ASSERT_EQ(0, claim(&other, BIT(MIXED)));
	ASSERT_EQ(0, write_outputs(&other, MIXED, "09"));
	EXPECT_STREQ("09", terminals(&rig, MIXED));
	client_close(&other);
	EXPECT_STREQ("00", terminals(&rig, MIXED));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
}

TEST(claiming_a_slot_again_leaves_it_as_it_is)
{
	struct rig rig = driven_rig();

	ASSERT_EQ(0, go_safe(rig.owner, BIT(DO)));
	from_hex(rig.owner->stage->outputs[AO], "77");
	ASSERT_EQ(0, claim(rig.owner, DRIVEN_SLOTS | BIT(MIXED)));
	EXPECT_EQ(BIT(AO) | BIT(MIXED), renew(rig.owner).armed);
	EXPECT_EQ(0x77, rig.owner->stage->outputs[AO][0]);
	ASSERT_EQ(0, go_safe(rig.owner, BIT(AO)));
	EXPECT_STREQ(AO_SAFE, terminals(&rig, AO));
}

TEST(safe_values_stand_until_the_next_owner_commits)
{
	struct rig rig = driven_rig();
	struct client next = open_writer(rig.number);

	ASSERT_EQ(0, release(rig.owner, BIT(AO)));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_SAFE));
	EXPECT_EQ(BIT(DO), renew(rig.owner).owned);
	EXPECT_EQ(0, slot_of(&next, AO).owner);
	EXPECT_EQ(0, slot_of(&next, AO).flags & IORAIL_SLOT_CLAIMED);

	ASSERT_EQ(0, claim(&next, BIT(AO)));
	EXPECT_STREQ(AO_SAFE, staged(&next, AO));
	EXPECT_STREQ(AO_SAFE, terminals(&rig, AO));
	ASSERT_EQ(0, write_outputs(&next, AO, AO_ON));
	EXPECT_STREQ(AO_ON, terminals(&rig, AO));

	/* The first owner's safe state has not passed to the second. */
	client_close(&next);
	EXPECT_STREQ(AO_OFF, terminals(&rig, AO));
}

TEST(a_claim_lasts_until_the_last_mapping_has_gone)
{
	struct rig rig = idle_rig();
	struct client client = open_writer(rig.number);

	drive(&client);
	close(client.fd);
	munmap((void *)client.image, sizeof(*client.image));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	munmap(client.stage, sizeof(*client.stage));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(a_rescan_keeps_claims_on_modules_of_the_same_type)
{
	struct rig rig = driven_rig();
	uint32_t topology = status_of(rig.owner).topology;
	struct iorail_claims claims;

	unplug(rig.provider, DO);
	plug(rig.provider, DO, module_of(rack_module(DO).id, NO_DATA, digital(16)));
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_NE(topology, status_of(rig.owner).topology);
	claims = renew(rig.owner);
	EXPECT_EQ(BIT(AO), claims.owned);
	EXPECT_EQ(0, claims.armed);
	EXPECT_EQ(IORAIL_CAUSE_SCAN, claims.cause);
	EXPECT_STREQ(AO_SAFE, terminals(&rig, AO));
	EXPECT_TRUE(never_on(&rig, DO));
	EXPECT_EQ(0, slot_of(rig.owner, DO).owner);

	ASSERT_EQ(0, arm(rig.owner, BIT(AO)));
	ASSERT_EQ(0, write_outputs(rig.owner, AO, AO_ON));
	EXPECT_STREQ(AO_ON, terminals(&rig, AO));
}

TEST(held_values_never_reach_a_module_of_another_type)
{
	struct rig rig = driven_rig();

	unplug(rig.provider, AO);
	plug(rig.provider, AO, module_of(0x999, NO_DATA, analog(4)));
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_TRUE(never_on(&rig, AO));
	EXPECT_EQ(1, rig.provider->models[AO].updates);
}

TEST(rails_are_independent)
{
	struct rig first = driven_rig();
	struct rig second = driven_rig();

	EXPECT_NE(first.number, second.number);
	ASSERT_EQ(0, rescan(second.owner));
	EXPECT_TRUE(outputs_are(&second, DO_OFF, AO_SAFE));
	EXPECT_TRUE(outputs_are(&first, DO_ON, AO_ON));
}

TEST_HARNESS_MAIN
