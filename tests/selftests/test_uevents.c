// SPDX-License-Identifier: GPL-2.0
/* What udev hears as rails and modules come, go and fail. */
#include <linux/netlink.h>
#include <sys/socket.h>

#include "support/harness.h"

#define KERNEL_GROUP 1

/* Since they were last forgotten, a line each, with a space after each variable. */
static char heard[256 * 1024];
static int listener;

static void start_listening(void)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP };

	listener = socket(AF_NETLINK, SOCK_DGRAM | SOCK_NONBLOCK, NETLINK_KOBJECT_UEVENT);
	REQUIRE(listener >= 0 && bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0);
}

static void receive(void)
{
	char *end = heard + strlen(heard);
	ssize_t size;

	while ((size = recv(listener, end, heard + sizeof(heard) - end - 2, 0)) > 0) {
		for (; size; size--, end++)
			if (!*end)
				*end = ' ';
		*end++ = '\n';
		*end = '\0';
	}
}

static void forget(void)
{
	receive();
	heard[0] = '\0';
}

static bool has_all(const char *line, const char *variables)
{
	char *rest = strdupa(variables);

	for (const char *variable; (variable = strsep(&rest, " "));)
		if (!strstr(line, text(" %s ", variable)))
			return false;
	return true;
}

static bool has_heard(const struct rig *rig, unsigned int slot, const char *variables)
{
	char *device = strdupa(text("/%s ", basename(device_path(rig, slot))));

	receive();
	for (const char *line = heard, *end; (end = strchr(line, '\n')); line = end + 1) {
		char event[2048];

		snprintf(event, sizeof(event), "%.*s", (int)(end - line), line);
		if (strstr(event, device) && has_all(event, "SUBSYSTEM=iorail") &&
		    has_all(event, variables))
			return true;
	}
	return false;
}

static bool hears(const struct rig *rig, unsigned int slot, const char *variables)
{
	const char *wanted = strdupa(variables);

	return EVENTUALLY(has_heard(rig, slot, wanted));
}

TEST(a_rail_and_its_slots_are_added_and_removed)
{
	struct rig rig;

	start_listening();
	rig = idle_rig();
	EXPECT_TRUE(hears(&rig, RAIL,
			  text("ACTION=add DEVTYPE=rail DEVNAME=iorail%u IORAIL_LABEL=selftest",
			       rig.number)));
	EXPECT_TRUE(hears(&rig, RAIL, "IORAIL_STATE=running"));
	EXPECT_TRUE(
		hears(&rig, DO, "ACTION=add DEVTYPE=slot IORAIL_SLOT=2 IORAIL_MODULE_ID=0x022c"));
	EXPECT_TRUE(hears(&rig, DO, "IORAIL_STATE=ok"));
	EXPECT_FALSE(has_heard(&rig, EMPTY, "ACTION=add"));
	MUST(call(rig.provider->fd, IORAIL_USER_DESTROY, NULL));
	EXPECT_TRUE(hears(&rig, DO, "ACTION=remove IORAIL_SLOT=2"));
	EXPECT_TRUE(hears(&rig, RAIL, "ACTION=remove IORAIL_LABEL=selftest"));
}

TEST(a_failure_and_its_end_are_changes)
{
	struct rig rig = idle_rig();

	start_listening();
	set_silent(rig.provider, BIT(DI));
	EXPECT_TRUE(hears(&rig, DI, "ACTION=change IORAIL_STATE=silent"));
	EXPECT_TRUE(hears(&rig, RAIL, "ACTION=change IORAIL_STATE=communication-lost"));
	forget();
	set_silent(rig.provider, 0);
	EXPECT_TRUE(hears(&rig, DI, "ACTION=change IORAIL_STATE=ok"));
	EXPECT_TRUE(hears(&rig, RAIL, "ACTION=change IORAIL_STATE=running"));
	EXPECT_FALSE(has_heard(&rig, DO, "ACTION=change"));
}

TEST(a_pulled_module_keeps_its_device_until_the_next_scan)
{
	struct rig rig = idle_rig();

	start_listening();
	unplug(rig.provider, DI);
	EXPECT_TRUE(hears(&rig, DI, "ACTION=change IORAIL_STATE=missing IORAIL_MODULE_ID=0x12df"));
	EXPECT_FALSE(has_heard(&rig, DI, "ACTION=remove"));
	MUST(rescan(rig.owner));
	EXPECT_TRUE(hears(&rig, DI, "ACTION=remove IORAIL_MODULE_ID=0x12df"));
}

TEST(a_scan_replaces_only_the_device_whose_id_changed)
{
	struct rig rig = idle_rig();

	start_listening();
	unplug(rig.provider, DI);
	plug(rig.provider, DI, module_of(0x1238, digital(8), NO_DATA));
	MUST(store(&rig, RAIL, "rescan", "1"));
	EXPECT_TRUE(has_heard(&rig, DI, "ACTION=remove IORAIL_MODULE_ID=0x12df"));
	EXPECT_TRUE(has_heard(&rig, DI, "ACTION=add IORAIL_MODULE_ID=0x1238"));
	EXPECT_FALSE(has_heard(&rig, DO, "ACTION=remove"));
}

TEST(an_unexpected_module_has_a_device_while_it_is_there)
{
	struct rig rig = idle_rig();

	start_listening();
	plug(rig.provider, 63, rack_module(DI));
	EXPECT_TRUE(hears(&rig, 63, "ACTION=add IORAIL_SLOT=63"));
	EXPECT_TRUE(hears(&rig, 63, "IORAIL_STATE=unexpected"));
	unplug(rig.provider, 63);
	EXPECT_TRUE(hears(&rig, 63, "ACTION=remove"));
}

TEST_HARNESS_MAIN
