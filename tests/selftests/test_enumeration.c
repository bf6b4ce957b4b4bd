// SPDX-License-Identifier: GPL-2.0
/* Scans that fail: each fault has its state, keeps the outputs off, and ends as it should. */
#include "support/harness.h"

#define BAD 6

/* The usual rack has 4 modules, 18 bytes of inputs and 11 of outputs. */
FIXTURE(fault)
{
	struct rig rig;
};

FIXTURE_VARIANT(fault)
{
	struct iorail_rack limits;
	struct iorail_module module; /* in slot BAD */
	uint32_t state;
	const char *word;
	bool of_the_rack; /* so it need not be laid to one slot */
};

FIXTURE_VARIANT_ADD(fault, invalid_id){
	.module = { .id = 0 },
	.state = IORAIL_INVALID_ID,
	.word = "invalid-id",
};

FIXTURE_VARIANT_ADD(fault, too_many_modules){
	.limits = { .max_modules = 4 },
	.module = { .id = 1 },
	.state = IORAIL_TOO_MANY_MODULES,
	.word = "too-many-modules",
	.of_the_rack = true,
};

FIXTURE_VARIANT_ADD(fault, module_too_large){
	.module = { .id = 1, .output = { IORAIL_DATA_BYTE, 8, 129, 129, 0 } },
	.state = IORAIL_TOO_MUCH_DATA,
	.word = "too-much-data",
};

FIXTURE_VARIANT_ADD(fault, too_many_inputs){
	.limits = { .max_bytes = 18 },
	.module = { .id = 1, .input = { IORAIL_DATA_BYTE, 8, 1, 1, 0 } },
	.state = IORAIL_TOO_MUCH_DATA,
	.word = "too-much-data",
	.of_the_rack = true,
};

FIXTURE_VARIANT_ADD(fault, too_many_outputs){
	.limits = { .max_bytes = 18 },
	.module = { .id = 1, .output = { IORAIL_DATA_BYTE, 8, 8, 8, 0 } },
	.state = IORAIL_TOO_MUCH_DATA,
	.word = "too-much-data",
	.of_the_rack = true,
};

FIXTURE_VARIANT_ADD(fault, vendor_mismatch){
	.limits = { .vendor = MODULE_VENDOR },
	.module = { .id = 1, .vendor = MODULE_VENDOR + 1 },
	.state = IORAIL_VENDOR_MISMATCH,
	.word = "vendor-mismatch",
};

FIXTURE_SETUP(fault)
{
	struct iorail_user_create create = { .rack = variant->limits };
	struct provider *provider = provide_rack();

	memcpy(create.rack.label, "faulty", sizeof("faulty"));
	from_hex(provider->field.inputs[DI], "0180");
	plug(provider, BAD, variant->module);
	self->rig = rig_of(provider, create);
	ASSERT_EQ(variant->state, status_of(self->rig.owner).state);
}

FIXTURE_TEARDOWN(fault)
{
}

TEST_F(fault, keeps_the_outputs_off_until_the_module_is_pulled)
{
	struct rig *rig = &self->rig;

	EXPECT_STREQ(variant->word, shown(rig, RAIL, "state"));
	EXPECT_STRNE("", shown(rig, RAIL, "fault_reason"));
	if (!variant->of_the_rack) {
		EXPECT_EQ(BAD, status_of(rig->owner).fault_slot);
		EXPECT_EQ(0, strncmp("slot 6: ", shown(rig, RAIL, "fault_reason"), 8));
		EXPECT_STREQ("invalid", shown(rig, BAD, "state"));
		EXPECT_EQ(0, rig->provider->models[BAD].updates);
	}
	EXPECT_STREQ("stopped", shown(rig, DO, "state"));
	EXPECT_STREQ("0000", inputs_of(rig->owner, DI));
	EXPECT_EQ(ENETDOWN, claim(rig->owner, BIT(DO)));
	EXPECT_TRUE(never_on(rig, DO));
	EXPECT_EQ(1, rig->provider->models[DO].updates);

	unplug(rig->provider, BAD);
	ASSERT_EQ(IORAIL_RUNNING, await_state(rig->owner, IORAIL_RUNNING));
	settle(rig);
	EXPECT_EQ(0, status_of(rig->owner).fault_slot);
	EXPECT_STREQ("", shown(rig, RAIL, "fault_reason"));
	EXPECT_STREQ("0180", inputs_of(rig->owner, DI));
}

TEST_F(fault, turns_even_held_outputs_off_and_ends_every_claim)
{
	struct rig *rig = &self->rig;

	unplug(rig->provider, BAD);
	ASSERT_EQ(IORAIL_RUNNING, await_state(rig->owner, IORAIL_RUNNING));
	drive(rig->owner);
	ASSERT_TRUE(outputs_are(rig, DO_ON, AO_ON));
	plug(rig->provider, BAD, variant->module);
	ASSERT_EQ(0, rescan(rig->owner));
	EXPECT_EQ(variant->state, status_of(rig->owner).state);
	EXPECT_TRUE(outputs_are(rig, DO_OFF, AO_OFF));
	EXPECT_EQ(0, renew(rig->owner).owned);

	unplug(rig->provider, BAD);
	ASSERT_EQ(IORAIL_RUNNING, await_state(rig->owner, IORAIL_RUNNING));
	EXPECT_TRUE(outputs_are(rig, DO_OFF, AO_OFF));
}

TEST(no_module_ends_when_one_is_plugged)
{
	struct rig rig = rig_of(provider_open(), default_rack());

	EXPECT_EQ(IORAIL_NO_MODULE, status_of(rig.owner).state);
	EXPECT_STREQ("no-module", shown(&rig, RAIL, "state"));
	EXPECT_EQ(ENETDOWN, claim(rig.owner, BIT(DO)));
	plug(rig.provider, DO, rack_module(DO));
	ASSERT_EQ(IORAIL_RUNNING, await_state(rig.owner, IORAIL_RUNNING));
	EXPECT_EQ(BIT(DO), status_of(rig.owner).slots);
	EXPECT_TRUE(never_on(&rig, DO));
}

TEST(a_backplane_that_is_silent_at_the_scan_is_scanned_when_it_answers)
{
	struct provider *provider = provide_rack();
	struct rig rig;

	provider->field.flags |= IORAIL_FIELD_LINK_DOWN;
	rig = rig_of(provider, default_rack());
	EXPECT_STREQ("communication-lost", shown(&rig, RAIL, "state"));
	set_field_flags(provider, IORAIL_FIELD_POWER);
	ASSERT_EQ(IORAIL_RUNNING, await_state(rig.owner, IORAIL_RUNNING));
	EXPECT_EQ(RACK_SLOTS, status_of(rig.owner).slots);
	EXPECT_TRUE(never_on(&rig, DO));
}

TEST(a_scan_with_the_link_down_keeps_the_modules_and_turns_them_off)
{
	struct rig rig = driven_rig();

	set_field_flags(rig.provider, IORAIL_FIELD_POWER | IORAIL_FIELD_LINK_DOWN);
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_EQ(IORAIL_COMMUNICATION_LOST, status_of(rig.owner).state);
	EXPECT_EQ(RACK_SLOTS, status_of(rig.owner).slots);
	EXPECT_STREQ("stopped", shown(&rig, AO, "state"));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_OFF));
}

TEST(a_driven_module_that_a_scan_finds_over_the_limit_is_turned_off)
{
	struct iorail_user_create create = default_rack();
	struct provider *provider = provide_rack();
	struct rig rig;

	create.rack.max_modules = 3;
	unplug(provider, MIXED);
	unplug(provider, DI);
	plug(provider, BAD, rack_module(DO));
	rig = rig_of(provider, create);
	ASSERT_EQ(0, claim(rig.owner, BIT(BAD)));
	ASSERT_EQ(0, write_outputs(rig.owner, BAD, DO_ON));
	ASSERT_STREQ(DO_ON, terminals(&rig, BAD));

	plug(provider, DI, rack_module(DI));
	ASSERT_EQ(0, rescan(rig.owner));
	EXPECT_STREQ("invalid", shown(&rig, BAD, "state"));
	EXPECT_STREQ(DO_OFF, terminals(&rig, BAD));
}

TEST(impossible_descriptions_are_invalid)
{
	static const struct iorail_module modules[] = {
		{ .id = 0xffffffff },
		{ .id = 1, .parameter_size = IORAIL_SERVICE_BYTES + 1 },
		{ .id = 1, .input = { IORAIL_DATA_NONE, 8, 1, 1, 0 } },
		{ .id = 1, .input = { IORAIL_DATA_WORD + 1, 8, 1, 1, 0 } },
		{ .id = 1, .input = { IORAIL_DATA_BIT, 8, 1, 1, 0 } },
		{ .id = 1, .input = { IORAIL_DATA_BYTE, 0, 1, 0, 0 } },
		{ .id = 1, .output = { IORAIL_DATA_WORD, 8, 2, 2, 0 } },
		{ .id = 1, .output = { IORAIL_DATA_BYTE, 24, 1, 3, 0 } },
		{ .id = 1, .output = { IORAIL_DATA_BYTE, 1, 9, 1, 0 } },
		{ .id = 1, .output = { IORAIL_DATA_BYTE, 1, 8, 2, 0 } },
		{ .id = 1, .output = { IORAIL_DATA_WORD, 32, 0x4001, 4, 0 } },
	};
	struct rig rig = idle_rig();

	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		plug(rig.provider, BAD, modules[i]);
		ASSERT_EQ(0, rescan(rig.owner));
		EXPECT_EQ(IORAIL_INVALID_ID, status_of(rig.owner).state)
		TH_LOG("description %zu", i);
		unplug(rig.provider, BAD);
	}
}

TEST(an_enormous_module_is_shown_without_its_data)
{
	struct rig rig = idle_rig();

	plug(rig.provider, IORAIL_MAX_SLOT, module_of(1, raw(UINT16_MAX), raw(UINT16_MAX)));
	ASSERT_EQ(0, store(&rig, RAIL, "rescan", "1"));
	EXPECT_EQ(IORAIL_TOO_MUCH_DATA, status_of(rig.owner).state);
	EXPECT_GE(2 * IORAIL_SLOT_BYTES, strlen(shown(&rig, IORAIL_MAX_SLOT, "outputs")));
	EXPECT_STREQ("<EHOSTDOWN>", shown(&rig, IORAIL_MAX_SLOT, "inputs"));
}

TEST(names_are_made_printable_and_terminated)
{
	struct iorail_module module = module_of(1, digital(1), NO_DATA);
	struct provider *provider = provider_open();
	const char *name;
	struct rig rig;

	memset(module.name, 'x', sizeof(module.name));
	memcpy(module.name, "a\n\033\177\377~ ", 7);
	plug(provider, 1, module);
	rig = rig_of(provider, default_rack());
	name = rig.owner->image->modules[1].name;
	ASSERT_EQ(IORAIL_NAME_BYTES - 1, strnlen(name, IORAIL_NAME_BYTES));
	EXPECT_STREQ("a????~ x", text("%.8s", name));
	EXPECT_STREQ(name, shown(&rig, 1, "name"));
}

TEST_HARNESS_MAIN
