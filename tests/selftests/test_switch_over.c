// SPDX-License-Identifier: GPL-2.0
/*
 * Switch-overs of every kind, with each cycle's outputs on record. The provider is told of every
 * cycle that changes an output or a role, and every change of the inputs is an event.
 */
#include "support/harness.h"

#define SWITCH_OVERS 200
#define MAX_RECORDS 8192

enum trouble {
	MANUAL,
	PULLED,
	SILENT,
	BROKEN_CABLE,
	TROUBLES,
};

/* The commits are numbered from 1, and their number is their value. */
static uint64_t commit_cycles[MAX_RECORDS];
static uint32_t commits;

/* What the modules have from @cycle on, if they are in @slots. */
static struct record {
	uint64_t cycle;
	uint64_t standby;
	uint64_t slots;
	uint32_t outputs[2];
} records[MAX_RECORDS];
static size_t record_count;

/* The cycles from just before the active member was pulled until its partner was made active. */
static struct {
	uint64_t after, before;
} pulls[SWITCH_OVERS + 1];

static void keep_record(const struct message *message)
{
	struct record *record = &records[record_count++];
	size_t index = 0;

	REQUIRE(record_count < MAX_RECORDS && !(message->head.flags & IORAIL_USER_OVERFLOW));
	*record = (struct record){
		message->head.cycle, message->head.standby, message->head.slots, { 0 }
	};
	for_each_slot(slot, message->head.slots) {
		REQUIRE(TWINS & BIT(slot));
		memcpy(&record->outputs[slot - LOWER], message->outputs[index++], sizeof(uint32_t));
	}
}

static void commit_next(const struct rig *rig, unsigned int slot)
{
	struct iorail_commit request = { .slots = BIT(slot) };

	REQUIRE(++commits < MAX_RECORDS);
	memcpy(rig->owner->stage->outputs[slot], &commits, sizeof(commits));
	MUST(call(rig->owner->fd, IORAIL_IOC_COMMIT, &request));
	commit_cycles[commits] = request.cycle;
}

static uint32_t commit_in_force(uint64_t cycle)
{
	uint32_t number = commits;

	while (number && commit_cycles[number] > cycle)
		number--;
	return number;
}

/* A module that is cut off from the field reads nonsense, which must never show. */
static void present_field(struct provider *provider, uint32_t value, unsigned int cut_off)
{
	for_each_slot(slot, TWINS) {
		uint32_t seen = slot == cut_off ? 0xdeaddead : value;

		memcpy(provider->field.inputs[slot], &seen, sizeof(seen));
		provider->field.diagnostics[slot] = slot == cut_off ? IORAIL_DIAG_BROKEN_CABLE : 0;
	}
	report(provider);
}

static void cause(const struct rig *rig, enum trouble trouble, unsigned int active, uint32_t field)
{
	if (trouble == MANUAL)
		MUST(switch_over(rig->owner, BIT(IORAIL_PARTNER(active))));
	if (trouble == PULLED)
		unplug(rig->provider, active);
	if (trouble == SILENT)
		rig->provider->field.silent = BIT(active);
	present_field(rig->provider, field, trouble == BROKEN_CABLE ? active : 0);
}

static void mend(const struct rig *rig, enum trouble trouble, unsigned int slot, uint32_t field)
{
	rig->provider->field.silent = 0;
	present_field(rig->provider, field, 0);
	if (trouble == PULLED)
		plug(rig->provider, slot, rack_module(slot));
	run_cycles(rig->owner, 2);
	REQUIRE(await_slot_state(rig->owner, slot, IORAIL_SLOT_OK) == IORAIL_SLOT_OK);
	catch_up(rig->provider);
}

static bool is_during_a_pull(uint64_t cycle)
{
	for (size_t i = 0; i < ARRAY_SIZE(pulls); i++)
		if (cycle > pulls[i].after && cycle < pulls[i].before)
			return true;
	return false;
}

/*
 * A module is given nothing but the commit in force, and the active one has that. If it has been
 * pulled its partner has, and drives by their interlock.
 */
static unsigned int count_wrong_outputs(void)
{
	uint32_t held[2] = { 0 }, reached = 0;
	unsigned int wrong = 0;

	for (const struct record *record = records; record < records + record_count; record++) {
		uint32_t due = commit_in_force(record->cycle);
		unsigned int active = record->standby == BIT(LOWER);

		for_each_slot(slot, record->slots) {
			held[slot - LOWER] = record->outputs[slot - LOWER];
			wrong += held[slot - LOWER] != due;
		}
		wrong += record->standby != BIT(LOWER) && record->standby != BIT(UPPER);
		if (held[active] != due)
			wrong += held[!active] != due || !is_during_a_pull(record->cycle);
		/* No commit is late, nor lost unless another for the same cycle replaced it. */
		while (reached < due)
			wrong += commit_cycles[++reached] != record->cycle;
	}
	return wrong + (reached != commits);
}

/* The first cycle after @cycle in which @standby stood by. */
static uint64_t cycle_of_switch(uint64_t cycle, uint64_t standby)
{
	for (const struct record *record = records; record < records + record_count; record++)
		if (record->cycle > cycle && record->standby == standby)
			return record->cycle;
	return UINT64_MAX;
}

/* Both slots went to @field in one step, in one cycle, and nothing else happened. */
static bool only_the_inputs_stepped(const struct client *watcher, uint32_t field)
{
	struct iorail_event lower = next_event(watcher), upper = next_event(watcher);

	return lower.kind == IORAIL_EVENT_INPUT && lower.slot == LOWER && lower.value == field &&
	       upper.kind == IORAIL_EVENT_INPUT && upper.slot == UPPER && upper.value == field &&
	       lower.cycle == upper.cycle && !has_events(watcher);
}

TEST(no_cycle_has_a_wrong_output_or_a_gap_in_the_inputs)
{
	struct rig rig = twin_rig(0);
	unsigned int active = LOWER;

	MUST(pair(rig.owner, TWINS));
	MUST(claim(rig.owner, TWINS));
	MUST(set_safe(rig.owner, LOWER, "00000000", "ffffffff"));
	MUST(write_parameters(rig.owner, LOWER, "0102"));
	ASSERT_TRUE(EVENTUALLY(rig.provider->models[UPPER].parameters[1] == 2));
	settle(&rig);
	rig.provider->inspect = keep_record;
	watch(rig.owner, TWINS, IORAIL_EVENT_INPUT | IORAIL_EVENT_LIVE | IORAIL_EVENT_CLAIM);
	commit_next(&rig, active);

	for (uint32_t round = 1; round <= SWITCH_OVERS; round++) {
		/* Each trouble twice, so that it befalls both members. */
		enum trouble trouble = round / 2 % TROUBLES;
		uint64_t before = status_of(rig.owner).cycle, after;

		commit_next(&rig, active);
		cause(&rig, trouble, active, round);
		after = status_of(rig.owner).cycle;
		commit_next(&rig, active);
		run_cycles(rig.owner, 3 + round % 3);
		commit_next(&rig, IORAIL_PARTNER(active));
		mend(&rig, trouble, active, round);

		/* One cycle may have been under way, the next sees it, and the next acts. */
		ASSERT_GE(after + 3, cycle_of_switch(before, BIT(active)));
		if (trouble == PULLED) {
			pulls[round].after = before;
			pulls[round].before = cycle_of_switch(before, BIT(active));
		}
		ASSERT_EQ(BIT(active), (uint64_t)rig.provider->standby);
		ASSERT_TRUE(only_the_inputs_stepped(rig.owner, round));
		active = IORAIL_PARTNER(active);
	}
	stop_serving(rig.provider);
	EXPECT_EQ(0, count_wrong_outputs());
	EXPECT_EQ(IORAIL_RUNNING, status_of(rig.owner).state);
}

TEST_HARNESS_MAIN
