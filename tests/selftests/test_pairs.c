// SPDX-License-Identifier: GPL-2.0
/* Redundant pairs: making and ending them, what their members share, and losing both. */
#include "support/harness.h"
#include "support/line.h"

#define ON "11112222"
#define OFF "00000000"
#define HOLD "ffff0000"
#define PRESET "00003412"
#define SAFE "11113412"
#define FIELD "a1a2a3a4"
#define OTHER_FIELD "b1b2b3b4" /* what UPPER reads, so that the source of the inputs shows */

#define ROLE_OF(rig, slot)                                                                         \
	(slot_of((rig)->owner, slot).flags & (IORAIL_SLOT_PAIRED | IORAIL_SLOT_ACTIVE))
#define ACTIVE (IORAIL_SLOT_PAIRED | IORAIL_SLOT_ACTIVE)

static struct rig driven_pair(uint32_t flags)
{
	struct rig rig = twin_rig(flags);

	set_inputs(rig.provider, LOWER, FIELD);
	set_inputs(rig.provider, UPPER, OTHER_FIELD);
	MUST(pair(rig.owner, BIT(UPPER)));
	MUST(claim(rig.owner, BIT(UPPER)));
	MUST(set_safe(rig.owner, UPPER, HOLD, PRESET));
	MUST(write_outputs(rig.owner, UPPER, ON));
	settle(&rig);
	return rig;
}

static bool both_get(const struct rig *rig, const char *hex)
{
	return strcmp(terminals(rig, LOWER), hex) == 0 &&
	       strcmp(terminals_now(rig, UPPER), hex) == 0;
}

static bool both_read(const struct rig *rig, const char *hex)
{
	settle(rig);
	return strcmp(inputs_of(rig->owner, LOWER), hex) == 0 &&
	       strcmp(inputs_of(rig->owner, UPPER), hex) == 0;
}

static int refused(const struct rig *rig, const struct client *client, unsigned long command,
		   uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return refusal(rig, client->fd, command, &selection);
}

static void set_diagnostics(const struct rig *rig, unsigned int slot, uint32_t diagnostics)
{
	rig->provider->field.diagnostics[slot] = diagnostics;
	report(rig->provider);
	settle(rig);
}

TEST(a_call_that_names_one_member_acts_on_both)
{
	struct rig rig = driven_pair(0);
	struct client other = open_writer(rig.number);

	EXPECT_EQ(ACTIVE, ROLE_OF(&rig, LOWER));
	EXPECT_EQ(IORAIL_SLOT_PAIRED, ROLE_OF(&rig, UPPER));
	EXPECT_EQ(BIT(UPPER), (uint64_t)rig.provider->standby);
	EXPECT_EQ(TWINS, renew(rig.owner).armed);
	EXPECT_TRUE(both_get(&rig, ON));
	EXPECT_TRUE(both_read(&rig, FIELD));
	EXPECT_EQ(EBUSY, claim(&other, BIT(LOWER)));

	from_hex(rig.owner->stage->outputs[LOWER], "11110303");
	ASSERT_EQ(0, commit(rig.owner, TWINS));
	EXPECT_TRUE(both_get(&rig, "11110303"));
	ASSERT_EQ(0, go_safe(rig.owner, BIT(LOWER)));
	EXPECT_TRUE(both_get(&rig, SAFE));
	EXPECT_EQ(ECANCELED, commit(rig.owner, BIT(UPPER)));
	ASSERT_EQ(0, arm(rig.owner, BIT(LOWER)));
	EXPECT_STREQ(SAFE, staged(rig.owner, UPPER));

	ASSERT_EQ(0, stand_by(&other, BIT(LOWER)));
	ASSERT_EQ(0, release(rig.owner, BIT(UPPER)));
	EXPECT_EQ(TWINS, renew(&other).owned);
}

TEST(anyone_who_may_write_can_switch_over_and_it_is_an_event)
{
	struct rig rig = driven_pair(0);
	struct client other = open_writer(rig.number);
	struct iorail_event first, second;

	watch(rig.owner, TWINS, IORAIL_EVENT_ROLE | IORAIL_EVENT_LIVE | IORAIL_EVENT_CLAIM);
	ASSERT_EQ(0, switch_over(&other, BIT(LOWER)));
	ASSERT_EQ(0, switch_over(&other, BIT(UPPER)));
	EXPECT_TRUE(both_read(&rig, OTHER_FIELD));
	EXPECT_EQ(BIT(LOWER), (uint64_t)rig.provider->standby);

	first = next_event(rig.owner);
	second = next_event(rig.owner);
	EXPECT_EQ(IORAIL_EVENT_ROLE, first.kind);
	EXPECT_EQ(LOWER, first.slot);
	EXPECT_EQ(UPPER, second.slot);
	EXPECT_EQ(IORAIL_SLOT_ACTIVE, second.changed);
	EXPECT_EQ(slot_of(rig.owner, UPPER).flags, second.value);
	EXPECT_FALSE(has_events(rig.owner));
}

TEST(pairing_and_unpairing_modules_that_agree_changes_no_output)
{
	struct rig rig = twin_rig(0);
	unsigned int updates;

	MUST(claim(rig.owner, TWINS));
	MUST(set_safe(rig.owner, LOWER, HOLD, PRESET));
	MUST(write_outputs(rig.owner, LOWER, ON));
	MUST(write_outputs(rig.owner, UPPER, ON));
	set_inputs(rig.provider, UPPER, OTHER_FIELD);
	ASSERT_TRUE(both_get(&rig, ON));
	updates = rig.provider->models[LOWER].updates + rig.provider->models[UPPER].updates;

	ASSERT_EQ(0, pair(rig.owner, TWINS));
	EXPECT_TRUE(both_read(&rig, OFF));
	ASSERT_EQ(0, unpair(rig.owner, BIT(LOWER)));
	settle(&rig);
	EXPECT_EQ(0, (uint64_t)rig.provider->standby);
	EXPECT_STREQ(OTHER_FIELD, inputs_of(rig.owner, UPPER));
	EXPECT_EQ(TWINS, renew(rig.owner).armed);
	EXPECT_EQ(updates,
		  rig.provider->models[LOWER].updates + rig.provider->models[UPPER].updates);

	ASSERT_EQ(0, go_safe(rig.owner, BIT(UPPER)));
	EXPECT_STREQ(SAFE, terminals(&rig, UPPER));
	EXPECT_STREQ(ON, terminals(&rig, LOWER));
}

TEST(pairing_modules_that_differ_applies_the_safe_state)
{
	struct rig rig = twin_rig(0);

	MUST(claim(rig.owner, TWINS));
	MUST(set_safe(rig.owner, LOWER, HOLD, PRESET));
	MUST(write_outputs(rig.owner, LOWER, ON));
	ASSERT_EQ(0, pair(rig.owner, TWINS));
	EXPECT_TRUE(both_get(&rig, SAFE));
	EXPECT_STREQ(SAFE, to_hex(rig.provider->models[UPPER].ever_on, 4));
	EXPECT_EQ(0, renew(rig.owner).armed);
}

TEST(the_member_that_is_sound_begins_as_active)
{
	struct rig rig = twin_rig(0);

	unplug(rig.provider, LOWER);
	ASSERT_EQ(IORAIL_CONFIGURATION_CHANGED,
		  await_state(rig.owner, IORAIL_CONFIGURATION_CHANGED));
	ASSERT_EQ(0, pair(rig.owner, TWINS));
	EXPECT_EQ(ACTIVE, ROLE_OF(&rig, UPPER));
	MUST(rescan(rig.owner));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
}

TEST(a_replacement_gets_what_was_written_to_its_partner_and_stands_by)
{
	struct rig rig = driven_pair(0);
	const struct model *model = &rig.provider->models[LOWER];

	MUST(write_parameters(rig.owner, UPPER, "0102"));
	EXPECT_TRUE(EVENTUALLY(model->parameters[1] == 2));
	unplug(rig.provider, LOWER);
	plug(rig.provider, LOWER, rack_module(DO));
	ASSERT_EQ(IORAIL_SLOT_WRONG, await_slot_state(rig.owner, LOWER, IORAIL_SLOT_WRONG));
	EXPECT_TRUE(never_on(&rig, LOWER));
	MUST(write_parameters(rig.owner, UPPER, "0304"));

	unplug(rig.provider, LOWER);
	plug(rig.provider, LOWER, rack_module(LOWER));
	ASSERT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, LOWER, IORAIL_SLOT_OK));
	EXPECT_TRUE(both_get(&rig, ON));
	EXPECT_STREQ("0304", to_hex(model->parameters, 2));
	EXPECT_STREQ(HOLD PRESET, to_hex(model->safe_state, 8));
	EXPECT_EQ(BIT(LOWER), (uint64_t)rig.provider->standby);
	EXPECT_EQ(TWINS, renew(rig.owner).armed);
}

TEST(a_module_that_is_paired_while_it_gets_its_own_parameters_ends_with_the_pairs)
{
	struct rig rig = twin_rig(IORAIL_RACK_HOT_SWAP);
	struct iorail_user_service request;
	unsigned int count;

	MUST(write_parameters(rig.owner, LOWER, "0102"));
	MUST(write_parameters(rig.owner, UPPER, "0304"));
	count = rig.provider->requests + 1;
	rig.provider->withhold = true;
	unplug(rig.provider, UPPER);
	plug(rig.provider, UPPER, rack_module(UPPER));
	request = await_request(rig.provider, count);
	ASSERT_STREQ("0304", to_hex(request.service.data, 2));

	ASSERT_EQ(0, pair(rig.owner, TWINS));
	rig.provider->withhold = false;
	/* On a starved machine the rail may have given up on this one, and asks again. */
	call(rig.provider->fd, IORAIL_USER_ANSWER, &request);
	ASSERT_TRUE(EVENTUALLY(switch_over(rig.owner, BIT(UPPER)) == 0));
	EXPECT_STREQ("0102", to_hex(rig.provider->models[UPPER].parameters, 2));
}

static bool is_lost(const struct rig *rig)
{
	return EVENTUALLY(renew(rig->owner).armed == 0) &&
	       renew(rig->owner).cause == IORAIL_CAUSE_FAULT && both_read(rig, OFF) &&
	       !((slot_of(rig->owner, LOWER).flags | slot_of(rig->owner, UPPER).flags) &
		 IORAIL_SLOT_LIVE);
}

TEST(with_both_pulled_old_outputs_do_not_come_back_even_with_hot_swap)
{
	struct rig rig = driven_pair(IORAIL_RACK_HOT_SWAP);

	unplug(rig.provider, LOWER);
	unplug(rig.provider, UPPER);
	ASSERT_TRUE(is_lost(&rig));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_EQ(ECANCELED, commit(rig.owner, TWINS));

	plug(rig.provider, UPPER, rack_module(UPPER));
	EXPECT_TRUE(EVENTUALLY(ROLE_OF(&rig, UPPER) == ACTIVE && both_read(&rig, OTHER_FIELD)));
	EXPECT_STREQ(SAFE, terminals(&rig, UPPER));
	EXPECT_STREQ(SAFE, to_hex(rig.provider->models[UPPER].ever_on, 4));
}

TEST(two_unfit_modules_are_lost_as_soon_as_they_are_paired)
{
	struct rig rig = twin_rig(IORAIL_RACK_HOT_SWAP);

	MUST(claim(rig.owner, TWINS));
	MUST(set_safe(rig.owner, LOWER, HOLD, PRESET));
	MUST(write_outputs(rig.owner, LOWER, ON));
	MUST(write_outputs(rig.owner, UPPER, ON));
	unplug(rig.provider, LOWER);
	set_diagnostics(&rig, UPPER, IORAIL_DIAG_BROKEN_CABLE);

	ASSERT_EQ(0, pair(rig.owner, TWINS));
	ASSERT_EQ(0, renew(rig.owner).armed);
	EXPECT_TRUE(is_lost(&rig));
	EXPECT_STREQ(SAFE, terminals(&rig, UPPER));
}

TEST(with_both_cables_broken_the_pair_is_lost)
{
	struct rig rig = driven_pair(0);

	set_diagnostics(&rig, UPPER, IORAIL_DIAG_BROKEN_CABLE);
	set_diagnostics(&rig, LOWER, IORAIL_DIAG_ALARM | IORAIL_DIAG_BROKEN_WIRE);
	EXPECT_TRUE(both_read(&rig, FIELD));
	set_diagnostics(&rig, LOWER, IORAIL_DIAG_BROKEN_CABLE);
	ASSERT_TRUE(is_lost(&rig));
	EXPECT_EQ(IORAIL_COMMUNICATION_LOST, status_of(rig.owner).state);
	EXPECT_TRUE(both_get(&rig, SAFE));

	set_diagnostics(&rig, UPPER, 0);
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_TRUE(both_read(&rig, OTHER_FIELD));
	EXPECT_TRUE(both_get(&rig, SAFE));
}

TEST(without_hot_swap_only_the_second_loss_faults_the_rail)
{
	struct rig rig = driven_pair(0);

	drive(rig.owner);
	unplug(rig.provider, LOWER);
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	EXPECT_STREQ(ON, outputs_of(rig.owner, LOWER));
	EXPECT_EQ(IORAIL_PATTERN_FLASHING_RED,
		  status_of(rig.owner).lamps.patterns[IORAIL_LAMP_IOS]);

	set_silent(rig.provider, BIT(UPPER));
	ASSERT_TRUE(is_lost(&rig));
	EXPECT_EQ(IORAIL_COMMUNICATION_LOST, status_of(rig.owner).state);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	set_silent(rig.provider, 0);
	EXPECT_EQ(IORAIL_RUNNING, await_state(rig.owner, IORAIL_RUNNING));
	EXPECT_STREQ(SAFE, terminals(&rig, UPPER));

	unplug(rig.provider, UPPER);
	EXPECT_EQ(IORAIL_CONFIGURATION_CHANGED,
		  await_state(rig.owner, IORAIL_CONFIGURATION_CHANGED));
}

TEST(a_scan_keeps_the_roles_and_the_place_of_a_missing_member)
{
	struct rig rig = driven_pair(0);

	unplug(rig.provider, LOWER);
	MUST(rescan(rig.owner));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_EQ(RACK_SLOTS | TWINS, status_of(rig.owner).slots);
	EXPECT_EQ(IORAIL_SLOT_MISSING, slot_of(rig.owner, LOWER).state);
	EXPECT_TRUE(both_read(&rig, OTHER_FIELD));
	ASSERT_EQ(0, arm(rig.owner, BIT(LOWER)));
	ASSERT_EQ(0, write_outputs(rig.owner, LOWER, ON));

	plug(rig.provider, LOWER, rack_module(LOWER));
	ASSERT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, LOWER, IORAIL_SLOT_OK));
	EXPECT_TRUE(both_get(&rig, ON));
	MUST(rescan(rig.owner));
	EXPECT_EQ(ACTIVE, ROLE_OF(&rig, UPPER));
}

TEST(on_a_serial_line_modules_hear_their_roles_and_a_missing_one_keeps_its_place)
{
	struct iorail_serial_attach attach = patient_attach();
	struct line *line = line_open(3);
	struct rig rig;

	for (unsigned int position = 1; position <= 3; position++)
		fit_module(line, position, NODE_ID, STAMP_BYTES, 4);
	attach.rack.paired = BIT(2);
	rig = attach_line(line, attach);
	EXPECT_EQ(IORAIL_UNIT_ACTIVE, (int)line->nodes[1].role);
	EXPECT_EQ(IORAIL_UNIT_STANDBY, (int)line->nodes[2].role);
	EXPECT_EQ(IORAIL_UNIT_SINGLE, (int)line->nodes[3].role);

	fit_bypass(line, 1);
	EXPECT_TRUE(EVENTUALLY(line->nodes[2].role == IORAIL_UNIT_ACTIVE));
	MUST(rescan(rig.owner));
	ASSERT_EQ(0, claim(rig.owner, BIT(1)));
	ASSERT_EQ(0, write_outputs(rig.owner, 1, ON));
	fit_module(line, 1, NODE_ID, STAMP_BYTES, 4);
	EXPECT_STREQ(ON, await_terminals(line, 1, ON));
	EXPECT_EQ(IORAIL_UNIT_STANDBY, (int)line->nodes[1].role);
	EXPECT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, 1, IORAIL_SLOT_OK));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
}

TEST(a_scan_that_finds_another_type_ends_the_pair)
{
	struct rig rig = driven_pair(0);

	unplug(rig.provider, LOWER);
	plug(rig.provider, LOWER, rack_module(DO));
	MUST(rescan(rig.owner));
	EXPECT_EQ(0, ROLE_OF(&rig, LOWER) | ROLE_OF(&rig, UPPER));
	EXPECT_EQ(BIT(UPPER), renew(rig.owner).owned);
	EXPECT_TRUE(never_on(&rig, LOWER));
	EXPECT_EQ(0, (uint64_t)rig.provider->standby);
}

TEST(unpairing_uncovers_a_missing_member_and_lets_a_scan_drop_it)
{
	struct rig rig = driven_pair(0);

	unplug(rig.provider, LOWER);
	settle(&rig);
	ASSERT_EQ(0, unpair(rig.owner, TWINS));
	EXPECT_EQ(IORAIL_CONFIGURATION_CHANGED, status_of(rig.owner).state);
	EXPECT_STREQ(OFF, inputs_of(rig.owner, LOWER));
	EXPECT_STREQ(SAFE, terminals(&rig, UPPER));
	MUST(rescan(rig.owner));
	EXPECT_EQ(RACK_SLOTS | BIT(UPPER), status_of(rig.owner).slots);
}

TEST(what_cannot_be_a_pair_is_refused)
{
	struct rig plain = idle_rig(), rig = twin_rig(0);
	struct client reader = open_reader(rig.number);
	struct iorail_selection selection = selection_of(rig.owner, TWINS);

	EXPECT_EQ(EOPNOTSUPP, refused(&plain, plain.owner, IORAIL_IOC_PAIR, BIT(DI)));
	EXPECT_EQ(EBADF, refused(&rig, &reader, IORAIL_IOC_PAIR, TWINS));
	EXPECT_EQ(EINVAL, refused(&rig, rig.owner, IORAIL_IOC_PAIR, 0));
	EXPECT_EQ(EINVAL, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS | BIT(63)));
	EXPECT_EQ(ENXIO, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS | BIT(AO)));
	EXPECT_EQ(EMEDIUMTYPE, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS | BIT(DI)));
	selection.topology++;
	EXPECT_EQ(ESTALE, refusal(&rig, rig.owner->fd, IORAIL_IOC_PAIR, &selection));

	set_field_flags(rig.provider, IORAIL_FIELD_LINK_DOWN);
	MUST(rescan(rig.owner));
	EXPECT_EQ(ENETDOWN, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS));
}

TEST(claims_that_would_split_a_pair_prevent_it)
{
	struct rig rig = twin_rig(0);
	struct client other = open_writer(rig.number);

	MUST(claim(rig.owner, BIT(LOWER)));
	EXPECT_EQ(EPERM, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS));
	MUST(claim(rig.owner, BIT(UPPER)));
	EXPECT_EQ(EBUSY, refused(&rig, &other, IORAIL_IOC_PAIR, TWINS));
	MUST(stand_by(&other, BIT(UPPER)));
	EXPECT_EQ(EBUSY, refused(&rig, rig.owner, IORAIL_IOC_PAIR, TWINS));
	MUST(stand_by(&other, BIT(LOWER)));
	ASSERT_EQ(0, pair(rig.owner, TWINS));
	EXPECT_EQ(0, pair(&other, TWINS));
	EXPECT_EQ(EBUSY, refused(&rig, &other, IORAIL_IOC_UNPAIR, TWINS));
}

TEST(a_member_that_is_not_fit_is_not_switched_to)
{
	struct rig rig = driven_pair(0);

	EXPECT_EQ(EINVAL, refused(&rig, rig.owner, IORAIL_IOC_SWITCH_OVER, TWINS));
	EXPECT_EQ(ENOTCONN, refused(&rig, rig.owner, IORAIL_IOC_SWITCH_OVER, BIT(UPPER) | BIT(DI)));
	set_diagnostics(&rig, UPPER, IORAIL_DIAG_BROKEN_CABLE);
	EXPECT_EQ(EHOSTDOWN, refused(&rig, rig.owner, IORAIL_IOC_SWITCH_OVER, BIT(UPPER)));
	set_diagnostics(&rig, UPPER, 0);

	set_silent(rig.provider, BIT(UPPER));
	ASSERT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, UPPER, IORAIL_SLOT_SILENT));
	EXPECT_EQ(EHOSTDOWN, refused(&rig, rig.owner, IORAIL_IOC_SWITCH_OVER, BIT(UPPER)));

	MUST(write_parameters(rig.owner, LOWER, "0506"));
	rig.provider->error = EREMOTEIO;
	set_silent(rig.provider, 0);
	ASSERT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, UPPER, IORAIL_SLOT_OK));
	EXPECT_EQ(EHOSTDOWN, switch_over(rig.owner, BIT(UPPER)));
	rig.provider->error = 0;
	EXPECT_TRUE(EVENTUALLY(switch_over(rig.owner, BIT(UPPER)) == 0));
	EXPECT_STREQ("0506", to_hex(rig.provider->models[UPPER].parameters, 2));
}

TEST_HARNESS_MAIN
