// SPDX-License-Identifier: GPL-2.0
/* Modules that go, come and fall silent on a running rail, with hot swap off and on. */
#include "support/harness.h"

#define EXPECT_STATE(rig, state) EXPECT_EQ(IORAIL_##state, await_state((rig).owner, IORAIL_##state))
#define EXPECT_SLOT(rig, slot, state)                                                              \
	EXPECT_EQ(IORAIL_SLOT_##state, await_slot_state((rig).owner, slot, IORAIL_SLOT_##state))

static struct rig swappable_rig(void)
{
	struct rig rig = driven_rig();

	MUST(set_hot_swap(rig.owner, 1));
	return rig;
}

static bool keeps_running(const struct rig *rig)
{
	run_cycles(rig->owner, 10);
	return status_of(rig->owner).state == IORAIL_RUNNING &&
	       renew(rig->owner).armed == DRIVEN_SLOTS && strcmp(terminals(rig, DO), DO_ON) == 0;
}

TEST(off_a_pulled_module_faults_the_rail_until_a_rescan)
{
	struct rig rig = driven_rig();

	unplug(rig.provider, DI);
	EXPECT_STATE(rig, CONFIGURATION_CHANGED);
	EXPECT_SLOT(rig, DI, MISSING);
	EXPECT_EQ(DI, status_of(rig.owner).fault_slot);
	EXPECT_STREQ("configuration-changed", shown(&rig, RAIL, "state"));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	EXPECT_EQ(IORAIL_CAUSE_FAULT, renew(rig.owner).cause);

	plug(rig.provider, DI, rack_module(DI));
	MUST(set_hot_swap(rig.owner, 1));
	run_cycles(rig.owner, 200);
	EXPECT_EQ(IORAIL_CONFIGURATION_CHANGED, status_of(rig.owner).state);
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(off_an_added_module_faults_the_rail)
{
	struct rig rig = driven_rig();

	plug(rig.provider, EMPTY, rack_module(DO));
	EXPECT_STATE(rig, CONFIGURATION_CHANGED);
	EXPECT_EQ(EMPTY, status_of(rig.owner).fault_slot);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

static void swap_between_two_cycles(const struct rig *rig, struct iorail_module spare)
{
	MUST(set_cycle(rig->owner, IORAIL_CYCLE_MAX_US));
	run_cycles(rig->owner, 1);
	unplug(rig->provider, DO);
	plug(rig->provider, DO, spare);
	MUST(set_cycle(rig->owner, IORAIL_CYCLE_DEFAULT_US));
}

TEST(off_a_quick_swap_is_told_by_the_serial_number)
{
	struct rig rig = driven_rig();
	struct iorail_module spare = rack_module(DO);

	spare.serial++;
	swap_between_two_cycles(&rig, spare);
	EXPECT_STATE(rig, CONFIGURATION_CHANGED);
	EXPECT_TRUE(never_on(&rig, DO));
}

TEST(off_a_quick_swap_that_looks_like_a_restart_counts_as_one)
{
	struct rig rig = driven_rig();

	watch(rig.owner, 0, IORAIL_EVENT_FAULT);
	swap_between_two_cycles(&rig, rack_module(DO));
	EXPECT_EQ(IORAIL_COMMUNICATION_LOST, next_event(rig.owner).value);
	EXPECT_STATE(rig, RUNNING);
	EXPECT_EQ(0, renew(rig.owner).armed);
	EXPECT_TRUE(never_on(&rig, DO));
}

TEST(off_a_silent_module_faults_the_rail_until_it_answers)
{
	struct rig rig = driven_rig();

	set_silent(rig.provider, BIT(DI));
	EXPECT_STATE(rig, COMMUNICATION_LOST);
	EXPECT_SLOT(rig, DI, SILENT);
	EXPECT_EQ(DI, status_of(rig.owner).fault_slot);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	set_silent(rig.provider, 0);
	EXPECT_STATE(rig, RUNNING);
	EXPECT_EQ(ECANCELED, commit(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(on_a_lost_link_still_faults_the_rail)
{
	struct rig rig = swappable_rig();

	set_inputs(rig.provider, DI, "0180");
	settle(&rig);
	set_field_flags(rig.provider, IORAIL_FIELD_POWER | IORAIL_FIELD_LINK_DOWN);
	EXPECT_STATE(rig, COMMUNICATION_LOST);
	settle(&rig);
	EXPECT_EQ(0, status_of(rig.owner).fault_slot);
	EXPECT_STREQ("0000", inputs_of(rig.owner, DI));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	set_field_flags(rig.provider, IORAIL_FIELD_POWER);
	EXPECT_STATE(rig, RUNNING);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	EXPECT_EQ(0, renew(rig.owner).armed);
}

TEST(on_a_pulled_module_is_flagged_and_the_others_go_on)
{
	struct rig rig = swappable_rig();
	uint32_t topology = status_of(rig.owner).topology;

	set_inputs(rig.provider, DI, "0180");
	settle(&rig);
	unplug(rig.provider, DI);
	EXPECT_SLOT(rig, DI, MISSING);
	EXPECT_STREQ("0000", inputs_of(rig.owner, DI));
	EXPECT_STREQ("missing", shown(&rig, DI, "state"));
	EXPECT_TRUE(keeps_running(&rig));
	plug(rig.provider, DI, rack_module(DI));
	EXPECT_SLOT(rig, DI, OK);
	EXPECT_STREQ("0180", inputs_of(rig.owner, DI));
	EXPECT_EQ(topology, status_of(rig.owner).topology);
}

TEST(on_a_module_put_back_gets_its_parameters_and_then_the_present_outputs)
{
	struct rig rig = swappable_rig();
	const struct model *model = &rig.provider->models[AO];
	struct iorail_module spare = rack_module(AO);

	MUST(write_parameters(rig.owner, AO, "01020304"));
	rig.provider->error = EREMOTEIO;
	ASSERT_EQ(EREMOTEIO, write_parameters(rig.owner, AO, "ffffffff"));
	rig.provider->error = 0;
	unplug(rig.provider, AO);
	EXPECT_SLOT(rig, AO, MISSING);
	ASSERT_EQ(0, write_outputs(rig.owner, AO, "0100020003000400"));

	spare.serial = 77;
	plug(rig.provider, AO, spare);
	EXPECT_SLOT(rig, AO, OK);
	EXPECT_STREQ("0100020003000400", terminals(&rig, AO));
	EXPECT_EQ(1, model->updates);
	EXPECT_STREQ("01020304", to_hex(model->parameters, 4));
	EXPECT_LT(model->configured_ns, model->time_ns);
	EXPECT_STREQ(AO_HOLD AO_PRESET, to_hex(model->safe_state, 16));
	EXPECT_STREQ("77", shown(&rig, AO, "serial"));
	EXPECT_TRUE(keeps_running(&rig));
}

TEST(on_a_module_that_refuses_its_parameters_is_not_driven)
{
	struct rig rig = swappable_rig();

	MUST(write_parameters(rig.owner, AO, "01020304"));
	rig.provider->error = EREMOTEIO;
	unplug(rig.provider, AO);
	plug(rig.provider, AO, rack_module(AO));
	await_request(rig.provider, 2);
	EXPECT_TRUE(keeps_running(&rig));
	EXPECT_STREQ("starting", shown(&rig, AO, "state"));
	EXPECT_EQ(0, rig.provider->models[AO].updates);
	rig.provider->error = 0;
	EXPECT_SLOT(rig, AO, OK);
}

TEST(on_a_module_of_another_type_is_never_driven)
{
	struct rig rig = swappable_rig();
	struct iorail_module others[5];

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		others[i] = rack_module(AO);
	others[0].id++;
	others[1].vendor++;
	others[2].parameter_size++;
	others[3].input = digital(1);
	others[4].output = raw(8);
	MUST(write_parameters(rig.owner, AO, "01020304"));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		unplug(rig.provider, AO);
		EXPECT_SLOT(rig, AO, MISSING);
		plug(rig.provider, AO, others[i]);
		EXPECT_SLOT(rig, AO, WRONG);
		EXPECT_EQ(others[i].id, slot_of(rig.owner, AO).found_id);
		EXPECT_EQ(EHOSTDOWN, write_parameters(rig.owner, AO, "01020304"));
		EXPECT_TRUE(keeps_running(&rig));
		EXPECT_EQ(0, rig.provider->models[AO].updates);
		EXPECT_EQ(0, rig.provider->models[AO].configured_ns);
	}
	EXPECT_STREQ("wrong", shown(&rig, AO, "state"));
	EXPECT_STREQ("0x4214", shown(&rig, AO, "module_id"));
}

TEST(on_an_unexpected_module_waits_for_a_rescan)
{
	struct rig rig = swappable_rig();

	plug(rig.provider, EMPTY, rack_module(DO));
	EXPECT_SLOT(rig, EMPTY, UNEXPECTED);
	EXPECT_EQ(rack_module(DO).id, slot_of(rig.owner, EMPTY).found_id);
	EXPECT_STREQ("unexpected", await_shown(&rig, EMPTY, "state", "unexpected"));
	EXPECT_STREQ("0x0000", shown(&rig, EMPTY, "module_id"));
	EXPECT_STREQ("", shown(&rig, EMPTY, "name"));
	EXPECT_EQ(ENXIO, claim(rig.owner, BIT(EMPTY)));
	EXPECT_TRUE(keeps_running(&rig));
	EXPECT_EQ(0, rig.provider->models[EMPTY].updates);
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_EQ(0, claim(rig.owner, BIT(EMPTY)));
}

TEST(on_a_silent_module_gets_the_present_outputs_when_it_answers)
{
	struct rig rig = swappable_rig();
	unsigned int updates = rig.provider->models[AO].updates;

	set_silent(rig.provider, BIT(AO));
	EXPECT_SLOT(rig, AO, SILENT);
	EXPECT_STREQ("silent", shown(&rig, AO, "state"));
	EXPECT_TRUE(keeps_running(&rig));
	set_silent(rig.provider, 0);
	EXPECT_SLOT(rig, AO, OK);
	EXPECT_STREQ(AO_ON, terminals(&rig, AO));
	EXPECT_EQ(updates + 1, rig.provider->models[AO].updates);
}

TEST(turning_it_off_faults_a_rail_that_is_not_whole)
{
	struct rig rig = swappable_rig();

	ASSERT_EQ(0, set_hot_swap(rig.owner, 0));
	EXPECT_TRUE(keeps_running(&rig));
	ASSERT_EQ(0, set_hot_swap(rig.owner, 1));
	unplug(rig.provider, DI);
	EXPECT_SLOT(rig, DI, MISSING);
	ASSERT_EQ(0, set_hot_swap(rig.owner, 0));
	EXPECT_EQ(IORAIL_CONFIGURATION_CHANGED, status_of(rig.owner).state);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST_HARNESS_MAIN
