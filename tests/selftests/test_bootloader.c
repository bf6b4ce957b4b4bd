// SPDX-License-Identifier: GPL-2.0
/* Firmware updates, with hot swap off. */
#include "support/harness.h"

#define FIRMWARE_BYTES 1024
#define EXPECT_SLOT(rig, slot, state)                                                              \
	EXPECT_EQ(IORAIL_SLOT_##state, await_slot_state((rig).owner, slot, IORAIL_SLOT_##state))

/* Swaps the module for one that has a bootloader, and scans. */
static void fit(const struct rig *rig, unsigned int slot, uint32_t flags)
{
	struct iorail_module module = rig->provider->models[slot].module;

	module.firmware_size = FIRMWARE_BYTES;
	module.flags = flags;
	unplug(rig->provider, slot);
	plug(rig->provider, slot, module);
	MUST(rescan(rig->owner));
}

static struct rig updatable_rig(void)
{
	struct rig rig = idle_rig();

	fit(&rig, AO, 0);
	fit(&rig, DI, 0);
	drive(rig.owner);
	settle(&rig);
	return rig;
}

static int step(const struct client *client, unsigned int slot, uint32_t code, uint32_t offset,
		uint32_t length)
{
	struct iorail_service service = service_of(client, slot, code, offset, length);

	return send_service(client->fd, &service);
}

static int enter(const struct client *client, unsigned int slot, uint32_t flags)
{
	return step(client, slot, IORAIL_ENTER_BOOTLOADER, flags, 0);
}

/* Returns once the rail has stopped identifying the module. */
static bool is_parked(const struct rig *rig, unsigned int slot)
{
	await_slot_state(rig->owner, slot, IORAIL_SLOT_BOOTLOADER);
	run_cycles(rig->owner, 3);
	return await_slot_state(rig->owner, slot, IORAIL_SLOT_BOOTLOADER) == IORAIL_SLOT_BOOTLOADER;
}

static int finish(const struct client *client, unsigned int slot)
{
	return step(client, slot, IORAIL_ERASE_FIRMWARE, 0, 32)	       ?:
		       step(client, slot, IORAIL_WRITE_FIRMWARE, 0, 1) ?:
		       step(client, slot, IORAIL_START_FIRMWARE, 0, 0);
}

TEST(the_rest_runs_on_and_the_module_returns_with_parameters_and_no_old_output)
{
	struct rig rig = updatable_rig();
	struct client tool = open_writer(rig.number);
	uint32_t errors = slot_of(rig.owner, AO).errors;

	ASSERT_EQ(0, write_parameters(rig.owner, AO, "01020304"));
	EXPECT_EQ(EBUSY, enter(&tool, AO, 0));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	ASSERT_EQ(0, enter(&tool, AO, IORAIL_ENTER_FORCE));
	ASSERT_TRUE(is_parked(&rig, AO));
	EXPECT_STREQ("bootloader", await_shown(&rig, AO, "state", "bootloader"));
	EXPECT_EQ(IORAIL_CAUSE_UPDATE, renew(rig.owner).cause);
	EXPECT_EQ(BIT(DO), renew(rig.owner).armed);

	ASSERT_EQ(0, arm(rig.owner, BIT(AO)));
	ASSERT_EQ(0, write_outputs(rig.owner, AO, AO_ON));
	settle(&rig);
	EXPECT_TRUE(never_on(&rig, AO));

	ASSERT_EQ(0, finish(&tool, AO));
	EXPECT_SLOT(rig, AO, OK);
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_PRESET));
	EXPECT_STREQ(AO_PRESET, to_hex(rig.provider->models[AO].ever_on, 8));
	EXPECT_STREQ("01020304", to_hex(rig.provider->models[AO].parameters, 4));
	EXPECT_EQ(BIT(DO), renew(rig.owner).armed);
	EXPECT_EQ(errors, slot_of(rig.owner, AO).errors);
}

TEST(inputs_stop_being_live_before_the_module_hears_of_it)
{
	struct rig rig = updatable_rig();
	struct iorail_service service = service_of(rig.owner, DI, IORAIL_ENTER_BOOTLOADER, 0, 0);
	unsigned int count = rig.provider->requests + 1;

	set_inputs(rig.provider, DI, "0180");
	rig.provider->withhold = true;
	block_in(send_service, rig.owner->fd, &service);
	await_request(rig.provider, count);
	run_cycles(rig.owner, 3);
	EXPECT_EQ(0, slot_of(rig.owner, DI).flags & IORAIL_SLOT_LIVE);
	EXPECT_STREQ("0000", inputs_of(rig.owner, DI));

	/* It never answers, and so goes on with the firmware that it has. */
	EXPECT_SLOT(rig, DI, OK);
	EXPECT_EQ(DRIVEN_SLOTS, renew(rig.owner).armed);
}

TEST(an_update_is_one_files_until_that_is_closed)
{
	struct rig rig = updatable_rig();
	struct client tool = open_writer(rig.number);

	ASSERT_EQ(0, enter(&tool, DI, 0));
	ASSERT_TRUE(is_parked(&rig, DI));
	EXPECT_EQ(EALREADY, finish(rig.owner, DI));
	client_close(&tool);
	EXPECT_EQ(EPERM, step(rig.owner, DI, IORAIL_WRITE_FIRMWARE, 0, 1));
	EXPECT_EQ(EPERM, step(rig.owner, DI, IORAIL_START_FIRMWARE, 0, 0));
	EXPECT_EQ(0, finish(rig.owner, DI));
	EXPECT_SLOT(rig, DI, OK);
}

TEST(a_scan_keeps_the_place_of_a_module_in_its_bootloader)
{
	struct rig rig = idle_rig();

	fit(&rig, AO, IORAIL_MODULE_BOOTLOADER);
	ASSERT_TRUE(is_parked(&rig, AO));
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
	EXPECT_EQ(RACK_SLOTS, status_of(rig.owner).slots);
	EXPECT_EQ(EHOSTDOWN, write_parameters(rig.owner, AO, "01020304"));
	EXPECT_EQ(ERANGE, step(rig.owner, AO, IORAIL_WRITE_FIRMWARE, FIRMWARE_BYTES, 1));
	unplug(rig.provider, AO);
	EXPECT_EQ(IORAIL_CONFIGURATION_CHANGED,
		  await_state(rig.owner, IORAIL_CONFIGURATION_CHANGED));
}

TEST(only_a_standby_with_a_sound_partner_goes_unforced)
{
	struct rig rig = twin_rig(0);
	struct client tool = open_writer(rig.number);

	fit(&rig, LOWER, 0);
	fit(&rig, UPPER, 0);
	MUST(pair(rig.owner, TWINS));
	MUST(claim(rig.owner, TWINS));
	MUST(write_outputs(rig.owner, LOWER, "11112222"));
	EXPECT_EQ(EBUSY, enter(&tool, LOWER, 0));
	ASSERT_EQ(0, enter(&tool, UPPER, 0));
	ASSERT_TRUE(is_parked(&rig, UPPER));
	EXPECT_EQ(EBUSY, enter(rig.owner, LOWER, 0));
	ASSERT_EQ(0, finish(&tool, UPPER));
	EXPECT_SLOT(rig, UPPER, OK);
	EXPECT_STREQ("11112222", terminals(&rig, UPPER));
	EXPECT_EQ(TWINS, renew(rig.owner).armed);
}

TEST(refusals)
{
	struct rig rig = updatable_rig();
	struct client reader = open_reader(rig.number);
	struct iorail_user_plug empty = { .slot = EMPTY }, none = { .slot = 0 };

	EXPECT_EQ(EBADF, enter(&reader, DI, 0));
	EXPECT_EQ(ERANGE, enter(rig.owner, DI, IORAIL_ENTER_FORCE << 1));
	EXPECT_EQ(EOPNOTSUPP, enter(rig.owner, DO, IORAIL_ENTER_FORCE));
	EXPECT_EQ(EHOSTDOWN, finish(rig.owner, AO));
	EXPECT_EQ(ENXIO, call(rig.provider->fd, IORAIL_USER_RESTART, &empty));
	EXPECT_EQ(EINVAL, call(rig.provider->fd, IORAIL_USER_RESTART, &none));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
}

TEST_HARNESS_MAIN
