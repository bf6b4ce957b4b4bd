// SPDX-License-Identifier: GPL-2.0
/* A second file waiting behind a claim. */
#include "support/harness.h"

FIXTURE(standby)
{
	struct rig rig;
	struct client first, second;
	unsigned int messages;
};

FIXTURE_SETUP(standby)
{
	self->rig = idle_rig();
	self->first = open_writer(self->rig.number);
	self->second = open_writer(self->rig.number);
	drive(&self->first);
	ASSERT_EQ(0, stand_by(&self->second, DRIVEN_SLOTS));
	ASSERT_TRUE(outputs_are(&self->rig, DO_ON, AO_ON));
	self->messages = self->rig.provider->output_messages;
}

FIXTURE_TEARDOWN(standby)
{
}

static bool inherited_without_a_glitch(const FIXTURE_DATA(standby) * self)
{
	return EVENTUALLY(renew(&self->second).owned == DRIVEN_SLOTS) &&
	       outputs_are(&self->rig, DO_ON, AO_ON) &&
	       self->rig.provider->output_messages == self->messages;
}

TEST_F(standby, waits_and_cannot_drive)
{
	struct iorail_claims claims = renew(&self->second);

	EXPECT_EQ(DRIVEN_SLOTS, claims.standby);
	EXPECT_EQ(0, claims.owned | claims.armed);
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED | IORAIL_SLOT_STANDBY,
		  slot_of(&self->second, DO).flags);
	EXPECT_EQ(EPERM, write_outputs(&self->second, DO, "0100"));
	EXPECT_EQ(EPERM, arm(&self->second, BIT(DO)));
	EXPECT_EQ(EPERM, go_safe(&self->second, BIT(DO)));
	EXPECT_TRUE(outputs_are(&self->rig, DO_ON, AO_ON));
}

TEST_F(standby, inherits_outputs_and_safe_state_when_the_owner_closes)
{
	struct iorail_claims claims;

	client_close(&self->first);
	ASSERT_TRUE(inherited_without_a_glitch(self));
	claims = renew(&self->second);
	EXPECT_EQ(0, claims.armed | claims.standby);
	EXPECT_EQ(IORAIL_CAUSE_INHERITED, claims.cause);
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED, slot_of(&self->second, DO).flags);
	EXPECT_EQ(ECANCELED, commit(&self->second, DRIVEN_SLOTS));

	ASSERT_EQ(0, arm(&self->second, DRIVEN_SLOTS));
	ASSERT_EQ(0, commit(&self->second, DRIVEN_SLOTS));
	EXPECT_TRUE(inherited_without_a_glitch(self));
	client_close(&self->second);
	EXPECT_TRUE(outputs_are(&self->rig, DO_OFF, AO_SAFE));
}

TEST_F(standby, inherits_when_the_owner_releases)
{
	ASSERT_EQ(0, release(&self->first, DRIVEN_SLOTS));
	EXPECT_TRUE(inherited_without_a_glitch(self));
}

TEST_F(standby, replaces_an_owner_whose_lease_ran_out)
{
	MUST(set_lease(&self->first, 1));
	ASSERT_TRUE(inherited_without_a_glitch(self));
	EXPECT_EQ(0, renew(&self->first).owned);
	EXPECT_EQ(IORAIL_CAUSE_REPLACED, renew(&self->first).cause);
	EXPECT_EQ(EPERM, commit(&self->first, DRIVEN_SLOTS));
}

TEST_F(standby, that_inherits_and_then_hangs_goes_safe)
{
	MUST(set_lease(&self->second, 300));
	client_close(&self->first);
	EXPECT_TRUE(EVENTUALLY(strcmp(terminals_now(&self->rig, AO), AO_SAFE) == 0));
}

TEST_F(standby, whose_own_lease_ran_out_does_not_keep_the_outputs_on)
{
	MUST(set_lease(&self->second, 1));
	run_cycles(&self->second, 5);
	client_close(&self->first);
	EXPECT_TRUE(outputs_are(&self->rig, DO_OFF, AO_SAFE));
}

TEST_F(standby, is_shown_to_the_owner_only_while_its_lease_is_alive)
{
	int eventfd = notify(&self->first, BIT(DO), IORAIL_EVENT_ROLE);
	struct iorail_event event;

	watch(&self->first, BIT(DO), IORAIL_EVENT_ROLE);
	MUST(set_lease(&self->second, 1));
	event = next_event(&self->first);
	EXPECT_EQ(IORAIL_SLOT_STANDBY, event.changed);
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED, event.value);
	EXPECT_EQ(event.value, slot_of(&self->first, DO).flags);
	EXPECT_EQ(1, take_signals(eventfd));

	MUST(set_lease(&self->second, IORAIL_LEASE_MAX_MS));
	event = next_event(&self->first);
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED | IORAIL_SLOT_STANDBY, event.value);
	EXPECT_EQ(event.value, slot_of(&self->first, DO).flags);
	EXPECT_EQ(DRIVEN_SLOTS, renew(&self->second).standby);
}

TEST_F(standby, that_left_inherits_nothing)
{
	ASSERT_EQ(0, release(&self->second, BIT(DO)));
	EXPECT_EQ(BIT(AO), renew(&self->second).standby);
	client_close(&self->second);
	EXPECT_TRUE(outputs_are(&self->rig, DO_ON, AO_ON));
	EXPECT_EQ(IORAIL_SLOT_LIVE | IORAIL_SLOT_CLAIMED, slot_of(&self->first, AO).flags);
	client_close(&self->first);
	EXPECT_TRUE(outputs_are(&self->rig, DO_OFF, AO_SAFE));
}

TEST_F(standby, does_not_stop_the_owner_going_safe)
{
	ASSERT_EQ(0, go_safe(&self->first, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&self->rig, DO_OFF, AO_SAFE));
	EXPECT_EQ(0, renew(&self->second).owned);
}

TEST_F(standby, is_refused_second_place_and_a_mix_of_free_and_taken_slots)
{
	struct rig *rig = &self->rig;
	struct iorail_selection selection = selection_of(rig->owner, BIT(DO));

	selection.flags = IORAIL_CLAIM_STANDBY;
	EXPECT_EQ(EBUSY, refusal(rig, rig->owner->fd, IORAIL_IOC_CLAIM, &selection));
	MUST(release(&self->second, DRIVEN_SLOTS));
	selection.slots |= BIT(MIXED);
	EXPECT_EQ(EBUSY, refusal(rig, rig->owner->fd, IORAIL_IOC_CLAIM, &selection));
}

TEST_F(standby, for_free_slots_owns_them)
{
	ASSERT_EQ(0, stand_by(&self->second, BIT(MIXED)));
	EXPECT_EQ(BIT(MIXED), renew(&self->second).armed);
}

TEST_HARNESS_MAIN
