// SPDX-License-Identifier: GPL-2.0
/*
 * The well-behaved owner. It commits numbered values to GUARDED, whose first channel holds the
 * number when safe, so both the image and the terminals tell which commit they come from.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "run.h"

#define CHANNELS (IORAIL_SLOT_BYTES / 4)
#define PRESET 0x5afe5afe

/* The others may set any cycle time, but the run gets nowhere outside these. */
#define FASTEST_US 500
#define SLOWEST_US 5000

struct value {
	uint32_t channels[CHANNELS];
};

static struct client owner;

struct iorail_module guarded_module(void)
{
	struct iorail_data words = { IORAIL_DATA_WORD, 32, CHANNELS, IORAIL_SLOT_BYTES, 0 };

	return module_of(0x6363, raw(2), words);
}

static struct value committed(uint32_t number)
{
	struct value value;

	for (uint32_t i = 0; i < CHANNELS; i++)
		value.channels[i] = number * (2 * i + 1);
	return value;
}

static struct value made_safe(uint32_t number)
{
	return (struct value){ { number, PRESET } };
}

static bool is(const uint8_t *bytes, struct value value)
{
	return memcmp(bytes, &value, sizeof(value)) == 0;
}

/* For the provider, with each output that it reads for the slot. Commit 0 stands for off. */
void check_guarded_terminals(const uint8_t *bytes)
{
	static uint32_t latest;
	static bool ended;
	uint32_t number;
	bool live;

	memcpy(&number, bytes, sizeof(number));
	live = number && is(bytes, committed(number));
	if ((!is(bytes, committed(number)) && !is(bytes, made_safe(number))) ||
	    number > run->newest_value || (number && number < latest) ||
	    (live && number == latest && ended) || (!number && latest && !run->lying)) {
		note("after commit %u%s the terminals got %s", latest, ended ? " went safe" : "",
		     to_hex(bytes, IORAIL_SLOT_BYTES));
		abort();
	}
	latest = number ? number : latest;
	ended = !live;
	run->tally.terminals_checked++;
}

static bool has_finished(uint64_t cycle)
{
	struct iorail_status status = status_of(&owner);

	if (status.cycle_us < FASTEST_US || status.cycle_us > SLOWEST_US)
		EXPECT_AMONG("SET_CYCLE", set_cycle(&owner, IORAIL_CYCLE_DEFAULT_US), ENODEV);
	return status.cycle >= cycle || status.state == IORAIL_GONE;
}

static void await_cycle(uint64_t cycle)
{
	REQUIRE(EVENTUALLY(has_finished(cycle)));
}

/* Nothing, once the rail has gone. */
static struct iorail_claims held(void)
{
	struct iorail_claims claims = { 0 };

	EXPECT_AMONG("RENEW", call(owner.fd, IORAIL_IOC_RENEW, &claims), ENODEV);
	return claims;
}

/*
 * Only this thread can claim or arm the slot, so claims that stand after a look at the image
 * stood during it.
 */
static void check_outputs(uint32_t number, uint64_t cycle)
{
	bool disarmed = !held().armed;
	struct iorail_claims claims;
	struct iorail_slot slot;

	await_cycle(disarmed ? status_of(&owner).cycle + 2 : cycle);
	slot = slot_of(&owner, GUARDED);
	claims = held();
	if (!run->lying)
		REQUIRE(claims.owned == BIT(GUARDED) && slot.state == IORAIL_SLOT_OK);
	if (!claims.owned || slot.state != IORAIL_SLOT_OK)
		return;

	if (!disarmed && is(slot.outputs, committed(number))) {
		run->tally.commits_shown++;
	} else if (!claims.armed && (is(slot.outputs, made_safe(number)) ||
				     (run->lying && is(slot.outputs, made_safe(0))))) {
		run->tally.safe_states_shown++;
	} else {
		note("commit %u, %s, shows as %s", number, claims.armed ? "armed" : "disarmed",
		     to_hex(slot.outputs, IORAIL_SLOT_BYTES));
		abort();
	}
}

static bool take_the_slot(void)
{
	struct iorail_selection selection = selection_of(&owner, BIT(GUARDED));
	struct iorail_safe_state safe = { .slot = GUARDED, .topology = selection.topology };
	struct iorail_module found;

	snapshot(&owner, &found, &owner.image->modules[GUARDED], sizeof(found));
	if (found.id != guarded_module().id)
		return false;

	memset(safe.hold, 0xff, sizeof(uint32_t));
	memcpy(safe.preset, made_safe(0).channels, sizeof(safe.preset));
	return !EXPECT_AMONG("CLAIM", call(owner.fd, IORAIL_IOC_CLAIM, &selection), ENODEV, ESTALE,
			     ENETDOWN) &&
	       !EXPECT_AMONG("SET_SAFE", call(owner.fd, IORAIL_IOC_SET_SAFE, &safe), ENODEV,
			     ESTALE) &&
	       !EXPECT_AMONG("ARM", call(owner.fd, IORAIL_IOC_ARM, &selection), ENODEV, ESTALE,
			     ENETDOWN);
}

static void commit_and_check(void)
{
	struct iorail_commit request = { .slots = BIT(GUARDED) };
	uint32_t number = ++run->newest_value;

	memcpy(owner.stage->outputs[GUARDED], committed(number).channels, IORAIL_SLOT_BYTES);
	if (EXPECT_AMONG("COMMIT", call(owner.fd, IORAIL_IOC_COMMIT, &request), ENODEV, ENETDOWN,
			 ENXIO, EPERM, ECANCELED))
		return;
	memset(owner.stage->outputs[GUARDED], 0xee, IORAIL_SLOT_BYTES);
	check_outputs(number, request.cycle);
	if (one_in(8))
		EXPECT_AMONG("GO_SAFE", go_safe(&owner, BIT(GUARDED)), ENODEV, ENXIO, EPERM);
	check_outputs(number, request.cycle + below(4));
}

/* As an operator would, or the rail would spend most of the run in a fault. */
static void help_the_rail_along(void)
{
	struct iorail_status status = status_of(&owner);

	if (one_in(4))
		EXPECT_AMONG("SET_HOT_SWAP", set_hot_swap(&owner, 1), ENODEV);
	if (status.state == IORAIL_CONFIGURATION_CHANGED && one_in(4))
		EXPECT_AMONG("RESCAN", rescan(&owner), ENODEV);
	await_cycle(status.cycle + 1);
}

static void own_until_the_rail_goes(void)
{
	if (EXPECT_AMONG("SET_LEASE", set_lease(&owner, IORAIL_LEASE_NONE), ENODEV))
		return;
	while (!run->finished && status_of(&owner).state != IORAIL_GONE) {
		if (held().armed || take_the_slot())
			commit_and_check();
		else
			help_the_rail_along();
	}
}

void own_the_guarded_slot(void)
{
	seed_thread(run->seed, 0);
	while (!run->finished) {
		owner = open_newest_rail(O_RDWR);
		owner.stage = mmap(NULL, sizeof(*owner.stage), PROT_READ | PROT_WRITE, MAP_SHARED,
				   owner.fd, IORAIL_MMAP_STAGE);
		if (EXPECT_AMONG("mmap", owner.stage == MAP_FAILED ? errno : 0, ENODEV))
			owner.stage = NULL;
		else
			own_until_the_rail_goes();
		client_close(&owner);
	}
	_exit(0);
}
