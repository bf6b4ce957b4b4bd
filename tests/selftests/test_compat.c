// SPDX-License-Identifier: GPL-2.0
/* A 32-bit program, compat/caller32.c, as provider and as owner. */
#include "compat/caller32.h"
#include "support/harness.h"

TEST(a_32_bit_program_uses_both_devices)
{
	struct rig rig = idle_rig();
	pid_t child = fork();

	ASSERT_LE(0, child);
	if (child == 0) {
		REQUIRE(dup2(rig.provider->fd, PROVIDER_FD) >= 0 &&
			dup2(rig.owner->fd, RAIL_FD) >= 0);
		execl(data_file("caller32"), "caller32", NULL);
		give_up(__FILE__, __LINE__, "a kernel that runs 32-bit programs");
	}
	ASSERT_EQ(0, exit_status(child))
	TH_LOG("the status is the line of compat/caller32.c that failed");

	EXPECT_EQ(BIT(AO), renew(rig.owner).owned);
	EXPECT_EQ(CALLER_LEASE_MS, renew(rig.owner).lease_ms);
	EXPECT_STREQ("1111341200000000", terminals(&rig, AO));
	EXPECT_STREQ("a1a2a3a4", to_hex(rig.provider->models[AO].parameters, 4));
	EXPECT_STREQ("0180", inputs_of(rig.owner, DI));
	EXPECT_STREQ("32 bits", await_shown(&rig, IORAIL_MAX_SLOT, "name", "32 bits"));
}

TEST_HARNESS_MAIN
